"""Keep a bench's shutter open for as long as a campaign runs."""

import logging
from contextlib import ExitStack

from tracer.bench.engine import Bench
from tracer.errors import BenchError, UnsafeBenchError

log = logging.getLogger("tracer.campaign")


class KeptLight(ExitStack):
    """A fault closes the shutter. Leaving the block closes it too."""

    def __init__(self, bench: Bench) -> None:
        super().__init__()
        self._bench = bench
        self._is_kept = False

    def turn_on(self) -> None:
        if self._bench.shutter is None or (self._is_kept and self._bench.shutter.may_be_open):
            return
        try:
            if self._is_kept:
                self._bench.open_shutter()
            else:
                self.enter_context(self._bench.lit())
                self._is_kept = True
        except UnsafeBenchError:
            raise
        except BenchError as error:  # the next slot meets it too, and fails with it
            log.warning("%s", error)
            self._close_again()

    def _close_again(self) -> None:
        try:
            self._bench.close_shutter_if_opened()
        except BenchError as error:
            log.error("%s", error)
