"""The verdict on generated logs whose truth is known."""

import tracemalloc

import numpy as np
import pytest
from coverage_rows import failures, rows_of

from tracer.analysis.stability.criteria import Criteria
from tracer.analysis.stability.judging import judge
from tracer.analysis.stability.thinning import MOST_POINTS
from tracer.analysis.stability.watch import Watch
from tracer.curve import ErrorSource
from tracer.errors import InputError
from tracer.tracking_log import Readings, TrackingLog

HOUR = 3600.0
SHORT = np.arange(0, 180.01, 0.5)
LONG = np.arange(0, 400 * HOUR, 600.0)
FADING = 1 - 0.001 * LONG / HOUR  # 80 % of the first median, that of hour 3, is reached at 202.3 h
T80 = 202.3 * HOUR


def log_of(time, power, voltage=1.0, light=None, level=None, **about):
    volts = np.broadcast_to(voltage, time.shape)
    return TrackingLog(Readings(time, volts, power / volts, light, level=level), **about)


def noise(size, count=None, seed=0):
    return np.random.default_rng(seed).normal(0, size, count or len(SHORT))


def notes_of(result):
    return " ".join(result.notes)


def test_the_last_window_gives_the_power_its_drift_and_the_efficiency():
    power = 0.02 * (1 + 0.003 * (SHORT - 150) / 60)
    result = judge(log_of(SHORT + 77, power, area=1e-4, irradiance=1000))
    assert (result.pmp, result.drift, result.window, result.duration) == pytest.approx((0.02, 0.3, 60, 180))
    assert (result.power_density, result.efficiency) == pytest.approx((200, 20))
    assert result.energy == pytest.approx(0.02 * 0.997 * 180)
    assert (result.stable, result.flags, result.rule) == (False, ["not_stable"], None)
    assert "leave out the calibration" in notes_of(result)
    assert judge(log_of(SHORT, power), Criteria(limit=0.4)).stable


def test_noise_does_not_pass_for_stability():
    scatter = noise(0.01)
    scatter[-121:] -= np.polyval(np.polyfit(SHORT[-121:], scatter[-121:], 1), SHORT[-121:])
    result = judge(log_of(SHORT, 1 + scatter))
    assert abs(result.drift) < 1e-6 and not result.stable and result.flags == ["drift_unresolved"]
    assert judge(log_of(SHORT, 1 + scatter / 100)).stable


def test_sparse_and_short_logs_say_which_window_they_got():
    sparse = judge(log_of(LONG[:30], np.ones(30)))
    assert sparse.window == 5400 and "window is 5400 s" in notes_of(sparse)
    short = judge(log_of(SHORT[:11], np.ones(11)))
    assert short.window == 5 and "shorter than 60 s" in notes_of(short) and not short.stable
    single = judge(log_of(SHORT[:1], np.ones(1)))
    assert (single.pmp, single.pmp_u95, single.drift, single.stable) == (1, None, None, False)
    assert "no readings" in judge(log_of(SHORT, SHORT * np.nan)).error


def test_changing_light_is_divided_out_and_a_noisy_sensor_is_not():
    light = 800 + SHORT
    following = judge(log_of(SHORT, light / 800 + noise(1e-4), light=light))
    assert following.stable and following.flags == ["light_changed"]
    assert following.pmp == pytest.approx(950 / 800, 1e-4)
    hidden = judge(log_of(SHORT, 1 + noise(1e-4), light=light))
    assert not hidden.stable and hidden.drift == pytest.approx(-6.3, 0.02)
    steady = judge(log_of(SHORT, 1 + noise(1e-4), light=1000 + noise(10, seed=1)))
    assert steady.stable and steady.flags == []


@pytest.mark.parametrize(("hold", "drift"), [("voltage", 0.9), ("voc", 0.3), ("isc", 0.6)])
def test_other_holds_give_no_pmp_and_are_judged_by_their_own_quantity(hold, drift):
    minutes = (SHORT - 150) / 60
    voltage, current = 1 + 0.003 * minutes, 1 + 0.006 * minutes
    result = judge(log_of(SHORT, voltage * current, voltage, hold=hold))
    assert result.pmp is None and result.pmp_u95 is None and "not_at_mpp" in result.flags
    assert result.drift == pytest.approx(drift, 1e-3)


def test_a_log_that_ends_in_the_dark_has_no_pmp():
    result = judge(log_of(SHORT, np.where(SHORT < 100, 1.0, 1e-4)))
    assert result.pmp is None and not result.stable and result.flags == ["no_output"]


def test_a_tracker_beside_the_maximum_is_flagged_and_its_interval_reaches_it():
    voltage = 0.95 + 0.005 * np.sin(np.arange(len(SHORT)))
    result = judge(log_of(SHORT, 1 - 11 * (voltage - 1) ** 2, voltage))
    assert "poor_tracking" in result.flags and 1 < result.pmp + result.pmp_u95 < 1.01


