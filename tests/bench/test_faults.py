"""Exceptions and signals at every step of a sweep. The verdicts come from the simulated wiring."""

import os
import signal
from pathlib import Path

import numpy as np
import pytest
from helpers import BENCHES, RACKED, bench_file, wait_for
from verdicts import PLAN, assert_safe, set_timeout

import tracer
from tracer.errors import UnsafeBenchError
from tracer.services.open_bench import open_bench
from tracer.workflows.serve_simulation import served

posix = pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals")


def steady(bench):
    return open_bench(bench_file(bench, {"simulation.sky": "steady"}), seed=1)


def module_on(bench):
    return tracer.Module("cell") if bench == "sim-smu" else RACKED


@pytest.mark.parametrize("name", BENCHES)
def test_an_exception_at_any_step_leaves_the_bench_safe(name, direct_lines):
    class Bomb(BaseException):
        pass

    with steady(name) as opened:
        clock, fuse = opened.bench.clock, [0]

        class Failing:
            def __getattribute__(self, attribute):
                fuse[0] -= 1
                if fuse[0] == 0:
                    raise Bomb
                return getattr(clock, attribute)

        opened.bench.clock = Failing()
        opened.bench.sweep(module_on(name), PLAN)
        for step in range(1, 1 - fuse[0]):
            fuse[0] = step
            with pytest.raises(Bomb):
                opened.bench.sweep(module_on(name), PLAN)
            assert_safe(opened.rig.wiring)
            opened.rig.wiring.forget()


@posix
@pytest.mark.parametrize("name", BENCHES)
def test_ctrl_c_at_any_step_leaves_the_bench_safe(name):
    with steady(name) as opened:
        faults = opened.rig.faults
        opened.bench.sweep(module_on(name), PLAN)
        before = faults.count
        opened.bench.sweep(module_on(name), PLAN)
        for step in range(1, faults.count - before + 1):
            at = faults.count + step
            faults.on_message = lambda *_, at=at: faults.count == at and os.kill(os.getpid(), signal.SIGINT)
            with pytest.raises(KeyboardInterrupt):
                opened.bench.sweep(module_on(name), PLAN)
            assert_safe(opened.rig.wiring)
            opened.rig.wiring.forget()


def test_a_supply_that_cannot_be_verified_is_called_live(direct_lines):
    with steady("sim") as opened:
        rig = opened.rig

        def die(_, message):
            if b"STAT:OPER" in message:
                rig.faults.dead.add("source")
            if b"VOLT:MODE LIST" in message:
                set_timeout(opened.bench, 0.2)

        rig.faults.on_message = die
        with pytest.raises(UnsafeBenchError, match="DANGER: the supply may be live"):
            opened.bench.sweep(RACKED, PLAN)
        assert abs(rig.wiring.current_now()) < 0.02, "the list ends at Voc even so"


@posix
@pytest.mark.parametrize("stepped", [False, True])
@pytest.mark.parametrize("number", ["SIGINT", "SIGTERM", "SIGKILL"])
@pytest.mark.long
def test_signals_to_a_real_process(number, stepped, spawn, cli):
    with served("sim", Path("served.toml")) as rig:
        process = spawn(
            "sweep", "--bench", "served.toml", "--duration", 4 if number == "SIGKILL" else 9, *["--stepped"] * stepped
        )
        wait_for(lambda: rig.wiring.current_now() > 1)
        if number == "SIGINT":
            assert f"process {process.pid}" in cli("sweep", "--bench", "served.toml", status=1).err
        process.send_signal(getattr(signal, number))
        assert "Traceback" not in process.communicate(timeout=60)[1] and process.returncode != 0
        if number == "SIGKILL":
            if not stepped:
                wait_for(lambda: rig.wiring.clock.now() > rig.wiring.drive.end)
                assert abs(rig.wiring.current_now()) < 0.02
            drives = len(rig.wiring.drives)
            assert cli.json("bench", "status", "--bench", "served.toml")["safe"] is False
            assert len(rig.wiring.drives) == drives, "status changes nothing"
            rig.faults.log.clear()
            assert cli.json("sweep", "--bench", "served.toml", "--duration", 0.4)[0]["pmp"] == pytest.approx(48, abs=1)
            assert b"OUTP OFF" in rig.faults.log[2][1], "the next command makes the bench safe first"
        assert_safe(rig.wiring)
        assert len(cli.json("list")) == (number == "SIGKILL")


@posix
def test_sim_serve_as_its_own_process(spawn, cli):
    server = spawn("sim", "serve", "--bench", "sim-field", "--write-bench", "served.toml")
    wait_for(Path("served.toml").exists)
    [result] = cli.json("sweep", "--bench", "served.toml", "--module", "field-3")
    assert result["simulated"] and np.isfinite(result["pmp"])
    assert cli.json("bench", "safe", "--bench", "served.toml") == {"safe": True}
    server.terminate()
    assert server.wait(30) == 0
