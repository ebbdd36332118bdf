"""No output lands on an input or a database, and each appears whole or not at all."""

import errno
import os
import sqlite3
import subprocess
import sys
from contextlib import closing
from pathlib import Path

import pytest
from helpers import bench_file, curve_of, edited, wait_for, write, write_curves

import tracer
from tracer.cli.main import app
from tracer.cli.paths import PathKind, kind_of
from tracer.workflows import benches

# Each output: a name that it takes, and the rest of a command that reads the file INPUT, where it can read any.
OUTPUTS = {
    "sweep --plot": ("o.png", "--bench INPUT"),
    "sweep --trace": ("o.log", "--bench sim --module INPUT"),
    "track --plot": ("o.png", "--seconds 5 --bench INPUT"),
    "track --trace": ("o.log", "--seconds 5 --bench sim --module INPUT"),
    "read --plot": ("o.png", "INPUT"),
    "stability --plot": ("o.png", "INPUT"),
    "analyze --plot": ("o.png", "INPUT"),
    "fit --plot": ("o.png", "INPUT"),
    "coefficients --plot": ("o.png", "INPUT"),
    "translate --plot": ("o.png", "INPUT"),
    "translate --output": ("o.csv", "INPUT"),
    "show --plot": ("o.png", "1"),
    "export --output": ("o.csv", "1 --bench INPUT"),
    "degradation --plot": ("o.png", "--module roof --baseline INPUT"),
    "inspect list --plot": ("o.png", "--module INPUT"),
    "report --output": ("o.html", "--type INPUT"),
    "demo --output": ("o.html", ""),
    "performance --plot": ("o.png", "--module roof --weather INPUT"),
    "performance --pan": ("o.pan", "--module INPUT"),
    "forecast --plot": ("o.png", "--module roof --climate INPUT"),
    "forecast --write-ageing": ("o.toml", "--module roof --temperature 40 --chamber-test INPUT"),
    "thermal curves --plot": ("o.png", ""),
    "thermal fit --plot": ("o.png", "INPUT"),
    "bench init --file": ("o.toml", "--template INPUT"),
    "bench check --trace": ("o.log", "INPUT"),
    "bench status --trace": ("o.log", "--bench INPUT"),
    "bench safe --trace": ("o.log", "--bench INPUT"),
    "sim serve --write-bench": ("o.toml", "--curve INPUT"),
    "campaign init --file": ("o.toml", "--template INPUT"),
    "campaign run --trace": ("o.log", "INPUT"),
}
# These make any folder that they need, so their workflows do the checking.
UNMARKED = {
    "db backup --file": ("o.db", ""),
    "db copy --target": ("o.db", ""),
    "campaign run --log": ("o.log", "INPUT"),
}
EVERY_OUTPUT = OUTPUTS | UNMARKED
INPUTS_EVERYWHERE = {
    "--db",
    "--curves",
    "--module",
    "--type",
    "--bench",
    "--baseline",
    "--template",
    "--campaign",
    "--format",
}
OTHER_INPUTS = {
    *("bifaciality --front", "bifaciality --rear", "spectral --spectrum", "spectral --device", "spectral --reference"),
    "stability --logs",
    "report --after",
    "verdict --after",
    *("import --files", "read --files", "replay --calibration", "performance --weather", "forecast --climate"),
    *("forecast --chamber-test", "bench check --name", "bench status --name", "bench safe --name"),
    *("sim serve --curve", "sim play --trace", "inspect add --photo", "inspect add --ir-matrix"),
    *("inspect import --file", "thermal fit --file", "thermal predict --file", "db restore --file"),
    "campaign run --task",
}


def path_parameters(group=app, words=()):
    """Each parameter that is a path by its type, its mark or its help, with its kind."""
    for command in group.registered_commands:
        for name, annotation in command.callback.__annotations__.items():
            shown = [getattr(part, "metavar", None) or "" for part in getattr(annotation, "__metadata__", ())]
            if (kind := kind_of(annotation)) or any(word in "".join(shown) for word in ("FILE", "PATH", "FOLDER")):
                yield " ".join([*words, command.name, f"--{name.replace('_', '-')}"]), kind
    for inner in group.registered_groups:
        yield from path_parameters(inner.typer_instance, (*words, inner.name))


def arguments(output, path, read="absent.toml"):
    words = output.removesuffix(" --file").removesuffix(" --target").split()
    return [*words, path, *EVERY_OUTPUT[output][1].replace("INPUT", read).split()]


def everything():
    return {path: path.is_file() and path.read_bytes() for path in Path().rglob("*")}


def refused(cli, *words, saying):
    before = everything()
    ran = cli(*words, status=2)
    assert saying in ran.err and ran.err.count("\n") == 1 and not ran.out
    assert everything() == before


def foreign_database(name):
    with closing(sqlite3.connect(name)) as connection:
        connection.execute("CREATE TABLE samples (name)")


@pytest.fixture
def curves():
    Path("curves").mkdir()
    return [write_curves(f"curves/{name}.csv", [curve_of(points=40)]) for name in "ab"]


def test_every_path_of_every_command_is_a_known_input_or_a_tested_output():
    found = dict(path_parameters())
    assert {name for name, kind in found.items() if kind is PathKind.OUTPUT} == set(OUTPUTS)
    others = {name for name in found if name.split()[-1] not in INPUTS_EVERYWHERE}
    assert others - OTHER_INPUTS == set(EVERY_OUTPUT)