def test_the_budget_names_the_bench_and_the_efficiency_adds_light_and_area():
    sources = (
        ErrorSource("voltmeter", "voltage", absolute=0.002),
        ErrorSource("shunt", "current", relative=0.003),
        ErrorSource("pyranometer calibration", "irradiance", relative=0.01),
        ErrorSource("pyranometer drift", "irradiance", relative=0.5, yearly=True),
    )
    about = {"sources": sources, "area": 0.1, "area_u95": 0.004, "settings": {"lead_resistance": 0.1}}
    result = judge(log_of(SHORT, SHORT * 0 + 20, 10.0, light=SHORT * 0 + 1000, **about))
    assert result.budget["pmp"] == pytest.approx({"voltmeter": 0.004, "shunt": 0.06, "lead resistance": 0.02})
    assert result.efficiency_u95 == pytest.approx(np.hypot(result.pmp_u95, 2 * np.hypot(0.2, 0.4)))
    assert result.energy_u95 == pytest.approx(180 * result.pmp_u95) and not result.notes


def ladder(levels, ageing=0.0):
    level = np.repeat(levels, 40)
    time = np.arange(len(level)) * 0.5
    settling = 0.05 * np.exp(-(time % 20))
    power = (1 - 11 * (level - 1) ** 2 - 40 * (level - 1) ** 3 + settling) * (1 + ageing * (time / time[-1] - 1))
    return judge(log_of(time, power + noise(2e-5, len(time)), level, level=level, hold="asymptotic"))


def test_the_asymptotic_pmp_is_the_top_of_the_settled_powers():
    levels = [*np.linspace(0.93, 1.05, 8), 0.93]
    steady = ladder(levels)
    assert steady.stable and abs(steady.pmp - 1) < steady.pmp_u95 < 1e-4
    assert steady.voltage == pytest.approx(1, abs=1e-3)
    aged = ladder(levels, ageing=-0.01)
    assert not aged.stable and aged.drift == pytest.approx(-0.33, abs=0.01)
    assert aged.pmp == pytest.approx(1, abs=5e-4) and "ageing during the hold" in aged.budget["pmp"]
    assert "not repeated" in notes_of(ladder(levels[:-1]))


def test_a_soak_that_ends_early_does_not_lift_the_asymptotic_pmp():
    level = np.repeat([*np.linspace(1.02, 0.88, 8), 1.02], 40)
    time = np.arange(len(level)) * 0.5
    power = (1 - 11 * (level - 1) ** 2) * (1 - 0.02 * np.exp(-time / 15))
    result = judge(log_of(time, power + noise(2e-5, len(time)), level, level=level, hold="asymptotic"))
    assert result.pmp == pytest.approx(1, abs=3e-4) and result.pmp_u95 < 0.004


def test_a_burn_in_that_the_first_median_hides_is_noted():
    assert "burn-in" in notes_of(judge(log_of(LONG, 0.7 + 0.3 * np.exp(-LONG / (5 * HOUR)))))
    assert "burn-in" not in notes_of(judge(log_of(LONG, FADING)))


def test_an_asymptotic_maximum_must_lie_inside():
    outside = ladder(np.linspace(0.90, 0.98, 6))
    assert outside.pmp is None and not outside.stable and "lies above" in outside.error
    assert "needs 4 voltages" in ladder([0.9, 1.0, 1.1, 0.9]).error


def test_lifetimes_name_their_rule_and_say_longer_than():
    result = judge(log_of(LONG, FADING))
    assert (result.t80, result.t95) == pytest.approx((T80, 52.8 * HOUR), 1e-3)
    assert "6-hour medians of power" in result.rule and result.longer_than is None
    early = judge(log_of(LONG[:600], FADING[:600]))
    assert early.t80 is None and early.longer_than == early.duration and early.t95 == result.t95
    nomad = judge(log_of(LONG, FADING), Criteria(rule="nomad"))
    assert nomad.t80 == pytest.approx(200 * HOUR, 1e-3) and "NOMAD" in nomad.rule


def between(start, end):
    return (start * HOUR <= LONG) & (end * HOUR > LONG)


SUN = np.clip(1000 * np.sin(2 * np.pi * LONG / (24 * HOUR)), 0, None)
NIGHT_NOISE = np.abs(noise(1.0, len(LONG)))
NEW_LAMP = np.where(between(150, 400), 1200.0, 1000.0)


def test_one_day_outdoors_gives_no_lifetime_and_many_ask_for_daily_medians():
    power = SUN * (1 - SUN / 1e4)  # heat, and no ageing
    day = judge(log_of(LONG[:90], power[:90], light=SUN[:90]))
    assert day.rule is None and "several days" in notes_of(day)
    weeks = log_of(LONG, power, light=SUN)
    assert "--median-hours 24" in notes_of(judge(weeks))
    assert "daylight" not in notes_of(judge(weeks, Criteria(median_hours=24)))


