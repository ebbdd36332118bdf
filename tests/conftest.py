import json
import os
import shutil
import signal
import subprocess
import sys
import uuid
from dataclasses import dataclass
from pathlib import Path

# Before NumPy loads: the test processes already fill the cores.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import pytest
from browser_fixtures import look, visit  # noqa: F401
from direct_lines import use_direct_lines
from hypothesis import settings

from drivers.interrupts import STOP_SIGNALS
from tracer._support.signals import OTHER_SIGNALS
from tracer.cli.main import main

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=60, database=None)
settings.load_profile("seeded")
# Last, so that benchmarks/coverage.py does not hide the package of that name.
sys.path.append(str(Path(__file__).parents[1] / "benchmarks"))
SHARED = Path(__file__).parents[2] / "shared" / "data"

# A shell starts background jobs with these ignored, and the tests of signals would wait in vain.
signal.signal(signal.SIGINT, signal.default_int_handler)
for number in STOP_SIGNALS:
    if signal.getsignal(number) is signal.SIG_IGN:
        signal.signal(number, signal.SIG_DFL)


def lacking(reason):
    (pytest.fail if os.environ.get("CI") == "true" else pytest.skip)(reason)


@pytest.fixture(autouse=True)
def own_folders(tmp_path, tmp_path_factory, monkeypatch):
    """No test sees the user's database, bench or terminal width."""
    for name in ("TRACER_DB", "TRACER_BENCH", "TRACER_TOKEN", "COLUMNS"):
        monkeypatch.delenv(name, raising=False)
    monkeypatch.setenv("TRACER_HOME", str(tmp_path / "home"))
    # A port that one test leaves marked as unsafe may be the next one's.
    monkeypatch.setenv("TRACER_MARKS", str(tmp_path_factory.mktemp("marks")))
    monkeypatch.setenv("TRACER_DEBUG", "1")
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def direct_lines(monkeypatch):
    use_direct_lines(monkeypatch)


@pytest.fixture(scope="session")
def data():
    if not SHARED.is_dir():
        lacking("needs the real curves in ../shared/data")
    return SHARED


@pytest.fixture(scope="session")
def sandia(data):
    from tracer import read_curves

    return read_curves(data / "multi_condition" / "sandia_mitsubishi_outdoor.csv")


@pytest.fixture(scope="session")
def chromium():
    found = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    return found or lacking("needs Chromium on the PATH")


@pytest.fixture
def postgres():
    """The URL of an empty database."""
    if not (server := os.environ.get("TRACER_TEST_POSTGRES")):
        lacking("needs TRACER_TEST_POSTGRES, the URL of a PostgreSQL server on loopback")
    import psycopg

    name = f"test_{uuid.uuid4().hex}"
    with psycopg.connect(server, autocommit=True) as connection:
        connection.execute(f"CREATE DATABASE {name}")
        yield f"{server.rpartition('/')[0]}/{name}"
        connection.execute(f"DROP DATABASE {name} WITH (FORCE)")


@pytest.fixture(params=["sqlite", "postgres"])
def db(request, tmp_path, monkeypatch):
    """An empty default database of each kind."""
    location = request.getfixturevalue("postgres") if request.param == "postgres" else str(tmp_path / "test.db")
    monkeypatch.setenv("TRACER_DB", location)
    return location


@dataclass
class Ran:
    status: int
    out: str
    err: str


class CommandLine:
    """`tracer` in this process, which saves its start-up."""

    def __init__(self, capsys, monkeypatch):
        self.capsys, self.monkeypatch = capsys, monkeypatch

    def __call__(self, *arguments, status=0):
        self.monkeypatch.setattr(sys, "argv", ["tracer", *map(str, arguments)])
        self.capsys.readouterr()
        handlers = {number: signal.getsignal(number) for number in (*STOP_SIGNALS, *OTHER_SIGNALS)}
        try:
            with pytest.raises(SystemExit) as ending:
                main()
        finally:
            for number, handler in handlers.items():
                if handler is not None and signal.getsignal(number) is not handler:
                    signal.signal(number, handler)
        ran = Ran(ending.value.code or 0, *self.capsys.readouterr())
        assert ran.status == status, ran.err
        return ran

    def json(self, *arguments, status=0):
        return json.loads(self(*arguments, "--json", status=status).out, parse_constant=pytest.fail)


@pytest.fixture
def cli(capsys, monkeypatch):
    return CommandLine(capsys, monkeypatch)


@pytest.fixture
def spawn():
    """`tracer` as a real process, which does not outlive the test."""
    started = []

    def start(*arguments, **options):
        options = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True} | options
        started.append(subprocess.Popen([sys.executable, "-m", "tracer", *map(str, arguments)], **options))
        return started[-1]

    yield start
    for process in started:
        process.kill()
        process.communicate()
