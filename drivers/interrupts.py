"""Hold Ctrl-C and SIGTERM back while something must not be cut in half."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager

STOP_SIGNALS = [getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK") if hasattr(signal, name)]
_holding = False


@contextmanager
def uninterrupted() -> Iterator[None]:
    """The first signal that arrived is delivered when the outermost block ends."""
    global _holding
    if _holding or threading.current_thread() is not threading.main_thread():
        yield
        return
    arrived: list[int] = []
    previous = {}
    try:
        _holding = True
        for number in STOP_SIGNALS:
            if signal.getsignal(number) is not None:
                previous[number] = signal.signal(number, lambda received, _: arrived.append(received))
        yield
    finally:
        _holding = False
        for number, handler in previous.items():
            signal.signal(number, handler)
        if arrived:
            signal.raise_signal(arrived[0])
