"""Measured curves with those that their datasheets expect."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Protocol

from tracer.analysis.prediction.expected import expected_curve
from tracer.analysis.prediction.weather import MAX_IRRADIANCE, MIN_TEMPERATURE
from tracer.curve import Curve
from tracer.flags import Flag
from tracer.module import Module
from tracer.report.blocks import GREY, Charts, Series
from tracer.report.content.cells import as_density
from tracer.report.content.curve import DENSITY, iv_charts
from tracer.report.words import light_and_heat
from tracer.result import Result

MAX_TEMPERATURE = 120  # °C; a hotter reading is a sensor's fault
ALIKE = 0.02  # expected curves within this share of each other are drawn as one
MOST_WITH_THEIR_OWN = 4  # of more curves, only the last gets its expected one


class Measured(Protocol):
    @property
    def curve(self) -> Curve: ...
    @property
    def result(self) -> Result: ...
    @property
    def module(self) -> Module | None: ...


def expected_of(measured: Measured) -> Curve | None:
    result = measured.result
    if measured.curve.dark or Flag.DARK in result.flags:
        return None
    return expected_in(measured.module, result.effective_irradiance or result.irradiance, result.temperature)


def expected_in(module: Module | None, light: float | None, heat: float | None) -> Curve | None:
    """None without a datasheet, without light, or in unknown conditions."""
    sheet = module.datasheet if module else None
    if sheet is None or light is None or heat is None:
        return None
    if not (0 < light <= MAX_IRRADIANCE and MIN_TEMPERATURE <= heat <= MAX_TEMPERATURE):
        return None
    return replace(expected_curve(sheet, light, heat), area=module.area if module else None)


def expected_label(expected: Curve) -> str:
    return f"Datasheet at {light_and_heat(expected.irradiance, expected.temperature)}"


def _look_alike(one: Curve, other: Curve) -> bool:
    """As those of a sweep's two directions do, whose conditions differ by the sensors' noise."""
    sizes = ((one.voltage.max(), other.voltage.max()), (one.current.max(), other.current.max()))
    return all(math.isclose(own, others, rel_tol=ALIKE) for own, others in sizes)


def with_expected(charts: Charts, expected: Sequence[Curve]) -> Charts:
    """I-V and P-V charts, with these curves dashed. In a chart of current density they need an area."""
    if charts.charts[0].y_label == DENSITY:
        expected = [as_density(curve) for curve in expected if curve.area]
    distinct: dict[str, Curve] = {}
    for curve in expected:
        if not any(_look_alike(curve, other) for other in distinct.values()):
            distinct[expected_label(curve)] = curve
    currents = [Series(own.voltage, own.current, label, "dashed", GREY) for label, own in distinct.items()]
    powers = [replace(series, y=series.x * series.y) for series in currents]
    return Charts(
        [replace(chart, series=[*chart.series, *added]) for chart, added in zip(charts.charts, (currents, powers))]
    )


def sweep_charts(sweeps: Sequence[Measured]) -> Charts:
    """I-V and P-V with what the datasheet expects. A single curve has its maximum power marked."""
    sweeps = [sweep for sweep in sweeps if Flag.TABULATED not in sweep.result.flags]
    if not sweeps:
        return Charts([])
    compared = sweeps if len(sweeps) <= MOST_WITH_THEIR_OWN else sweeps[-1:]
    expected = [curve for curve in map(expected_of, compared) if curve]
    curves = [sweep.curve for sweep in sweeps]
    if len(sweeps) > 1:
        return with_expected(iv_charts(curves), expected)
    return with_expected(iv_charts(curves, ["Measured" if expected else ""], sweeps[0].result), expected)
