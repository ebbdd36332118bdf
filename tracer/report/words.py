"""Numbers and flags as people read them."""

from collections.abc import Mapping
from datetime import datetime
from typing import Any

from tracer import quantities
from tracer._support.rounding import UNKNOWN as UNKNOWN
from tracer._support.rounding import rounded as rounded
from tracer.flags import SENTENCES
from tracer.flags import explain as explain

FLAGS = SENTENCES

# Name, unit, and the factor from the stored value.
QUANTITIES = {name: (own.label, own.unit, own.factor) for name, own in quantities.QUANTITIES.items()}


def quantity(values: Mapping[str, Any], name: str, unit: bool = True) -> str:
    _, symbol, factor = QUANTITIES[name]
    value, u95 = values.get(name), values.get(f"{name}_u95")
    return rounded(value and value * factor, u95 and u95 * factor, symbol * unit)


def titled(name: str) -> str:
    title, unit, _ = QUANTITIES[name]
    return f"{title} ({unit})" if unit else title


def when(time: datetime | str | None) -> str:
    time = datetime.fromisoformat(time) if isinstance(time, str) else time
    return UNKNOWN if time is None else f"{time:%Y-%m-%d %H:%M:%S} {time.tzname() or ''}".strip()
