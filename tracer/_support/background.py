"""Work that may hang, done where it holds up neither its caller nor the program's exit."""

import threading
from collections.abc import Callable
from concurrent.futures import Future, wait
from typing import Any, TypeVar

Value = TypeVar("Value")
GLANCE = 0.25  # s; on Windows, Ctrl-C does not end a wait


def in_background(work: Callable[[], Value]) -> Future[Value]:
    future: Future[Value] = Future()

    def run() -> None:
        try:
            future.set_result(work())
        except BaseException as error:  # it belongs to whoever asks for the result
            future.set_exception(error)

    threading.Thread(target=run, daemon=True).start()
    return future


def ends_within(future: Future[Any], seconds: float) -> bool:
    """`seconds` may be infinite."""
    while seconds > 0 and not future.done():
        wait([future], min(seconds, GLANCE))
        seconds -= GLANCE
    return future.done()
