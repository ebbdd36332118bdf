"""The little of Lua that drivers send to a TSP instrument, one line at a time.

That is assignments, `local`, calls, lists of values, and `for _, x in ipairs(list)`. There are no operators.
"""

import re
from collections import deque
from dataclasses import dataclass
from typing import Any, Protocol

TOKEN = re.compile(
    r"""\s*((?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?(?![\w.])|[A-Za-z_]\w*(?:\.[A-Za-z_]\w*|\[\d+\])*|"[^"]*"|'[^']*'|\S)"""
)
KEYWORDS = ("local", "for", "in", "do", "end", "if", "then", "else", "while", "function", "return")
LITERALS = {"nil": None, "true": True, "false": False}


class LuaSyntaxError(Exception):
    """Nothing of the line is run."""


@dataclass(frozen=True)
class Name:
    path: str


@dataclass(frozen=True)
class Call:
    function: str
    arguments: tuple[Any, ...]


@dataclass(frozen=True)
class Table:
    items: tuple[Any, ...]


@dataclass(frozen=True)
class Assignment:
    names: tuple[str, ...]
    values: tuple[Any, ...]
    local: bool


@dataclass(frozen=True)
class Loop:
    names: tuple[str, ...]
    over: Any
    body: tuple["Statement", ...]


Statement = Assignment | Call | Loop


class _Parser:
    def __init__(self, line: str) -> None:
        self.tokens: deque[str] = deque(TOKEN.findall(line))

    def takes(self, token: str) -> bool:
        found = bool(self.tokens) and self.tokens[0] == token
        if found:
            self.tokens.popleft()
        return found

    def require(self, *tokens: str) -> None:
        if not all(map(self.takes, tokens)):
            raise LuaSyntaxError

    def name(self) -> str:
        if not self.tokens or self.tokens[0] in KEYWORDS or not re.match(r"[A-Za-z_]", self.tokens[0]):
            raise LuaSyntaxError
        return self.tokens.popleft()

    def names(self) -> tuple[str, ...]:
        found = [self.name()]
        while self.takes(","):
            found.append(self.name())
        return tuple(found)

    def expression(self) -> Any:
        sign = -1.0 if self.takes("-") else 1.0
        if self.tokens and re.match(r"\.?\d+(?:[.eE]|$)", self.tokens[0]):
            return sign * float(self.tokens.popleft())
        if sign < 0:
            raise LuaSyntaxError
        if self.tokens and len(self.tokens[0]) > 1 and self.tokens[0][0] in "'\"":
            return self.tokens.popleft()[1:-1]
        if self.takes("{"):
            return Table(self.until("}"))
        path = self.name()
        if path in LITERALS:
            return LITERALS[path]
        return Call(path, self.until(")")) if self.takes("(") else Name(path)

    def expressions(self) -> tuple[Any, ...]:
        found = [self.expression()]
        while self.takes(","):
            found.append(self.expression())
        return tuple(found)

    def until(self, closing: str) -> tuple[Any, ...]:
        if self.takes(closing):
            return ()
        found = self.expressions()
        self.require(closing)
        return found

    def statement(self) -> Statement:
        if self.takes("for"):
            names = self.names()
            self.require("in", "ipairs", "(")
            over = self.expression()
            self.require(")", "do")
            body = self.block()
            self.require("end")
            return Loop(names, over, body)
        local = self.takes("local")
        names = self.names()
        if len(names) == 1 and not local and self.takes("("):
            return Call(names[0], self.until(")"))
        self.require("=")
        return Assignment(names, self.expressions(), local)

    def block(self) -> tuple[Statement, ...]:
        statements = []
        while self.tokens and self.tokens[0] != "end":
            statements.append(self.statement())
            self.takes(";")
        return tuple(statements)


def parsed(line: str) -> tuple[Statement, ...]:
    parser = _Parser(line)
    statements = parser.block()
    if parser.tokens:
        raise LuaSyntaxError
    return statements


class Host(Protocol):
    """Whatever is not local to a line belongs to the instrument."""

    def lookup(self, path: str) -> Any: ...
    def assign(self, path: str, value: Any) -> None: ...
    def call(self, function: str, arguments: list[Any]) -> list[Any]: ...


class Chunk:
    """One line as it runs."""

    def __init__(self, host: Host) -> None:
        self.host = host
        self.locals: dict[str, Any] = {}

    def _results(self, expression: Any) -> list[Any]:
        if isinstance(expression, Call):
            return self.host.call(expression.function, self._values(expression.arguments))
        if isinstance(expression, Table):
            return [self._values(expression.items)]
        if isinstance(expression, Name):
            path = expression.path
            return [self.locals[path] if path in self.locals else self.host.lookup(path)]
        return [expression]

    def _values(self, expressions: tuple[Any, ...]) -> list[Any]:
        """Only the last expression of a list gives all its results; any other gives its first."""
        values = [next(iter(self._results(expression)), None) for expression in expressions[:-1]]
        return values + self._results(expressions[-1]) if expressions else []

    def run(self, statement: Statement) -> None:
        if isinstance(statement, Call):
            self._results(statement)
        elif isinstance(statement, Loop):
            for pair in self.host.call("ipairs", self._results(statement.over)):
                self.locals.update(zip(statement.names, pair))
                for inner in statement.body:
                    self.run(inner)
        else:
            values = self._values(statement.values) + [None] * len(statement.names)
            for name, value in zip(statement.names, values):
                if statement.local or name in self.locals:
                    self.locals[name] = value
                else:
                    self.host.assign(name, value)
