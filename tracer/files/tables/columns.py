"""Which columns of a table are the voltages and the currents."""

import re
from collections.abc import Sequence

import numpy as np

from tracer.curve import Array
from tracer.errors import InputError
from tracer.files.options import ReadOptions
from tracer.files.readers.points import looks_swapped
from tracer.files.tables.finding import Table
from tracer.files.tables.names import CURRENT, DENSITY, SECONDARY, VOLTAGE, Name, folded

ELECTRIC = ("voltage", "current", "density")
RESULT = re.compile(r"[iuvjp](sc|oc|cc|mpp?|max)|ff")  # one number a curve, so never its points


def names_a_curve(names: Sequence[Name]) -> bool:
    roles = [name.role for name in names]
    beside_voltage = roles[:1] == ["voltage"] and len(names[0].words) < 3 and all(name.text for name in names[1:2])
    return "voltage" in roles and ("current" in roles or "density" in roles or (beside_voltage and len(names) > 1))


def describe_column(table: Table, column: int) -> str:
    return f'"{table.names[column].text}"' if table.names[column].text else f"column {column + 1}"


def chosen_column(table: Table, choice: str, flag: str) -> int:
    wanted = folded(choice).strip()
    for spellings in ([folded(n.text) for n in table.names], [" ".join(n.words) for n in table.names]):
        if wanted in spellings:
            return spellings.index(wanted)
    if wanted.isdigit() and 1 <= int(wanted) <= len(table.names) and np.isfinite(table.numbers(int(wanted) - 1)).any():
        return int(wanted) - 1
    raise InputError(f'{flag} "{choice}" is none of its columns of numbers: {listing(table)}')


def listing(table: Table) -> str:
    filled = [k for k in range(min(len(table.names), 30)) if np.isfinite(table.numbers(k)).any()]
    return ", ".join(f"{k + 1} {table.names[k].text}".strip() for k in filled)


def _best(table: Table, roles: Sequence[str]) -> list[int]:
    """Columns named for the quantity beat those with only its unit, and measured ones beat derived ones."""
    words = (VOLTAGE,) if "voltage" in roles else (CURRENT, DENSITY)
    ranks = {
        k: (not np.nan_to_num(table.numbers(k)).any(), name.has(SECONDARY), not any(map(name.has, words)))
        for k, name in enumerate(table.names)
        if name.role in roles
    }
    return [k for k, rank in ranks.items() if rank == min(ranks.values())]


def _proportional(a: Array, b: Array) -> bool:
    known = np.isfinite(a + b)
    a, b = a[known], b[known]
    return bool(b.any() and np.abs(a - b * (a @ b) / (b @ b)).max() <= 2e-3 * np.abs(a).max())


def _unnamed(table: Table, taken: Sequence[int]) -> list[int]:
    """Columns of numbers that have no role, count no rows and are no product of two others."""
    nameless = [k for k, name in enumerate(table.names) if name.role is None and not RESULT.fullmatch(name.joined)]
    columns = {k: table.numbers(k) for k in sorted({*nameless, *taken})}
    columns = {k: c for k, c in columns.items() if np.isfinite(c).mean() > 0.5 and np.nanmax(c) > np.nanmin(c)}
    if len(columns) > 2:
        first = next(iter(columns))
        if first not in taken and (np.diff(columns[first]) == 1).all():
            del columns[first]
    if len(columns) == 3:
        x, y, last = columns
        if _proportional(columns[last], columns[x] * columns[y]):
            del columns[last]
    return [k for k in columns if k not in taken]


def _follows(voltage: Array, current: Array) -> bool:
    """Whether a column runs one way with the voltage, as a current does and a time or a power does not."""
    known = np.isfinite(voltage + current)
    y = current[known][np.argsort(voltage[known])]
    bent = len(y) > 4 and abs(np.corrcoef(np.sort(voltage[known]), y)[0, 1]) < 0.99
    return bool(bent and abs(y[-1] - y[0]) > 0.85 * np.ptp(y))


def curve_columns(table: Table, options: ReadOptions) -> list[tuple[int, int]]:
    """A voltage and a current column for each curve that stands side by side."""
    voltages, currents = _best(table, ("voltage",)), _best(table, ("current", "density"))
    if options.voltage_column:
        voltages = [chosen_column(table, options.voltage_column, "--voltage-column")]
    if options.current_column:
        currents = [chosen_column(table, options.current_column, "--current-column")]
    if not voltages or not currents:
        rest = _unnamed(table, voltages + currents)
        if voltages:
            currents = [k for k in rest if _follows(table.numbers(voltages[0]), table.numbers(k))]
        elif len(rest) == 1 and currents:
            voltages = rest
        elif len(rest) == 2 and not currents and not any(table.names[k].unit for k in rest):
            rest = rest[::-1] if looks_swapped(*map(table.numbers, rest)) else rest
            voltages, currents = rest[:1], rest[1:]
    if not voltages or not currents:
        raise InputError(
            f"its voltage and current cannot be told among the columns {listing(table) or '(none)'}. Name them with "
            "--voltage-column and --current-column, and give --current-scale if the current is a shunt's voltage"
        )
    pairs: list[tuple[int, int]] = []
    # Amperes before densities, since a density needs an area.
    for current in sorted(currents, key=lambda k: table.names[k].role == "density"):
        beside = [k for k in voltages if (k < current) == (voltages[0] < currents[0])] or voltages
        voltage, name = min(beside, key=lambda k: abs(k - current)), table.names[current]
        twins = [
            k for v, k in pairs if v == voltage and (table.names[k].role, table.names[k].unit) != (name.role, name.unit)
        ]
        if not any(_proportional(table.numbers(k), table.numbers(current)) for k in twins):
            pairs.append((voltage, current))
    return sorted(pairs)
