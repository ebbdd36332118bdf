"""Part a table into its devices: by their columns' names, by repeated blocks of columns, or by a column of names."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace

import numpy as np

from tracer.curve import Array
from tracer.errors import InputError
from tracer.files.log_reading.names import (
    CURRENT_KINDS,
    ELECTRIC,
    POWER_KINDS,
    UNITS,
    Meaning,
    meanings_of,
    names_a_device,
)
from tracer.files.options import ReadOptions, is_none
from tracer.files.tables.table import Table, chosen_column, listing
from tracer.files.tables.times import DATE

# What each column flag chooses; the first is what a column of another name is taken for.
FLAGS = {
    "time": ("time",),
    "voltage": ("voltage",),
    "current": CURRENT_KINDS,
    "power": ("power", "power_density"),
    "efficiency": ("efficiency",),
    "irradiance": ("irradiance",),
    "temperature": ("temperature",),
}
MOST_DEVICES = 500
Meanings = dict[int, Meaning]


class UnnamedError(InputError):
    """No columns are known to be a log's."""


@dataclass(frozen=True)
class Device:
    """Its columns of a table, and its rows if it has only some. `module` is set where a column names modules."""

    meanings: Meanings
    name: str = ""
    rows: Array | slice = field(default_factory=lambda: slice(None))
    module: str | None = None

    def columns(self, *quantities: str) -> list[int]:
        """The plain ones if there are any, else such as a set point."""
        own = [column for column, meaning in self.meanings.items() if meaning.quantity in quantities]
        return [column for column in own if not self.meanings[column].is_secondary] or own


def _with_choices(table: Table, options: ReadOptions) -> Meanings:
    meanings = meanings_of(table.names)
    if not table.names[0].text and not table.has_numbers(0) and DATE.search(table.codes(0)[1][0]):
        meanings[0] = Meaning("time")  # pandas writes an index of times without a name
    chosen: Meanings = {}
    by_name = dict(meanings)
    for flag, quantities in FLAGS.items():
        if (choice := getattr(options, f"{flag}_column")) is None:
            continue
        meanings = {column: own for column, own in meanings.items() if own.quantity not in quantities}
        if not is_none(choice):
            column = _time_column(table, choice) if flag == "time" else chosen_column(table, choice, f"--{flag}-column")
            named = by_name.get(column, Meaning(flag))
            unit = named.unit if named.unit in UNITS[flag] else ""
            chosen[column] = named if named.quantity in quantities else Meaning(flag, unit)
    if devices := {own.device for own in chosen.values() if own.quantity in ELECTRIC}:
        meanings = {column: own for column, own in meanings.items() if own.device in ("", *devices)}
        meanings = {column: replace(own, device="") for column, own in meanings.items()}
        chosen = {column: replace(own, device="") for column, own in chosen.items()}
    # A chosen output is the one that counts.
    if any(own.quantity in POWER_KINDS for own in chosen.values()):
        is_power = any(own.quantity in FLAGS["power"] for own in chosen.values())
        unwanted = (*POWER_KINDS, *CURRENT_KINDS) if is_power else ()
        meanings = {column: own for column, own in meanings.items() if own.quantity not in unwanted}
    found = sorted((meanings | chosen).items())
    return {column: own for column, own in found if own.quantity == "time" or table.has_numbers(column)}


def _time_column(table: Table, choice: str) -> int:
    """Unlike the others, it may hold text."""
    if choice.isdigit() and 1 <= int(choice) <= len(table.names):
        return int(choice) - 1
    return chosen_column(table, choice, "--time-column")


def _has_output(meanings: Meanings) -> bool:
    quantities = {own.quantity for own in meanings.values()}
    return not quantities.isdisjoint((*POWER_KINDS, *CURRENT_KINDS))


