"""`tracer stability`, and logs in `show`, `report` and `plot`."""

import json
from pathlib import Path

import pytest
from coverage_rows import failures, rows_of
from helpers import write

import tracer

HOUR = 3600


@pytest.fixture
def log_file():
    rows = [f"{second},0.95,{3.4 * (1 - 0.0001 * second):.6f}" for second in range(121)]
    write("held.csv", "\n".join(["time (s),voltage (V),current (mA)", *rows]))
    return "held.csv"


def test_three_minutes_of_a_real_cell(data, cli):
    [entry] = cli.json("stability", data / "tracking" / "three_minutes.txt")
    assert entry["power_density"] == pytest.approx(216.10, abs=0.005)
    assert entry["pmp"] == pytest.approx(2.1610e-3, abs=5e-8)
    assert entry["drift"] == pytest.approx(0.18, abs=0.005)
    assert entry["stable"] is False and entry["flags"] == ["drift_unresolved"] and "truth" not in entry


def test_three_hundred_hours_of_a_real_cell_by_both_rules(data, cli):
    path = data / "tracking" / "ageing_303_hours.csv"
    [medians] = tracer.stability(path)
    assert medians.reference == pytest.approx(20.57, abs=0.005)
    assert medians.t80 / HOUR == pytest.approx(73.9, abs=0.05)
    said = cli("stability", path, "--rule", "nomad").out
    assert "133 h" in said and "NOMAD" in said
    assert "Lifetime" in [axes.get_title("left") for axes in tracer.plot(medians).axes]


def test_a_file_is_judged_with_the_given_window_area_and_limit(log_file, cli):
    [entry] = cli.json("stability", log_file, "--window", 20, "--limit", 1, "--area", "0.16cm2", "--irradiance", 1000)
    assert entry["pmp"] == pytest.approx(0.95 * 3.4e-3 * 0.989) and entry["stable"] and entry["window"] == 20
    assert entry["efficiency"] == pytest.approx(entry["pmp"] / 1.6e-4)
    assert entry["flags"] == ["voltage_fixed"]
    said = cli("stability", log_file, "--area", "0.16cm2", "--budget").out
    assert "Not stable" in said and "mW/cm²" in said and "not yet settled" in said and "SIMULATED" not in said
    assert list(Path().iterdir()) == [Path(log_file)]


def test_a_normalised_log_has_lifetimes_and_no_efficiency(cli):
    write("aged.csv", "\n".join(["Time (h),Normalized PCE", *(f"{hour},{1 - hour / 1000}" for hour in range(300))]))
    [entry] = cli.json("stability", "aged.csv", "--area", "0.16cm2", "--irradiance", 1000)
    assert entry["t80"] / HOUR == pytest.approx(202) and entry["flags"] == ["normalised"]
    assert [entry[name] for name in ("pmp", "efficiency", "power_density", "energy")] == [None] * 4
    assert "medians of normalised output" in cli("stability", "aged.csv").out
    assert "fficiency" not in cli("read", "aged.csv").out
    cli("export", "aged.csv", "-o", "out.json")
    [written] = json.loads(Path("out.json").read_text(encoding="utf-8"))
    assert written["normalised"][0] == 1 and "efficiency" not in written
    assert tracer.stability("out.json")[0].t80 == entry["t80"]


@pytest.mark.parametrize("name", ["Voc", "Jsc"])
def test_a_normalised_end_of_the_curve_has_lifetimes_and_no_unit(name, cli):
    write("end.csv", "\n".join([f"Time (h),Norm. {name}", *(f"{hour},{1 - hour / 1000}" for hour in range(300))]))
    [entry] = cli.json("stability", "end.csv")
    assert entry["t80"] / HOUR == pytest.approx(202) and entry["voltage"] is entry["current_density"] is None
    assert "normalised output" in cli("stability", "end.csv", "--plot", "end.svg").out


def test_an_import_of_key_points_says_how_to_store_them_as_a_log(cli):
    rows = [f"2026-03-01 {hour:02}:00,32,8" for hour in range(24)]
    write("roof.csv", "\n".join(["Time,Vmp (V),Imp (A)", *rows, ""]))
    said = cli("import", "roof.csv")
    assert "--time-unit" in said.out + said.err
    assert len(tracer.import_files("roof.csv", time_unit="s").logs) == 1


def test_a_bad_file_fails_alone_and_wrong_calls_say_why(log_file, cli):
    good, bad = cli.json("stability", log_file, "missing.csv", status=1)
    assert good["pmp"] and bad["pmp"] is None and "no file" in bad["error"]
    assert cli("stability", *[log_file] * 4).out.count("Power 3.") == 4
    assert "No log is named" in cli("stability", status=2).err
    assert "above zero" in cli("stability", log_file, "--window", 0, status=2).err
    assert "not both" in cli("stability", log_file, "--campaign", "roof", status=2).err
    assert "no file" in cli("report", log_file, "missing.csv", status=2).err


def test_a_stored_log_keeps_its_verdict_wherever_it_is_shown(cli, log_file):
    [tracked] = tracer.track("sim-cell", seconds=20, window=12, limit=5, seed=1)
    [shown] = cli.json("show", tracked.id)
    assert [shown] == cli.json("stability", "--module", tracked.module)
    assert (shown["pmp"], shown["window"], shown["limit"]) == (tracked.pmp, 12, 5)
    assert shown["truth"]["pmp"] == pytest.approx(tracked.pmp, 0.02) and "voltmeter" in shown["budget"]["pmp"]
    assert tracer.stability(tracked, window=15)[0].window == 15
    said = cli("show", tracked.curve_id, tracked.id).out
    assert "SIMULATED" in said and f"Curve #{tracked.curve_id}" in said and f"Log #{tracked.id}" in said
    axes = tracer.plot(tracked.id).axes[0]
    assert (axes.get_title("left"), axes.get_ylabel()) == ("Power density (simulated)", "Power density (mW/cm²)")
    assert "tracer analyze" in cli("stability", tracked.curve_id, status=2).err
    with pytest.raises(tracer.InputError, match="is another one"):
        tracer.stability(tracer.Stability(id=tracked.id))


@pytest.mark.long
def test_logs_are_reported_and_plotted(cli, log_file):
    cli("report", log_file, "-o", "held.html")
    page = Path("held.html").read_text(encoding="utf-8")
    assert "Stability report" in page and "Uncertainty budget" in page and "<img" in page
    assert tracer.make_report("held.pdf", tracer.stability(log_file)).read_bytes().startswith(b"%PDF")
    cli("stability", log_file, log_file, "--plot", "held.svg")
    assert "Held output" in Path("held.svg").read_text(encoding="utf-8")


@pytest.mark.long
def test_the_rows_of_the_coverage_table():
    assert failures(rows_of("tracking", True, 0)) == []
