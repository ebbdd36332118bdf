"""Cut a table into its curves."""

import math
import re
from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from tracer.curve import Array
from tracer.files.options import ReadOptions
from tracer.files.readers.facts import Facts, read_facts
from tracer.files.readers.layouts import Found
from tracer.files.readers.points import LEAST_SWEEP, sweep_starts
from tracer.files.tables.columns import curve_columns, describe_column
from tracer.files.tables.finding import Table
from tracer.files.tables.times import day_first

NUMBERS = ("irradiance", "temperature", "ambient", "wind", "cells", "area")
TEXTS = ("curve", "label", "module", "dark", "simulated")


def unescaped(text: str) -> str:
    """Without the apostrophe that keeps a spreadsheet from taking text for a formula."""
    return text[1:] if text[:1] == "'" and re.match(r"'+[=+\-@\t\r]", text) else text


def _keys(table: Table, column: int, fill: bool) -> tuple[Array, list[str]]:
    """With `fill`, an empty cell repeats the one above, as under a merged cell, unless the column repeats by itself."""
    codes, distinct = table.codes(column)
    texts = [text.replace("\xa0", " ").strip() for text in distinct]
    first: dict[str, int] = {}
    alike = np.array([first.setdefault(text, k) for k, text in enumerate(texts)])
    codes = alike[codes] if len(first) < len(texts) else codes
    if fill and "" in first and not ((codes[1:] == codes[:-1]) & (codes[1:] != first[""])).any():
        codes = codes[np.maximum.accumulate(np.where(codes == first[""], 0, np.arange(len(codes))))]
    return codes, texts


def _groups(keys: list[Array], size: int) -> list[Array]:
    """Rows with equal keys, in the order in which they first appear."""
    changed = np.zeros(size, dtype=bool)
    changed[0] = True
    for key in keys:
        changed[1:] |= key[1:] != key[:-1]
    starts = np.flatnonzero(changed)
    seen: dict[tuple[int, ...], int] = {}
    runs = [seen.setdefault(key, len(seen)) for key in zip(*(k[starts].tolist() for k in keys))] or [0]
    if len(seen) in (0, len(starts)):
        return np.split(np.arange(size), starts[1:])
    group = np.repeat(runs, np.diff(np.append(starts, size)))
    return np.split(np.argsort(group, kind="stable"), np.cumsum(np.bincount(group))[:-1])


def _without_strays(groups: list[Array], curve: Array) -> list[Array]:
    """A slip in another column of one row does not make that row a curve of its own."""
    whole = {curve[rows[0]]: k for k, rows in enumerate(groups) if len(rows) >= LEAST_SWEEP}
    kept = dict(enumerate(groups))
    for k, rows in enumerate(groups):
        if len(rows) == 1 and (home := whole.get(curve[rows[0]])) is not None:
            kept[home] = np.sort(np.append(kept[home], kept.pop(k)))
    return list(kept.values())


