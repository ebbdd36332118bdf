"""Other programs' tracking logs: one made-up cell, written in many ways."""

import json
from datetime import UTC, datetime, timedelta
from pathlib import Path

import numpy as np
import pytest

from tracer import read_curves, read_logs
from tracer.errors import InputError

ROWS = np.arange(40)
SECONDS = 90.0 * ROWS
VOLTS = 0.95 + 0.01 * (ROWS % 3 - 1)
AREA = 0.16e-4
WATTS = 200 * AREA * (1 - ROWS / 1000)  # 20 % at first
AMPS = WATTS / VOLTS
DENSITY = AMPS / AREA / 10  # mA/cm²
START = datetime(2026, 3, 14, 23, 30, tzinfo=UTC)
STAMPS = [START + timedelta(seconds=own) for own in SECONDS]
HEAD = "Active area: 0.16 cm2\n"


def written(columns, head="", delimiter=","):
    rows = [[own if isinstance(own, str) else f"{own:.12g}" for own in row] for row in zip(*columns.values())]
    names = [name.rstrip("'") for name in columns]  # a prime lets a name come twice
    return head + "".join(delimiter.join(row) + "\n" for row in [names, *rows])


def read(text, **options):
    Path("log.csv").write_text(text, encoding="utf-8")
    return read_logs("log.csv", **options)


def stamps(form):
    return [own.strftime(form) for own in STAMPS]


