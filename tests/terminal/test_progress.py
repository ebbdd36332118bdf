"""The progress bar, on a pseudo-terminal, and what the commands tell it."""

import os
import re
import select
import sys
import threading
import time
from contextlib import contextmanager

import numpy as np
import pytest

from tracer._support.folders import SHIPPED
from tracer._support.progress import Stage, counted, is_watched, stage, watched_by
from tracer.cli import progress_display
from tracer.cli.output import progress_bar, warn
from tracer.cli.progress_display import Display, stage_to_show

ERASE_LINE, SHOW_CURSOR = "\x1b[2K", "\x1b[?25h"
PATIENCE = 30  # s


class Terminal:
    def __init__(self, screen):
        self.screen, self.seen = screen, b""

    def until(self, text):
        """All that was written up to now, once that holds the text."""
        deadline = time.monotonic() + PATIENCE
        while text.encode() not in self.seen:
            assert time.monotonic() < deadline, self.seen
            if select.select([self.screen], [], [], 0.1)[0]:
                self.seen += os.read(self.screen, 65536)
        return self.seen.decode(errors="replace")


@pytest.fixture
def terminal(monkeypatch):
    if not hasattr(os, "openpty"):
        pytest.skip("needs a pseudo-terminal")
    monkeypatch.setattr(progress_display, "QUIET_SECONDS", 0)
    monkeypatch.setattr(progress_display, "REDRAW_SECONDS", 0.01)
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setenv("COLUMNS", "50")

    @contextmanager
    def as_stderr():
        screen, device = os.openpty()
        with os.fdopen(device, "w", encoding="utf-8", buffering=1) as stream, monkeypatch.context() as patch:
            patch.setattr(sys, "stderr", stream)
            yield Terminal(screen)
        os.close(screen)

    return as_stderr


def test_a_bar_counts_makes_way_for_a_warning_and_is_erased(terminal, capsys):
    with terminal() as screen:
        with progress_bar("Importing [b]", "files") as advance:
            advance(1200, 4800)
            screen.until("1,200 of 4,800 files")
            warn(["A warning."])
            advance(2400, 4800)
            screen.until("2,400 of 4,800 files")
        warn(["The end."])
        shown = screen.until("The end.")
    assert f"{ERASE_LINE}A warning.\r\n" in shown and f"{ERASE_LINE}The end." in shown
    assert SHOW_CURSOR in shown.rsplit("files", 1)[1]
    lines = re.split(r"[\r\n]", re.sub(r"\x1b\[[0-9;?]*[a-zA-Z]", "", shown))
    assert max(map(len, lines)) <= 50 and any(line.startswith("Importing [b] ━") for line in lines)
    assert capsys.readouterr().out == ""


def test_work_goes_on_while_the_terminal_is_stuck(terminal, monkeypatch):
    stuck, freed, drawers = threading.Event(), threading.Event(), set()

    def draw(*_):
        drawers.add(threading.current_thread())
        stuck.set()
        if not freed.wait(PATIENCE):
            drawers.add("the work waited for the terminal")

    monkeypatch.setattr(Display, "_draw", draw)
    with terminal(), progress_bar("Holding") as advance:
        assert stuck.wait(PATIENCE)
        for step in counted(range(3), "steps"):
            advance(step, 3)
        freed.set()
    assert [own.name for own in drawers] == ["progress"]


def test_quick_work_draws_nothing(terminal, monkeypatch):
    monkeypatch.setattr(progress_display, "QUIET_SECONDS", 3600)
    with terminal() as screen:
        with progress_bar("Quick"):
            time.sleep(0.05)
        warn(["The end."])
        assert screen.until("The end.").strip() == "The end."


def test_a_pipe_has_no_bar():
    with progress_bar("Importing"):
        assert not is_watched()


def test_which_of_nested_stages_is_shown():
    outer, curves, soak = Stage("Fitting"), Stage(total=9, unit="curves"), Stage("Light soak", 5, "s")
    one_file, files = Stage(total=1, unit="files"), Stage(total=3, unit="files")
    assert stage_to_show([outer, one_file]) == ("Fitting", outer)
    assert stage_to_show([outer, one_file, curves]) == ("Fitting", curves)
    assert stage_to_show([outer, files, curves]) == ("Fitting", files)
    assert stage_to_show([outer, files, soak]) == ("Light soak", soak)


