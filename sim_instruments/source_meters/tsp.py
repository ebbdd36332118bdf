"""What any TSP instrument does with a line: its variables, its printing and its error queue.

Attributes are kept in `settings` by their whole names, and functions in `functions`.
"""

from collections.abc import Callable
from functools import lru_cache
from typing import Any

import numpy as np

from sim_instruments.scpi import Parser, ScpiDevice, ScpiError
from sim_instruments.source_meters.lua import Assignment, Call, Chunk, LuaSyntaxError, Statement, parsed
from sim_instruments.wiring import Wiring

SYNTAX_ERROR, RUNTIME_ERROR, SYSTEM_ERROR, OVERRUN = -285, -286, -310, -363
TOO_BIG, TOO_SMALL, NOT_A_NUMBER = 1101, 1102, 1104
TOO_BIG_FOR_RANGE, TOO_MUCH_POWER, OVERLAPPED = 5005, 5007, 5042
MESSAGES = {
    -113: "Undefined header",
    SYNTAX_ERROR: "TSP Syntax error at line 1",
    RUNTIME_ERROR: "TSP Runtime error at line 1",
    SYSTEM_ERROR: "System error",
    -350: "Queue overflow",
    OVERRUN: "Input buffer overrun",
    TOO_BIG: "Parameter too big",
    TOO_SMALL: "Parameter too small",
    NOT_A_NUMBER: "Data type error",
    TOO_BIG_FOR_RANGE: "Value too big for range",
    TOO_MUCH_POWER: "Operation would exceed safe operating area of the instrument",
    OVERLAPPED: "Cannot perform requested action while an overlapped operation is in progress",
}
RECOVERABLE = 20.0  # an error's severity
ASCII, REAL32, REAL64 = 1, 2, 3
LONGEST_LINE = 1024
REMEMBERED_LINES = 200
ALWAYS_WORK = ("errorqueue.clear()", "print?", "localnode.prompts", "localnode.showerrors")
Function = Callable[..., list[Any] | None]


def number(low: float, high: float) -> Parser:
    def parse(value: Any) -> float:
        try:
            found = float(value)  # Lua takes a string for its number
        except (TypeError, ValueError):
            raise ScpiError(NOT_A_NUMBER) from None
        if not low <= found <= high:
            raise ScpiError(TOO_SMALL if found < low else TOO_BIG)
        return found

    return parse


def whole(low: int, high: int) -> Parser:
    return lambda value: int(number(low, high)(value))


def as_list(value: Any) -> list[Any]:
    if not isinstance(value, list):
        raise ScpiError(RUNTIME_ERROR)
    return value


def _header(statement: Statement) -> str:
    """What faults know a statement by. As in SCPI, one that only asks ends in a question mark."""
    if isinstance(statement, Assignment):
        return "local?" if statement.local else statement.names[0]
    if isinstance(statement, Call):
        return f"{statement.function}?" if statement.function.startswith("print") else f"{statement.function}()"
    return "for"


_statements = lru_cache(maxsize=REMEMBERED_LINES)(parsed)  # drivers repeat their lines


