"""The trace file. Each line is a time, a name, a sign and the rest."""

import json
import re
from dataclasses import dataclass, field
from datetime import UTC, datetime
from pathlib import Path

from tracer.curve import Json
from tracer.errors import InputError

SENT, RECEIVED = ">", "<"  # the rest is bytes
EVENT, NOTE = "!", "="  # the rest is JSON: what befell a link, and what the program did
PROGRAM = "tracer"  # the name on a note
FORMAT = 1
LINE = re.compile(r"(\d{4}-\S+) (.+?) ([<>!=])(?: (.*))?")


@dataclass(frozen=True)
class Line:
    number: int
    name: str
    sign: str
    data: bytes = b""
    facts: Json = field(default_factory=dict)


@dataclass
class Step:
    """One thing that was asked of the bench. It has no `end` if its process was killed."""

    begin: Line
    end: Line | None = None


@dataclass
class Run:
    """What one opening of a bench left. Traces of earlier versions have neither `header` nor `steps`."""

    first_line: int
    header: Json | None
    steps: list[Step] = field(default_factory=list)
    traffic: list[Line] = field(default_factory=list)


def escaped(data: bytes) -> str:
    return repr(data)[2:-1]


def _unescaped(text: str) -> bytes:
    return text.encode("ascii").decode("unicode_escape").encode("latin-1")


def line_text(name: str, sign: str, rest: bytes | Json) -> str:
    # A name keeps its spaces, but not what would pass for a sign or a line's end.
    name = re.sub(r"[<>!=\\\r\n]", lambda found: f"\\x{ord(found[0]):02x}", name)
    text = escaped(rest) if isinstance(rest, bytes) else json.dumps(rest, default=str)
    return f"{datetime.now(UTC).isoformat()} {name} {sign} {text}\n"


def _parsed(number: int, text: str) -> Line:
    if not (found := LINE.fullmatch(text)):
        raise ValueError(text)
    name = re.sub(r"\\x([0-9a-f]{2})", lambda code: chr(int(code[1], 16)), found[2])
    sign, rest = found[3], found[4] or ""
    if sign in (SENT, RECEIVED):
        return Line(number, name, sign, _unescaped(rest))
    if not isinstance(facts := json.loads(rest), dict):
        raise ValueError(text)
    return Line(number, name, sign, facts=facts)


def _add(runs: list[Run], line: Line) -> None:
    is_header = line.sign == NOTE and "format" in line.facts
    if is_header or not runs:
        runs.append(Run(line.number, line.facts if is_header else None))
    run = runs[-1]
    if line.sign != NOTE:
        run.traffic.append(line)
    elif "begin" in line.facts:
        run.steps.append(Step(line))
    elif "end" in line.facts and run.steps:
        run.steps[-1].end = line


def read_trace(path: Path) -> list[Run]:
    """Blank lines and lines that begin with # are left out."""
    try:
        texts = path.read_text(encoding="utf-8-sig", errors="replace").split("\n")
    except OSError as error:
        raise InputError(f"The trace {path} cannot be read: {error.strerror}.") from error
    runs: list[Run] = []
    for number, text in enumerate(texts, 1):
        if not text.strip() or text.startswith("#"):
            continue
        try:
            _add(runs, _parsed(number, text))
        except ValueError:
            if number < len(texts):  # a full disk may have cut the last line short
                raise InputError(
                    f"Line {number} of {path} is not a line of a trace. Give a file that --trace wrote, unedited."
                ) from None
    if not runs:
        raise InputError(f"{path} holds no trace. Record one with --trace.")
    if any(run.header and run.header["format"] != FORMAT for run in runs):
        raise InputError(f"{path} was written by a newer tracer. Upgrade tracer to play it.")
    return runs
