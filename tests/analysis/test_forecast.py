from datetime import UTC, datetime

import numpy as np
import pytest
from helpers import bench_file, write

import tracer
from tracer.analysis.prediction.forecast import project
from tracer.analysis.prediction.modes import CONSTANTS, DEFAULT_MODES, MODES, Ageing
from tracer.analysis.prediction.reference import from_datasheet
from tracer.analysis.prediction.sizing import calibrate
from tracer.analysis.prediction.stress import HOURS_PER_YEAR, Stress
from tracer.services.modules import load_datasheet

YEAR = HOURS_PER_YEAR


def losses(g, t, **more):
    """Nehme's two strings of twelve cells, at 80 V and 65 %, over the four years that make 36,000 h."""
    write("nehme.toml", "isc = 5.5\nvoc = 7.3\npmp = 30.5\ncells = 12\n")
    found = tracer.forecast(
        "nehme.toml", tracer.constant_climate(g, t, 65), voltage=80, years=4, preset="nehme", **more
    )
    return np.array([1 - row["retained"] for row in found["years"]])


def test_nehmes_orderings_and_shape():
    for ordered in ([losses(1000, t) for t in (35, 45, 55)], [losses(g, 45) for g in (700, 1000, 1200)]):
        assert (np.diff(ordered, axis=0)[:, 1:] > 0).all()
    yearly = np.diff(losses(1000, 45))
    assert (yearly > 0).all() and (np.diff(yearly) < 0).all() and yearly[0] > 5 * yearly[1], "steep, then level"
    assert losses(1000, 45, modes=["lid"])[1] == pytest.approx(0.03, abs=0.001)
    assert losses(1000, 45, modes=["lid-amorphous"])[1] == pytest.approx(0.30, abs=0.005)


@pytest.mark.parametrize(("rate", "ff", "rsh", "rs"), [(0.0021, -8, -17, 3.0), (0.0053, -19, -36, 7.6)])
def test_the_damp_heat_ranges(rate, ff, rsh, rs):
    """The paper has 3.8 % for the low end of Rs. Growth from zero cannot give that and 7.6 % from rates 2.5 apart."""

    def change(mode, name):
        years = tracer.forecast("sharp-nts5e3e", tracer.constant_climate(0, 30, 80), modes=[mode], sizes={mode: rate})[
            "years"
        ]
        return 100 * (years[40][name] / years[0][name] - 1)

    assert change("peck", "ff") == pytest.approx(ff, abs=0.5)
    assert change("braisaz", "rsh") == pytest.approx(rsh, abs=1)
    assert change("braisaz-linear", "rs") == pytest.approx(rs, abs=0.1)


def test_the_chamber_equals_itself_and_sizes_are_called_illustrative(cli):
    found = cli.json("forecast", "--module", "isofoton-i-53", "--temperature", 85, "--humidity", 85, "--mode", "peck")
    assert found["years_per_damp_heat_test"] == pytest.approx(1000 / YEAR) and found["shares"] == {"peck": 1}
    assert "illustrative, not measured: peck=" in found["notes"][0]


@pytest.mark.parametrize(("flags", "said"), [((318, 60), "not kelvin"), ((45, 0.6), "give 60")])
def test_wrong_units_are_named(flags, said, cli):
    assert (
        said
        in cli("forecast", "--module", "isofoton-i-53", "--temperature", flags[0], "--humidity", flags[1], status=2).err
    )


@pytest.mark.long
def test_eight_years_of_history_hold_year_twenty_in_the_band():
    reference, rng, held = from_datasheet(load_datasheet("isofoton-i-53")), np.random.default_rng(0), []
    model, hours = Ageing(reference.at(1000, 25), 36), np.arange(0, 8.1, 0.5) * YEAR
    light, heat, damp = np.array([0.0, 600]), np.array([20.0, 42]), np.array([85.0, 45])
    stress = Stress.of(light, heat, damp, np.ones(2), 600, CONSTANTS)
    for _ in range(60):
        sizes = {mode: MODES[mode][0] * rng.uniform(0, 2) for mode in DEFAULT_MODES}
        power = model.power * model.retained(sizes, stress, hours) * rng.normal(1, 0.004, len(hours))
        fitted = calibrate(model, list(sizes), stress, hours, power, 0 * hours + 0.004)
        last = project(model, fitted.sizes, stress, 20, fitted)["years"][20]
        true = model.power * model.retained(sizes, stress, np.array([20 * YEAR]))[0]
        held.append((last["pmp_low"] <= true <= last["pmp_high"], (last["pmp_high"] - last["pmp_low"]) / true))
    share, width = np.mean(held, axis=0)
    print(f"held {share:.1%}, in a band {width:.1%} wide")
    assert share >= 0.9 and width < 0.08


def test_a_chamber_test_calibrates_and_names_what_it_cannot_tell_apart(cli):
    pace = Stress.of(*np.array([[0.0], [85], [85], [1]]), 0, CONSTANTS).damp
    table = "hours,pmp\n" + "".join(f"{h},{200 * 0.996 ** (pace * h / YEAR)}\n" for h in range(0, 3001, 500))
    call = ("forecast", "--module", "sharp-nts5e3e", "--temperature", 30, "--humidity", 80, "--chamber-test")
    assert cli.json(*call, write("dh.csv", table), "--mode", "peck")["sizes"]["peck"] == pytest.approx(0.004, rel=0.01)
    assert "cannot be told apart" in cli.json(*call, "dh.csv", "--mode", "peck,braisaz")["confounded"][0]


def test_the_simulated_module_ages_as_forecast(cli):
    cli("module", "add", "roof", "--type", "isofoton-i-53", "--installed", "2000-01-01")
    found = cli.json(
        "forecast", "--module", "roof", "--temperature", 35, "--humidity", 70, "--write-ageing", "age.toml"
    )

    def power(year):
        changes = {"simulation.ageing": "age.toml", "simulation.start": datetime(year, 1, 1, tzinfo=UTC)}
        return cli.json("sweep", "--bench", bench_file(changes=changes), "--temperature", 25, "--seed", 1)[0]["pmp"]

    lost = 1 - found["years"][20]["retained"]
    assert lost > 0.1 and 1 - power(2020) / power(2000) == pytest.approx(lost, rel=0.02)
