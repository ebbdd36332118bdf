"""A diode fit: its parameters, and the model against the points."""

from collections.abc import Sequence

import numpy as np

from tracer.curve import STC_TEMPERATURE, Curve, Json
from tracer.flags import Flag
from tracer.models.diode import Circuit, thermal_voltage
from tracer.quantities import DIODE_PARAMETERS
from tracer.report.blocks import GREY, Block, Chart, Charts, Series, Table, Text
from tracer.report.content.cells import cell_area, for_area
from tracer.report.content.curve import AMPERES, DENSITY, VOLTS, drawn, flag_texts, name_of
from tracer.report.words import flag_count, marked, rounded
from tracer.result import DiodeFit

MOST_NAMED = 8  # curves in a legend: one for each colour
NO_SHUNT = 1e30  # Ω, for a fit that found none
LISTED_SINGLE = ("iph", "i01", "n1", "rs", "rsh")  # the parameters in a list of fits with one diode
LISTED_DOUBLE = ("iph", "i01", "i02", "rs", "rsh")


def fitted_circuit(fit: DiodeFit, temperature: float | None) -> Circuit:
    """The model to draw, from a stored fit."""
    return Circuit(
        iph=fit.iph or 0,
        i01=fit.i01 or 0,
        i02=fit.i02 or 0,
        rs=fit.rs or 0,
        rsh=fit.rsh or NO_SHUNT,
        vt=thermal_voltage(fit.cells or 1, STC_TEMPERATURE if temperature is None else temperature),
        n1=fit.n1 or 1,
        n2=fit.n2 or 2,
    )


def fit_charts(fits: Sequence[tuple[Curve, Circuit]]) -> Charts:
    dark = all(curve.dark for curve, _ in fits)
    named = 1 < len(fits) <= MOST_NAMED
    of_cells = bool(fits) and all(cell_area(curve) for curve, _ in fits)
    lines, residuals = [], []
    for index, (curve, circuit) in enumerate(fits):
        voltage, measured = drawn(curve)
        modelled = circuit.current(voltage)
        name = name_of(curve) if named else ""
        if of_cells:
            factor = for_area("iph", curve.area).factor
            measured, modelled = factor * measured, factor * modelled
        residuals.append(Series(voltage, 1000 * (measured - modelled), name, "points", colour=index))
        if dark:  # for the logarithmic axis
            measured, modelled = np.abs(measured), np.abs(modelled)
        first = index == 0
        lines.append(Series(voltage, measured, name or ("Measured" if first else ""), "points", colour=index))
        lines.append(Series(voltage, modelled, "Model" if first else "", "line", GREY))
    title = marked("Diode fit", any(curve.simulated for curve, _ in fits))
    fit_chart = Chart(title, VOLTS, DENSITY if of_cells else AMPERES, lines, log_y=dark)
    residual = "Measured − model (µA/cm²)" if of_cells else "Measured − model (mA)"
    return Charts([fit_chart, Chart("Residuals", VOLTS, residual, residuals)])


def _rmse_text(rmse: float | None, area: float | None) -> str:
    if area:
        return for_area("iph", area).text(rmse)
    return rounded(rmse and 1000 * rmse, unit="mA")


def fit_blocks(fit: DiodeFit | Json, area: float | None = None) -> list[Block]:
    """With a cell's `area` in m², as `cell_area` gives it, the parameters are for each cm²."""
    fit = DiodeFit.of(fit)
    if fit.error:
        return [Text(fit.error, "warning")]
    # Every model has a shunt, so an unknown one is worth its row.
    names = [name for name in DIODE_PARAMETERS if fit.value(name) is not None or name == "rsh"]
    shown = [for_area(name, area) for name in names]
    rows = [[quantity.label, quantity.text_of(fit)] for quantity in shown]
    rows.append(["RMSE", _rmse_text(fit.rmse, area)])
    rows.append(["Cells in series", str(fit.cells)])
    flags = [flag for flag in fit.flags if flag != Flag.DARK]
    return [Table([f"Model {fit.model}", "Value ± 95 %"], rows), *flag_texts(flags)]


def fits_table(fits: Sequence[Json], areas: Sequence[float | None] = ()) -> Table:
    """From the fits' JSON, which names their curves too. If each has a cell's area, they are for each cm²."""
    if not areas or not all(areas):
        areas = [None] * len(fits)
    typed = [DiodeFit.of(fit) for fit in fits]
    names = LISTED_SINGLE if typed[0].model == "sdm" else LISTED_DOUBLE
    rows = []
    for fit, area in zip(typed, areas):
        curve = str(fit.value("id") or fit.value("label"))
        values = [for_area(name, area).text_of(fit, unit=False) for name in names]
        rmse = for_area("iph", area).text(fit.rmse, unit=False)
        rows.append([curve, *values, rmse, flag_count(fit.flags, fit.error)])
    titles = [for_area(name, areas[0]).title for name in names]
    return Table(["Curve", *titles, f"RMSE ({for_area('iph', areas[0]).unit})", "Flags"], rows)
