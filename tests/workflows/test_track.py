"""`tracer track` as its user meets it."""

import json
import os
import signal
from pathlib import Path

import pytest
from helpers import bench_file, wait_for

import tracer
from tracer.services.log_recorder import LogRecorder
from tracer.services.stored_logs import open_log
from tracer.store.database import Database
from tracer.workflows.serve_simulation import served

CELL = ("--bench", "sim-cell", "--seed", 1)


def stored(number):
    with Database(None) as db:
        return open_log(db, number).whole()


def during_the_hold(monkeypatch, seconds, action):
    add = LogRecorder.add

    def add_and_act(recorder, reading):
        add(recorder, reading)
        if reading.time > seconds:
            action()

    monkeypatch.setattr(LogRecorder, "add", add_and_act)


@pytest.mark.usefixtures("direct_lines")
class TestOnTheVirtualClock:
    def test_three_minutes_give_a_pixels_steady_power(self, cli):
        ran = cli("track", *CELL, "--module", "pixel-4", "--seconds", 180, "--json")
        [found] = json.loads(ran.out)
        assert found["stable"] and found["module"] == "pixel-4" and "If this computer dies" in ran.err
        assert abs(found["pmp"] - found["truth"]["pmp"]) < found["pmp_u95"] < 0.01 * found["pmp"]
        log = stored(found["id"])
        assert len(log.readings) == 181 and log.curve_id == found["curve_id"] == found["id"] - 1

    def test_it_stops_once_stable_and_else_says_so(self, cli):
        [found] = tracer.track("sim", seconds=600, until_stable=True, window=12, seed=1)
        assert found.stable and found.ended == "stable" and found.duration < 60
        assert "Not stable within 20 s" in cli("track", *CELL, "--seconds", 20, "--until-stable").out

    def test_the_asymptotic_maximum(self):
        [found] = tracer.track("sim", seconds=600, hold="asymptotic", window=40, interval=2, seed=1)
        assert found.stable and len(found.levels) >= 9 and found.duration < 600
        assert abs(found.pmp - found.truth["pmp"]) < found.pmp_u95

    def test_a_fixed_voltage_is_held_at_the_module_and_voc_without_current(self):
        [fixed] = tracer.track("sim", seconds=10, voltage=12, seed=1)
        assert fixed.pmp is None and fixed.voltage == pytest.approx(12, abs=0.01)
        assert fixed.power == pytest.approx(fixed.truth["power"], rel=0.003)
        [opened] = tracer.track("sim", seconds=10, hold="voc", interval=2, seed=1)
        assert opened.current == 0 and opened.voltage == pytest.approx(opened.truth["voc"], rel=0.001)

    def test_all_goes_on_past_a_dead_pixel_and_its_trace_plays(self, cli):
        pixels = [{"name": f"pixel-{n}", "channel": 200 + n, "type": "perovskite-pixel"} for n in (1, 2, 3)]
        changes = {"selector.modules": pixels, "simulation.cells.dead": {"pixel-2": "shorted"}, "sweep.points": 20}
        asked = ("--bench", bench_file("sim-cell", changes), "--all", "--seconds", 3, "--interval", 1)
        found = cli.json("track", *asked, "--trace", "bytes.log", status=1)
        assert [(own["points"], bool(own["error"])) for own in found] == [(4, False), (0, True), (4, False)]
        [played] = cli.json("sim", "play", "bytes.log")["runs"]
        assert played["departure"] is None and len(played["results"]) == 2

    def test_ctrl_c_keeps_the_log_and_shows_its_result(self, cli, monkeypatch):
        during_the_hold(monkeypatch, 12, lambda: signal.raise_signal(signal.SIGINT))
        [found] = cli.json("track", "--bench", "sim", "--seconds", 600, status=130)
        assert found["ended"] == "stopped" and found["pmp"] == pytest.approx(found["truth"]["pmp"], rel=0.01)
        assert len(stored(found["id"]).readings) == found["points"] == 13

    def test_a_fault_keeps_the_log_and_fails_the_command(self, cli, monkeypatch):
        during_the_hold(
            monkeypatch, 5, lambda: monkeypatch.setattr("tracer.models.sensors._plausible", lambda _: (0, 0))
        )
        [found] = cli.json("track", "--bench", "sim", "--seconds", 600, status=1)
        assert found["ended"] == "fault" and "Sensor" in found["error"] and found["points"] == 6

    def test_light_that_drives_it_into_the_current_limit_ends_the_hold(self, cli):
        bench = bench_file("sim", {"simulation.ramp": 0.04, "sweep.points": 30})
        [found] = cli.json("track", "--bench", bench, "--seconds", 60, status=1)
        assert found["ended"] == "fault" and "current limit" in found["error"]
        assert "current limit" in stored(found["id"]).notes[-1] and "current limit" not in str(found["notes"])

    def test_darkness_names_no_option_that_track_lacks(self, cli):
        said = cli("track", "--bench", "sim", "--seconds", 5, "--irradiance", 0, status=1).err
        assert "Uncover it" in said and "--dark" not in said

    @pytest.mark.parametrize("wrong", [("--all",), ("--window", 0), ("--hold", "voc", "--voltage", 1)])
    def test_wrong_options_are_refused_before_a_sweep(self, cli, wrong):
        cli("track", "--bench", "sim", "--seconds", 5, *wrong, status=2)
        assert not cli.json("list")


@pytest.mark.long
@pytest.mark.skipif(os.name != "posix", reason="needs SIGKILL")
def test_a_kill_loses_seconds_and_the_next_command_mends_the_bench(cli, spawn):
    with served("sim", Path("served.toml")) as rig:
        process = spawn("track", "--bench", "served.toml", "--seconds", 600, "--interval", 0.2)
        assert "If this computer dies" in process.stderr.readline()
        wait_for(lambda: len(stored(2).readings))
        process.kill()
        process.wait()
        assert stored(2).readings.power.min() > 40
        assert rig.wiring.current_now() > 2
        assert "ended before open circuit" in cli("bench", "safe", "--bench", "served.toml").err
        assert rig.wiring.is_open()
