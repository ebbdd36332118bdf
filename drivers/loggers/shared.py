"""What the scanning loggers share: numbered channels, open sensors and settings that are read back."""

import math
from collections.abc import Mapping, Sequence

from drivers.errors import SetPointError
from drivers.roles import Channel, Logger
from drivers.settings import Setting
from drivers.text import OVERLOAD, TextInstrument


def unless_open(values: Sequence[float]) -> list[float]:
    return [value if abs(value) < OVERLOAD else math.nan for value in values]


def channel_number(logger: Logger, channel: Channel) -> int:
    if not channel.address.isdigit() or channel.signal == "value":
        raise SetPointError(
            f"The {logger} reads electrical signals on numbered channels, not a {channel.signal} on "
            f'"{channel.address}".'
        )
    return int(channel.address)


def first_difference(logger: TextInstrument, wanted: Mapping[str, Setting], reply: str) -> str | None:
    """`wanted` holds the queries that `reply` answers."""
    answers = [answer.strip() for answer in reply.split(";")]
    if len(answers) != len(wanted):
        raise logger.garbled(reply)
    for (query, value), answer in zip(wanted.items(), answers):
        if not value.confirmed_by(answer):
            return f"The {logger} did not take a setting: `{query}` reads back {answer!r} after {value.sent} was sent."
    return None
