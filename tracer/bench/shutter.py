"""Move a bench's shutter, read it back, and say so when it cannot be confirmed closed."""

import logging
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from drivers import roles
from drivers.errors import InstrumentError
from drivers.interrupts import uninterrupted
from tracer.bench.acquisition import Clock
from tracer.bench.errors import ShutterError
from tracer.bench.instrument_specs import ShutterSpec
from tracer.errors import TracerError

log = logging.getLogger("tracer.bench")
CLOSING_ATTEMPTS = 3  # a link may need two to come back
NOT_CLOSED = "The shutter could not be confirmed closed, so the light may still be on."


class ShutterControl:
    def __init__(self, spec: ShutterSpec, driver: roles.Shutter, clock: Clock, release: Callable[[], None]) -> None:
        """`release` takes the source to open circuit."""
        self.spec = spec
        self.driver = driver
        self.clock = clock
        self._release = release
        self._source_in_doubt = False
        self.may_be_open = False  # from the first command that may open it until it is read back closed
        self.keepers = 0  # callers who keep it open between measurements
        self.wrong_polarity: str | None = None  # the evidence, once there is some

    def _move(self, to_open: bool) -> None:
        if self.driver.set_open(to_open):
            self.clock.sleep(self.spec.settle)
        if self.driver.is_open() != to_open:
            advice = "Check the source's digital port" if self.spec.is_line else "Check its key, interlock and cable"
            raise InstrumentError(f"The {self.driver} does not {'open' if to_open else 'close'}. {advice}.")

    def require_polarity(self) -> None:
        if self.wrong_polarity:
            raise ShutterError(self.wrong_polarity)

    def open(self) -> None:
        self.require_polarity()
        self.may_be_open = True
        try:
            self._move(to_open=True)
        except InstrumentError as error:
            self._source_in_doubt = self.spec.is_line
            raise ShutterError(str(error)) from error

    def shut(self) -> None:
        """Close it and read that back, trying again through any fault."""
        with uninterrupted():
            for _ in range(CLOSING_ATTEMPTS):
                try:
                    # With the wrong polarity, the level that the bench file calls open was seen to be the dark one.
                    self._move(to_open=self.wrong_polarity is not None)
                except InstrumentError as error:
                    cause = str(error)
                    self._source_in_doubt = self.spec.is_line
                    self.driver.close()
                else:
                    self.may_be_open = False
                    if self._source_in_doubt:  # it may have lost power, and come back shorting the module
                        self._source_in_doubt = False
                        self._release()
                    return
            raise ShutterError(f"{NOT_CLOSED} {cause} Block the light, then run `tracer bench safe`.")

    def set(self, to_open: bool) -> None:
        """For a measurement, which a shutter of the wrong polarity would spoil."""
        self.require_polarity()
        if to_open:
            self.open()
        else:
            self.shut()

    def require_unmoved(self, is_open: bool) -> None:
        if self.driver.is_open() != is_open:
            raise ShutterError(
                f"The {self.driver} {'closed' if is_open else 'opened'} during the measurement. "
                "Check its power, and that nothing else moves it."
            )


@contextmanager
def after_failure(shut: Callable[[], None]) -> Iterator[None]:
    """Call `shut` if the block fails. If that fails too, the first failure keeps its kind and tells of both."""
    try:
        yield
    except BaseException as failure:
        if any(NOT_CLOSED in said for said in (str(failure), *getattr(failure, "__notes__", ()))):
            raise  # an inner block has tried and said so, and each attempt may wait for a time-out
        try:
            shut()
        except ShutterError as unconfirmed:
            if isinstance(failure, TracerError):
                failure.args = (f"{failure} {unconfirmed}",)
            else:  # Ctrl-C and stop signals show no message of their own
                failure.add_note(str(unconfirmed))
                log.error("%s", unconfirmed)
        raise
