"""Warranties, verdicts, and the checks of IEC 61215."""

from dataclasses import replace
from datetime import UTC, date, datetime, timedelta

import numpy as np
import pytest

import tracer
from tracer.analysis.conformity.choosing import choose
from tracer.analysis.conformity.stabilisation import stabilisation
from tracer.analysis.conformity.values import Value
from tracer.analysis.conformity.verdict import decide
from tracer.curve import ErrorSource
from tracer.errors import InputError
from tracer.models.diode import curve_through
from tracer.report.content.conformity import warranty_series
from tracer.services.datasheets import load_datasheet
from tracer.warranty import Warranty

STC = {"irradiance": 1000, "temperature": 25}
STEPS = "90% at 10, 80% at 25"
NOON = datetime(2026, 6, 1, 12, tzinfo=UTC)
SHEET = "pmp = 550\nisc = 14\nvoc = 50\n"


@pytest.fixture
def table(tmp_path):
    def write(text, name="table.csv"):
        (tmp_path / name).write_text(text, encoding="utf-8")
        return tmp_path / name

    return write


def curve(**changes):
    return replace(tracer.Curve(*curve_through(3.27, 21.6, 3.0, 17.6), **STC), **changes)


def value(power, hours=0, u95=1.0, **more):
    numbers = {"pmp": power, "pmp_u95": u95}
    return Value("a", f"{power} W", numbers, NOON + timedelta(hours=hours), complete=True, **more)


@pytest.mark.parametrize(
    ("text", "shares"),
    [
        ("80% at 25", {0: 80, 25: 80, 25.1: None}),
        ("90 % at 10 years and 80 % at 25 years", {10: 90, 10.1: 80}),
        ("90%@10,80%@25", {10: 90, 11: 80}),
        ("98% at 1, linear to 84,8 % at 25", {0.5: 98, 13: 91.4, 25: 84.8}),
        ("98% in year 1 then 0.55% per year to 25", {1: 98, 13: 91.4, 25: 84.8}),
        ("linear to 80% at 20", {0: 100, 5: 95}),
        ("95 %", {0: 95, 90: 95}),
    ],
)
def test_a_warranty_gives_its_share_at_each_age(text, shares):
    assert {age: Warranty.parse(text).share_at(age) for age in shares} == pytest.approx(shares)


@pytest.mark.parametrize(
    "text", ["", "80", "0.8% at 25", "120%", "80% at 25, 90% at 10", "80% at 10, 90% at 25", "0 W"]
)
def test_a_doubtful_warranty_is_refused(text):
    with pytest.raises(InputError, match="warranty"):
        Warranty.parse(text)


@pytest.mark.parametrize("terms", [{"uncertainty": 0.02}, {"age": -1}, {"rated": 0}, {"tolerance": float("nan")}])
def test_impossible_terms_are_refused(terms):
    with pytest.raises(InputError, match=f"--{next(iter(terms))} is"):
        tracer.Terms(**terms)


def test_the_decision_rule_at_its_edges():
    assert [decide(power, 2, 100) for power in (102, 101.9, 98, 97.9)] == ["pass", "undecided", "undecided", "fail"]


@pytest.mark.parametrize(
    ("changes", "reason"),
    [
        ({"age": None}, "age is unknown"),
        ({"rated": None}, "rated power is unknown"),
        ({"uncertainty": None}, "--uncertainty"),
        ({"temperature": None}, "temperature is unknown"),
        ({"temperature": 45}, "not at STC"),
        ({"age": 26}, "ran out after 25 years"),
        ({"warranty": f"{STEPS} of minimum"}, "tolerance is unknown"),
    ],
)
def test_what_is_unknown_leaves_the_verdict_undecided(table, changes, reason):
    file = table("Module,Pmp (W)\nA,540\n")
    given = {"warranty": STEPS, "age": 12, "rated": 550, "uncertainty": 2, **STC}
    [known] = tracer.verdict(file, **given).verdicts
    [unknown] = tracer.verdict(file, **given | changes).verdicts
    assert (known.outcome, known.limit, known.pmp_u95) == ("pass", 440, 10.8)
    assert unknown.outcome == "undecided"
    assert reason in unknown.sentence


def test_a_table_may_state_its_uncertainty_and_a_share_may_be_of_the_minimum(table):
    file = table("Module;Date;Pmp (W)\nA;2010-01-01;550 ± 5\nA;2022-01-01;432,5 ± 5\n")
    given = {"rated": 550, "tolerance": 3, "installed": "2010-01-01", **STC}
    assert tracer.verdict(file, warranty=STEPS, **given).outcome == "fail"
    assert tracer.verdict(file, warranty=f"{STEPS} of minimum", **given).outcome == "pass"
    assert tracer.verdict(file, warranty=STEPS, uncertainty=3, **given).outcome == "undecided"


