"""Whether a pass's readings can be a curve of this module at all."""

import numpy as np

from tracer.bench.plan import Programme
from tracer.bench.ratings import LIT_SHARE
from tracer.curve import Array
from tracer.errors import BenchError, ModuleError
from tracer.module import Module

REAL_DARK_CURRENT = 0.05  # of Isc
AT_SINK_LIMIT = 0.985  # of that limit: a supply holds it no more exactly
AT_REVERSE_LIMIT = 0.9  # of that limit, beyond which the voltage need not follow
LOADED = 0.5  # of the largest current: enough to show the leads' resistance
MOST_LEAD_DROP, MOST_LEAD_OHMS = 0.15, 0.1  # leads may take this share of the top set point, and so many Ω more
TINY_CURRENT = 1e-9  # A, against a division by zero
POINTS_PER_SLIP = 150  # timed readings may slip by one more step in so many
ASTRAY_SHARE, ASTRAY_VOLTS = 0.02, 0.005  # a reading may miss by this share of the top set point, and so many V more
NO_CURRENT = 0.002  # of the sink limit
NOISE_STEPS = 8  # pure noise spans fewer than so many of its mean steps
REJECTION = "The instruments answered, but their readings are no curve."


def _rejection(message: str) -> BenchError:
    """Marked by a note and not by a class, since recorded traces hold the class's name."""
    error = BenchError(message)
    error.add_note(REJECTION)
    return error


def is_rejection(error: BenchError) -> bool:
    return REJECTION in getattr(error, "__notes__", ())


def conducts_too_early(voltage: Array, current: Array, module: Module) -> bool:
    """Whether a dark curve took a real current far below the module's voltage, as through its bypass diodes."""
    sheet = module.datasheet
    return bool(sheet and -current.min() > REAL_DARK_CURRENT * sheet.isc and voltage.max() < LIT_SHARE * sheet.voc)


def _strays(programme: Programme, levels: Array, voltage: Array, current: Array, timed: bool) -> bool:
    top = float(programme.levels[-1])
    largest_current = np.abs(current).max()
    held = current > -AT_REVERSE_LIMIT * programme.limits.source
    loaded = held & (np.abs(current) > LOADED * largest_current)
    lead_ohms = np.median((voltage - levels)[loaded] / current[loaded]) if loaded.any() else 0.0
    most_ohms = MOST_LEAD_DROP * top / max(largest_current, TINY_CURRENT) + MOST_LEAD_OHMS
    at_supply = voltage - np.clip(lead_ohms, 0, most_ohms) * current
    # Timed readings may be a step or two early or late; both meters still saw the same instant.
    slack = 1 + len(levels) // POINTS_PER_SLIP if timed else 0
    near = np.lib.stride_tricks.sliding_window_view(np.pad(levels, slack, "edge"), 1 + 2 * slack)
    miss = np.maximum(near.min(axis=1) - at_supply, at_supply - near.max(axis=1))
    astray = miss > ASTRAY_SHARE * top + ASTRAY_VOLTS
    return bool((astray & held).any())


def check_followed(
    programme: Programme,
    levels: Array,
    voltage: Array,
    current: Array,
    module: Module,
    timed: bool,
    noun: str = "supply",
) -> None:
    """Refuse readings that did not follow the set points. `noun` is what the source is called."""
    limits = programme.limits
    if current.max() >= AT_SINK_LIMIT * limits.sink:
        raise ModuleError(
            f'Module "{module.name}" drove the {noun} into its current limit of {limits.sink:.3g} A, so the curve '
            f"stops short of Isc and was not kept. Check the module's type, or use a larger {noun}."
        )
    if _strays(programme, levels, voltage, current, timed):
        wire = "sense leads" if noun == "load" else "trigger wire"
        raise _rejection(
            f"The module did not follow the {noun}'s set points, so the curve was not kept. The {noun} may be in "
            f"current limit or was reset; check it, the leads and the {wire}."
        )
    span = np.ptp(current)
    if span < NO_CURRENT * limits.sink and span < NOISE_STEPS * np.abs(np.diff(current)).mean():
        raise _rejection("No current flowed during the sweep. Check the fuse, the power leads and the shunt's wiring.")
    if current[levels.argmin()] < current[levels.argmax()]:
        raise _rejection(
            "The current reads backwards, so the curve was not kept. Swap the ammeter's leads on the shunt."
        )
