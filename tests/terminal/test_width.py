"""Output fits the terminal, and the help needs no knowledge of Python."""

import io
import os
import re

import pytest
from rich.console import Console

from tracer._support.wrapping import wrapped
from tracer.cli.output import print_blocks, warn
from tracer.report.blocks import Table, Text
from tracer.report.render.terminal import show

SENTENCE = "Neither gives the steady power of 21.3 ± 0.4 %; measure that with `tracer track --all`."


def shown(block, width, is_terminal=True):
    screen = io.StringIO()
    show(Console(file=screen, width=width, force_terminal=is_terminal, color_system=None), [block])
    return [line.rstrip() for line in screen.getvalue().splitlines()]


@pytest.mark.parametrize("width", range(22, 90, 7))
def test_a_terminal_gets_whole_words_commands_and_numbers(width):
    lines = shown(Text(SENTENCE), width)
    assert " ".join(lines) == SENTENCE and max(map(len, lines)) <= width
    for whole in ("`tracer track --all`", "21.3 ± 0.4 %"):
        assert any(whole in line for line in lines)


def test_a_pipe_gets_one_line():
    assert shown(Text(SENTENCE), 40, is_terminal=False) == [SENTENCE]


def test_what_is_copied_or_drawn_stays_whole():
    command = "tracer bench check --bench cell.toml"
    assert wrapped(f"Edit it, then run: {command}", 20) == f"Edit it, then run:\n{command}"
    for line in ("/a/very/long/path/to/a/file.db", "pixel-1  reverse  █████████ 21.01", "3.31 A │⠉⠉⠉⠉⠉⠉⠉⠉⠉⠉⠉⠉⠉⠉⠉"):
        assert wrapped(line, 20) == line


def test_a_warning_fits_a_terminal_only(monkeypatch, capfd):
    monkeypatch.delenv("COLUMNS", raising=False)
    warn([SENTENCE])
    assert capfd.readouterr().err.splitlines() == [SENTENCE]
    monkeypatch.setattr(os, "get_terminal_size", lambda descriptor: os.terminal_size((40, 24)))
    warn([SENTENCE])
    lines = capfd.readouterr().err.splitlines()
    assert " ".join(lines) == SENTENCE and max(map(len, lines)) <= 40


@pytest.mark.parametrize(("columns", "is_narrow"), [("60", True), ("0", False), ("wide", False)])
def test_columns_sets_the_width_of_piped_tables(columns, is_narrow, monkeypatch, capsys):
    monkeypatch.setenv("COLUMNS", columns)
    print_blocks([Table(["Hint", "Evidence"], [["Dirt", SENTENCE]])])
    printed = capsys.readouterr().out
    assert (max(map(len, printed.splitlines())) <= 60) == is_narrow == (SENTENCE not in printed)


def test_a_narrow_table_puts_intervals_below_their_values():
    table = Table(["Voc (V)", "FF (%)"], [["1.14946 ± 0.00071", "79.783 ± 0.062"]])
    assert shown(table, 33)[2] == "1.14946 ± 0.00071  79.783 ± 0.062"
    assert shown(table, 32)[3:5] == ["1.14946    79.783", "± 0.00071  ± 0.062"]


def test_the_help_of_a_command_is_in_plain_words(cli):
    sweep = " ".join(cli("sweep", "--help").out.split())
    assert "--repeat N How many sweeps. At least 1. Default: 1." in sweep
    assert not re.search("<(str|int|float)|INTEGER|FLOAT|x>=", sweep)
    rename = " ".join(cli("module", "rename", "--help").out.split())
    assert "[OPTIONS] OLD NEW" in rename and "Arguments: OLD The module's present name." in rename


@pytest.mark.parametrize("width", [30, 45, 60, 70, 80, 92, 100, 150])
def test_no_number_is_cut_in_two_or_lost(width):
    header = ["Id", "Module", "Time (UTC)", "G (W/m²)", "Jsc (mA/cm²)", "Voc (V)", "FF (%)", "Efficiency (%)", "Note"]
    row = ["#17", "pixel-1 (sim)", "2026-12-20 03:09", "993", "23.49 ± 0.18", "1.05870 ± 0.00073", "81.132 ± 0.058"]
    row += ["20.33 ± 0.33", "measured again after cleaning the mask"]
    lines = shown(Table(header, [row]), width)
    words = " ".join(lines).split()
    assert max(map(len, lines)) <= width
    assert set(" ".join(header + row).split()) <= set(words)
    assert words.count("#17") == sum(line.startswith("─") for line in lines)
