"""Errors whose message is a sentence for the user: the cause, then the remedy."""


class TracerError(Exception):
    """The base of all of tracer's errors. Its message names the cause and the remedy."""

    exit_status = 1

    def lines(self) -> list[str]:
        """The message as a terminal shows it."""
        return [str(self)]


class InputError(TracerError):
    """The call, or a file given to it, is wrong."""

    exit_status = 2


class UnreadFilesError(InputError):
    """None of the files could be read, each for a reason of its own."""

    MOST_REASONS = 5

    def __init__(self, *reasons: str) -> None:
        self._lines = list(reasons[: self.MOST_REASONS])
        if len(reasons) > self.MOST_REASONS:
            self._lines.append(f"… and {len(reasons) - self.MOST_REASONS} more could not be read.")
        super().__init__(" ".join(self._lines))

    def lines(self) -> list[str]:
        return self._lines


class NotFoundError(InputError):
    """No stored curve, module or campaign has that name."""


class BenchError(TracerError):
    """An instrument or the wiring failed; the bench was left safe."""


class ModuleError(BenchError):
    """The connected module cannot be swept: dark, reversed or too large."""


class BusyError(BenchError):
    """Another process holds the bench or the campaign."""


class StoppedError(BenchError):
    """The user stopped a sweep."""


class UnsafeBenchError(TracerError):
    """Open circuit could not be verified: the module may still be driven."""


class StoreError(TracerError):
    """The database cannot be opened, read or written."""


class HiddenPackageError(TracerError, ImportError):
    """A folder or file of the user's has the name of one of our packages."""


class MissingDatabaseWarning(UserWarning):
    """A call that only reads found no database, and took it as empty."""