@pytest.mark.parametrize("output", [name for name, (_, rest) in OUTPUTS.items() if "INPUT" in rest])
def test_no_output_lands_on_an_input(cli, output):
    name = OUTPUTS[output][0]
    os.link(write("input.toml", "precious"), name)
    refused(cli, *arguments(output, name, "input.toml"), saying="is also an input")


@pytest.mark.parametrize("output", EVERY_OUTPUT)
def test_no_output_lands_on_a_database(cli, output):
    name = EVERY_OUTPUT[output][0]
    if output.startswith("db "):
        tracer.add_module("roof", db="lab.db")
    foreign_database(name)
    refused(cli, *arguments(output, name), "--db", "lab.db", saying="exists" if "backup" in output else "database")
    refused(cli, *arguments(output, f"{name}-wal"), "--db", "lab.db", saying="a part of")
    for part in ("lab.db", "lab.db-shm"):
        refused(cli, *arguments(output, part), "--db", "lab.db", saying=part)


@pytest.mark.skipif(sys.platform == "win32", reason="symbolic links need a privilege there")
@pytest.mark.parametrize("source", ["curves", "curves/*.csv", "**/a.csv", "link.csv", "linked"])
def test_an_input_is_known_under_any_name(cli, curves, source):
    Path("link.csv").symlink_to(curves[0])
    Path("linked").symlink_to("curves")
    os.link(curves[0], "hard.csv")
    for output in ("curves/a.csv", "curves/../curves/a.csv", "linked/a.csv", "link.csv", "hard.csv"):
        refused(cli, "export", source, "--results", "--output", output, saying="is also an input")


def test_a_file_that_only_another_file_names_is_kept(cli):
    bench = bench_file(to="rig.toml")
    campaign = edited("campaigns", "sim-week", {"bench": "rig.toml"})
    refused(cli, "campaign", "run", campaign, "--trace", bench, saying="is also an input")
    aged = bench_file("sim", {"simulation.ageing": str(write("ageing.toml", "ageing = []"))})
    refused(cli, "sweep", "--bench", aged, "--trace", "ageing.toml", saying="is also an input")


def test_a_sweep_does_not_begin_with_outputs_that_cannot_be_written(cli):
    refused(cli, "sweep", "--plot", "a.png", "--trace", "./a.png", saying="two outputs")
    refused(cli, "sweep", "--plot", "typo/a.png", saying="folder does not exist")


def test_python_keeps_inputs_and_databases(curves):
    bench = bench_file()
    campaign = edited("campaigns", "sim-week", {"bench": str(bench)})
    os.link(curves[0], "a.html")
    os.link(curves[0], "a.pan")
    foreign_database("other.csv")
    before = everything()
    for call in (
        lambda: tracer.export("curves", curves[1], results=True),
        lambda: tracer.export(curves[0], "other.csv"),
        lambda: tracer.export(curves[0], "new.csv", db="sqlite:///new.csv"),
        lambda: tracer.make_report("a.html", "curves"),
        lambda: tracer.performance("curves", pan="a.pan"),
        lambda: tracer.run_campaign(campaign, trace=bench),
        lambda: benches.check(bench, bench),
    ):
        with pytest.raises(tracer.InputError, match="was left as it is"):
            call()
        assert everything() == before


def test_an_earlier_output_is_replaced(cli, curves):
    earlier = write("all.csv", "earlier")
    cli("export", "curves", "--output", earlier)
    assert len(tracer.read_curves(earlier)) == 2
    assert tracer.export(earlier, "curves/c.csv") == 2  # and the last call's files are forgotten


@pytest.mark.parametrize(
    "command", ["export curves --output old.csv", "export curves --results --output new.xlsx", "bench init"]
)
def test_a_full_disk_leaves_things_as_they_were(cli, curves, monkeypatch, command):
    def full(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    write("old.csv", "earlier")
    before = everything()
    monkeypatch.setattr(os, "fsync", full)
    assert "No space left" in cli(*command.split(), status=1).err
    assert everything() == before


@pytest.mark.long
@pytest.mark.skipif(sys.platform == "win32", reason="needs a limit on the size of files")
@pytest.mark.parametrize("name", ["old.csv", "old.xlsx", "old.parquet"])
def test_a_write_that_fails_halfway_leaves_the_earlier_output(curves, name):
    write(name, "earlier")
    before = everything()
    limited = (
        "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (999, 999)); import tracer.cli.main as m; m.main()"
    )
    command = [sys.executable, "-B", "-c", limited, "export", "curves", "--output", name]
    ran = subprocess.run(command, capture_output=True, text=True, check=False)
    assert (ran.returncode, ran.stderr.count("\n")) == (1, 1) and "cannot be written" in ran.stderr
    assert everything() == before


@pytest.mark.long
def test_a_kill_leaves_the_earlier_output(spawn):
    write_curves("many.csv", [curve_of(points=500)] * 100)
    earlier = write("old.xlsx", "earlier")
    process = spawn("export", "many.csv", "--output", earlier)
    wait_for(lambda: list(Path().glob(".old.*")))
    process.kill()
    assert process.wait() != 0
    assert earlier.read_bytes() == b"earlier"


def test_an_export_of_a_stored_curve_and_a_file_spares_the_file(db, cli):
    cli("sweep")
    cli("export", 1, "--output", "swept.csv")
    before = Path("swept.csv").read_bytes()
    cli("export", 1, "swept.csv", "--results", "--output", "swept.csv", status=2)
    assert Path("swept.csv").read_bytes() == before