class TspDevice(ScpiDevice):
    """A bad value queues its error and the line goes on. A runtime error ends the line; a syntax error runs none."""

    def __init__(self, wiring: Wiring, name: str, identity: str) -> None:
        super().__init__(wiring, name, identity)
        self.variables: dict[str, Any] = {}
        self._printed: list[bytes] = []
        self.readable: dict[str, Callable[[], Any]] = {"errorqueue.count": lambda: len(self.errors)}
        self.constants: dict[str, Any] = {"format.ASCII": ASCII, "format.REAL32": REAL32, "format.REAL64": REAL64}
        self.settings |= {
            "format.data": (whole(ASCII, REAL64), ASCII),
            "format.asciiprecision": (whole(1, 16), 6),
            "localnode.prompts": (whole(0, 1), 0),
            "localnode.showerrors": (whole(0, 1), 0),
        }
        self.functions: dict[str, Function] = {
            "print": lambda *values: self._say("\t".join(map(self.show, values))),
            "printbuffer": self._print_buffers,
            "reset": self.reset,
            "ipairs": lambda items: list(enumerate(as_list(items), 1)),
            "table.insert": lambda items, value: as_list(items).append(value),
            "table.getn": lambda items: [len(as_list(items))],
            "errorqueue.clear": lambda: self.errors.clear(),
            "errorqueue.next": self._oldest_error,
        }

    def show(self, value: Any) -> str:
        if value is None or isinstance(value, bool):
            return "nil" if value is None else str(value).lower()
        if isinstance(value, int | float):
            return f"{value:.{self.state['format.asciiprecision'] - 1}e}"
        return value if isinstance(value, str) else "table"

    def _say(self, text: str) -> None:
        self._printed.append(text.encode("latin-1") + b"\n")

    def _print_buffers(self, first: Any, last: Any, *buffers: Any) -> None:
        rows = list(zip(*map(as_list, buffers)))[max(whole(0, 2**31)(first), 1) - 1 : whole(0, 2**31)(last)]
        values = [value for row in rows for value in row]
        if self.state["format.data"] == ASCII:
            self._say(", ".join(map(self.show, values)))
        else:
            size = 4 if self.state["format.data"] == REAL32 else 8
            self._say("#0" + np.array(values, f"<f{size}").tobytes().decode("latin-1"))

    def _oldest_error(self) -> list[Any]:
        if not self.errors:
            return [0, "Queue Is Empty", 0, 1]
        code = self.errors.pop(0)
        return [code, MESSAGES[code], RECOVERABLE, 1]

    def _require_table_of(self, path: str) -> None:
        """A missing field is nil, but nothing can be looked up in nil."""
        table = path.rpartition(".")[0] + "."
        known = (self.settings, self.readable, self.constants, self.functions)
        if table != "." and not any(name.startswith(table) for names in known for name in names):
            raise ScpiError(RUNTIME_ERROR)

    def lookup(self, path: str) -> Any:
        if path in self.settings:
            return self.reported(path)
        if path in self.constants:
            return self.constants[path]
        if path in self.readable:
            return self.readable[path]()
        self._require_table_of(path)
        return self.variables.get(path)

    def assign(self, path: str, value: Any) -> None:
        if path in self.settings:
            try:
                self.write(path, self.settings[path][0](value))
            except ScpiError as error:
                self._queue(error.code)
        elif path.isidentifier():
            self.variables[path] = value
        else:
            raise ScpiError(RUNTIME_ERROR)

    def call(self, function: str, arguments: list[Any]) -> list[Any]:
        if function not in self.functions:
            raise ScpiError(RUNTIME_ERROR)
        try:
            return self.functions[function](*arguments) or []
        except TypeError as error:
            if error.__traceback__ and error.__traceback__.tb_next:
                raise  # from within the function, and so not a wrong number of arguments
            raise ScpiError(RUNTIME_ERROR) from None
        except ScpiError as error:
            if error.code == RUNTIME_ERROR:
                raise
            self._queue(error.code)
            return []

    def power_on(self) -> None:
        self.variables.clear()
        super().power_on()

    def parse(self, message: bytes) -> list[tuple[str, str]]:
        if message.startswith(b"*"):
            return super().parse(message)
        try:
            return [(_header(statement), "") for statement in _statements(message.decode("latin-1"))]
        except LuaSyntaxError:
            return []

    def _run(self, line: str) -> None:
        failing = self.strikes("error")
        ignored = self.ignored_command if self.strikes("ignored") else None
        chunk = Chunk(self)
        for index, statement in enumerate(_statements(line)):
            header = _header(statement)
            if header in self.deaf_to or (index == ignored and not header.endswith("?")):
                continue
            if failing and header not in ALWAYS_WORK:
                raise ScpiError(SYSTEM_ERROR)
            chunk.run(statement)

    def handle(self, message: bytes) -> bytes:
        self._printed = []
        try:
            if len(message) > LONGEST_LINE:
                raise ScpiError(OVERRUN)
            if message.startswith(b"*"):
                self._printed.append(super().handle(message))
            else:
                self._run(message.decode("latin-1"))
        except LuaSyntaxError:
            self._queue(SYNTAX_ERROR)
        except ScpiError as error:
            self._queue(error.code)
        while self.state["localnode.showerrors"] and self.errors:
            self._say("{}, {}".format(*self._oldest_error()))
        if self.state["localnode.prompts"]:
            self._say("TSP?" if self.errors else "TSP>")
        return b"".join(self._printed)
