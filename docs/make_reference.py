"""Write the reference pages from the code's definitions: python docs/make_reference.py

commands.md is partly written by hand. Only what lies between its marks is replaced.
"""

import inspect
import re
import runpy
import sys
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

from tracer.cli.catalogue import Entry, Parameter, catalogue, described
from tracer.cli.help import by_job, summary
from tracer.cli.log_options import LogColumns
from tracer.cli.main import app
from tracer.cli.options import Common, Reading
from tracer.cli.weather_options import WeatherColumns
from tracer.flags import EXPLANATIONS, Flag
from tracer.quantities import QUANTITIES, Quantity, Role

DOCS = Path(__file__).parent
MADE = "<!-- Made by docs/make_reference.py from {}. Edit that, not this. -->"
SHARED = {
    "Options of every command": Common,
    "Options for reading curves": Reading,
    "Options for reading tracking logs": LogColumns,
    "Options for reading weather": WeatherColumns,
}
ROLES = {
    Role.KEY_POINT: "Key points",
    Role.CONDITION: "Conditions of a measurement",
    Role.WEATHER: "Weather",
    Role.DIODE: "Parameters of the diode fit",
    Role.OTHER: "Derived quantities and coefficients",
}
STORED_UNITS = {"ff": "fraction", "jsc": "A/m²"}  # of the quantities that are shown with a factor
OPTION = r"(?<![\w-])--[a-z][a-z0-9-]*"

FLAGS_OPENING = """A flag is a doubt or a remark about one result.
Look up a flag here to see why it was raised and what to do.

The terminal prints a flag's name in brackets after its sentence. With `--json`, the names are in `flags`.
In a table of curves, the column Flags counts them. `tracer show ID` explains the flags of a stored curve.
`tracer list --flag too_fast` lists the stored curves that have the flag `too_fast`.

A flag does not always mean that a result is wrong. Some flags only say how the result was made."""

QUANTITIES_OPENING = """This page gives the name, unit and meaning of each quantity of a curve.
The name is the key in `--json`, the column in an export, and the attribute in Python.
For example, `pmp` is the maximum power in W.

- `x_u95` is the half-width of the 95 % interval of `x`, in the same unit.
  `pmp` 50.0 with `pmp_u95` 0.4 means 50.0 ± 0.4 W.
- An unknown value is `null` in JSON and `None` in Python. A [flag](flags.md) usually says why.
- Current that the device generates is positive.
- The last column gives the name that pvlib uses, where it has one."""


def prose(text: str) -> str:
    """Options become code, and nothing else can be taken for Markdown."""
    parts = re.split(rf"(`[^`]*`|{OPTION})", " ".join(text.split()))
    parts[::2] = [re.sub(r"[*\[\]]", r"\\\g<0>", part).replace("<", "&lt;") for part in parts[::2]]
    parts[1::2] = [f"`{part.strip('`')}`" for part in parts[1::2]]
    return "".join(parts)


def table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    lines = ["| " + " | ".join(cell.replace("|", "\\|") for cell in row) + " |" for row in (header, *rows)]
    return "\n".join([lines[0], "|" + "---|" * len(header), *lines[1:]])


def link(heading: str, text: str = "") -> str:
    return f"[{text or heading}](#{heading.lower().replace(' ', '-')})"


def joined(paragraphs: Iterable[str]) -> str:
    return "\n\n".join(paragraphs) + "\n"


def flags_page() -> Iterator[str]:
    yield from ("# Flags", MADE.format("tracer/flags.py"), FLAGS_OPENING)
    general = sorted(flag.value for flag in Flag)
    of_parameters = sorted(EXPLANATIONS.keys() - general)
    for heading, names in (("Flags of curves, fits and logs", general), ("Flags of one fit parameter", of_parameters)):
        yield f"## {heading}"
        for name in names:
            found = EXPLANATIONS[name]
            yield f"### {name}"
            yield f"> {prose(found.sentence)}"
            yield f"- **Cause:** {prose(found.cause)}\n- **Remedy:** {prose(found.remedy)}"


def quantity_row(quantity: Quantity) -> list[str]:
    unit = quantity.unit or "none"
    if quantity.factor != 1:
        unit = f"{STORED_UNITS[quantity.name]}, shown in {unit}"
    in_pvlib = f"`{quantity.pvlib_name}`" if quantity.pvlib_name else ""
    return [f"`{quantity.name}`", quantity.label, unit, quantity.meaning, in_pvlib]


