"""A slip in the input must not pass a module, and a report must say what the verdict says."""

import re
from datetime import UTC, date, datetime
from pathlib import Path

import pytest
from helpers import bench_file, curve_of, write, write_curves

import tracer
from tracer.errors import InputError
from tracer.report.content.report_answers import log_answer

STC = {"irradiance": 1000, "temperature": 25}
GATES = {"rated": 550, "tolerance": 3, "uncertainty": 2, "reproducibility": 0.5, **STC}
NOON = datetime(2026, 6, 1, 12, tzinfo=UTC)


def powers(name, power, day=None):
    return write(name, f"Module,Date,Pmp (W)\nA,{day},{power}\n" if day else f"Module,Pmp (W)\nA,{power}\n")


def words(path="r.html"):
    return " ".join(re.sub(r"<style>.*</style>|<[^>]*>", " ", Path(path).read_text("utf-8"), flags=re.S).split())


@pytest.mark.parametrize(
    ("power", "technology", "outcome"),
    [(655, None, "pass"), (665, None, "undecided"), (700, "a-si", "pass"), (5450, "a-si", "undecided")],
)
def test_a_power_far_above_the_label_passes_nothing(power, technology, outcome):
    found = tracer.verdict(powers("a.csv", power), warranty="90%", gates=True, technology=technology, **GATES)
    assert found.verdicts[0].outcome == found.gates[0].outcome == outcome


def test_a_file_after_the_stress_is_not_also_before_it():
    powers("1.csv", 545)
    after = powers("2.csv", 400)
    assert tracer.verdict("*.csv", after=after, **GATES).gates[-1].outcome == "fail"
    assert "no measurement before" in tracer.verdict(after, after=after, **GATES).gates[-1].reasons[0]


def test_swapped_sides_of_a_stress_pass_nothing():
    early, late = powers("1.csv", 545, "2026-01-01"), powers("2.csv", 400, "2026-03-01")
    found = tracer.verdict(late, after=early, warranty="90%", **GATES)
    assert found.verdicts[0].outcome == found.gates[-1].outcome == "undecided"
    assert tracer.verdict(early, after=late, **GATES).gates[-1].outcome == "fail"


def test_a_second_datasheet_is_not_ignored():
    file = write("a.csv", "Module,Pmp (W)\nisofoton-i-53,52\n")
    sheet = write("mine.toml", "pmp = 70\nisc = 4.4\nvoc = 21.6\n")
    with pytest.raises(InputError, match="--type gives other ratings"):
        tracer.verdict(file, type=str(sheet), warranty="90%", uncertainty=2, **STC)
    assert tracer.verdict(file, type="isofoton-i-53", warranty="90%", uncertainty=2, **STC).outcome == "pass"


@pytest.mark.parametrize(("calibrated", "outcome"), [(date(2026, 1, 1), "pass"), (date(2024, 1, 1), "undecided")])
def test_an_expired_calibration_counts_for_a_file_and_for_its_import(calibrated, outcome):
    bench = bench_file(changes={"voltmeter.calibrated": calibrated})
    file = write_curves("c.csv", [curve_of(time=NOON)])
    assert tracer.verdict(file, bench=bench, warranty="40 W", uncertainty=3).outcome == outcome
    tracer.import_files(file, bench=bench, module="roof", db="lab.db")
    assert tracer.verdict(module="roof", db="lab.db", warranty="40 W", uncertainty=3).outcome == outcome


@pytest.mark.long
def test_a_report_on_a_file_has_its_bench_and_its_datasheet():
    bench = bench_file(changes={"voltmeter.calibrated": date(2024, 1, 1), "shunt.calibrated": date(2026, 7, 1)})
    tracer.issue_report("r.html", write_curves("c.csv", [curve_of(time=NOON)]), bench=bench, type="isofoton-i-53")
    assert all(said in words() for said in ("EXPIRED (due 2024-12-31)", "later than its use", "Isofotón I-53"))


def test_a_report_on_tables_shows_both_sides_and_leads_with_the_failed_gate():
    before, after = powers("1.csv", 545, "2026-01-01"), powers("2.csv", 510, "2026-03-01")
    report = tracer.issue_report("r.html", before, after=after, warranty="85%", **GATES)
    assert report.verdict.startswith("Pass: A") and report.verdict.endswith("the standard: fail.")
    assert all(said in words() for said in ("2026-01-01 to 2026-03-01", "from 510 to 545 W", "do not include it"))
    assert "diode model" not in words()


def test_a_report_on_a_stored_module_reads_the_later_file_as_a_verdict_does():
    tracer.import_files(write("1.csv", "Module,Pmp,Voc,Isc\nA,545,49.5,13.9\n"), db="lab.db", **STC)
    report = tracer.issue_report("r.html", modules="A", db="lab.db", after=powers("2.csv", 510), **GATES)
    assert report.conformity["gates"][-1]["outcome"] == "fail"
    assert "after the stress are from 2.csv" in words()


def test_a_report_refuses_terms_that_it_would_not_use():
    with pytest.raises(InputError, match="would not use --uncertainty"):
        tracer.issue_report("r.html", powers("1.csv", 545), uncertainty=5, **STC)


def test_a_reissue_keeps_the_report_that_it_replaces():
    first = tracer.issue_report("r.html", powers("1.csv", 545), **STC)
    with pytest.raises(InputError, match="must be kept"):
        tracer.issue_report("r.html", "1.csv", replaces=first.number, **STC)
    assert first.number in words()


def test_a_noisy_log_is_undecided():
    lines = [f"{60 * minute},1.0,{0.02 * (1 + 0.1 * (-1) ** minute)}" for minute in range(30)]
    logs = tracer.stability(write("log.csv", "\n".join(["Time (s),Voltage (V),Current (A)", *lines])))
    assert log_answer(logs).headline.startswith("Undecided: the drift is")


def test_files_that_name_no_module_are_said_to_count_as_one():
    found = tracer.verdict([curve_of(), curve_of()], warranty="40 W", uncertainty=3)
    assert "2 measurements name no module" in found.notes[0]
