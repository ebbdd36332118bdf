"""Models of a module's temperature."""

from collections.abc import Sequence

import numpy as np

from tracer.analysis.prediction.thermal import ThermalFit
from tracer.analysis.prediction.weather import Weather
from tracer.module_records import ThermalRecord
from tracer.report.blocks import GREY, Block, Chart, Charts, Series, Table, Text
from tracer.report.words import UNKNOWN, rounded

MOST_ROWS_DRAWN = 3000  # more would only darken the cloud of points


def _parameters(fit: ThermalFit | ThermalRecord) -> str:
    return ", ".join(f"{name} {rounded(value, fit.parameters_u95.get(name))}" for name, value in fit.parameters.items())


def _kelvins(error: float | None) -> str:
    return UNKNOWN if error is None else f"{error:.2f}"


def _agreement_chart(fit: ThermalFit, weather: Weather) -> Chart:
    shown = weather.rows(np.arange(0, len(weather), len(weather) // MOST_ROWS_DRAWN + 1))
    measured = shown["module"]
    ends = [measured.min(), measured.max()]
    series = [Series(measured, fit.predict(shown), fit.model, "points"), Series(ends, ends, "Perfect", "dashed", GREY)]
    return Chart("Module temperature", "Measured (°C)", "Modelled (°C)", series)


def _ranking_chart(fits: Sequence[ThermalFit]) -> Chart:
    bars = Series([fit.model for fit in fits], [fit.validation_rmse or fit.rmse for fit in fits], style="bars")
    return Chart("Error on days left out", "Model", "RMSE (K)", [bars])


def thermal_blocks(fits: Sequence[ThermalFit], weather: Weather) -> list[Block]:
    """`fits` come best first."""
    header = ["Model, best first", "Parameters ± 95 %", "RMSE (K)", "On days left out (K)", "Rows"]
    rows = [
        [fit.model, _parameters(fit), _kelvins(fit.rmse), _kelvins(fit.validation_rmse), str(fit.samples)]
        for fit in fits
    ]
    return [Table(header, rows), Charts([_agreement_chart(fits[0], weather), _ranking_chart(fits)])]


def saved_thermal_text(saved: ThermalRecord) -> Text:
    return Text(f"{saved.model}: {_parameters(saved)}; RMSE {_kelvins(saved.rmse)} K.")