def test_a_curve_passes_only_with_its_full_uncertainty_and_no_bad_flag():
    def judged(own, **more):
        return tracer.verdict(own, type="isofoton-i-53", warranty="40 W", **more).verdicts[0]

    meters = tuple(ErrorSource(name, name, relative=0.001) for name in ("voltage", "current"))
    sensors = tuple(ErrorSource(name, name, relative=0.01) for name in STC)
    assert judged(curve()).outcome == judged(curve(sources=meters)).outcome == "undecided"
    assert judged(curve(sources=meters + sensors)).outcome == "pass"
    stated = judged(curve(), uncertainty=3)
    assert stated.outcome == "pass"
    assert stated.pmp_u95 > 0.03 * stated.pmp
    assert "too_fast" in judged(curve(flags=("too_fast",)), uncertainty=3).sentence
    assert "no measurement" in judged(curve(excluded="shade"), uncertainty=3).sentence


def test_the_choice_takes_the_most_precise_recent_value_and_hides_no_later_fault():
    old, best, high, dusk = value(60, -48, u95=0.1), value(50, u95=0.5), value(52, 1), value(49, 30, u95=4, far=True)
    assert choose([old, best, high, dusk]).value is best
    broken = value(33, 31, u95=4, far=True)
    assert choose([old, best, high, broken]).value is broken
    stepped = value(33, 24, problems=("stepped",))
    assert choose([old, best, stepped]).value is stepped


def test_steps_that_last_for_days_are_judged():
    stepped = [value(33, 24 * day, problems=("stepped",), only_stepped=True) for day in (1, 2, 3)]
    lasting = choose([value(50), *stepped])
    assert lasting.value.is_fit
    assert "fixed shade" in lasting.notes[-1]
    assert not choose([value(50), *stepped[1:]]).value.is_fit
    assert not choose([stepped[0], value(50, 30), *stepped[1:]]).value.is_fit


def test_steps_do_not_hide_that_a_curve_cannot_be_translated():
    curves = [curve(flags=("stepped",), temperature=45, time=NOON + timedelta(days=day)) for day in range(3)]
    assert "cannot be translated" in tracer.verdict(curves, warranty="40 W").verdicts[0].sentence


@pytest.mark.long
def test_a_stored_module_gets_a_warranty_and_no_result_goes_stale(cli, table, tmp_path):
    db = tmp_path / "lab.db"
    sheet = table("pmp = 53\nisc = 3.27\nvoc = 21.6\ncells = 36\n", "mine.toml")
    tracer.add_module("roof", sheet, db=db)
    for day, share in ((1, 1), (2, 0.6)):
        points = np.column_stack([curve().voltage, share * curve().current])
        lines = "\n".join(f"{volts},{amperes}" for volts, amperes in points)
        file = table(f"Date,2026-06-0{day} 12:00\nV (V),I (A)\n{lines}\n", f"{day}.csv")
        tracer.import_files(file, module="roof", db=db, **STC)
    tracer.replay(db=db)
    asked = ("verdict", "--module", "roof", "--db", db, "--uncertainty", 3)
    assert "No warranty" in cli(*asked, status=2).err
    sheet.write_text(sheet.read_text() + 'warranty = "20 W"\n')
    tracer.add_module("roof", sheet, db=db)
    assert cli.json(*asked)["outcome"] == "pass"
    cli(*asked, "--warranty", STEPS, "--installed", "2014-06-01", "--save")
    [found] = cli.json(*asked)["verdicts"]
    assert (found["outcome"], found["curve"], found["limit"]) == ("fail", 2, 42.4)
    assert cli.json(*asked, "--stressed", "2026-06-02", "--reproducibility", 1)["gates"][-1]["outcome"] == "fail"
    assert tracer.replay(stale=True, db=db).curves == 0
    tracer.exclude_curves([2], "shaded", db=db)
    said = " ".join(cli(*asked).out.split())
    assert all(words in said for words in ("Pass: roof", "urve 1 of 2026-06-01", "Specification", "Decision rule"))


def test_the_keys_of_verdicts_are_not_among_those_that_results_depend_on(table):
    plain = load_datasheet(table(SHEET, "a.toml"))
    more = load_datasheet(table(f'{SHEET}warranty = "95%"\nvoc_tolerance = 3\npmp_bnpi = 600', "a.toml"))
    assert more.analysed_values() == plain.analysed_values()
    assert list(plain.analysed_values())[-1] == "shunt_exponent"
    for line in ('warranty = "long"', "isc_tolerance = -3", "pmp_bnpi = 0.6"):
        with pytest.raises(InputError, match=line.split()[0]):
            load_datasheet(table(SHEET + line, "a.toml"))


