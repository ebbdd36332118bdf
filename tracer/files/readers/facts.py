"""Conditions and results stated in the text around a table."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import pairwise

from tracer.files.tables.grid import COMMENT, Row
from tracer.files.tables.names import AREAS, IRRADIANCES, TEMPERATURES, UNITS, Name, parse_name, unit_key
from tracer.files.tables.numbers import parse_number, split_quantity
from tracer.files.tables.times import CLOCK, DATE, MONTH

STATED = {
    "isc": re.compile(r"(isc|icc|shortcircuitcurrent|kurzschlussstrom)(fit|opc|meas(ured)?)?"),
    "jsc": re.compile(r"jsc"),
    "voc": re.compile(r"([vu]oc|vco|opencircuitvoltage|leerlaufspannung)(fit|opc|meas(ured)?)?"),
    "pmp": re.compile(r"p(max|mpp?)(opc|meas(ured)?)?|max(imum)?power"),
}
MODEL = re.compile(r"modulemodel|modelo|serial(number|no)?|seriennummer")
PAIR = re.compile(r"([^\W\d][^:=,;]*?)\s*[:=]\s*((?:[^,;]|,(?=\d))*?)\s*(?=$|[,;]\s*\D|\s[^\W\d][\w]*\s*=)")
SECTION = re.compile(r"\s*[<\[](/?)([^\]>]*)[\]>]\s*")
AREA_IN_WORDS = re.compile(r"(\d+(?:[.,]\d+)?)\s*([cm]?m\^?[2²])(?!\w)")


@dataclass
class Facts:
    """`quantities` are numbers with their unit as written, which may be empty."""

    quantities: dict[str, tuple[float, str]] = field(default_factory=dict)
    texts: dict[str, str] = field(default_factory=dict)

    def __or__(self, other: "Facts") -> "Facts":
        return Facts(self.quantities | other.quantities, self.texts | other.texts)

    def number(self, role: str, units: dict[str, float]) -> float | None:
        value, unit = self.quantities.get(role, (None, ""))
        return None if value is None or (unit and unit not in units) else value * units.get(unit, 1.0)

    @property
    def irradiance(self) -> float | None:
        return self.number("irradiance", IRRADIANCES)

    @property
    def temperature(self) -> float | None:
        return celsius(*self.quantities["temperature"]) if "temperature" in self.quantities else None

    def area(self, of_a_cell: bool) -> float | None:
        """A bare number is in cm² for a cell, and in m² for a module."""
        value, unit = self.quantities.get("area", (0.0, ""))
        return value * AREAS.get(unit, 1e-4 if of_a_cell or value > 50 else 1.0) or None


def celsius(value: float, unit: str) -> float:
    factor, offset = TEMPERATURES.get(unit) or TEMPERATURES["k" if value > 150 else "c"]
    return round(value * factor + offset, 10) if offset else value


def _is_key(cell: str) -> bool:
    return bool(re.match(r"\W*[^\W\d]", cell)) and parse_number(cell) is None


def _pairs(rows: Sequence[Row], delimiter: str) -> Iterator[tuple[str, str]]:
    """Keys with their values, in the order of their trustworthiness."""
    kept, in_fit = [], False
    for row in rows:
        line = delimiter.join(row).strip(" \t,;")
        if section := SECTION.fullmatch(line):  # settings of a fit are no measurements
            in_fit = not section[1] and "fit" in section[2].lower()
        elif line and not in_fit and len(line) < 5000:
            kept.append((line, line.split("\t") if "\t" in line else list(row) if delimiter != " " else [line]))
    stacked = set()
    for at, ((_, keys), (_, values)) in enumerate(pairwise(kept)):
        numbers = sum(parse_number(value) is not None for value in values)
        named = sum(map(_is_key, keys)) >= 0.6 * len(keys) and not any(parse_number(key) is not None for key in keys)
        if (
            len(keys) == len(values) > 1
            and named
            and (numbers == len(keys) or (numbers and len(keys) > 2))
            and not _is_key(values[0])
        ):
            stacked |= {at, at + 1}
            yield from zip(keys, values)
    for at, (line, row) in enumerate(kept):
        cells = [cell.strip() for cell in row if cell.strip()]
        if at in stacked or not cells:
            continue
        if len(cells) > 1 and not re.search(r"[:=]\s*\S", re.sub(r"\(.*\)", "", cells[0])) and _is_key(cells[0]):
            for k in range(0, len(cells) - 1, 2):
                unit = cells[k + 2] if k + 2 < len(cells) and unit_key(cells[k + 2]) in UNITS else ""
                if len(cells) < 4 or not all(map(_is_key, cells)):  # else it is another table's header
                    yield cells[k], f"{cells[k + 1]} {unit}".strip()
        elif len(cells) == 2 and _is_key(cells[1]) and not _is_key(cells[0]):
            yield cells[1], cells[0]
        else:
            bare = COMMENT.sub("", line, 1) if COMMENT.match(line) else line
            yield from PAIR.findall(bare) or re.findall(r"^\s*([^\W\d]\D*?(?:[(\[].*[)\]])?)\s+([+-]?\d.*)$", bare)


def _role(name: Name) -> str | None:
    stated = next((role for role, pattern in STATED.items() if pattern.fullmatch(name.joined)), None)
    return stated or ("model" if MODEL.fullmatch(name.joined) else name.role)


def read_facts(rows: Sequence[Row], decimal: str, delimiter: str = "\t") -> Facts:
    facts, dates, clocks = Facts(), list[str](), list[str]()
    for key, text in _pairs(rows, delimiter):
        name, text = parse_name(key), text.strip().strip('"')
        role = _role(name)
        if role == "time":
            (dates if DATE.search(text) or MONTH.search(text) else clocks).append(text)
        elif role in ("module", "model", "label", "curve") and text:
            facts.texts.setdefault(role, text)
        elif role in (*STATED, "irradiance", "temperature", "ambient", "wind", "area", "cells"):
            value, unit = split_quantity(text, decimal)
            unit = (
                unit_key(unit)
                if unit_key(unit) in UNITS
                else name.unit or ("sun" if name.joined.startswith("sun") else "")
            )
            # Zero is how instruments write "not extracted", and the lit area is the one that counts.
            if value is not None and (value or role in ("temperature", "ambient", "wind")):
                if re.match("exposed|illuminated|aperture", name.joined):
                    facts.quantities.pop(role, None)
                facts.quantities.setdefault(role, (value, unit))
        elif name.joined in ("mode", "illumination", "type") and text.lower() in ("dark", "dk"):
            facts.texts["dark"] = text
    lines = [" ".join(row) for row in rows if len(row) < 50]
    for line in lines if "area" not in facts.quantities else ():
        if (match := AREA_IN_WORDS.search(line)) and (area := parse_number(match[1], decimal)):
            facts.quantities.setdefault("area", (area, unit_key(match[2])))
    dates += [line for line in lines if len(line) < 60 and MONTH.search(line) and CLOCK.search(line)]
    if dates:
        clock = next((text for text in clocks if CLOCK.search(text)), "")
        facts.texts["time"] = dates[0] if CLOCK.search(dates[0]) else f"{dates[0]} {clock}"
    return facts
