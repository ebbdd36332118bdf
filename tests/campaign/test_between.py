"""A module that is held between its sweeps, and the energy of that."""

import numpy as np
import pytest
from helpers import FULL_SIZE, edited, write
from lamp_campaigns import campaign, jump, lamp, logs, reasons, run, spans

import tracer
from sim_instruments.server import FAULTS
from tracer.bench.engine import Bench
from tracer.campaign import between, hold_log, ledger, runner
from tracer.campaign.energy import Integrator
from tracer.campaign.held_logs import whole_hold
from tracer.campaign.spec import load_campaign
from tracer.curve import ErrorSource
from tracer.errors import BenchError, ModuleError, UnsafeBenchError
from tracer.services.stored_analysis import load_recordings
from tracer.store.database import Database
from tracer.tracking_log import Readings
from tracer.workflows.campaign_status import weather_log
from tracer.workflows.plan_campaign import plan_campaign

pytestmark = pytest.mark.usefixtures("direct_lines")
DAY = 86400


def alerts():
    return [alert.kind for alert in tracer.campaign_status("c").alerts]


def test_energy_is_the_true_power_over_the_time_held_and_split_at_midnight(db, cli):
    path = campaign({"schedule.every_minutes": 7})  # the last round of a day is 12 minutes before its end
    run(path, DAY + 100, at=DAY - 200)
    status = cli.json("campaign", "status", "c")
    assert status["between"] == "mpp" and status["held"] == pytest.approx(200 + 80, abs=5)
    true_power = logs()[0].truth["pmp"]
    assert status["energy_days"]["2027-03-02"]["energy"] == pytest.approx(true_power * 80, rel=0.02)
    assert 0 < status["energy_u95"] < 0.05 * status["energy"]
    days = status["energy_days"]
    assert [round(day["held"], -1) for day in days.values()] == [200, 80]
    assert sum(day["energy"] for day in days.values()) == pytest.approx(status["energy"])
    assert tracer.campaign_energy("c").to_json()["days"] == days
    assert "mWh" in cli("campaign", "status", "c").out
    last = logs()[-1]
    assert last.ended == "stopped" and last.curve_id == status["last_curve"]
    assert last.readings.irradiance == pytest.approx(1000, rel=0.03)
    assert last.readings.temperature == pytest.approx(25, abs=2)


def test_a_day_without_slots_has_its_own_energy():
    run(campaign({"schedule.every_minutes": 1440, "schedule.weekdays": ["mon"]}), DAY + 90, at=DAY - 50)
    assert [round(day.held, -1) for day in tracer.campaign_energy("c").days.values()] == [50, 80]


@pytest.mark.long
def test_a_killed_log_counts_and_a_restart_bridges_nothing(monkeypatch):
    path = campaign()
    with monkeypatch.context() as killed:
        killed.setattr("tracer.services.log_recorder.WRITE_EVERY", 0)
        killed.setattr(hold_log.HoldLog, "finish", lambda *_: None)
        run(path, 150)
    run(path, 290)
    run(path, 1090, at=1000)
    times = np.ravel(spans())
    assert np.all(np.diff(times) >= 0), "a simulated restart goes on after its last reading"
    status = tracer.campaign_status("c")
    assert status.held == pytest.approx(120 + 75 + 80 + 80, abs=5)
    with Database() as opened:
        [whole] = whole_hold(opened, "c")
        readings = whole.whole().readings
        with pytest.raises(tracer.NotFoundError, match="held nothing"):
            whole_hold(opened, "other")
    assert np.all(np.diff(readings.time) > 0) and readings.time[-1] == pytest.approx(status.held)


def test_a_corrected_calibration_changes_the_energy(cli):
    run(campaign(), 100)
    before = tracer.campaign_energy("c").energy
    cli("replay", "--calibration", write("fix.toml", "[current]\ngain = 1.1\n"))
    assert tracer.campaign_energy("c").energy == pytest.approx(1.1 * before)


def test_short_holds_no_voltage():
    run(campaign({"between": "short"}), 100)
    [log] = logs()
    assert log.hold == "isc" and np.all(np.abs(log.readings.voltage) < 0.01) and np.all(log.readings.current > 0.003)


def test_in_low_light_it_rests_at_open_circuit_and_goes_on_before_the_next_sweep():
    is_open = []
    looks = [(time, lambda rig: is_open.append(rig.wiring.is_open())) for time in (30, 190, 390)]
    changes = {"hold.min_irradiance": 100, "schedule.every_minutes": 10}
    run(campaign(changes), 500, (50, lamp(50)), (250, lamp(1000)), *looks)
    first, second = spans()
    assert is_open == [False, True, False] and first[1] < 90 and 250 < second[0] < 320
    assert "lack of light" in logs()[0].notes[0] and not alerts()


@pytest.mark.parametrize("step", [70, -70])
def test_a_pause_or_a_jump_of_the_clock_is_no_time_held(step):
    run(campaign({"schedule.every_minutes": 10, "hold.every_seconds": 20}), 300, (130, jump(step)))
    first, second = logs()
    assert "gap" in first.notes[0] and first.readings.time[-1] == pytest.approx(120, abs=1)
    assert tracer.campaign_energy("c").held <= 300 - step and len(second.readings) >= 4


def test_a_failing_hold_costs_no_sweep_and_raises_an_alert(monkeypatch):
    def broken(*_):
        raise ZeroDivisionError

    monkeypatch.setattr(between.Between, "_follow", broken)
    run(campaign(), 250)
    assert reasons() == [None, None] and alerts() == ["hold failed"] and not logs()


