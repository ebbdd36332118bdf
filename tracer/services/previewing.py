"""Read one file as the other commands would, and keep what the readers chose on the way."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

from tracer._support.encodings import read_bytes
from tracer.analysis.point_corrections import corrected
from tracer.analysis.standard import Settings, analyse, identity
from tracer.errors import InputError
from tracer.files import options as curve_flags
from tracer.files import weather_flags
from tracer.files.log_reading.names import meanings_of
from tracer.files.log_reading.tables import log_tables
from tracer.files.log_reading.telling import is_meant_as_log
from tracer.files.options import ReadOptions
from tracer.files.readers.curves import parse_curves
from tracer.files.readers.key_point_tables import read_key_points
from tracer.files.readers.kinds import Kind, WrongKindError
from tracer.files.readers.logs import parse_logs
from tracer.files.readers.weather import is_monthly_weather, is_weather, read_weather
from tracer.files.saved_formats import Flags, load_format, under
from tracer.files.seen_tables import container_of, seen_tables
from tracer.files.tables.choices import Choices, watching
from tracer.result import Result
from tracer.services.file_contents import CURVES, KEY_POINTS, LOGS, WEATHER, FileContents


class _Attempt(NamedTuple):
    found: FileContents
    choices: Choices
    named: Kind | None = None  # what the reader of curves said that the file is instead


def _names_a_voltage(data: bytes) -> bool:
    return any(
        own.quantity == "voltage" for table in log_tables(data).tables for own in meanings_of(table.names).values()
    )


def section_of(kind: str) -> str:
    """The section of a saved format that a kind of file uses."""
    return WEATHER if kind == WEATHER else CURVES


class Previewer:
    """`flags` has the flags of each section of a format: the given ones over the saved ones."""

    def __init__(self, reading: Mapping[str, Any], kind: str | None) -> None:
        given = {name: value for name, value in reading.items() if value is not None}
        saved = load_format(name) if (name := given.pop("format", None)) else {}
        known = {CURVES: [*curve_flags.flag_types(), "module"], WEATHER: list(weather_flags.flag_types())}
        every = list(dict.fromkeys([*known[CURVES], *known[WEATHER], "format"]))
        if unknown := [name for name in given if name not in every]:
            raise InputError(f'There is no argument "{unknown[0]}". Those for reading are {", ".join(every)}.')
        self.flags: dict[str, Flags] = {
            section: under(saved.get(section, {}), {name: given[name] for name in names if name in given})
            for section, names in known.items()
        }
        self._unused = {section: [name for name in given if name not in names] for section, names in known.items()}
        self._options = ReadOptions().with_changes(self.flags[CURVES])
        self._weather_options = weather_flags.weather_options(self.flags[WEATHER])
        self._kind = kind or (LOGS if is_meant_as_log(self._options) else None)
        self._weather_is_meant = bool(self._unused[CURVES]) or saved.keys() == {WEATHER}

    def _read(self, kind: str, path: Path, data: bytes) -> FileContents:
        found = FileContents(str(path), kind)
        if kind == WEATHER:
            found.weather = read_weather(path, self._weather_options)
            found.notes = list(found.weather.notes)
        elif kind == LOGS:
            found.logs = parse_logs(data, path.name, self._options)
            found.notes = list(dict.fromkeys(note for log in found.logs for note in log.notes))
        elif kind == KEY_POINTS:
            found.rows = read_key_points(path, self._options)
            found.notes = list(dict.fromkeys(note for row in found.rows for note in row.notes))
            if not found.rows:
                raise InputError(f"{path.name} holds no table with columns such as Isc, Voc and Pmp.")
        else:
            found.curves = parse_curves(data, path.name, self._options)
            ready = corrected(found.curves)
            rows, _ = analyse(ready, {}, Settings())
            found.results = [Result.of(identity(curve) | row) for curve, row in zip(ready, rows)]
            found.notes = list(dict.fromkeys(note for curve in ready for note in curve.notes))
        for name in self._unused[section_of(kind)]:
            found.notes.append(f"--{name.replace('_', '-')} does not apply to this kind of file, and was not used.")
        return found

    def _attempt(self, kind: str, path: Path, data: bytes) -> _Attempt:
        with watching() as choices:
            try:
                return _Attempt(self._read(kind, path, data), choices)
            except InputError as error:
                named = error.kind if isinstance(error, WrongKindError) else None
                return _Attempt(FileContents(str(path), error=str(error)), choices, named)

    def _other_kind(self, named: Kind | None, path: Path, data: bytes) -> str | None:
        """What a file may be that gave no curves."""
        if is_monthly_weather(data):
            return WEATHER
        if named is Kind.KEY_POINTS:
            return KEY_POINTS
        if named is Kind.WEATHER or self._weather_is_meant:
            return WEATHER
        if named is Kind.TRACKING:  # a monitoring portal's export has weather beside its powers
            return WEATHER if is_weather(data) and not _names_a_voltage(data) else LOGS
        if named or self._options.voltage_column or self._options.current_column:
            return None
        return KEY_POINTS if read_key_points(path, ReadOptions(dayfirst=True)) else None

    def contents(self, path: Path) -> FileContents:
        try:
            data = read_bytes(path)
            found, choices, named = self._attempt(self._kind or CURVES, path, data)
            if found.error and not self._kind and (other := self._other_kind(named, path, data)):
                found, choices, _ = self._attempt(other, path, data)
        except InputError as error:
            return FileContents(str(path), error=str(error))
        found.layout = choices.layout or container_of(data)
        found.tables = seen_tables(choices, data if found.error else None, self._given_units())
        return found

    def _given_units(self) -> dict[str, str]:
        units = {}
        for role, base in (("voltage", "V"), ("current", "A")):
            scale, unit = getattr(self._options, f"{role}_scale"), getattr(self._options, f"{role}_unit")
            if scale or unit:
                units[role] = f"{scale:g} {base}" if scale else unit
        return units
