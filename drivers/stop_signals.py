"""Let a long wait see a Ctrl-C that `uninterrupted` is holding back."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from types import FrameType
from typing import Any

from drivers.interrupts import STOP_SIGNALS


@contextmanager
def noticing_stops() -> Iterator[list[int]]:
    """Yields the list of the signals that arrive. Each also goes to the handler that it had."""
    arrived: list[int] = []
    previous: dict[int, Any] = {}

    def notice(number: int, frame: FrameType | None) -> None:
        arrived.append(number)
        previous[number](number, frame)

    try:
        if threading.current_thread() is threading.main_thread():
            for number in STOP_SIGNALS:
                if callable(handler := signal.getsignal(number)):
                    previous[number] = handler
                    signal.signal(number, notice)
        yield arrived
    finally:
        for swapped, own in previous.items():
            if signal.getsignal(swapped) is notice:  # a handler may have put another in its place
                signal.signal(swapped, own)
