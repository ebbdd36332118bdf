import numpy as np
import pytest

from tracer.analysis.batch import Batch, Points
from tracer.analysis.columns import CurveColumns
from tracer.analysis.diode_fit.equation import K1, K2, solve_current
from tracer.analysis.diode_fit.fitting import FitSettings, fit_diodes
from tracer.analysis.key_points.extraction import extract, key_points
from tracer.analysis.uncertainty.type_b import SourceTable
from tracer.curve import Curve, ErrorSource
from tracer.models.diode import Circuit, thermal_voltage

VOLTMETER = ErrorSource("voltmeter", "voltage", 1e-3, 2e-3)
CIRCUIT = Circuit(3.3, 1e-10, 3e-6, 0.3, 300, thermal_voltage(36, 25))


def curve(points, spread=0.1):
    voltage = np.linspace(0, 1.01, points) * CIRCUIT.voc()
    current = CIRCUIT.current(voltage) + np.random.default_rng(points).normal(0, 1e-3, points)
    sources = VOLTMETER, ErrorSource("spread", "temperature", absolute=spread)
    return Curve(voltage, current, temperature=25, cells=36, sources=sources)


def test_columns_give_what_curves_give():
    curves = [curve(90, 0.1), curve(60, 0.2), curve(75, 0.3)]
    voltage = np.concatenate([own.voltage for own in curves])
    current = np.concatenate([own.current for own in curves])
    sources = SourceTable.from_columns({"temperature": np.full(3, 25.0)}, [(VOLTMETER, slice(None))])
    sources.add(ErrorSource("spread", "temperature"), np.arange(3), absolute=np.array([0.1, 0.2, 0.3]))
    columns = CurveColumns(Points.flat(voltage, current, [90, 60, 75]), sources, np.full(3, 36.0), np.zeros(3, bool))
    assert key_points(columns).rows(["voc", "pmp"]) == key_points(curves).rows(["voc", "pmp"])
    taken = fit_diodes(columns.take(np.array([2, 0])), FitSettings())
    assert taken.rows(["i01", "rs"]) == fit_diodes([curves[2], curves[0]], FitSettings()).rows(["i01", "rs"])
    assert taken["rs"] == pytest.approx(0.3, rel=0.05)


def test_stacked_points_are_sorted_in_the_rows_taken():
    voltage = np.array([[3.0, 1, 2], [4, np.nan, 5], [9, 8, 7]])
    batch = Points.stacked(voltage, -voltage).take(np.array([2, 1])).batch()
    assert batch.current.tolist() == [[-7, -8, -9], [-4, -5, -5]]
    assert batch.count.tolist() == [3, 2]


def test_lengths_that_miss_the_points_are_refused():
    with pytest.raises(ValueError, match="lengths must add up"):
        Points.flat(np.zeros(5), np.zeros(5), [2, 2])


def test_leaving_out_rs_changes_no_key_point():
    batch = Batch.of([curve(100)])
    whole, lean = extract(batch), extract(batch, with_rs=False)
    assert whole.values.keys() - lean.values.keys() == {"rs_single"}
    assert lean.rows(list(lean.values)) == whole.rows(list(lean.values))


def test_the_derivative_by_the_thermal_voltage_is_that_by_both_diodes():
    theta = np.array([[1.0, 0.8, 0.2, 0.04, 0.02, 8.0, 4.0]])
    x = np.linspace(0, 1, 20)[None]
    solution = solve_current(theta, x, np.ones_like(x))
    expected = theta[0, K1:] @ solution.jacobian([K1, K2])[0]
    assert solution.by_log_k()[0] == pytest.approx(expected, abs=1e-12)
