"""Rates from the papers' tables, and from simulated ageing whose truth is known."""

from dataclasses import replace
from datetime import UTC, datetime, timedelta

import numpy as np
import pytest
from helpers import FULL_SIZE, I53, RACKED, coverage, curve_of, write, write_curves

from sim_instruments.sky import SteadySky
from tracer.analysis.calibration.completion import completed
from tracer.analysis.calibration.recordings import calibrate
from tracer.analysis.degradation.history import degradation
from tracer.analysis.degradation.losses import split_loss
from tracer.bench.plan import SweepPlan
from tracer.curve import SECONDS_PER_YEAR, ErrorSource
from tracer.services.open_bench import open_bench

START = datetime(2000, 6, 1, 12, tzinfo=UTC)
# The shares of intervals that hold the truth, and of false alarms. A few dozen runs need more room for chance.
LEAST_HELD, MOST_HELD, MOST_ALARMS = (0.93, 0.98, 0.07) if FULL_SIZE else (0.85, 1.0, 0.15)
# Piliougine et al.: Rs in table 10, and the coefficients of table 12 in mA/K, mV/K and mW/K.
RS_1996 = [0.341, 0.340, 0.347, 0.366, 0.339, 0.357, 0.359, 0.344, 0.366, 0.364]
RS_2017 = [0.374, 0.368, 0.364, 0.406, 0.400, 0.424, 0.404, 0.391, 0.374, 0.399]
ALPHA = [0.94, 1.02, 0.99, 1.00, 0.90, 0.89, 1.07, 1.07, 0.95, 1.11]
BETA = [-81, -81, -75, -77, -78, -71, -74, -72, -79, -79]
GAMMA = [-189, -194, -192, -178, -182, -170, -168, -163, -185, -184]


def after(years):
    return START + timedelta(seconds=years * SECONDS_PER_YEAR)


def test_tables_10_and_12(cli):
    lines = ["module,year,Rs (Ω),α (mA/K),β (mV/K),γ (mW/K)"]
    for k, (then, *now) in enumerate(zip(RS_1996, RS_2017, ALPHA, BETA, GAMMA)):
        lines += [f"no. {k},1996,{then},1.29,-80,-256", f"no. {k},2017,{','.join(map(str, now))}"]
    found = cli.json("degradation", write("tables.csv", "\n".join(lines)))
    assert (found["rates"]["rs"]["mean"], found["rates"]["rs"]["std"]) == pytest.approx((0.52, 0.25), abs=0.005)
    printed = {"alpha": (0.99, -1.1), "beta": (-77, -0.2), "gamma": (-181, -1.4)}
    for symbol, (mean, yearly) in printed.items():
        assert 1000 * found["coefficients"][symbol]["now"] == pytest.approx(mean, rel=0.005)
        assert found["coefficients"][symbol]["rate"] == pytest.approx(yearly, abs=0.05)


def test_segbefias_table_1_against_the_datasheet(cli):
    rows = [
        "A,2021,82.2,20.9,6.0,15.6,5.3,10.7",
        "B,2021,84.1,20.9,6.0,15.9,5.3,10.9",
        "C,2021,82.1,20.7,5.9,15.5,5.3,10.7",
    ]
    table = write("t.csv", "\n".join(["module,year,Pmax (W),Voc (V),Isc (A),Vmpp (V),Impp (A),η (%)", *rows]))
    found = cli.json(
        "degradation", table, "--type", "neste-np100g12", "--baseline", "datasheet", "--installed", "2000-07-01"
    )
    assert found["rates"]["efficiency"]["mean"] == pytest.approx(-0.8, abs=0.02)
    assert found["rates"]["pmp"]["significant"]


def visit(bench, seed, plan, visits):
    """Curves through the real drivers; each visit is years, the share of the light left, W/m² and °C."""
    curves = []
    with open_bench(bench, seed=seed, start=after(visits[0][0]).timestamp()) as opened:
        wiring = opened.rig.wiring
        for years, left, g, t in visits:
            wiring.clock.sleep(after(years).timestamp() - wiring.clock.now())
            wiring.sky, wiring.specimen.new = SteadySky(g, t), replace(I53, iph=left * I53.iph)
            curves += [completed(curve, RACKED) for curve in calibrate(opened.bench.sweep(RACKED, plan))]
    return curves


@pytest.mark.long
@pytest.mark.sampled
def test_pairwise_intervals_hold_the_injected_rate():
    """Half of the runs keep one bench and its drift; half change to another calibration."""
    true = 10 * (replace(I53, iph=0.92 * I53.iph).key_points(980, 47)["pmp"] / I53.key_points(980, 47)["pmp"] - 1)
    aged, unaged, plan = [], [], SweepPlan(points=100)
    for seed in range(200 if FULL_SIZE else 40):
        first, later = [(0, 1, 1000, 44)], [(10, 0.92, 980, 47), (10.001, 1, 980, 47)]
        both = visit("sim", seed, plan, first) + visit("sim", 1000 + seed, plan, later) if seed % 2 else None
        then, worn, same = both or visit("sim", seed, plan, first + later)
        aged.append(degradation([then, worn], [], RACKED).rates["pmp"])
        unaged.append(degradation([then, same], [], RACKED).rates["pmp"])
    assert LEAST_HELD <= coverage([r.rate - true for r in aged], [r.rate_u95 for r in aged]) <= MOST_HELD
    assert coverage([r.rate for r in unaged], [r.rate_u95 for r in unaged], "no ageing") >= LEAST_HELD
    assert np.mean([r.significant for r in unaged]) <= MOST_ALARMS
    assert aged[0].limited_by == "pyranometer drift" and "pyranometer calibration" not in list(aged[0].budget)[:3]
    assert aged[1].limited_by == "pyranometer calibration"
    assert all(r.years_to_settle > 0 for r in unaged[1::2] if r.years_to_settle is not None)


