"""The bench's own errors, and how a driver's become the product's."""

from collections.abc import Iterator
from contextlib import contextmanager

from drivers.errors import InstrumentError
from tracer.errors import BenchError, ModuleError


class DarkModuleError(ModuleError):
    """The module has too little light to be swept, or shows no voltage."""


class LoadTrippedError(BenchError):
    """A load's protection ended the sweep."""


class ShutterError(BenchError):
    """The shutter does not move, works the other way round, or cannot be confirmed closed."""


@contextmanager
def plain_errors() -> Iterator[None]:
    """Pass a driver's error on as the product's own."""
    try:
        yield
    except InstrumentError as error:
        raise BenchError(str(error)) from error
