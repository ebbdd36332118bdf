"""The technology, the cells in series, and a procedure's own error."""

import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
from coverage_rows import available, failures, rows_of, to_curve
from helpers import curve_of, write, write_curves
from proving_ground import Meter, Sensors, Substring, draw, measure

import tracer
from tracer.analysis.cell_count import settle_cells
from tracer.analysis.uncertainty.lines import Kind, Line
from tracer.errors import InputError
from tracer.module import Datasheet
from tracer.services.modules import load_datasheet
from tracer.technology import codes_of, technology_named

UNKNOWN = np.nan


@pytest.fixture
def cases(data):
    return data.parent / "cases" / "curves"


def settled(voc, cells, irradiance=1000, temperature=25, technology=None):
    columns = (np.array([value], dtype=float) for value in (voc, irradiance, temperature, cells))
    return settle_cells(*columns, codes_of([technology]))


def at_stc(curve, **options):
    return tracer.translate(curve, **options)[0].result


def test_spellings_are_understood_and_a_wrong_one_gets_the_choices():
    spelt = ["CdTe", "Mono-c-Si", "poly", "TOPCon", "a-Si:H", "HIT"]
    assert [technology_named(text) for text in spelt] == ["cdte", "mono-si", "multi-si", "topcon", "a-si", "hjt"]
    assert Datasheet("x", 1, 1, 0.7, technology="CIS").technology == "cigs"
    sheet = write("x.toml", 'isc = 1\nvoc = 1\npmp = 0.7\ntechnology = "glass"')
    for refused in (lambda: load_datasheet(sheet), lambda: tracer.ReadOptions(technology="glass")):
        with pytest.raises(InputError, match="mono-si, multi-si, topcon"):
            refused()


@pytest.mark.parametrize(
    ("facts", "in_series", "working"),
    [
        ((48.5, 144, 900, 55), 72, 72),  # halves
        ((34.3, 150), 50, 50),  # thirds
        ((46.0, 340), 68, 68),  # shingles
        ((88.0, 216, 1000, 25, "cdte"), 108, 108),
        ((30.0, 72), 72, 48),  # a shorted diode
        ((33.0, 144), 72, 48),  # halves and a shorted diode
        ((25.5, 72, UNKNOWN, UNKNOWN), 72, 48),  # a shorted diode, and heat that nobody stated
        ((10.8, 36), 36, 17),  # one of two diodes
        ((33.0, 72, 50, 70), 72, 72),  # hot and dim
        ((100.0, 120, 1000, 25, "a-si"), 120, 120),
        ((60.0, 120, 1000, 25, "perovskite"), 120, 55),
    ],
)
def test_cut_cells_are_told_from_faults_and_weather(facts, in_series, working):
    counts = settled(*facts)
    assert (counts.in_series[0], counts.divided[0]) == (in_series, in_series < facts[1])
    assert counts.working[0] == pytest.approx(working, abs=0.5)


@pytest.mark.parametrize("cells", [1, 36, 54, 60, 66, 72, 78, 96, 720])
def test_a_guessed_count_holds_the_truth(cells):
    for cell_voc in (0.59, 0.63, 0.68, 0.74):
        counts = settled(cells * cell_voc, UNKNOWN)
        assert abs(counts.in_series[0] - cells) <= 2 * counts.error[0] < 0.22 * counts.in_series[0]


def test_the_hot_topcon_module(cases):
    halves, guessed = (at_stc(cases / "topcon_hot.csv", cells=cells) for cells in (144, None))
    assert "half_cells" in halves.flags and "cells_assumed" in guessed.flags
    assert halves.pmp == pytest.approx(605.4, rel=0.01)
    assert abs(guessed.pmp - 605.4) < guessed.pmp_u95 < 30


def test_the_hot_cdte_module(cases, cli):
    assert "technology_assumed" in at_stc(cases / "cdte_hot.csv", cells=116).flags
    [known] = cli.json("translate", cases / "cdte_hot.csv", "--cells", 116, "--technology", "cdte")
    assert "technology_assumed" not in known["flags"]
    assert abs(known["pmp"] - 64.28) < known["pmp_u95"] < 3.5