@pytest.mark.long
def test_a_lost_link_is_waited_for_and_then_all_goes_on(monkeypatch):
    monkeypatch.setattr(runner, "UNSAFE_PAUSES", (0, 0))
    monkeypatch.setattr("tracer.bench.instruments.RETRY_PAUSE", 0)
    lose = (60, lambda rig: rig.faults.dead.add("source"))
    with monkeypatch.context() as mending:
        flush = runner.Runner.flush

        def mend(self):
            if self.ledger.unsafe:
                self.opened.rig.faults.dead.clear()
            flush(self)

        mending.setattr(runner.Runner, "flush", mend)
        run(campaign(), 250, lose)
    assert reasons() == [None, None] and alerts() == ["unsafe bench"]
    assert [log.ended for log in logs()] == ["fault", "complete", "stopped"]
    with pytest.raises(UnsafeBenchError):
        run(campaign(), 600, (330, lose[1]))
    assert tracer.campaign_status("c").state == "unsafe"


@pytest.mark.long
def test_holds_wait_in_the_spool_while_the_database_is_away(monkeypatch):
    def away(*_):
        raise tracer.StoreError("The database is away.")

    monkeypatch.setattr(ledger, "RETRY_SECONDS", 0)
    with monkeypatch.context() as outage:
        run(campaign(), 450, (50, lambda _: outage.setattr(Database, "writing", away)), (300, lambda _: outage.undo()))
    assert reasons() == [None] * 3 and alerts() == ["database away"]
    assert tracer.campaign_energy("c").held > 410


@pytest.mark.long
def test_weather_and_backups_go_on_while_holding(tmp_path):
    changes = {"schedule.every_minutes": 60, "backup": {"folder": "copies", "every_hours": 0.05}}
    run(campaign(changes), 300)
    assert len(logs()) == 1 and len(list(tmp_path.glob("copies/*.db"))) == 2
    weather = weather_log("c", 10)
    assert len(weather) == 3 and all(row.irradiance > 900 for row in weather[1:])


@pytest.mark.long
@pytest.mark.sampled
@pytest.mark.parametrize("fault", FAULTS if FULL_SIZE else ["silence", "garbled", "power_cycle"])
def test_after_any_fault_the_hold_is_taken_up_and_the_sweep_keeps_its_slot(fault):
    for offset in range(1, 13) if FULL_SIZE else [1 + FAULTS.index(fault) % 6]:
        begin = 400 * (offset - 1) if FULL_SIZE else 0

        def strike(rig, offset=offset):
            rig.faults.planned[rig.faults.count + offset] = fault

        def heal(rig):
            for device in rig.devices.values():
                device.pending.clear()

        run(campaign(), begin + 290, (begin + 60, strike), (begin + 170, heal), at=begin - 1)
        assert set(reasons()) == {None} and spans()[-1][0] > begin + 200
        sound = logs()[-1:] if fault == "current_limit" else logs()  # under that fault the device really gives less
        assert all(np.all(np.abs(log.readings.power - 0.0033) < 0.0005) for log in sound)


def test_what_cannot_be_held_is_refused_before_anything_is_switched_on(cli):
    several = campaign({"modules": ["pixel-1", "pixel-2"]})
    assert "one module only" in cli("campaign", "run", several, status=2).err
    with pytest.raises(tracer.InputError, match="does nothing without"):
        load_campaign(campaign({"between": None}))
    weak = campaign(bench={"source.max_current": 0.002})
    assert "too large to hold" in cli("campaign", "plan", weak, status=1).err
    with pytest.raises(ModuleError, match="Nothing was switched on"):
        tracer.run_campaign(weak, prepare=pytest.fail)
    assert "If this computer dies" in cli("campaign", "plan", campaign()).out
    assert plan_campaign(edited("campaigns", "sim-lamp", {"between": "open"})).dead_host is None


def test_the_sum_takes_each_reading_for_the_time_before_it():
    integrator = Integrator((ErrorSource("shunt", "current", relative=0.01),))
    integrator.add(Readings(np.array([10.0, 20.0]), np.array([2.0, np.nan]), np.array([3.0, 3.0])))
    integrator.add(Readings(np.array([25.0]), np.array([2.0]), np.array([6.0])))
    tally = integrator.tally
    assert (tally.energy, tally.held, tally.meters_u, tally.sampling_variance) == pytest.approx((120, 15, 1.2, 300))


def test_after_a_restart_the_hold_begins_at_the_last_sweeps_maximum():
    path = campaign({"modules": ["isofoton-i-53"]}, {"simulation.shading": [1, 0.3]}, on="sim")
    run(path, 50)
    run(path, 110)
    before, after = logs()
    assert after.curve_id == before.curve_id == 1
    volts = [log.readings.voltage[0] for log in (before, after)]
    assert volts[1] == pytest.approx(volts[0], rel=0.01) and volts[1] < 10, "the shaded peak, far below 0.8 Voc"


def test_a_curve_that_a_failed_slot_had_finished_is_stored(monkeypatch):
    one_pass, begun = Bench._one_pass, []

    def fail_the_second(*arguments):
        begun.append(arguments)
        if len(begun) == 2:
            raise BenchError("It broke.")
        return one_pass(*arguments)

    monkeypatch.setattr(Bench, "_one_pass", fail_the_second)
    run(campaign({"sweep.direction": "both"}), 10)
    with Database() as opened:
        [curve] = load_recordings(opened, [1])
    assert reasons() == ["instrument fault"] and curve.campaign == "c"
