"""Write docs/api.md from the docstrings: python docs/make_api.py"""

import inspect
import re
from collections.abc import Iterator
from dataclasses import fields, is_dataclass
from pathlib import Path
from typing import Any

import tracer
from tracer._support.lent import Lent

PAGE = Path(__file__).with_name("api.md")
INTRODUCTION = """# Python API

Every name in `tracer`; [Python](python.md) is the guide.
`python docs/make_reference.py` writes this page from the docstrings."""
TABLES = {"Parameters": "Parameter", "Attributes": "Attribute", "Returns": "Returns", "Raises": "Raises"}


def sections(thing: Any) -> dict[str, str]:
    """The parts of a numpydoc docstring by heading; the opening has none."""
    opening, *rest = re.split(r"^(\w[\w ]*)\n-{3,}\n", inspect.cleandoc(thing.__doc__ or ""), flags=re.MULTILINE)
    return {"": opening.strip()} | {heading: text.strip("\n") for heading, text in zip(rest[::2], rest[1::2])}


def entries(section: str) -> list[tuple[str, str, str]]:
    """Name, type and description."""
    found = []
    for head, body in re.findall(r"^(\S.*)\n?((?:(?: +.*)?\n| +.*)*)", section, re.MULTILINE):
        name, _, kind = head.partition(" : ")
        found.append((name, kind, " ".join(body.split())))
    return found


def table(title: str, section: str) -> str:
    lines = [f"| {title} | |", "|---|---|"]
    for name, kind, description in entries(section):
        cells = [f"`{name}`", f"*{kind}*. {description}" if kind else description]
        lines.append("| " + " | ".join(cell.strip().replace("|", "\\|") for cell in cells) + " |")
    return "\n".join(lines)


def call(name: str, function: Any) -> str:
    """Without annotations, which the table gives in words."""
    shown = []
    for own in inspect.signature(function).parameters.values():
        default = own.default
        if default is not own.empty and not isinstance(default, str | int | float | tuple | None):
            default = ...
        shown.append(own.replace(annotation=own.empty, default=default))
    return f"`{name}{inspect.Signature(shown)}`".replace("Ellipsis", "…")


def attributes(kind: type) -> list[str]:
    """An interval goes without saying."""
    if is_dataclass(kind):
        names = [own.name for own in fields(kind)]
    else:
        names = [name for base in reversed(kind.__mro__) for name in inspect.get_annotations(base)]
    names += [name for name, own in vars(kind).items() if isinstance(own, Lent | property)]
    return [name for name in dict.fromkeys(names) if not name.startswith("_") and not name.endswith("_u95")]


def paragraphs(name: str) -> Iterator[str]:
    thing = getattr(tracer, name)
    parts = sections(thing)
    yield f"### {name}"
    if inspect.isfunction(thing):
        yield call(name, thing)
    for heading, text in parts.items():
        if heading in TABLES:
            yield table(TABLES[heading], text)
        elif text:
            yield f"{heading}: {text}" if heading else text
    if thing is tracer.Flag:
        yield "[Flags](flags.md) lists every flag with its cause and remedy."
    elif inspect.isclass(thing) and not parts.keys() & TABLES.keys() and (names := attributes(thing)):
        yield "Attributes: " + ", ".join(f"`{own}`" for own in names) + "."


def page() -> str:
    parts = [INTRODUCTION]
    for topic, names in tracer._API.items():
        parts.append(f"## {topic}")
        for name in names:
            parts += paragraphs(name)
    return "\n\n".join(parts) + "\n"


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8", newline="\n")