WEEKS = np.arange(0, 3, 1 / 26)
CONDITIONS = [(900 + 80 * np.cos(2 * np.pi * y), 42 + 10 * np.cos(2 * np.pi * y)) for y in WEEKS]


def series(rate):
    """Three years of curves, every second week."""
    modules = [replace(I53, iph=I53.iph * (1 + rate * y / 100)) for y in WEEKS]
    return [curve_of(m, g, t, 50, beyond=1.04, time=after(y)) for m, y, (g, t) in zip(modules, WEEKS, CONDITIONS)]


def as_sensed(curves, rng):
    """A pyranometer with a seasonal error, soiling that lingers for weeks, and drift within its specification."""
    lingering, sensed, drift = 0.0, [], rng.normal(0, 0.001)
    sources = (ErrorSource("pyranometer drift", "irradiance", 0.001, origin="p", yearly=True),)
    for curve, y in zip(curves, WEEKS):
        lingering = 0.5 * lingering + rng.normal(0, 0.003)
        error = 0.01 * np.sin(2 * np.pi * y) + lingering + drift * y
        sensed.append(replace(curve, irradiance=curve.irradiance * (1 + error), sources=sources))
    return sensed


@pytest.mark.long
@pytest.mark.sampled
def test_year_on_year_intervals_hold_the_injected_rate():
    true = 100 * (replace(I53, iph=0.985 * I53.iph).key_points(1000, 25)["pmp"] / 53 - 1) / 1.5
    worn, same, rng = series(-1), series(0), np.random.default_rng(0)
    runs = 150 if FULL_SIZE else 30
    aged, unaged = ([degradation(as_sensed(c, rng), [], RACKED) for _ in range(runs)] for c in (worn, same))
    assert {found.method for found in aged} == {"yoy"}
    for rates in ([found.rates["pmp"] for found in aged], [found.linear["pmp"] for found in aged]):
        assert LEAST_HELD <= coverage([r.rate - true for r in rates], [r.rate_u95 for r in rates]) <= MOST_HELD
    print("unaged, but significant:", alarms := np.mean([found.rates["pmp"].significant for found in unaged]))
    assert alarms <= MOST_ALARMS


@pytest.mark.parametrize(
    ("mechanism", "change", "hint"),
    [
        ("photocurrent", {"iph": 0.88 * I53.iph}, "optical"),
        ("recombination", {"i01": 3 * I53.i01}, None),
        ("recombination", {"i02": 3 * I53.i02}, None),
        ("series", {"rs": 2 * I53.rs}, "corrosion"),
        ("shunt", {"rsh": I53.rsh / 4}, "potential-induced"),
        ("mismatch", {"light": (1, 0.8)}, "mismatched"),
        ("mismatch", {"light": (1, 0.35)}, "mismatched"),
    ],
)
def test_a_loss_is_attributed_to_its_mechanism(mechanism, change, hint):
    then, now = curve_of(noise=1e-4, time=START), curve_of(replace(I53, **change), noise=1e-4, time=after(10))
    watts = split_loss(then, now)
    total = watts.pop("total")
    assert (
        sum(watts.values())
        == pytest.approx(total)
        == pytest.approx(53 - replace(I53, **change).key_points(1000, 25)["pmp"], rel=0.02)
    )
    assert 0.9 <= watts[mechanism] / total <= 1.1
    assert not hint or any(hint in own["hint"] for own in degradation([then, now], [], RACKED).hints)


@pytest.mark.parametrize(
    ("second", "said"),
    [
        ({"time": after(0.01)}, "one period"),
        ({"time": None}, "no time"),
        ({"time": after(5), "temperature": None}, "--temperature"),
        ({"time": after(5), "g": 300}, "too far apart"),
    ],
)
def test_what_cannot_be_compared_gets_its_reason(second, said, cli):
    path = write_curves("c.csv", [curve_of(time=START), curve_of(**second)])
    assert said in cli("degradation", path, status=2).err


def test_a_stored_curve_or_a_file_as_the_baseline(cli):
    worn = replace(I53, rs=0.6)
    cli("import", write_curves("now.csv", [curve_of(worn, time=after(10))]), "--module", "roof")
    found = cli.json("degradation", "--module", "roof", "--baseline", write_curves("then.csv", [curve_of(time=START)]))
    assert found["rates"]["rs"]["rate"] == pytest.approx(10 * (0.6 / I53.rs - 1), rel=0.01)
