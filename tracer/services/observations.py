"""Curves and tables of key points as one module's observations."""

from collections.abc import Sequence

from tracer.analysis.key_points.tabulated import curves_and_rows
from tracer.analysis.uncertainty.estimates import Estimates
from tracer.curve import Curve
from tracer.errors import InputError
from tracer.module import Module
from tracer.services.finding_curves import Sources

MOST_NAMES_SHOWN = 4


def observations(sources: Sources) -> tuple[list[Curve], Estimates]:
    """Curves, and stand-ins for the rows of key point tables, with all their key points."""
    return curves_and_rows(*sources.curves_or_rows())


def one_module(sources: Sources, curves: Sequence[Curve]) -> Module | None:
    if sources.options.module:
        return sources.module(sources.options.module)
    names = sorted({curve.module for curve in curves if curve.module})
    if len(names) > 1:
        shown = ", ".join(names[:MOST_NAMES_SHOWN])
        raise InputError(f"These curves are of several modules ({shown}). Choose one with --module.")
    return sources.module(names[0]) if names else None
