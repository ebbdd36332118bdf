"""A setting's value as it is sent, and the replies that confirm it."""

import math
import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache

NUMBER = re.compile(r"\s*[+-]?(\d+\.?\d*|\.\d+)([Ee][+-]?\d+)?\s*")
DECIMALS = 6  # Kepco's parser silently drops digits beyond a few, and takes no exponent for granted
READ_BACK_SHARE = 1e-5  # instruments answer with six or seven digits
SHORTEST_WORD = 3  # letters in a SCPI short form
REMEMBERED_VALUES = 512  # every sweep sets much the same


def decimal(value: float, decimals: int = DECIMALS) -> str:
    text = f"{value:.{decimals}f}".rstrip("0").rstrip(".")
    return "0" if text == "-0" else text


@dataclass(frozen=True)
class Setting:
    sent: str
    confirmed_by: Callable[[str], bool]


Value = Setting | bool | float | str


def between(value: float, low: float, high: float) -> Setting:
    """A number that the instrument may answer with anything from `low` to `high`."""
    return Setting(decimal(value), lambda reply: bool(NUMBER.fullmatch(reply)) and low <= float(reply) <= high)


def near(value: float, tolerance: float) -> Setting:
    return between(value, value - tolerance, value + tolerance)


def answered(sent: str, pattern: str) -> Setting:
    """A value whose query answers in other words, which `pattern` matches as a whole."""
    return Setting(sent, lambda reply: re.fullmatch(pattern, reply, re.IGNORECASE) is not None)


ON, OFF = answered("1", r"\+?1|ON"), answered("0", r"\+?0|OFF")


def _same_word(sent: str, reply: str) -> bool:
    if sent == reply:
        return True
    short, long = sorted((word.strip("\"'").upper() for word in (sent, reply)), key=len)
    return short == long or (len(short) >= SHORTEST_WORD and long.startswith(short) and long.isalpha())


def setting(value: Value) -> Setting:
    if isinstance(value, Setting):
        return value
    return _plain_setting(value)


@lru_cache(maxsize=REMEMBERED_VALUES, typed=True)
def _plain_setting(value: bool | float | str) -> Setting:
    if isinstance(value, bool):
        return ON if value else OFF
    if isinstance(value, str):
        return Setting(value, lambda reply: _same_word(value, reply))
    rounded = round(value, DECIMALS)
    return near(rounded, READ_BACK_SHARE * math.fabs(rounded) + 10.0 ** -(DECIMALS + 2))
