"""The few layouts that general rules cannot find."""

import json
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from tracer.curve import Array
from tracer.errors import InputError
from tracer.files.readers.facts import Facts, read_facts
from tracer.files.tables.grid import Grid, parse_column
from tracer.files.tables.names import Name, parse_name
from tracer.files.tables.numbers import parse_number


@dataclass
class Found:
    """Points as a file has them, with what it says of them."""

    voltage: Array
    current: Array
    names: tuple[Name, Name] = (parse_name("V [V]"), parse_name("I [A]"))
    facts: Facts = field(default_factory=Facts)
    label: str = ""
    notes: list[str] = field(default_factory=list)
    dayfirst: bool | None = None
    exact: bool = False  # from tracer's own export, so there is nothing to tidy


def _numbers(grid: Grid, cells: Any) -> Array:
    return parse_column(cells, grid.decimal)[0]


def sandia(grid: Grid) -> list[Found]:
    """Cells, α, β and name; the count; then key points and conditions, voltages and currents for each curve."""
    rows = [cells for row in grid.rows[:4] if (cells := [cell for cell in row if cell.strip()])]
    shape = [(len(row), sum(parse_number(cell) is not None for cell in row)) for row in rows[:3]]
    if shape != [(4, 3), (2, 2), (7, 7)]:
        return []
    rows = [list(row) for row in grid.rows if any(cell.strip() for cell in row)]
    if (len(rows) - 2) % 3:
        raise InputError("it has Sandia's layout of three lines a curve, but its last curve is cut short")
    found = []
    for number, (head, v, i) in enumerate(zip(rows[2::3], rows[3::3], rows[4::3]), 1):
        stated, size = np.append(_numbers(grid, head), [np.nan] * 7), min(len(v), len(i))
        quantities = {
            "isc": (stated[0], "a"),
            "voc": (stated[3], "v"),
            "irradiance": (stated[4], ""),
            "temperature": (stated[5], "c"),
        }
        facts = Facts(quantities | {"cells": (parse_number(rows[0][0]) or 0, "")}, {"module": rows[0][3].strip()})
        found.append(Found(_numbers(grid, v[:size]), _numbers(grid, i[:size]), facts=facts, label=f"curve {number}"))
    return found


def along_rows(grid: Grid) -> list[Found]:
    """A row that starts with a voltage's name, then one that starts with a current's."""
    found, voltage = [], None
    for row in grid.rows[:20_000]:
        if len(row) > 5 and parse_number(row[0]) is None and all(parse_number(cell) is not None for cell in row[1:6]):
            name = parse_name(row[0])
            if name.role == "voltage":
                voltage = name, _numbers(grid, row[1:])
            elif name.role in ("current", "density") and voltage and len(row) - 1 == len(voltage[1]):
                found.append(Found(voltage[1], _numbers(grid, row[1:]), (voltage[0], name)))
    return found


def ht_workbook(grids: list[Grid]) -> list[Found]:
    """HT Instruments: curves along the rows of `samples`, and a block of results for each on the other sheets."""
    sheets = {grid.name.lower(): grid for grid in grids}
    found = along_rows(sheets["samples"]) if "samples" in sheets else []
    report = next((sheets[name] for name in ("full", "mid", "min") if name in sheets), None)
    blocks: list[list[Any]] = [[]]
    for row in report.rows if report else ():
        blocks[-1].append(row) if any(row) else blocks.append([])
    for curve, block in zip(found, blocks if len(blocks := [b for b in blocks if b]) == len(found) else ()):
        pairs = [[row[k], row[k + 1]] for row in block for k in range(0, len(row) - 1, 2) if row[k]]
        curve.facts, curve.dayfirst = read_facts(pairs, "."), True
        curve.names, curve.label = Found.names, f"test {block[0][5]}" if len(block[0]) > 5 else ""
    return found


def _objects(document: Any, inherited: dict[str, Any], depth: int = 0) -> Iterator[dict[str, Any]]:
    """Each object with the plain values of those around it."""
    if isinstance(document, dict):
        yield inherited | document
        inherited = inherited | {key: value for key, value in document.items() if not isinstance(value, list | dict)}
    for child in (document.values() if isinstance(document, dict) else document) if depth < 5 else ():
        if isinstance(child, dict) or (isinstance(child, list) and child and isinstance(child[0], dict)):
            yield from _objects(child, inherited, depth + 1)


def json_curves(text: str) -> list[Found]:
    """ivcurves, tracer's own export, and any JSON with lists named for voltage and current."""
    try:
        document = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"it is not valid JSON ({error})") from error
    found = []
    for item in _objects(document, {}):
        lists = {
            parse_name(key).role: key for key, value in item.items() if isinstance(value, list) and "diode" not in key
        }
        if "voltage" in lists and "current" in lists:
            v, i = (parse_column([str(x) for x in item[lists[role]]], ".")[0] for role in ("voltage", "current"))
            if len(v) != len(i):
                raise InputError(f"one of its curves has {len(v)} voltages but {len(i)} currents")
            scalars = [[key, str(value)] for key, value in item.items() if isinstance(value, str | int | float)]
            facts = read_facts([pair for pair in scalars if not pair[1].startswith("1970-01-01T00:00:00")], ".")
            facts.texts |= {name: "true" for name in ("dark", "simulated") if item.get(name) is True}
            if "dark" in item and item.get("area"):
                facts.quantities["area"] = (item["area"], "m2")
            names = (
                Found.names
                if "IV Curves" in item or "Voltages" in item
                else (parse_name(lists["voltage"]), parse_name(lists["current"]))
            )
            label = facts.texts.get("label") or (f"curve {item['Index']}" if "Index" in item else "")
            found.append(Found(v, i, names, facts, label, exact="dark" in item))
    return found


def is_json(text: str) -> bool:
    return bool(re.match(r'\s*(\{\s*["}]|\[\s*[{\]])', text))