def _mean(values: Array) -> float:
    if values[0] == values[-1] == values[len(values) // 2] and values[0] > -999:
        return float(values[0])
    sound = values[np.isfinite(values) & (values > -999)]
    return float(sound.mean()) if len(sound) else math.nan


def table_curves(table: Table, options: ReadOptions, inherited: Facts, delimiter: str) -> Iterator[Found]:
    pairs = curve_columns(table, options)
    stated = read_facts([*table.above, *table.below], table.decimal, delimiter) | read_facts(
        table.beside, table.decimal
    )
    roles: dict[str | None, list[int]] = {}
    for column, name in enumerate(table.names):
        roles.setdefault(name.role, []).append(column)
    exact = "dark" in roles and "simulated" in roles
    texts = {role: _keys(table, roles[role][0], fill=not exact) for role in TEXTS if role in roles}
    times = [_keys(table, column, fill=not exact) for column in roles.get("time", [])[:2]]
    columns = {role: table.numbers(roles[role][0]) for role in NUMBERS if role in roles}
    numbers = {role: (own, table.names[roles[role][0]].unit) for role, own in columns.items() if np.isfinite(own).any()}
    dayfirst = day_first([text for _, distinct in times for text in distinct])
    for voltage_column, current_column in pairs:
        voltage, current = table.numbers(voltage_column), table.numbers(current_column)
        size = len(voltage)
        # A key that changes with every few points numbers the points, not the curves.
        marks = [
            codes
            for codes, distinct in (*(texts[r] for r in TEXTS[:3] if r in texts), *times)
            if len(distinct) * 3 <= size or exact
        ]
        groups = _groups(marks, size)
        if times and not exact and not _are_sweeps(groups, voltage):
            groups = _groups([codes for codes in marks if not any(codes is own for own, _ in times)], size)
        if "curve" in texts:
            groups = _without_strays(groups, texts["curve"][0])
        if len(groups) == 1 and not exact:
            groups = [np.arange(*ends) for ends in pairwise([*sweep_starts(voltage, table.breaks), size])]
        names = table.names[voltage_column], table.names[current_column]
        note = (
            f"Voltage is {describe_column(table, voltage_column)} and current is "
            f"{describe_column(table, current_column)}."
        )
        skipped = (
            sum(any(map(str.strip, row)) for rows in table.breaks.values() for row in rows) if len(groups) == 1 else 0
        )
        for rows in groups:
            first, facts = int(rows[0]), inherited | stated
            if len(pairs) > 1 or len(groups) > 1:  # stated results belong to one curve, and it is not known which
                facts.quantities = {k: v for k, v in facts.quantities.items() if k in NUMBERS}
            if between := table.breaks.get(first):
                facts |= read_facts(between, table.decimal, delimiter)
            facts.texts |= {
                role: unescaped(text)
                for role, (codes, distinct) in texts.items()
                if (text := distinct[codes[rows[len(rows) // 2]]] or distinct[codes[first]])
            }
            if (
                times
                and not (stamp := " ".join(distinct[codes[first]] for codes, distinct in times).strip())
                .replace(".", "")
                .isdigit()
            ) or (times and len(groups) > 1):
                facts.texts["time"] = stamp
            # A run of rows is a slice, which copies nothing.
            part = slice(first, first + len(rows)) if rows[-1] - first == len(rows) - 1 else rows
            v, i = voltage[part], current[part]
            for role, (values, unit) in numbers.items():
                # A column that goes on where the curve is only padding belongs to other data.
                foreign = len(groups) == 1 and v[-1] == i[-1] == 0 and values[-1] != values[0] and role == "irradiance"
                if not foreign and math.isfinite(mean := _mean(values[part])):
                    facts.quantities[role] = (mean, unit or ("m2" if exact and role == "area" else ""))
            title = table.titles[voltage_column].strip() if voltage_column < len(table.titles) else ""
            side = (
                ""
                if len(pairs) == 1
                else title
                if len({v for v, _ in pairs}) > 1 and title
                else names[1].text.split("[")[0].strip()
            )
            own = facts.texts.get("label" if exact else "curve") or facts.texts.get("label") or ""
            notes = [] if tuple(n.text.lower() for n in names) == ("voltage", "current") else [note]
            notes += [f"{skipped} row(s) among the points hold no numbers, and were skipped."] * bool(skipped)
            yield Found(v, i, names, facts, f"{own} {side}".strip(), notes, dayfirst, exact)


def _are_sweeps(groups: list[Array], voltage: Array) -> bool:
    """Whether the groups cover the voltage range, or are only the seconds of one slow sweep."""
    spans = [
        np.fmax.reduce(voltage[rows]) - np.fmin.reduce(voltage[rows])
        for rows in groups[:50]
        if len(rows) >= LEAST_SWEEP
    ]
    return len(groups) == 1 or (
        bool(spans) and float(np.nan_to_num(np.median(spans))) > 0.4 * float(np.nanmedian(np.abs(voltage[:5000])))
    )
