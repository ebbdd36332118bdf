"""A diode fit: its parameters, and the model against the points."""

from collections.abc import Sequence

import numpy as np

from tracer.curve import STC_TEMPERATURE, Curve, Json
from tracer.flags import Flag
from tracer.models.diode import Circuit, thermal_voltage
from tracer.quantities import DIODE_PARAMETERS
from tracer.report.blocks import GREY, Block, Chart, Charts, Series, Table, Text
from tracer.report.content.curve import AMPERES, VOLTS, drawn, flag_texts, name_of
from tracer.report.words import flag_count, label, marked, rounded, stated, titled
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
    lines, residuals = [], []
    for index, (curve, circuit) in enumerate(fits):
        voltage, measured = drawn(curve)
        modelled = circuit.current(voltage)
        name = name_of(curve) if named else ""
        residuals.append(Series(voltage, 1000 * (measured - modelled), name, "points", colour=index))
        if dark:  # for the logarithmic axis
            measured, modelled = np.abs(measured), np.abs(modelled)
        first = index == 0
        lines.append(Series(voltage, measured, name or ("Measured" if first else ""), "points", colour=index))
        lines.append(Series(voltage, modelled, "Model" if first else "", "line", GREY))
    title = marked("Diode fit", any(curve.simulated for curve, _ in fits))
    fit_chart = Chart(title, VOLTS, AMPERES, lines, log_y=dark)
    return Charts([fit_chart, Chart("Residuals", VOLTS, "Measured − model (mA)", residuals)])


def fit_blocks(fit: DiodeFit | Json) -> list[Block]:
    fit = DiodeFit.of(fit)
    if fit.error:
        return [Text(fit.error, "warning")]
    # Every model has a shunt, so an unknown one is worth its row.
    names = [name for name in DIODE_PARAMETERS if fit.value(name) is not None or name == "rsh"]
    rows = [[label(name), stated(fit, name)] for name in names]
    rows.append(["RMSE", rounded(fit.rmse and 1000 * fit.rmse, unit="mA")])
    rows.append(["Cells in series", str(fit.cells)])
    flags = [flag for flag in fit.flags if flag != Flag.DARK]
    return [Table([f"Model {fit.model}", "Value ± 95 %"], rows), *flag_texts(flags)]


def fits_table(fits: Sequence[Json]) -> Table:
    """From the fits' JSON, which names their curves too."""
    typed = [DiodeFit.of(fit) for fit in fits]
    names = LISTED_SINGLE if typed[0].model == "sdm" else LISTED_DOUBLE
    rows = []
    for fit in typed:
        curve = str(fit.value("id") or fit.value("label"))
        values = [stated(fit, name, unit=False) for name in names]
        rows.append([curve, *values, rounded(fit.rmse), flag_count(fit.flags, fit.error)])
    return Table(["Curve", *map(titled, names), "RMSE (A)", "Flags"], rows)
