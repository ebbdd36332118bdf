"""Curves and tables of key points as one module's observations."""

from collections.abc import Sequence

import numpy as np

from tracer.analysis.key_points.extraction import key_points
from tracer.analysis.translation.coefficients import rows_as_curves
from tracer.analysis.uncertainty.estimates import Estimates
from tracer.curve import Curve
from tracer.errors import InputError
from tracer.module import Module
from tracer.services.finding_curves import Sources


def observations(sources: Sources) -> tuple[list[Curve], Estimates]:
    """Curves, and stand-ins for the rows of key point tables, with all their key points."""
    curves, rows = sources.curves_or_rows()
    stand_ins, exact = rows_as_curves(rows)
    table = Estimates(len(curves) + len(rows))
    table.place(np.arange(len(curves)), key_points(curves))
    table.place(len(curves) + np.arange(len(rows)), exact)
    return curves + stand_ins, table


def one_module(sources: Sources, curves: Sequence[Curve]) -> Module | None:
    names = {curve.module for curve in curves}
    if len(names - {None}) > 1 and not sources.options.module:
        raise InputError(
            f"These curves are of several modules ({', '.join(sorted(filter(None, names))[:4])}). Choose one "
            "with --module."
        )
    return sources.module(sources.options.module or next(filter(None, names), None))
