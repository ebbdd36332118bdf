"""A value and its interval, to the digits that they deserve."""

import math

UNKNOWN = "–"
FINEST_INTERVAL = 1e-7  # of the value
PLAIN_MAGNITUDES = range(-4, 7)  # powers of ten that are written without an exponent
FOUR_DIGITS = 999.95  # from here on, no decimals are shown


def _magnitude(value: float) -> int:
    return math.floor(math.log10(value))


def _number(value: float, u95: float | None, sign: str) -> str:
    if not u95 or not math.isfinite(u95):
        return f"{value:{sign}#.4g}" if abs(value) < FOUR_DIGITS else f"{value:{sign}.0f}"
    u95 = max(u95, FINEST_INTERVAL * abs(value))
    places = 1 - _magnitude(float(f"{u95:.1e}"))
    size = _magnitude(max(abs(value), u95))
    if size not in PLAIN_MAGNITUDES:
        decimals = places + size
        return f"({value / 10**size:{sign}.{decimals}f} ± {u95 / 10**size:.{decimals}f})e{size}"
    decimals = max(places, 0)
    return f"{round(value, places):{sign}.{decimals}f} ± {round(u95, places):.{decimals}f}"


def rounded(value: float | None, u95: float | None = None, unit: str = "", signed: bool = False) -> str:
    """The interval to two digits, and the value to the same place."""
    if value is None or not math.isfinite(value):
        return UNKNOWN
    return f"{_number(value, u95, '+' if signed else '')} {unit}".strip()