def quantities_page() -> Iterator[str]:
    yield from ("# Quantities", MADE.format("tracer/quantities.py"), QUANTITIES_OPENING)
    for role in sorted(Role, key=list(ROLES).index):
        yield f"## {ROLES[role]}"
        rows = [quantity_row(own) for own in QUANTITIES.values() if own.role is role]
        yield table(["Name", "Shown as", "Unit", "Meaning", "In pvlib"], rows)


def parameter_row(parameter: Parameter) -> list[str]:
    # A bar in a table's code is escaped on GitHub, and must not be in MkDocs.
    placeholder = parameter.placeholder.replace("|", " or ")
    names = [f"{flag} {placeholder}".strip() for flag in parameter.flags] or [placeholder]
    said = [prose(parameter.help), *parameter.remarks(quote="`")]
    return [", ".join(f"`{name}`" for name in names), " ".join(said)]


def parameter_table(parameters: Sequence[Parameter]) -> str:
    title = "Option" if all(own.flags for own in parameters) else "Argument or option"
    return table([title, "Meaning"], map(parameter_row, sorted(parameters, key=lambda own: bool(own.flags))))


def options_of(group: type) -> list[Parameter]:
    return [described(own) for own in inspect.signature(group).parameters.values()]


def name_of(entry: Entry) -> str:
    return " ".join(("tracer", *entry.words))


def usage(entry: Entry) -> str:
    words = [name_of(entry), "COMMAND" if entry.commands else "[OPTIONS]"]
    return " ".join(words + [own.in_usage() for own in entry.parameters if not own.flags])


def command_paragraphs(entry: Entry) -> Iterator[str]:
    yield f"{'#' * (2 + len(entry.words))} {name_of(entry)}"
    for paragraph in entry.help.split("\n\n"):
        yield f"```text{paragraph[1:]}\n```" if paragraph.startswith("\b") else prose(paragraph)
    if entry.commands:
        yield command_table(entry.commands.values())
        for own in entry.commands.values():
            yield from command_paragraphs(own)
        return
    yield f"- Usage: `{usage(entry)}`\n- Example: `{entry.example}`"
    names = {own.name for own in entry.parameters}
    groups = {heading: options_of(group) for heading, group in SHARED.items()}
    groups = {heading: options for heading, options in groups.items() if {own.name for own in options} <= names}
    particular = [own for own in entry.parameters if not any(own in options for options in groups.values())]
    if particular:
        yield parameter_table(particular)
    for heading, options in groups.items():
        flags = [f"`{flag}`" for own in options for flag in own.flags]
        yield f"{link(heading)}: {', '.join(flags)}."


def command_table(entries: Iterable[Entry]) -> str:
    rows = [[link(name_of(own), f"`{' '.join(own.words)}`"), prose(summary(own.help))] for own in entries]
    return table(["Command", "What it does"], rows)


def overview(root: Entry) -> Iterator[str]:
    rows = [
        [link(job), ", ".join(link(f"tracer {name}", f"`{name}`") for name in names)]
        for job, names in by_job(root.commands).items()
    ]
    yield table(["Job", "Commands"], rows)


def all_commands(root: Entry) -> Iterator[str]:
    for job, names in by_job(root.commands).items():
        yield f"## {job}"
        for name in names:
            yield from command_paragraphs(root.commands[name])
    yield "## Shared options"
    yield "Every command has `-h` and `--help`. These options come before any command:"
    yield parameter_table(root.parameters)
    for heading, group in SHARED.items():
        yield from (f"### {heading}", parameter_table(options_of(group)))


def commands_page() -> str:
    text, root = (DOCS / "commands.md").read_text(encoding="utf-8"), catalogue(app)
    for part, paragraphs in (("overview", overview(root)), ("commands", all_commands(root))):
        begin, end = f"<!-- begin {part}: made by docs/make_reference.py -->", f"<!-- end {part} -->"
        if begin not in text or end not in text:
            sys.exit(f"docs/commands.md has lost a mark. Put back {begin} and {end}.")
        text = text[: text.index(begin)] + joined([begin, *paragraphs]) + "\n" + text[text.rindex(end) :]
    return text


PAGES = {
    "commands.md": commands_page,
    "flags.md": lambda: joined(flags_page()),
    "quantities.md": lambda: joined(quantities_page()),
    "api.md": lambda: runpy.run_path(str(DOCS / "make_api.py"))["page"](),
}

if __name__ == "__main__":
    for file, make in PAGES.items():
        (DOCS / file).write_text(make(), encoding="utf-8", newline="\n")
