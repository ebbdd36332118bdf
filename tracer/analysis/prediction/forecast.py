"""Carry a module through the years, with its ageing modes under a climate's stress."""

from collections.abc import Mapping

import numpy as np

from tracer.analysis.prediction.modes import Ageing
from tracer.analysis.prediction.sizing import Calibrated
from tracer.analysis.prediction.stress import HOURS_PER_YEAR, Stress
from tracer.curve import Array
from tracer.module_records import ForecastYear, Projection

LONGEST = 100  # years; the end of life is looked for this far, however short the forecast
END_OF_LIFE = 0.8  # of the first power
BAND = (2.5, 97.5)  # percentiles


def project(
    model: Ageing, sizes: Mapping[str, float], stress: Stress, years: int, fitted: Calibrated | None
) -> Projection:
    """Pmp, FF, Rs and Rsh by year, each mode's share of the loss at the end, and the year of 80 %."""
    grid = np.arange(max(years, LONGEST) + 1.0)
    hours = grid * HOURS_PER_YEAR
    circuit = model.circuit(sizes, stress, hours)
    points = circuit.key_points()
    columns = {
        "pmp": points["pmp"] * (fitted.scale if fitted else 1.0),
        "retained": points["pmp"] / model.power,
        "ff": points["ff"],
    }
    for name in ("rs", "rsh", "iph", "i01"):
        columns[name] = np.broadcast_to(getattr(circuit, name), grid.shape)
    end_band = None
    if fitted:
        drawn = model.retained({mode: own[:, None] for mode, own in fitted.draws.items()}, stress, hours)
        low, high = np.percentile(drawn * fitted.scales[:, None] * model.power, BAND, axis=0)
        columns["pmp_low"] = np.minimum(low, columns["pmp"])
        columns["pmp_high"] = np.maximum(high, columns["pmp"])
        end_band = [_end_of_life(edge, grid) for edge in np.percentile(drawn, BAND, axis=0)]
    found = Projection(
        years=[_year(columns, year) for year in range(years + 1)],
        shares=_shares(model, sizes, stress, years),
        year_80=_end_of_life(columns["retained"], grid),
    )
    return found.replace(year_80_band=end_band) if fitted else found


def _year(columns: Mapping[str, Array], year: int) -> ForecastYear:
    return ForecastYear(year=year, **{name: float(column[year]) for name, column in columns.items()})


def _end_of_life(retained: Array, years: Array) -> float | None:
    return float(np.interp(-END_OF_LIFE, -retained, years)) if retained[-1] < END_OF_LIFE else None


def _shares(model: Ageing, sizes: Mapping[str, float], stress: Stress, years: int) -> dict[str, float]:
    """By the loss that each mode would cause alone."""
    end = np.array([years * HOURS_PER_YEAR])
    alone = {mode: max(1 - float(model.retained({mode: size}, stress, end)[0]), 0.0) for mode, size in sizes.items()}
    total = sum(alone.values()) or 1
    return {mode: loss / total for mode, loss in alone.items()}
