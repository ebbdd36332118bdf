"""The coverage table judges intervals of known quality rightly."""

import runpy
import sys
from pathlib import Path

import coverage_rows
import numpy as np
import pytest
from coverage_rows import Alarms, Coverage, excess_width, failures, generator, table, to_curve, to_datasheet
from proving_ground import draw, measure

SCRIPT = Path(__file__).parents[1] / "benchmarks" / "coverage.py"


def gaussian(u95, runs=2000, sigma=1.0, **options):
    row = Coverage("Pmp", f"sigma {sigma}", **options)
    for error in generator(0, sigma).normal(0, sigma, runs):
        row.add(100 + error, u95, 100)
    return row


def test_a_right_interval_passes_and_a_narrow_or_wide_one_fails():
    right = gaussian(1.96)
    assert failures([right], quick=False) == []
    assert excess_width(right, [right]) == pytest.approx(1, 0.06)
    assert "held the truth in" in failures([gaussian(1.5)], quick=False)[0]
    assert "as wide as needed" in failures([gaussian(5.5)], quick=False)[0]
    assert "typically ± 2" in failures([gaussian(1.96, widest=1.5)], quick=False)[0]


def test_kinds_that_look_alike_share_the_width_of_the_worst():
    assert failures([gaussian(1.96, sigma=0.1, group="a"), gaussian(1.96, group="a")], quick=False) == []
    assert len(failures([gaussian(1.96, sigma=0.1, group="a"), gaussian(1.96, group="b")], quick=False)) == 1


def test_few_runs_get_an_allowance_but_no_free_pass():
    assert failures([Alarms("Rate", "steady", runs=30, alarms=5)]) == []
    assert failures([Alarms("Rate", "steady", runs=30, alarms=5)], quick=False)
    assert failures([Alarms("Rate", "steady", runs=100, alarms=8)], quick=False) == []
    assert failures([Alarms("Rate", "steady", runs=30, alarms=10)])
    assert failures([gaussian(0.6, runs=30)]) and failures([gaussian(15, runs=30)])
    assert failures([Coverage("Pmp", "empty")]) == ["Pmp, empty: no runs"]


def test_refusals_are_counted_apart_and_a_missing_interval_is_a_miss():
    row = Coverage("Rate", "steady", unit="%/a", most_refused=0.4)
    for run in [(None, None, 0), (9, 1, 0, True), (0.5, 1, 0), (0.5, None, 0)]:
        row.add(*run)
    assert "| Rate | steady | 4 | 50 % | 50 % | ± 0.5 %/a |" in table([row])
    assert "Rate, steady: refused in 2 of 4 runs" in failures([row], quick=False)


def test_an_interval_without_bounds_is_too_wide():
    assert "as wide as needed" in failures([gaussian(np.inf)], quick=False)[0]


def test_the_product_gets_the_readings_and_the_listed_cells():
    rng = generator(0)
    device = draw("topcon", rng)
    sweep = measure(device, rng, 800, 50)
    curve = to_curve(sweep, temperature=None)
    assert (curve.irradiance, curve.temperature, curve.cells) == (800, None, device.cells)
    assert np.array_equal(curve.current, sweep.current)
    assert to_datasheet(device).cells == 2 * device.cells


@pytest.mark.parametrize(("arguments", "status"), [(["--seed", "2"], 0), (["made_up", "--seed", "20"], 1), (["x"], 2)])
def test_the_script_finds_parts_and_exits_by_the_limits(arguments, status, tmp_path, monkeypatch, capsys):
    (tmp_path / "made_up.py").write_text(
        "from coverage_rows import Alarms\n"
        "def rows(quick, seed):\n"
        "    yield Alarms('Events', 'straight', runs=100, alarms=seed)\n"
    )
    monkeypatch.setattr(coverage_rows, "__path__", [str(tmp_path)])
    monkeypatch.setattr(sys, "argv", ["coverage.py", *arguments])
    with pytest.raises(SystemExit) as stopped:
        runpy.run_path(str(SCRIPT), run_name="__main__")
    assert stopped.value.code == status
    assert (f"| Events | straight | 100 | {arguments[-1]} % | 8 % |" in capsys.readouterr().out) == (status != 2)
