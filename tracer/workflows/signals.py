"""Turn every request to end the program into an orderly exit."""

import signal
from collections.abc import Callable

from drivers.interrupts import STOP_SIGNALS


def on_stop(action: Callable[[int], None]) -> None:
    """For Ctrl-C, SIGTERM and a closed terminal. Under nohup the last stays ignored."""
    for number in STOP_SIGNALS:
        if number.name != "SIGHUP" or signal.getsignal(number) is not signal.SIG_IGN:
            signal.signal(number, lambda received, _: action(received))
