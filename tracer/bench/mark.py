"""The mark of a bench that was not read back at open circuit."""


class UnsafeMark:
    """Why the bench is unsafe, until open circuit has been read back. This one lasts as long as the process."""

    def __init__(self) -> None:
        self._reason: str | None = None

    def reason(self) -> str | None:
        return self._reason

    def set(self, reason: str) -> None:
        self._reason = reason

    def driving(self) -> None:
        """An output is about to go on. Only a mark that outlives the process has anything to note."""

    def clear(self) -> None:
        self._reason = None