def test_the_time_left_goes_by_the_speed_since_the_first_look():
    display, resumed = Display(), Stage(total=100, done=50, began=0)
    assert display._figures(resumed, 1) == "50 %, 0:01"
    resumed.done = 60
    assert display._figures(resumed, 1001) == "60 %, 1:06:40 left"
    resumed.done = 55
    assert display._figures(resumed, 1002) == "55 %, 16:42"


class Notes(list):
    """Each stage as it was when it ended."""

    def begin(self, stage):
        pass

    def end(self, stage):
        self.append((stage.title, stage.done, stage.total, stage.unit))


@pytest.fixture
def stages(cli):
    def run(*arguments):
        with watched_by(notes := Notes()):
            cli.json(*arguments)
        return notes

    return run


@pytest.fixture
def namesakes(tmp_path):
    voltage = np.linspace(0, 21, 60)
    files = []
    for folder, isc in (("may", 3.0), ("june", 3.1)):
        files.append(tmp_path / "data" / folder / "roof.csv")
        files[-1].parent.mkdir(parents=True)
        points = np.c_[voltage, isc * (1 - np.exp((voltage - 21) / 1.2))]
        np.savetxt(files[-1], points, delimiter=",", header="Voltage (V),Current (A)", comments="")
    return files


def test_other_threads_are_not_watched():
    def request():
        with stage("A web page"):
            pass

    with watched_by(notes := Notes()):
        thread = threading.Thread(target=request)
        thread.start()
        thread.join()
        request()
    assert len(notes) == 1


def test_commands_count_files_and_stored_curves(stages, namesakes, tmp_path):
    files, curves = ("", 2, 2, "files"), ("", 2, 2, "curves")
    conditions = ("--irradiance", 900, "--temperature", 30, "--cells", 36)
    assert ("Importing", 2, 2, "files") in stages("import", *namesakes, "--module", "roof", *conditions)
    assert files in stages("analyze", *namesakes)
    assert curves in stages("fit", 1, 2)
    assert curves in stages("translate", 1, 2)
    assert curves in stages("export", "-o", tmp_path / "points.csv")
    assert curves in stages("export", "--results", "-o", tmp_path / "results.csv")
    assert ("Replaying", 2, 2, "curves") in stages("replay")
    assert ("Backing up", 0, None, "") in stages("db", "backup", tmp_path / "backup.db")


@pytest.mark.long
def test_a_soak_a_hold_and_a_simulated_campaign_say_how_far_they_are(cli, terminal, monkeypatch, tmp_path):
    notes = Notes()
    monkeypatch.setattr(progress_display, "Display", lambda: notes)
    notes.screen, notes.erase, notes.close = threading.RLock(), list, list
    text = (SHIPPED / "campaigns" / "sim-week.toml").read_text(encoding="utf-8")
    [start] = re.findall(r"(?m)^start = (\S+)", text)
    text = re.sub(r"(?m)^end = \S+", f"end = {start}", text)
    (tmp_path / "day.toml").write_text(re.sub(r"(?m)^(\w*every\w*) = .*", r"\1 = 240", text), encoding="utf-8")
    with terminal():
        cli.json("track", "--bench", "sim-cell", "--soak", 2, "--seconds", 5)
        cli.json("campaign", "run", tmp_path / "day.toml")
    found = {title: done / total for title, done, total, _ in notes if total}
    assert found["Light soak"] == 1 and 0.5 < found["Holding"] < 1.1 and 0.5 < found["Campaign"] <= 1


@pytest.mark.parametrize("command", ["analyze", "fit", "translate"])
def test_namesakes_are_labelled_with_their_folders(cli, namesakes, command):
    conditions = ("--irradiance", 900, "--temperature", 30)
    assert [own["label"] for own in cli.json(command, *namesakes, *conditions)] == ["may/roof", "june/roof"]


def test_each_unreadable_file_has_a_line_of_its_own(cli, namesakes):
    assert [own["label"] for own in cli.json("analyze", namesakes[0])] == ["roof"]
    for file in namesakes:
        file.write_text("")
    assert cli("analyze", *namesakes, status=2).err.splitlines() == [
        "may/roof.csv cannot be read: it is empty.",
        "june/roof.csv cannot be read: it is empty.",
    ]
    missing = cli("analyze", *(f"missing-{number}.csv" for number in range(7)), status=2).err.splitlines()
    assert missing[4:] == ["There is no file missing-4.csv.", "… and 2 more could not be read."]
