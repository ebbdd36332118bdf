"""Curves as arrays."""

from tracer.curve import Curve
from tracer.services.finding_curves import Curves, sources_of


def load_curves(curves: Curves) -> list[Curve]:
    """Calibrated curves, whose `voltage` and `current` are NumPy arrays."""
    return sources_of(curves).curves()