def test_what_has_no_typical_values_is_refused_unless_it_needs_none():
    hot = replace(curve_of(g=900, t=50), cells=36)
    assert "too high for crystalline silicon" in at_stc(replace(hot, cells=20)).error
    for technology in ("perovskite", "other"):
        assert "--technology" in at_stc(hot, technology=technology).error
        assert at_stc(replace(hot, temperature=26), technology=technology).pmp
        assert at_stc(hot, technology=technology, procedure="4", coefficients={"beta": -0.08}).pmp


@pytest.mark.parametrize("suffix", ["csv", "json", "parquet", "xlsx"])
def test_it_is_stored_replayed_and_exported(suffix):
    tracer.import_files(write_curves("a.csv", [curve_of(g=900, t=50)]), technology="CIGS")
    tracer.replay(stale=True)
    stored = tracer.show(1).result.stc
    assert stored.pmp == pytest.approx(at_stc(1).pmp) and "technology_assumed" not in stored.flags
    assert stored.pmp_u95 == pytest.approx(at_stc(1).pmp_u95)
    tracer.export(1, output=f"out.{suffix}")
    assert [curve.technology for curve in tracer.read_curves(f"out.{suffix}")] == ["cigs"]


@pytest.mark.parametrize("procedure", ["1", "2", "2-2009", "4"])
def test_a_procedures_error_grows_from_nothing_and_is_drawn_too(procedure):
    exact = {"alpha": 0.00129, "beta": -0.08, "rs": 0.288, "kappa": 0.0}
    exact |= {f"{name}_u95": 0.0 for name in exact}
    errors = []
    for g, t in ((1000, 25), (900, 35), (750, 60)):
        result = at_stc(curve_of(g=g, t=t), procedure=procedure, coefficients=exact, budget=True, monte_carlo=300)
        own = {line: part for line, part in result.extra["budget"]["pmp"].items() if line.startswith("procedure")}
        assert all(Line.of(line).kind is Kind.METHOD and not Line.of(line).in_paper for line in own)
        assert result.extra["monte_carlo"]["pmp_u95"] == pytest.approx(result.pmp_u95, rel=0.25)
        errors.append(np.linalg.norm(list(own.values())))
    assert 0 == errors[0] < errors[1] < errors[2]


@pytest.mark.parametrize("light", [0.3, 0.8])  # the peak is on the upper step, or on the lower one
def test_a_stepped_curve_is_translated(light):
    rng = np.random.default_rng(1)
    module = draw("topcon", rng).with_faults(Substring(light))
    result = at_stc(to_curve(measure(module, rng, 600, 60, Meter(), Sensors(0, 0)), technology="topcon"))
    assert result.pmp == pytest.approx(module.stc["pmp"], rel=0.02)


def test_a_lower_peak_behind_a_bypass_diode_does_not_overtake_the_true_one():
    rng = np.random.default_rng(1)
    module = draw("two-diode", rng).with_faults(Substring(0.62))
    result = at_stc(to_curve(measure(module, rng, 900, 62, Meter(), Sensors(0, 0)), technology="mono-si"))
    assert module.stc["vmp"] > 0.8 * module.stc["voc"]
    assert result.vmp == pytest.approx(module.stc["vmp"], rel=0.03)


def test_the_intervals_at_stc_hold():
    missed = failures(rows_of("translation", True, 0))
    if not available(["measured silicon"]):  # it is the measured modules that need the width
        missed = [line for line in missed if "as wide as needed" not in line]
    assert missed == []


def test_the_command_line_knows_the_technologies_without_loading_numpy():
    """NumPy reads its number of threads as it loads, and the command sets that only once it runs."""
    check = "import sys, tracer.cli.main; sys.exit('numpy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", check], check=False).returncode == 0
