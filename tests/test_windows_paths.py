"""On Windows, ~, %NAME% and * are expanded in paths alone. Only the expansion takes this computer for Windows."""

import os
import sys
from pathlib import Path

import pytest
import typer.core
import typer.main
from helpers import curve_of, write_curves
from PIL import Image

import tracer
from tracer._support.folders import SHIPPED
from tracer.cli import paths
from tracer.cli.main import app


class WindowsOs:
    name = "nt"

    def __getattr__(self, name):
        return getattr(os, name)


@pytest.fixture
def lab(monkeypatch, tmp_path):
    """The folder that both ~ and %LAB% stand for, with two curves."""
    monkeypatch.setattr(paths, "SHELL_EXPANDS", False)
    monkeypatch.setattr(typer.core, "os", WindowsOs())
    folder = tmp_path / "lab"
    folder.mkdir()
    for name in ("LAB", "HOME", "USERPROFILE"):
        monkeypatch.setenv(name, str(folder))
    for name in ("a.csv", "b.csv"):
        write_curves(folder / name, [curve_of(g=800 if name == "a.csv" else 900)])
    return folder


def test_names_and_notes_stay_as_typed(cli, lab):
    for name in ("*", "~", "%LAB%"):
        assert cli.json("module", "add", name, "--serial", name)["serial"] == name
        assert cli.json("inspect", "add", "--module", name, "--note", name)["notes"] == name
    assert {module.name for module in tracer.list_modules()} == {"*", "~", "%LAB%"}


def test_paths_are_expanded(cli, lab):
    (lab / "own.toml").write_text((SHIPPED / "modules" / "isofoton-i-53.toml").read_text(encoding="utf-8"), "utf-8")
    Image.new("RGB", (4, 3)).save(lab / "cracks.png")
    db = ("--db", "%LAB%/lab.db")
    cli("bench", "init", "~/bench.toml")
    assert cli.json("module", "add", "roof-1", "--type", "%LAB%/own.toml", *db)["datasheet"]["cells"] == 36
    assert cli.json("import", "%LAB%/*.csv", "--bench", "%LAB%/ben*.toml", *db)["imported"] == 2
    assert len(cli.json("inspect", "add", "roof-1", "--photo", "el=%LAB%/*.png", *db)["photographs"]) == 1
    cli("export", "--output", "%LAB%/all.json", *db)
    cli("db", "copy", "%LAB%/copy.db", *db)
    assert {"bench.toml", "lab.db", "all.json", "copy.db"} <= {path.name for path in lab.iterdir()}
    assert "matches 2 files" in cli("thermal", "fit", "~/*.csv", status=2).err
    assert "is also an input" in cli("export", "~/*.csv", "--output", "~/a.csv", status=2).err


def test_what_only_looks_like_a_variable_stays(lab, monkeypatch):
    monkeypatch.setenv("40", "spoilt")
    url = "postgresql://lab:p%40%21@localhost/tracer"
    assert paths.expanded(url, paths.PathKind.DATABASE) == [url]
    Path("%LAB%.csv").touch()
    assert paths.expanded("%LAB%.csv") == ["%LAB%.csv"]


@pytest.mark.skipif(sys.platform == "win32", reason="the shell expands nothing there")
def test_elsewhere_the_shell_has_had_its_say(monkeypatch):
    monkeypatch.setenv("LAB", "lab")
    assert paths.expanded("%LAB%.csv") == ["%LAB%.csv"]


def test_each_parameter_that_the_help_calls_a_path_is_expanded(lab):
    def each_command(command):
        yield command
        for own in getattr(command, "commands", {}).values():
            yield from each_command(own)

    expanded, missed = set(), set()
    for command in each_command(typer.main.get_command(app)):
        for parameter in command.params:
            if any(word in (parameter.metavar or "") for word in ("FILE", "PATH", "CURVE", "BENCH")):
                annotation = command.callback.__annotations__[parameter.name]
                changed = paths.with_paths_expanded("%LAB%/x.toml", annotation) != "%LAB%/x.toml"
                (expanded if changed else missed).add(parameter.name)
    assert {"db", "bench", "curves", "plot"} <= expanded
    assert missed == {"photo"}  # its KIND= comes off first
