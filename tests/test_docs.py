"""Every example in the docs runs, and every command's help has one."""

import os
import re
import shlex
import shutil
import socketserver
import threading
import tomllib
from pathlib import Path

import pytest
import typer.main
from helpers import TMY3, curve_of, logged, write, write_curves
from PIL import Image

import tracer
from tracer.cli.main import app
from tracer.models import ageing, diode, performance, thermal
from tracer.workflows.serve_simulation import served

ROOT = Path(__file__).parents[1]
PAGES = {path.name: path.read_text(encoding="utf-8") for path in sorted((ROOT / "docs").glob("*.md"))}
BLOCK = re.compile(r'^```(\w+)(?: title="(.+?)")?\n(.*?)^```', re.M | re.S)
# test_tutorial.py runs the tutorial, and compares its output too.
WITH_EXAMPLES = [name for name, text in PAGES.items() if re.search("```(sh|python)\n", text) and name != "tutorial.md"]


def lay_out_the_readers_files():
    Path("curves").mkdir()
    write_curves("curves/june.csv", [curve_of(g=g, t=t, beyond=1.06) for g in (700, 1000) for t in (20, 35, 55)])
    logged().to_csv("weather.csv")
    shutil.copy(TMY3, "typical-year.csv")
    Image.new("RGB", (40, 30)).save("cracks.png")


@pytest.mark.long
@pytest.mark.parametrize("page", WITH_EXAMPLES)
def test_examples(page, cli, spawn, request, monkeypatch):
    lay_out_the_readers_files()
    monkeypatch.setenv("LONG_RANDOM_TOKEN", "only-for-this-test")
    if "$EMPTY_DATABASE_URL" in PAGES[page]:
        monkeypatch.setenv("EMPTY_DATABASE_URL", request.getfixturevalue("postgres"))
    for language, title, text in BLOCK.findall(PAGES[page]):
        if title:
            write(title, text)
        elif language == "python":
            exec(text, {})
        for line in text.splitlines() if language == "sh" else ():
            program, *arguments = shlex.split(os.path.expandvars(line))
            assert program == "tracer"
            if arguments[-1] == "&":
                any_port = ["--port", 0] * (arguments[0] == "serve")
                assert spawn(*arguments[:-1], *any_port).stdout.readline().startswith("Serving")
            else:
                assert cli(*arguments).out


def test_a_driver_from_another_package(monkeypatch, tmp_path):
    files = {title: text for _, title, text in BLOCK.findall(PAGES["new-instrument.md"])}
    write("acme_thermometer.py", files["acme_thermometer.py"])
    [(group, entries)] = tomllib.loads(files["pyproject.toml"])["project"]["entry-points"].items()
    Path("acme-1.dist-info").mkdir()
    write("acme-1.dist-info/METADATA", "Name: acme\nVersion: 1\n")
    write("acme-1.dist-info/entry_points.txt", f"[{group}]\n" + "".join(f"{k} = {v}\n" for k, v in entries.items()))
    monkeypatch.syspath_prepend(tmp_path)

    class Acme(socketserver.StreamRequestHandler):
        def handle(self):
            replies = {b"*IDN?\n": b"ACME,T1,7,1\n", b"MEAS:TEMP? 1;:SYST:ERR?\n": b'21.5;0,"No error"\n'}
            for line in self.rfile:
                self.wfile.write(replies[line])

    with socketserver.TCPServer(("127.0.0.1", 0), Acme) as server, served("sim", Path("served.toml")):
        threading.Thread(target=server.handle_request, daemon=True).start()
        addition = re.sub(
            "ASRL.*INSTR", f"TCPIP0::127.0.0.1::{server.server_address[1]}::SOCKET", files["addition.toml"]
        )
        [result] = tracer.sweep(write("bench.toml", Path("served.toml").read_text() + addition), duration=0.4)
    assert tracer.show(result.id).curve.ambient == 21.5


def commands(command, path=()):
    yield path
    for name, own in getattr(command, "commands", {}).items():
        yield from commands(own, (*path, name))


def test_each_help_has_an_example_with_flags_that_exist(cli):
    root = typer.main.get_command(app)
    for path in commands(root):
        words = shlex.split(cli(*path, "--help").out.split("Example:")[1].split(">")[0])[1:]
        assert tuple(words[: len(path)]) == path
        command = root
        while hasattr(command, "commands"):
            command = command.commands[words.pop(0)]
        command.make_context("tracer", words)


def anchors(path):
    """As GitHub and the site make them from the headings."""
    prose = BLOCK.sub("", path.read_text(encoding="utf-8"))
    return {re.sub(r"[^\w -]", "", title.lower()).replace(" ", "-") for title in re.findall("^#+ (.+)", prose, re.M)}


def test_links_lead_somewhere():
    for path in (ROOT / "README.md", *(ROOT / "docs").glob("*.md")):
        for target, anchor in re.findall(r"\]\((?!https://)([^)#]*)#?([^)]*)\)", path.read_text(encoding="utf-8")):
            other = path.parent / target if target else path
            assert other.exists(), (path.name, target)
            assert not anchor or anchor in anchors(other), (path.name, target, anchor)


def test_the_readme_links_every_page():
    linked = re.findall(r"\]\(docs/([\w-]+\.md)", (ROOT / "README.md").read_text(encoding="utf-8"))
    assert set(PAGES) - set(linked) == set()


def test_every_equation_has_its_row_and_its_function():
    papers = PAGES["models.md"].partition("\n## The equations")[2].split("\n### ")[1:]
    for text, count in zip(papers, (49, 8, 9), strict=True):
        numbers = []
        for cell in re.findall(r"^\| (\d[^|]*) \|", text, re.M):
            own = list(map(int, re.findall(r"\d+", cell)))
            numbers += range(own[0], own[1] + 1) if " to " in cell else own
        assert sorted(numbers) == list(range(1, count + 1))
        for module in (ageing, diode, performance, thermal):
            assert all(
                hasattr(module, name) for name in re.findall(rf"`{module.__name__.split('.')[-1]}\.(\w+)`", text)
            )
