"""What Tab offers, in each shell's spelling and in a real bash."""

import os
import re
import shutil
import subprocess
import sys
import threading

import pytest

from tracer import add_module
from tracer.cli.catalogue import catalogue
from tracer.cli.completion import values
from tracer.cli.completion.scripts import SCRIPTS
from tracer.cli.completion.shells import answer
from tracer.cli.main import app

ROOT = catalogue(app)
ODD_NAME = "roof 1: it's $5"


def tab(line, shell="fish", word=""):
    kind, *lines = answer(ROOT, {"TRACER_COMPLETE": shell, "TRACER_LINE": line, "TRACER_WORD": word})
    return kind, [own.split("\t")[0] for own in lines]


@pytest.mark.parametrize(
    ("line", "kind", "offered"),
    [
        ("tracer sw", "words", ["sweep"]),
        ("tracer  db  c", "words", ["check", "copy"]),
        ("tracer sweep --with", "words", ["--with-dark"]),
        ("tracer sweep --dark --direction ", "words", ["forward", "reverse", "both"]),
        ("tracer sweep --points ", "words", []),
        ("tracer fit a.csv --model=dd", "words", ["--model=ddm", "--model=ddm-free"]),
        ("tracer thermal predict --model k", "words", ["king"]),
        ("tracer degradation --method y", "words", ["yoy"]),
        ("tracer list --flag too", "words", ["too_fast"]),
        ("tracer sweep --bench sim-ce", "files", ["sim-cell"]),
        ("tracer bench safe sim-ce", "files", ["sim-cell"]),
        ("tracer campaign run sim-w", "files", ["sim-week"]),
        ("tracer list --module ", "words", []),
        ("tracer sweep --module isof", "files", ["isofoton-i-53"]),
        ("tracer analyze a.csv b", "files", []),
        ("tracer analyze -- --b", "files", []),
        ("tracer nonsense sw", "words", []),
        ("tracer", "words", []),
    ],
)
def test_offers(line, kind, offered):
    found = tab(line)
    assert found[0] == kind
    assert found[1][: len(offered) or None] == offered


def test_choices_are_those_of_the_help():
    used = set()
    for entry in ROOT.walk():
        for own in entry.parameters if entry.words else ():
            choices = values.choices_of(entry.words, own)
            assert set(choices) <= set(re.split(r"[,.;]? |\.$", own.help)), (entry.words, own.name)
            if re.fullmatch(r"([^:]*: )?([\w/-]+, )*[\w/-]+ or [\w/-]+\.", own.help) and not own.path:
                assert choices, (entry.words, own.name)
            used |= {own.name, f"{entry.words[0]} {own.name}"}
    assert {*values.CHOICES, *values.FOLDERS, *values.MODULES} <= used


def test_stored_names_are_quoted_for_each_shell_and_nothing_is_written(tmp_path):
    db = tmp_path / "own" / "lab.db"
    add_module(ODD_NAME, db=db)
    before = db.read_bytes()
    line = f"tracer list --db '{db}' --module "
    assert tab(line + "ro")[1] == [ODD_NAME]
    assert tab(line + "ro", "zsh")[1] == ["roof 1\\: it's $5"]
    assert tab(line + "ro", "powershell")[1] == ["'roof 1: it''s $5'"]
    assert tab(line + "ro", "bash", "ro")[1] == [r"roof\ 1:\ it\'s\ \$5"]
    assert tab(line + r"roof\ 1:", "bash", "")[1] == [r"\ it\'s\ \$5"]
    assert tab(line + '"roof 1', "bash", "roof 1")[1] == [r"roof 1: it's \$5"]
    assert list(db.parent.iterdir()) == [db] and db.read_bytes() == before


def test_a_missing_or_foreign_database_offers_nothing(tmp_path):
    folder = tmp_path / "own"
    folder.mkdir()
    (folder / "text.db").write_text("no database")
    for name in ("text.db", "missing/lab.db"):
        assert tab(f"tracer list --db='{folder / name}' --campaign ")[1] == []
    assert [path.name for path in folder.iterdir()] == ["text.db"]


def test_a_database_that_does_not_answer_is_given_up(monkeypatch):
    answered = threading.Event()
    monkeypatch.setattr("tracer.store.names.stored_names", lambda *_: answered.wait(10) or ["late"])
    monkeypatch.setattr(values, "DATABASE_PATIENCE", 0.01)
    assert tab("tracer list --campaign ")[1] == []
    answered.set()


def test_the_command_prints_a_script_or_names_the_shells(cli):
    assert cli("completion", "PowerShell").out == SCRIPTS["powershell"] + "\n"
    assert cli.json("completion", "zsh")["script"] == SCRIPTS["zsh"]
    assert "bash, zsh, fish, powershell" in cli("completion", "csh", status=2).err


@pytest.mark.long
@pytest.mark.skipif(not (hasattr(os, "openpty") and shutil.which("bash")), reason="needs bash on a pseudo-terminal")
def test_tab_in_a_real_bash(tmp_path):
    add_module(ODD_NAME, db=tmp_path / "lab.db")
    (tmp_path / "my curve.csv").touch()
    program = tmp_path / "bin" / "tracer"
    program.parent.mkdir()
    # It notes the arguments of a finished line, in place of running it.
    program.write_text(
        f'#!/bin/sh\ncase "$1" in ""|completion) exec "{sys.executable}" -m tracer "$@";; esac\n'
        'printf "%s|" "$@" >> typed; echo >> typed\n'
    )
    program.chmod(0o755)
    lines = [
        'eval "$(tracer completion bash)"',
        "tracer swe\t--direction=bo\t",
        "tracer list --db lab.db --module ro\t",
        "tracer analyze my\t",
        "exit",
    ]
    variables = os.environ | {
        "PATH": f"{program.parent}{os.pathsep}{os.environ['PATH']}",
        "HOME": str(tmp_path),
        "TRACER_HOME": str(tmp_path / "home-of-tracer"),
        "TERM": "xterm",
        "INPUTRC": os.devnull,
    }
    keyboard, terminal = os.openpty()
    try:
        os.write(keyboard, "".join(f"{line}\n" for line in lines).encode())
        streams = dict.fromkeys(("stdin", "stdout", "stderr"), terminal)
        shell = ["bash", "--norc", "--noprofile", "-i"]
        subprocess.run(shell, cwd=tmp_path, env=variables, start_new_session=True, timeout=120, check=True, **streams)
    finally:
        os.close(keyboard)
        os.close(terminal)
    assert (tmp_path / "typed").read_text().splitlines() == [
        "sweep|--direction=both|",
        f"list|--db|lab.db|--module|{ODD_NAME}|",
        "analyze|my curve.csv|",
    ]
    assert not (tmp_path / "home-of-tracer").exists()