def test_the_gates_of_a_550_w_sample(cli, table):
    sheet = table(f"{SHEET}tolerance = 3\nvoc_tolerance = 3\nisc_tolerance = 3\n", "label.toml")
    before = table("Module,Pmp,Voc,Isc\nA,545,50.9,14.1\nB,523.1,51.1,14\nC,523,50,14.2\n")
    after = table("Module,Pmp\nA,515.2\nB,494\n", "after.csv")
    asked = ["verdict", before, "--after", after, "--type", sheet, "--irradiance", 1000, "--temperature", 25]
    asked += ["--uncertainty", 2, "--voc-uncertainty", 1, "--isc-uncertainty", 2, "--reproducibility", 0.5]
    checks = {(own["test"], own["module"], own["quantity"]): own for own in cli.json(*asked)["gates"]}
    keys = [("gate 1", "A", "pmp"), ("gate 1, mean", None, "pmp"), ("gate 2", "A", "pmp")]
    assert [round(checks[key]["limit"], 2) for key in keys] == [523.04, 539.22, 515.16]
    assert {key: own["outcome"] for key, own in checks.items() if own["outcome"] != "pass"} == {
        ("gate 1", "B", "voc"): "fail",
        ("gate 1", "C", "pmp"): "fail",
        ("gate 1", "C", "isc"): "fail",
        ("gate 1, mean", None, "pmp"): "fail",
        ("gate 2", "B", "pmp"): "fail",
        ("gate 2", "C", "pmp"): "undecided",
    }
    assert "Gate 2 (IEC 61215, unconfirmed)" in cli(*asked).out


@pytest.mark.parametrize(("technology", "outcome"), [("topcon", "undecided"), ("cdte", "pass")])
def test_a_poor_laboratory_passes_no_silicon_module(table, technology, outcome):
    file = table("Module,Pmp\nA,545\n")
    after = table("Module,Pmp\nA,540\n", "after.csv")
    terms = tracer.Terms(rated=550, tolerance=3, uncertainty=4, reproducibility=2, after=after)
    found = tracer.verdict(file, terms=terms, technology=technology, **STC)
    assert [own.outcome for own in found.gates if own.quantity == "pmp"] == [outcome] * 3


def test_a_bifacial_module_is_judged_at_bnpi_too(table):
    file = table("Module,Pmp,Temperature,Rear irradiance\nA,550,25,0\nA,560,25,135\n")
    found = tracer.verdict(file, gates=True, rated=550, rated_bnpi=605, tolerance=3, uncertainty=2, irradiance=1000)
    assert [(own.quantity, own.measured, own.outcome) for own in found.gates[:2]] == [
        ("pmp", 550, "pass"),
        ("pmp_bnpi", 560, "fail"),
    ]


def test_stabilisation(table):
    def checked(powers, **more):
        file = table("Module,Pmp\n" + "".join(f"A,{power}\n" for power in powers))
        return tracer.verdict(file, stabilisation=True, **STC, **more).stabilisation[0]

    stable = checked([560, 548, 545, 544], dose=5)
    assert (round(stable.measured, 2), stable.outcome, stable.confirmed) == (0.73, "pass", False)
    assert checked([548, 545, 544]).outcome == checked([548, 545, 544], dose=2).outcome == "undecided"
    assert checked([545, 544], dose=5).outcome == "undecided"
    assert checked([552, 545, 544], dose=5).outcome == "fail"
    assert checked([552, 545, 544], dose=5, technology="cigs").outcome == "pass"


@pytest.mark.parametrize(("hours", "outcome"), [((0, 6, 12, 12.01), "pass"), ((0, 1, 2), "undecided")])
def test_stabilisation_needs_time_for_its_dose(hours, outcome):
    assert stabilisation("a", [value(545, hour) for hour in hours], tracer.Terms(dose=5)).outcome == outcome


def test_the_warranty_line_has_its_steps_and_ends_with_the_warranty():
    module = tracer.Module("a", tracer.Datasheet("t", 14, 50, 500, warranty=STEPS), installed=date(2000, 1, 1))
    line = warranty_series(module, NOON.replace(year=2005), NOON)
    assert line.y == [450, 450, 400, 400]
    assert [time.year for time in line.x] == [2005, 2009, 2009, 2024]
    assert warranty_series(replace(module, installed=None), NOON, NOON) is None