TROUBLES = {
    "start-up rows": (FADING * np.where(between(0, 0.4), 0.1, 1), None),
    "a gap over the crossing": (np.where(between(190, 230), np.nan, FADING), None),
    "a dip that recovers": (FADING * np.where(between(50, 70), 0.7, 1), None),
    "nights": (FADING * SUN / 1000 + 1e-5, SUN + NIGHT_NOISE / 100),
    "a lamp that is off half the time": (FADING * (SUN > 0) + 1e-3 * NIGHT_NOISE, None),
    "a brighter lamp": (FADING * NEW_LAMP / 1000, NEW_LAMP),
}


@pytest.mark.parametrize("trouble", TROUBLES)
def test_t80_is_not_moved_by(trouble):
    power, light = TROUBLES[trouble]
    assert judge(log_of(LONG, power, light=light)).t80 == pytest.approx(T80, 0.01)


def test_a_night_at_the_end_is_no_failure_and_days_without_power_are():
    night = judge(log_of(LONG, np.where(between(385, 400), 0.0, 1)))
    assert night.t80 is None and 380 * HOUR < night.longer_than < 385 * HOUR
    assert judge(log_of(LONG, np.where(between(300, 400), 0.0, 1))).t80 == pytest.approx(300 * HOUR, 0.01)


def test_poor_efficiency_at_dusk_is_no_ageing():
    until_dusk = slice(int(6 * (24 * 5 + 12.5)))
    light = np.interp(LONG / HOUR % 24, [0, 5, 6, 7, 12], [1000, 1000, 300, 150, 70])
    power = light * np.where(light < 200, 0.7, 1)
    assert judge(log_of(LONG[until_dusk], power[until_dusk], light=light[until_dusk])).t80 is None


def test_light_that_is_not_logged_is_remarked_on():
    outdoors = judge(log_of(LONG, FADING * SUN))
    assert outdoors.rule is None and "light is not logged" in notes_of(outdoors)
    assert "jumps up near 153 h" in notes_of(judge(log_of(LONG, FADING * NEW_LAMP)))


def test_energy_bridges_no_gap_but_follows_a_logger_that_slows_down():
    time = np.concatenate([np.arange(100.0), 99 + 600 * np.arange(1, 21), 50_000 + 600 * np.arange(11)])
    result = judge(log_of(time, np.full(len(time), 2.0)))
    assert result.energy == pytest.approx(2 * (99 + 12_000 + 6000)) and "Gaps of 10.5 h" in notes_of(result)


@pytest.mark.parametrize("rule", ["medians", "nomad"])
def test_a_thousand_hours_are_judged_in_level_memory_and_keep_their_extremes(rule):
    def chunks(hours):
        for hour in range(0, hours, 10):
            time = hour * HOUR + np.arange(0, 10 * HOUR, 15.0)
            current = 1 - 0.0003 * time / HOUR + np.where(time == 123 * HOUR, 0.5, 0)
            yield Readings(time, np.ones(len(time)), current)

    judge(log_of(LONG, FADING), Criteria(rule=rule))  # imports take memory too
    peaks = []
    for hours in (250, 1000):
        tracemalloc.start()
        result = judge(TrackingLog(), Criteria(rule=rule), chunks(hours))
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] < 1.2 * peaks[0]
    assert result.points == 240_000 and result.t80 == pytest.approx(668 * HOUR, 0.003)
    drawn = result.course.traces["power"].value
    assert len(drawn) <= MOST_POINTS and drawn.max() == pytest.approx(1.5 - 0.0369)


def stops_at(power):
    watch = Watch()
    for time, value in zip(np.arange(len(power), dtype=float), power):
        watch.add(time, value)
        if watch.stable:
            return time
    return None


def test_a_hold_stops_once_stable_but_not_at_a_turning_point_or_in_noise():
    time = np.arange(300.0)
    power = 1 - 0.05 * np.exp(-time / 20) + noise(1e-4, 300)
    stopped = int(stops_at(power))
    assert 130 < stopped < 200 and judge(log_of(time[:stopped], power[:stopped])).stable
    assert stops_at(np.ones(300)) == pytest.approx(78, abs=3)
    assert stops_at(1 - 1e-6 * (time - 100) ** 2) is None
    assert stops_at(1 + noise(0.005, 300)) is None


@pytest.mark.parametrize("wrong", [{"window": 0}, {"limit": np.nan}, {"rule": "mean"}, {"median_hours": -1}])
def test_wrong_criteria_are_refused(wrong):
    with pytest.raises(InputError, match=r"above zero|Choose medians or nomad"):
        Criteria(**wrong)


def test_the_rows_of_the_coverage_table():
    assert failures(rows_of("held_logs", True, 0)) == []