def _blocks(table: Table, meanings: Meanings) -> Iterator[Device]:
    """Side by side under the same names. What only the first block has, all share."""
    blocks: list[Meanings] = [{}]
    texts = [table.names[column].text for column in meanings if table.names[column].text]
    repeated = {column for column in meanings if texts.count(table.names[column].text) > 1}
    if not any(meanings[column].quantity in ELECTRIC for column in repeated):
        yield Device(meanings)
        return
    for column in sorted(repeated):
        if table.names[column].text in {table.names[other].text for other in blocks[-1]}:
            blocks.append({})
        blocks[-1][column] = meanings[column]
    shared = {column: own for column, own in meanings.items() if column not in repeated}
    for number, block in enumerate(blocks, 1):
        titles = [table.titles[column].strip() for column in block if column < len(table.titles)]
        yield Device(shared | block, next(filter(None, titles), str(number)))


def _by_names(block: Device) -> list[Device]:
    groups: dict[str, Meanings] = {}
    for column, own in block.meanings.items():
        groups.setdefault(own.device, {})[column] = own
    shared = groups.pop("", {})
    devices = {name: group for name, group in groups.items() if _has_output(group)}
    if _has_output(shared):  # then only numbered others are devices too, as pandas' "V.1" is
        devices = {"": shared} | {name: group for name, group in devices.items() if name.isdigit()}
    elif not devices:
        devices = {name: group for name, group in groups.items() if any(o.quantity in ELECTRIC for o in group.values())}
    if len(devices) < 2:
        only = shared | next(iter(devices.values()), {})
        has = {one.quantity for one in only.values()} - {"time"}
        lacking = {column: one for column, one in block.meanings.items() if one.quantity not in has}
        return [replace(block, meanings=only | lacking)]
    common = {column: own for name, group in groups.items() if name not in devices for column, own in group.items()}
    common = {column: own for column, own in (common | shared).items() if not _has_output({column: own})}
    found = []
    for name, group in devices.items():
        has = {own.quantity for own in group.values()}
        borrowed = {column: own for column, own in common.items() if own.quantity not in has}
        found.append(Device(borrowed | group, f"{block.name} {name or 0}".strip()))
    return found


def naming_columns(table: Table, options: ReadOptions) -> list[int]:
    """Those that say which device a row is of."""
    choices = [(flag, getattr(options, f"{flag}_column")) for flag in ("module", "curve")]
    if any(choice for _, choice in choices):
        wanted = [(flag, choice) for flag, choice in choices if choice and not is_none(choice)]
        return [
            _time_column(table, choice) if choice.isdigit() else chosen_column(table, choice, f"--{flag}-column")
            for flag, choice in wanted
        ]
    return [column for column, name in enumerate(table.names) if names_a_device(name)]


def _by_rows(table: Table, columns: list[int], options: ReadOptions) -> list[tuple[str, Array, str | None]]:
    coded = [table.codes(column) for column in columns]
    keys, firsts, group = np.unique([codes for codes, _ in coded], axis=1, return_index=True, return_inverse=True)
    if len(firsts) > min(MOST_DEVICES, max(len(group) // 2, 1)):
        return []  # it counts the rows, as "Sample" may
    is_module = [table.names[column].role == "module" or bool(options.module_column) for column in columns]
    found = []
    for place in np.argsort(firsts).tolist():
        texts = [distinct[code].strip() for (_, distinct), code in zip(coded, keys[:, place])]
        module = next((text for text, own in zip(texts, is_module) if own and text), None)
        found.append((" ".join(filter(None, texts)), np.flatnonzero(group.ravel() == place), module))
    return found


def devices_in(table: Table, options: ReadOptions) -> list[Device]:
    meanings = _with_choices(table, options)
    if not any(own.quantity == "time" for own in meanings.values()):
        raise UnnamedError(f"no column is named as the time. Give --time-column; its columns are {listing(table)}")
    if not any(own.quantity in ELECTRIC for own in meanings.values()):
        raise UnnamedError(
            "no column is named as a voltage, current, power or efficiency. Give --voltage-column and "
            f"--current-column, --power-column or --efficiency-column; its columns are {listing(table)}"
        )
    devices = [device for block in _blocks(table, meanings) for device in _by_names(block)]
    columns = [column for column in naming_columns(table, options) if column not in meanings]
    groups = _by_rows(table, columns, options) if columns else []
    if not groups:
        return devices
    return [
        replace(device, name=f"{name} {device.name}".strip(), rows=rows, module=module)
        for name, rows, module in groups
        for device in devices
    ]
