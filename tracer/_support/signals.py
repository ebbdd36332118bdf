"""Turn every request to end the program into an orderly exit."""

import faulthandler
import os
import signal
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any

from drivers.interrupts import STOP_SIGNALS, Patient, signals_named

PATIENCE = 30.0  # s in which a second signal does not cut short making the bench safe
REAL_TIME_SIGNALS = range(getattr(signal, "SIGRTMIN", 1), getattr(signal, "SIGRTMAX", 0) + 1)
# These end a process too, but a program may have its own use for them.
OTHER_SIGNALS: list[int] = [
    *signals_named("SIGUSR1", "SIGUSR2", "SIGALRM", "SIGVTALRM", "SIGPROF", "SIGXCPU", "SIGXFSZ", "SIGPIPE"),
    *signals_named("SIGPOLL", "SIGPWR", "SIGSTKFLT", "SIGABRT"),
    *REAL_TIME_SIGNALS,
]
_guards = 0
_replaced: dict[int, Any] = {}


def _is_unclaimed(number: int) -> bool:
    if number == signal.SIGABRT and faulthandler.is_enabled():  # its handler does not show in getsignal
        return False
    return signal.getsignal(number) is signal.SIG_DFL


def on_stop(action: Callable[[int], None]) -> None:
    """For Ctrl-C and every signal that would end the process. Under nohup a closed terminal stays ignored."""
    handler = Patient(action)
    for stop in STOP_SIGNALS:
        if stop.name != "SIGHUP" or signal.getsignal(stop) is not signal.SIG_IGN:
            signal.signal(stop, handler)
    for number in OTHER_SIGNALS:
        if _is_unclaimed(number) or isinstance(signal.getsignal(number), Patient):
            signal.signal(number, handler)


def orderly_exit() -> Callable[[int], None]:
    """An action that raises SystemExit, with the status that a shell gives for the signal."""
    first: list[float] = []

    def stop(number: int) -> None:
        if not first or time.monotonic() - first[0] > PATIENCE:
            first[:] = [time.monotonic()]
            raise SystemExit(128 + number)

    return stop


def _refuse_to_suspend(_number: int, _frame: object) -> None:
    with suppress(OSError):
        os.write(2, b"\nCtrl-Z is ignored while the bench is held: it would leave the module driven. Use Ctrl-C.\n")


@contextmanager
def guarded() -> Iterator[None]:
    """Meanwhile a signal that would end the process raises SystemExit, and none suspends it.

    Handlers that the program has set are left alone. Only the main thread can do this; elsewhere it does nothing.
    """
    global _guards
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    wanted: dict[int, Any] = dict.fromkeys([*STOP_SIGNALS, *OTHER_SIGNALS], Patient(orderly_exit()))
    wanted |= dict.fromkeys(signals_named("SIGTSTP"), _refuse_to_suspend)
    wanted |= dict.fromkeys(signals_named("SIGTTIN", "SIGTTOU"), signal.SIG_IGN)
    _guards += 1
    try:
        for number, handler in wanted.items():
            if _is_unclaimed(number):
                _replaced[number] = handler
                signal.signal(number, handler)
        yield
    finally:
        _guards -= 1
        while _replaced and not _guards:  # benches need not close in the order that they opened in
            number, handler = _replaced.popitem()
            if signal.getsignal(number) is handler:
                signal.signal(number, signal.SIG_DFL)
