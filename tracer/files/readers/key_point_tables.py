"""Tables of key points: IEC 61853-1 matrices such as mPERT's, and tables typed from a paper or a certificate."""

import math
import re
from collections.abc import Sequence
from datetime import UTC
from pathlib import Path

from tracer._support.encodings import read_bytes
from tracer.curve import KeyPointRow
from tracer.errors import InputError
from tracer.files.options import ReadOptions, time_zone
from tracer.files.readers.facts import celsius, read_facts
from tracer.files.tables.finding import Table, find_tables
from tracer.files.tables.grid import grids_of
from tracer.files.tables.names import AREAS, CURRENTS, IRRADIANCES, POWERS, SUMMARY, VOLTAGES, Name, parse_name
from tracer.files.tables.numbers import parse_number, split_quantity
from tracer.files.tables.times import AmbiguousDateError, day_first, in_zone, parse_time

SPELLINGS = {
    "isc": "isc|icc", "voc": "[vu]oc|vco", "imp": "impp?|ipmax", "vmp": "[vu]mpp?|vpmax", "pmp": "pmpp?|pmax|pm|power",
    "ff": "ff|fillfactor", "rs": "rs|rser(ies)?", "rsh": "rsh(unt)?|rp", "efficiency": "eff(iciency)?|eta",
    "alpha": "alpha", "beta": "beta", "gamma": "gamma",
}  # fmt: skip
SCALES = {**CURRENTS, **VOLTAGES, **POWERS}
LARGEST_TABLE = 50 << 20


def _quantity(name: Name) -> str | None:
    greek = {"α": "alpha", "β": "beta", "γ": "gamma", "η": "eta"}.get(name.text[:1], name.joined)
    return next((q for q, pattern in SPELLINGS.items() if re.fullmatch(f"({pattern})(u95)?", greek)), None)


def _wanted(names: Sequence[Name]) -> bool:
    roles = {name.role for name in names}
    found = {_quantity(name) for name in names} - {None}
    return (
        bool(found)
        and not {"voltage", "current"} <= roles
        and (len(found) > 1 or bool(roles & {"time", "temperature"}))
    )


def _scale(name: Name) -> float:
    if re.search(r"\bm[AVWΩ]\s*/\s*(K|°?C)|mΩ|mohm", name.text, re.I):
        return 1e-3
    return SCALES.get(name.unit, 1.0)


def _value(text: str, name: Name, decimal: str) -> float:
    """A cell may carry its own unit."""
    if (value := parse_number(text or "nan", decimal)) is not None:
        return value * _scale(name)
    value, unit = split_quantity(text, decimal)
    if value is None or not re.fullmatch(r"m?([AVWΩ]|ohm)p?(/(K|°?C))?|%", unit, re.I):
        raise InputError(f'The {name.text} "{text}" is no number. Correct it, or leave the cell empty.')
    return value * _scale(parse_name(f"x ({unit})"))


def _rows(table: Table, options: ReadOptions) -> list[KeyPointRow]:
    facts = read_facts(table.above, table.decimal, ",")
    roles = {name.role or "": k for k, name in reversed(list(enumerate(table.names)))}
    columns = {
        quantity + "_u95" * name.joined.endswith("u95"): [_value(text, name, table.decimal) for text in table.texts(k)]
        for k, name in enumerate(table.names)
        if (quantity := _quantity(name))
    }
    size = len(next(iter(columns.values())))
    numbers = {
        role: table.numbers(roles[role]).tolist()
        for role in ("irradiance", "temperature", "cells", "area")
        if role in roles
    }
    stamps, modules = (table.texts(roles[role]) if role in roles else [""] * size for role in ("time", "module"))
    order = day_first(stamps) if options.dayfirst is None else options.dayfirst
    rows = []
    for k in range(size):
        values = {name: column[k] for name, column in columns.items() if math.isfinite(column[k])}
        values |= {name: values[name] / 100 for name in ("ff", "ff_u95") if name in values and values.get("ff", 0) > 1}
        own = {
            role: (column[k], table.names[roles[role]].unit)
            for role, column in numbers.items()
            if math.isfinite(column[k])
        }
        light, heat, time = own.get("irradiance"), own.get("temperature"), parse_time(stamps[k], order)
        cells, area = (own.get(role) or facts.quantities.get(role) for role in ("cells", "area"))
        rows.append(
            KeyPointRow(
                values,
                light[0] * IRRADIANCES.get(light[1], 1.0) if light else options.irradiance or facts.irradiance,
                celsius(*heat) if heat else facts.temperature if options.temperature is None else options.temperature,
                time and in_zone(time, time_zone(options.timezone) if options.timezone else UTC),
                modules[k] or options.module or facts.texts.get("module") or facts.texts.get("label"),
                options.cells or (round(cells[0]) if cells else None),
                options.area or (area[0] * AREAS.get(area[1], 1.0) if area else None),
            )
        )
    return [row for row in rows if row.values and not SUMMARY.fullmatch(row.module or "")]


def read_key_points(path: Path, options: ReadOptions | None = None) -> list[KeyPointRow]:
    """Empty if the file has no such table."""
    try:
        grids = grids_of(read_bytes(path, LARGEST_TABLE))
        tables = [table for grid in grids for table in find_tables(grid, _wanted, least_numbers=1)]
    except InputError:
        return []
    try:
        return [row for table in tables for row in _rows(table, options or ReadOptions())]
    except AmbiguousDateError as date:
        raise InputError(
            f"The date {date} in {path.name} can be read two ways. Give --dayfirst or --monthfirst."
        ) from None