PLAIN = {"Time (s)": SECONDS, "Voltage (V)": VOLTS, "Current (A)": AMPS}
FORMS = {
    "plain": written(PLAIN),
    "order and signs": written({"I/mA": -1e3 * AMPS, "U/mV": -1e3 * VOLTS, "t/min": SECONDS / 60}),
    "german": written(
        {"Zeit [h]": SECONDS / 3600, "Spannung [V]": VOLTS, "Stromdichte [mA/cm²]": DENSITY}, HEAD, ";"
    ).replace(".", ","),
    "spanish": written({"Tiempo (min)": SECONDS / 60, "Potencia (mW)": 1e3 * WATTS}),
    "french": written({"Date": stamps("%d/%m/%Y"), "Heure": stamps("%H:%M:%S"), "Puissance (W)": WATTS}),
    "suffixes": written({"elapsed_h": SECONDS / 3600, "Vmpp_V": VOLTS, "Jmpp_mA_cm2": DENSITY}, HEAD),
    "key points' names": written({"Hours": SECONDS / 3600, "Vmp (V)": VOLTS, "Imp (A)": AMPS, "Pmp (W)": WATTS}),
    "power density": written({"Time (s)": SECONDS, "Power density (mW/cm^2)": WATTS / AREA / 10}, HEAD),
    "timestamps": written({"timestamp": stamps("%Y-%m-%dT%H:%M:%SZ"), "P (W)": WATTS}),
    "unnamed index": written({"": stamps("%Y-%m-%d %H:%M:%S"), "V (V)": VOLTS, "I (A)": AMPS}),
    "clock past midnight": written({"Time": stamps("%I:%M:%S %p"), "V (V)": VOLTS, "I (A)": AMPS}),
    "unix time": written({"time": [own.timestamp() for own in STAMPS], "V (V)": VOLTS, "I (A)": AMPS}),
    "row of units": written({"Time,V,PCE,I\nmin": SECONDS / 60, "V": VOLTS, "%": WATTS / AREA / 10, "A": AMPS}),
    "set point": written({"Set voltage (V)": 0 * VOLTS + 1, **PLAIN, "T (°C)": 0 * VOLTS + 25}),
    "bare mA": written({"time": SECONDS, "voltage": VOLTS, "current": 1e3 * AMPS}, HEAD),
    "bare A": written({"time": SECONDS, "voltage": VOLTS, "current": -AMPS}),
    "bare mV": written({"t": SECONDS, "U": 1e3 * VOLTS, "I": 1e3 * AMPS}, HEAD),
    "bare density": written({"t": SECONDS, "V": VOLTS, "J": DENSITY}, "Area: 0.16\n"),
    "bare power": written({"time": SECONDS, "power": 1e3 * WATTS}, HEAD),
    "bare area": written(PLAIN, "Area: 0.16\n"),
    "header on each page": written({k: v[:20] for k, v in PLAIN.items()})
    + written({k: v[20:] for k, v in PLAIN.items()}),
    "newest first": written({name: values[::-1] for name, values in PLAIN.items()}),
    "cut in a number": written(PLAIN) + "3600,0.95,0.0",
    "cut in a row": written(PLAIN) + "3600,0.9",
    "no last line end": written(PLAIN).rstrip(),
    "mark of a missed reading": written(PLAIN) + "3600,0.95,-9999\n3690,-999,0.003\n",
    "arduino": written({"millis": 1e3 * SECONDS, "V (V)": VOLTS, "I (A)": AMPS}),
    "labview": written({"X_Value": SECONDS, "Voltage (V)": VOLTS, "Current (A)": AMPS}),
    "minutes and seconds": written(
        {"Time (mm:ss)": [f"{own // 60:.0f}:{own % 60:02.0f}" for own in SECONDS], "P (W)": WATTS}
    ),
    "nanoseconds": written({"time": [f"{own.timestamp():.0f}000000000" for own in STAMPS], "P (W)": WATTS}),
    "overflow": written(PLAIN) + "3600,0.95,9.9e37\n",
    "json": json.dumps({"area_cm2": 0.16, "time_s": list(SECONDS), "voltage": list(VOLTS), "current": list(AMPS)}),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_readings_and_is_no_curve(form):
    [log] = read(FORMS[form])
    assert log.readings.time == pytest.approx(SECONDS, abs=1e-3)
    assert log.readings.power == pytest.approx(WATTS, rel=1e-9)
    with pytest.raises(InputError, match="tracer stability"):
        read_curves("log.csv")


def pixels(voltage, current):
    columns = {"Time (s)": SECONDS}
    for share, name in zip((1, 0.5, 0.25), ("1", "2", "3") if "{n}" in voltage else "ACG"):
        columns |= {voltage.format(n=name, a=name): VOLTS, current.format(n=name, a=name): 1e3 * share * AMPS}
    return written(columns, HEAD)


LONG = {"Time (s)": np.repeat(SECONDS, 3), "Pixel": [*"abc"] * 40, "V (V)": np.repeat(VOLTS, 3)}
LONG["I (A)"] = np.outer(AMPS, [1, 0.5, 0.25]).ravel()
BLOCKS = {name + "'" * k: values * (0.5**k if "A" in name else 1) for k in range(3) for name, values in PLAIN.items()}
SEVERAL = {
    "numbered": pixels("V{n} (V)", "I{n} (mA)"),
    "prefixed": pixels("ch{n}_voltage_V", "ch{n}_current_mA"),
    "bracketed": pixels("Voltage (Pixel {n})", "Current (Pixel {n})"),
    "lettered": pixels("V_{a}", "I_{a}"),
    "by rows": written(LONG),
    "under titles": written(BLOCKS, "a,,,b,,,c,,\n"),
    "one after another": "".join(
        written(PLAIN | {"Current (A)": AMPS / 2**k}, f"Pixel: {k + 1}\n") + "\n" for k in range(3)
    ),
}


@pytest.mark.parametrize("form", SEVERAL)
def test_each_pixel_is_a_log(form):
    logs = read(SEVERAL[form])
    assert np.array([log.readings.power for log in logs]) == pytest.approx(np.outer([1, 0.5, 0.25], WATTS))
    assert len({log.label for log in logs}) == 3
    with pytest.raises(InputError, match="tracer stability"):
        read_curves("log.csv")


def test_a_dead_pixel_is_a_log_in_the_units_of_the_others():
    dead = {"V1": ROWS % 7 / 1e4, "I1": 0 * ROWS + 1e-6}
    logs = read(written({"t (s)": SECONDS, **dead, "V2": VOLTS, "I2": 1e3 * AMPS}, HEAD))
    assert [(log.hold, log.readings.current[0]) for log in logs] == [("mpp", 1e-9), ("mpp", pytest.approx(AMPS[0]))]


@pytest.mark.parametrize("light", ["1", "100", "1000", "1 sun", "100 mW/cm2"])
def test_a_stated_light_may_lack_its_unit(light):
    assert read(written(PLAIN, f"{HEAD}Irradiance: {light}\n"))[0].irradiance == 1000


SHARES = ["Normalized PCE", "P/P0", "PCE(t)/PCE(0)", "Pmpp/Pmpp_0", "PCE (a.u.)", "Power (arb. units)", "nPCE"]
SHARES += ["Relative power", "Norm. power (%)", "PCE (% of initial)", "PCE retention (%)"]


@pytest.mark.parametrize(
    ("name", "start"), [*((name, 0.9) for name in SHARES), ("Power", 1), ("PCE", 1.01), ("PCE (%)", 99)]
)
def test_a_normalised_output_is_flagged(name, start):
    [log] = read(written({"Time (h)": ROWS, name: start * WATTS / WATTS[0]}, HEAD))
    assert (log.flags, log.readings.efficiency[-1]) == (("normalised",), pytest.approx(0.961 * start))


@pytest.mark.parametrize("name", ["Power (mW)", "PCE (%)", "Normalised power (mW/cm2)"])
def test_an_output_with_a_unit_may_start_at_one(name):
    assert not read(written({"Time (h)": ROWS, name: WATTS / WATTS[0]}, HEAD))[0].flags


def test_a_reading_may_equal_a_mark_and_no_spike_turns_the_sign():
    spiked = np.where(ROWS == 5, -50, AMPS)
    [log] = read(written({"t (s)": SECONDS, "U (mV)": -1000 + ROWS % 3, "I (A)": spiked}))
    assert len(log.readings) == len(ROWS) and log.readings.power[0] == pytest.approx(AMPS[0])


@pytest.mark.parametrize("name", ["Light (lux)", "Light (a.u.)", "MPPT efficiency (%)"])
def test_what_only_looks_like_a_light_or_an_efficiency_is_left_out(name):
    [log] = read(written(PLAIN | {name: 0 * ROWS + 99}, HEAD))
    assert log.readings.irradiance is None and log.readings.efficiency is None and name in log.notes[0]


def test_an_efficiency_goes_before_its_share():
    [log] = read(written({"t (s)": SECONDS, "Relative PCE": WATTS / WATTS[0], "PCE": WATTS / AREA / 10}))
    assert (log.flags, log.readings.efficiency[0]) == ((), 20)


def test_labview_counts_from_1904():
    since_1904 = [(own - datetime(1904, 1, 1, tzinfo=UTC)).total_seconds() for own in STAMPS]
    assert read(written({"Timestamp": since_1904, "P (W)": WATTS}))[0].time == START


def test_columns_without_names_are_chosen_by_number():
    text = written(PLAIN).partition("\n")[2]
    [log] = read(text, time_column=1, voltage_column=2, current_column=3, time_unit="s")
    assert log.readings.power == pytest.approx(WATTS)


def test_what_was_assumed_shows():
    text = written({"t": SECONDS, "P": 1e3 * WATTS}, HEAD)
    [log] = read(text)
    assert log.flags == ("time_unit_assumed",) and "could also be in mW/cm²" in log.notes[-1]
    [told] = read(text, time_unit="s", power_unit="mW")
    assert not told.flags and not told.notes


@pytest.mark.parametrize(
    ("columns", "said"),
    [
        ({"t (s)": SECONDS, "V (V)": VOLTS}, "--current-column"),
        ({"t (s)": SECONDS, "I (A)": AMPS}, "--voltage-column"),
        ({"year": 1990 + ROWS, "Pmp (W)": WATTS, "Voc (V)": VOLTS}, "table of key points.*tracer import"),
    ],
)
def test_what_is_no_whole_log_is_refused(columns, said):
    with pytest.raises(InputError, match=said):
        read(written(columns))


def test_a_workbook_has_a_pixel_on_each_sheet_and_facts_on_another():
    import xlsxwriter

    with xlsxwriter.Workbook("log.xlsx", {"default_date_format": "yyyy-mm-dd hh:mm:ss"}) as book:
        book.add_worksheet("about").write_row(0, 0, ["Area (cm2)", 0.16])
        for name in "ab":
            sheet = book.add_worksheet(name)
            sheet.write_column(0, 0, ["Time", *(own.replace(tzinfo=None) for own in STAMPS)])
            sheet.write_column(0, 1, ["Power", *(1e3 * WATTS)])
    logs = read_logs("log.xlsx", timezone="+01:00")
    assert [(log.label, log.time) for log in logs] == [(f"log {name}", START - timedelta(hours=1)) for name in "ab"]
    assert logs[1].readings.power == pytest.approx(WATTS)


def test_facts_and_light_are_read():
    head = "Sample: S7\nDate: 2026-03-14 23:30\nArea [mm2]: 16\nTemperature: 65 C\n"
    [log] = read(written({"t (h)": SECONDS / 3600, "PCE (%)": 20 - ROWS / 50, "Light": 0 * ROWS + 0.8}, head))
    assert (log.module, log.time, log.area, log.temperature) == ("S7", START, pytest.approx(AREA), 65)
    assert (log.readings.irradiance[0], log.readings.efficiency[0]) == (800, 20)


def test_a_density_without_an_area_stays_one():
    [log] = read(written({"t (s)": SECONDS, "V (V)": VOLTS, "J (mA/cm2)": DENSITY}))
    assert log.flags == ("area_unknown",)
    assert np.isnan(log.readings.power).all()
    assert log.readings.power_density == pytest.approx(WATTS / AREA)


def test_the_hour_that_comes_twice_is_two_hours():
    clock = ["01:50", "02:10", "02:50", "02:10", "02:50", "03:10"]
    [log] = read(written({"time": [f"2026-10-25 {own}" for own in clock], "P (W)": WATTS}), timezone="Europe/Berlin")
    assert (log.readings.time / 60).tolist() == [0, 20, 60, 80, 120, 140]


@pytest.mark.parametrize(("name", "values", "hold"), [("Voc (V)", VOLTS, "voc"), ("Isc (A)", AMPS, "isc")])
def test_a_log_of_one_end_of_the_curve_is_held_there(name, values, hold):
    assert read(written({"t (s)": SECONDS, name: values}))[0].hold == hold


BARE = {"t": SECONDS, "V": VOLTS, "I": 1e3 * AMPS}
NAMELESS = {"a": SECONDS / 60, "b": 1e3 * WATTS}


@pytest.mark.parametrize(
    ("columns", "said", "options"),
    [
        (BARE, "may be in A or mA.* Give --current-unit, or --area", {"area": "0.16cm2"}),
        (BARE, "--current-unit", {"current_unit": "mA"}),
        ({"t": SECONDS, "P": 1e3 * WATTS}, "--power-unit", {"power_unit": "mW"}),
        ({"t": SECONDS, "V": 1e3 * VOLTS, "I (A)": AMPS}, "--voltage-unit", {"voltage_unit": "mV"}),
        (NAMELESS, "--time-column", {"time_column": 1, "power_column": "b", "power_unit": "mW", "time_unit": "min"}),
    ],
)
def test_a_doubt_names_the_option_that_settles_it(columns, said, options):
    with pytest.raises(InputError, match=said):
        read(written(columns))
    [log] = read(written(columns), **options)
    assert (log.readings.time, log.readings.power) == (pytest.approx(SECONDS), pytest.approx(WATTS))


def test_a_bare_power_is_a_density_where_that_is_what_agrees_and_refused_where_both_are_likely():
    columns, head = {"t": SECONDS, "power": VOLTS * DENSITY}, "Area: 0.8 cm2\n"
    [log] = read(written(columns | {"V": VOLTS, "J": DENSITY}, head))
    assert log.readings.power == pytest.approx(5 * WATTS)
    assert "power as mW/cm²" in log.notes[1]
    with pytest.raises(InputError, match="--power-unit"):
        read(written(columns, head))


def test_days_and_nights_outdoors_are_a_log():
    hours = np.arange(0, 48, 0.25)
    light = np.clip(900 * np.sin((hours - 6) / 12 * np.pi), 0, None).round(6)
    volts = np.where(light > 0, 30 + np.log1p(light) / 3, 0)
    [log] = read(written({"time_h": hours, "voltage": volts, "current": light / 110, "G": light}, "area: 1.6 m2\n"))
    assert log.readings.power == pytest.approx(volts * light / 110)
    with pytest.raises(InputError, match="tracer stability"):
        read_curves("log.csv")


def test_units_that_suit_no_device_are_refused():
    with pytest.raises(InputError, match="none gives a working device"):
        read(written(BARE | {"I": 1e9 * AMPS}, HEAD))


@pytest.mark.parametrize(("timed", "head"), [(False, ""), (True, ""), (False, "Time,1:00 PM\nArea,0.1\n")])
def test_a_curve_points_to_analyze(timed, head):
    curve = {"V (V)": ROWS / 39, "I (A)": 1 - np.exp(ROWS / 2 - 19)}
    with pytest.raises(InputError, match=r"holds an I-V curve.*tracer analyze"):
        read(written(curve | {"t (s)": ROWS / 10} if timed else curve, head))


def test_the_real_logs(data):
    [short] = read_logs(data / "tracking" / "three_minutes.txt")
    last = short.readings.time > short.readings.time[-1] - 60
    assert short.readings.power[last].mean() / short.area == pytest.approx(216.10, abs=0.02)
    [long] = read_logs(data / "tracking" / "ageing_303_hours.csv")
    assert (long.area, long.readings.time[-1] / 3600) == pytest.approx((0.18e-4, 302.575), rel=1e-4)
    assert long.readings.efficiency == pytest.approx(100 * long.readings.power / long.area / long.readings.irradiance)
