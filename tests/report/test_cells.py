"""A cell is shown for each cm², and a module is not."""

from dataclasses import replace

import numpy as np
import pytest
from helpers import curve_of

import tracer
from tracer.curve import Curve
from tracer.errors import InputError
from tracer.flags import Flag
from tracer.module import Datasheet
from tracer.report.content.budget import budget_blocks
from tracer.report.content.cells import cell_area
from tracer.report.content.curve import AMPERES, DENSITY, iv_charts, key_point_table, results_table
from tracer.report.content.fit import fit_blocks, fits_table
from tracer.result import DiodeFit

VOLTS = np.linspace(0, 1.12, 200)
CELL = Curve(VOLTS, 0.004 * (1 - np.exp((VOLTS - 1.1) / 0.04)) - VOLTS / 1e4, irradiance=1000, area=0.16e-4)


def test_a_cell_is_shown_for_each_cm2():
    [result] = tracer.analyze(CELL)
    rows = dict(key_point_table(result).rows)
    assert rows["Jsc"].startswith("25.0") and rows["Jsc"].endswith("mA/cm²")
    assert float(rows["Rsh0"].split()[0]) == pytest.approx(1600, rel=0.01) and rows["Rsh0"].endswith("Ω·cm²")
    assert "Jsc (mA/cm²)" in results_table([result]).header
    chart = iv_charts([CELL], result=result).charts[0]
    assert chart.y_label == DENSITY and chart.series[0].y[0] == pytest.approx(25)
    assert chart.series[1].y == pytest.approx([result.imp / 0.16e-3])


def test_a_module_and_a_mini_module_are_not():
    module = curve_of(area=0.4)
    [result] = tracer.analyze(module)
    assert dict(key_point_table(result).rows)["Isc"].endswith(" A")
    assert Flag.AREA_UNCERTAINTY_UNKNOWN not in result.flags
    assert iv_charts([module]).charts[0].y_label == iv_charts([module, CELL]).charts[0].y_label == AMPERES
    assert cell_area(replace(CELL, cells=2)) is None


def test_a_fit_for_each_cm2():
    fit = DiodeFit(model="sdm", iph=0.004, rs=20.0, rs_u95=2.0, rsh=1e4, rmse=1.6e-5, cells=1)
    rows = dict(fit_blocks(fit, 0.16e-4)[0].rows)
    assert (rows["Jph"], rows["Rs"], rows["RMSE"]) == ("25.00 mA/cm²", "3.20 ± 0.32 Ω·cm²", "0.1000 mA/cm²")
    table = fits_table([fit.to_json()], [0.16e-4])
    assert dict(zip(table.header, table.rows[0]))["Rsh (Ω·cm²)"] == "1600"


def test_an_area_is_not_exact_in_silence():
    [silent, stated] = tracer.analyze([CELL, replace(CELL, area_u95=0.008e-4)], budget=True)
    assert Flag.AREA_UNCERTAINTY_UNKNOWN in silent.flags and Flag.AREA_UNCERTAINTY_UNKNOWN not in stated.flags
    assert "No uncertainty of the area" in budget_blocks(silent.extra)[-1].text
    assert "area" in [row[0] for row in budget_blocks(stated.extra)[-1].rows]
    assert stated.jsc_u95 / stated.jsc == pytest.approx(0.05, rel=0.01)


def test_an_area_is_the_masks_or_the_total():
    with pytest.raises(InputError, match='"mask" or "total"'):
        Datasheet("pixel", 0.004, 1.1, 0.003, area_kind="active")
