"""Hold Ctrl-C and the other requests to end back while something must not be cut in half."""

import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any


def signals_named(*names: str) -> list[signal.Signals]:
    """Those that this system has."""
    return [getattr(signal, name) for name in names if hasattr(signal, name)]


STOP_SIGNALS = signals_named("SIGINT", "SIGTERM", "SIGHUP", "SIGQUIT", "SIGBREAK")
_holding = False
_all_patient = False
_arrived: list[int] = []


class Patient:
    """A handler that waits for the end of `uninterrupted`, for signals too many to swap at every exchange."""

    def __init__(self, action: Callable[[int], None]) -> None:
        self._action = action

    def __call__(self, number: int, _frame: object) -> None:
        if _holding:
            _arrived.append(number)
        else:
            self._action(number)


@contextmanager
def patient_handlers() -> Iterator[None]:
    """Wrap the handlers once for a whole sweep, which spares `uninterrupted` swapping them at every exchange."""
    global _all_patient
    if _all_patient or _holding or threading.current_thread() is not threading.main_thread():
        yield
        return
    previous: dict[int, Any] = {number: signal.getsignal(number) for number in STOP_SIGNALS}
    wrapped = [number for number, own in previous.items() if callable(own) and not isinstance(own, Patient)]
    patient = Patient(lambda number: previous[number](number, None))
    try:
        for number in wrapped:
            signal.signal(number, patient)
        _all_patient = signal.SIG_DFL not in previous.values()
        yield
    finally:
        _all_patient = False
        for number in wrapped:
            if signal.getsignal(number) is patient:  # a handler may have put another in its place
                signal.signal(number, previous[number])


@contextmanager
def uninterrupted() -> Iterator[None]:
    """The signals that arrived are delivered when the outermost block ends, until one of them raises."""
    global _holding
    if _holding or threading.current_thread() is not threading.main_thread():
        yield
        return
    previous = {}
    try:
        _holding = True
        for number in () if _all_patient else STOP_SIGNALS:
            handler = signal.getsignal(number)
            if handler not in (None, signal.SIG_IGN) and not isinstance(handler, Patient):
                previous[number] = signal.signal(number, lambda received, _: _arrived.append(received))
        yield
    finally:
        try:
            for number, handler in previous.items():
                signal.signal(number, handler)
        finally:
            _holding = False
            arrived = list(dict.fromkeys(_arrived))
            _arrived[:] = []
        for received in arrived:
            signal.raise_signal(received)
