"""Read every curve in a file."""

import io
import math
import re
from datetime import UTC
from pathlib import Path

import numpy as np

from tracer._support.encodings import decode, read_bytes
from tracer.curve import Curve
from tracer.errors import InputError
from tracer.files.options import ReadOptions, time_zone
from tracer.files.readers import layouts, points, units
from tracer.files.readers.facts import Facts, celsius, read_facts
from tracer.files.readers.grouping import table_curves
from tracer.files.readers.layouts import Found
from tracer.files.tables.columns import ELECTRIC, names_a_curve
from tracer.files.tables.finding import Table, arrow_table, find_tables, large_table
from tracer.files.tables.grid import WORKBOOK_MARKS, Grid, workbook_grids
from tracer.files.tables.names import SPEEDS
from tracer.files.tables.times import AmbiguousDateError, day_first, in_zone, parse_time

MOST_POINTS = 1_000_000
MOST_PARQUET_ROWS = 50_000_000
LARGE_TEXT = 2_000_000  # bytes; below this, importing pyarrow costs more than it saves
TRUE = ("true", "1", "yes", "dark", "dk")


def read_curves(path: Path, options: ReadOptions | None = None) -> list[Curve]:
    return parse_curves(read_bytes(path), path.name, options or ReadOptions())


def parse_curves(data: bytes, name: str, options: ReadOptions) -> list[Curve]:
    """Each curve's `notes` say what was assumed. Raises InputError with the flag that would settle a doubt."""
    try:
        found = _find(data, options)
        if not found:
            raise InputError("it is empty" if not data.strip() else "it holds no table of voltages and currents")
        stem = Path(name).stem or name
        labels = [f.label or (stem if len(found) == 1 else f"{stem} {k}") for k, f in enumerate(found, 1)]
        return [_curve(one, label, options) for one, label in zip(found, labels)]
    except InputError as error:
        raise InputError(f"{name} cannot be read: {error}.") from error


def _parquet(data: bytes) -> Table:
    import pyarrow as pa
    import pyarrow.parquet as pq

    try:
        file = pq.ParquetFile(io.BytesIO(data))
        if not 0 < file.metadata.num_rows <= MOST_PARQUET_ROWS:
            raise InputError(f"it has {file.metadata.num_rows:,} rows, and 1 to {MOST_PARQUET_ROWS:,} can be read")
        return arrow_table(file.read())
    except (pa.ArrowException, OSError) as error:
        raise InputError(f"it is a damaged Parquet file ({error})") from error


def _find(data: bytes, options: ReadOptions) -> list[Found]:
    if data.startswith(b"PAR1"):
        return list(table_curves(_parquet(data), options, Facts(), ","))
    if data.startswith(WORKBOOK_MARKS):
        grids = workbook_grids(data)
        return layouts.ht_workbook(grids) or _in_grids(grids, options)
    if layouts.is_json(decode(data[:1000])):
        return layouts.json_curves(decode(data))
    if len(data) > LARGE_TEXT:
        plain = data.isascii() and b"\0" not in data[:1000] and not re.search(rb"\r[^\n]", data[:100_000])
        if table := large_table(data if plain else decode(data).encode(), names_a_curve, ELECTRIC):
            return list(table_curves(table, options, Facts(), ","))
    grid = Grid.of_text(decode(data))
    return layouts.sandia(grid) or _in_grids([grid], options)


def _in_grids(grids: list[Grid], options: ReadOptions) -> list[Found]:
    tables = [(grid, table) for grid in grids for table in find_tables(grid, names_a_curve)]
    if not tables:
        if lying := [curve for grid in grids for curve in layouts.along_rows(grid)]:
            return lying
        tables = [(grid, table) for grid in grids for table in find_tables(grid, names_a_curve, unnamed=True)]
        tables = [max(tables, key=lambda pair: len(pair[1].numbers(0)))] if tables else []
    used = {id(grid) for grid, _ in tables}
    shared = read_facts([row for grid in grids if id(grid) not in used for row in grid.rows[:200]], ".")
    found: list[Found] = []
    for grid, table in tables:
        curves = list(table_curves(table, options, shared, grid.delimiter or "\t"))
        # A header repeated on each page continues its curve.
        if len(curves) == 1 and found and not any(map(any, table.above)) and len(used) == 1:
            both = np.concatenate([found[-1].voltage, curves[0].voltage])
            if curves[0].label == found[-1].label and len(points.sweep_starts(both, [len(found[-1].voltage)])) == 1:
                found[-1].voltage, found[-1].current = (both, np.concatenate([found[-1].current, curves[0].current]))
                continue
        for curve in curves:
            curve.label = curve.label or (table.sheet if len(used) > 1 and len(curves) == 1 else "")
        # The device is named once, above its first table.
        device = {k: v for k, v in curves[0].facts.quantities.items() if k in ("area", "cells")}
        shared |= Facts(device, {k: v for k, v in curves[0].facts.texts.items() if k == "module"})
        found += curves
    return found


