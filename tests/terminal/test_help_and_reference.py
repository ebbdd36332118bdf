"""The help and the reference pages say all that the code defines."""

import re
import runpy
from pathlib import Path

import pytest
import typer.main

from tracer.cli.catalogue import catalogue
from tracer.cli.help import JOBS, OTHER_JOBS, by_job, summary
from tracer.cli.main import app
from tracer.flags import EXPLANATIONS, SENTENCES, Flag, explanation
from tracer.quantities import QUANTITIES

DOCS = Path(__file__).parents[2] / "docs"
PAGES = runpy.run_path(str(DOCS / "make_reference.py"))["PAGES"]
ROOT = catalogue(app)


@pytest.mark.parametrize(("page", "columns"), [("commands.md", "33"), ("flags.md", "200"), ("quantities.md", "80")])
def test_a_page_is_current_at_any_terminal_width(page, columns, monkeypatch):
    monkeypatch.setenv("COLUMNS", columns)
    is_current = (DOCS / page).read_text(encoding="utf-8") == PAGES[page]()
    assert is_current, f"docs/{page} is out of date. Run: python docs/make_reference.py"


def test_the_catalogue_has_the_options_that_the_parser_takes():
    parser = typer.main.get_command(app)
    page = (DOCS / "commands.md").read_text(encoding="utf-8")
    for entry in ROOT.walk():
        command = parser
        for word in entry.words:
            command = command.commands[word]
        taken = {flag for own in command.params for flag in (*own.opts, *own.secondary_opts) if flag.startswith("-")}
        assert {flag for own in entry.parameters for flag in own.flags} == taken, entry.words
        assert set(entry.commands) == set(getattr(command, "commands", ()))
        if entry.words:
            section = page.split(f"# tracer {' '.join(entry.words)}\n")[1].split("\n#")[0]
            assert [flag for flag in taken if not re.search(f"`{flag}[ `]", section)] == []


def test_every_parameter_and_quantity_is_explained():
    assert [(entry.words, own.name) for entry in ROOT.walk() for own in entry.parameters if not own.help] == []
    assert [name for name, own in QUANTITIES.items() if not own.meaning] == []


def test_every_command_has_a_job_and_sweep_comes_first(cli):
    assert sorted(name for names in JOBS.values() for name in names) == sorted(ROOT.commands)
    assert "\nMeasure:\n  sweep " in cli("--help").out.split("--help")[1].split("\n", 1)[1][:30]
    assert by_job(["new", "sweep"]) == {"Measure": ["sweep"], OTHER_JOBS: ["new"]}


@pytest.mark.parametrize(("columns", "words"), [(80, ()), (40, ()), (60, ("db",))])
def test_no_description_is_cut_off(cli, monkeypatch, columns, words):
    monkeypatch.setenv("COLUMNS", str(columns))
    shown = cli(*words, "--help").out
    group = ROOT.commands[words[0]] if words else ROOT
    assert max(map(len, shown.splitlines())) <= columns
    for name, own in group.commands.items():
        assert "".join(f"{name}{summary(own.help)}".split()) in "".join(shown.split())


def test_every_flag_has_a_cause_and_a_remedy():
    assert set(EXPLANATIONS) == set(SENTENCES) > set(Flag)
    for name in (*EXPLANATIONS, "of_a_later_version"):
        found = explanation(name)
        assert found.cause.endswith(".") and found.remedy.endswith(".") and found.cause != found.remedy, name
    assert explanation("too_fast") == (Flag.TOO_FAST.sentence, Flag.TOO_FAST.cause, Flag.TOO_FAST.remedy)


def test_remedies_name_only_commands_and_options_that_exist():
    every_flag = {flag for entry in ROOT.walk() for own in entry.parameters for flag in own.flags}
    for name, found in EXPLANATIONS.items():
        text = " ".join(found)
        assert set(re.findall(r"--[a-z0-9-]+", text)) <= every_flag, name
        for call in re.findall(r"`tracer ([^`]+)`", text):
            entry, words = ROOT, call.split()
            while entry.commands:
                entry = entry.commands[words.pop(0)]
            assert {word for word in words if word.startswith("-")} <= {
                f for own in entry.parameters for f in own.flags
            }