def _curve(found: Found, label: str, options: ReadOptions) -> Curve:
    facts, notes, flags, v, i = found.facts, list(found.notes), [], found.voltage, found.current
    if len(v) > MOST_POINTS:
        raise InputError(
            f"a curve has {len(v):,} points, and the limit is {MOST_POINTS:,}. Add a curve column, or thin it"
        )
    dark, area = (options.dark or facts.texts.get("dark", "").lower() in TRUE, options.area or facts.area(False))
    if not found.exact:
        v, i = points.without_padding(v, i, notes)
        voltage_sign, current_sign, dark = points.orient(v, i, dark)
        notes += [
            f"The {what}'s sign was reversed."
            for what, sign in (("voltage", voltage_sign), ("current", current_sign))
            if sign < 0
        ]
        v, i = points.without_clipping(v * voltage_sign + 0.0, i * current_sign + 0.0, dark, notes)
        v, i, area = units.to_base_units(v, i, found.names, facts, options, dark, notes)
        if not dark and (missed := units.disagreements(v, i, facts, options)):
            notes, flags = notes + missed, ["header_mismatch"]
    top, cells = float(np.fmax.reduce(v, initial=0)), round(facts.quantities.get("cells", (0, ""))[0]) or None
    if cells and not found.exact and not 0.1 < top / cells < 4:
        notes.append(f"The stated count of {cells} cell(s) cannot give {top:.3g} V, and was ignored.")
        cells = None
    if cells is None and area and area < 0.05 and top < 2.5 and not found.exact:
        cells = 1
    time, stamp = None, facts.texts.get("time", "")
    try:
        order = next((o for o in (options.dayfirst, found.dayfirst) if o is not None), day_first([stamp]))
        time = parse_time(stamp, order) if stamp else None
    except AmbiguousDateError as date:
        notes.append(f"The date {date} can be read two ways, and was left out. Give --dayfirst or --monthfirst.")
        flags.append("time_ambiguous")
    else:
        if time and not time.tzinfo and not options.timezone:
            notes.append("Times have no zone, and were taken as UTC; --timezone changes that.")
        if time is None and any(c.isdigit() for c in stamp) and ":" in stamp:
            notes.append(f'The time "{stamp[:40]}" could not be read, and was left out.')
    ambient = celsius(*facts.quantities["ambient"]) if "ambient" in facts.quantities else None
    stated = {
        "irradiance": facts.irradiance,
        "temperature": facts.temperature,
        "ambient": ambient,
        "wind": facts.number("wind", SPEEDS),
    }
    known = {
        name: float(value) if value is not None and -900 < value < math.inf else None for name, value in stated.items()
    }
    for name, value in known.items():
        if value is None:
            known[name] = getattr(options, name)
        elif getattr(options, name) not in (None, value):
            notes.append(f"The file states the {name}, so --{name} was not used.")
    if facts.quantities.get("temperature", (0, "c"))[0] > 150 and not facts.quantities["temperature"][1]:
        notes.append("The temperature has no unit; it was taken as kelvin.")
    return Curve(
        v, i, label, options.module or facts.texts.get("module") or facts.texts.get("model"),
        time and in_zone(time, time_zone(options.timezone) if options.timezone else UTC),
        known["irradiance"], known["temperature"], options.cells or cells, area, dark,
        facts.texts.get("simulated", "").lower() in TRUE, (), tuple(flags), tuple(notes),
        ambient=known["ambient"], wind=known["wind"],
    )  # fmt: skip
