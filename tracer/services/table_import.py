"""What an import makes of a file that is a table of key points."""

from dataclasses import dataclass, replace
from pathlib import Path

from tracer.curve import Curve, KeyPointRow, Recording
from tracer.errors import InputError
from tracer.files.curve_reading.finishing import EXCLUDED_IN_FILE
from tracer.files.curve_reading.other_kinds import LEAST_LOG_ROWS, Kind, WrongKindError
from tracer.files.log_reading.telling import holds_logs
from tracer.files.options import ReadOptions
from tracer.files.readers.curves import parse_curves
from tracer.files.readers.key_point_tables import parse_key_points
from tracer.quantities import QUANTITIES, TRANSLATED
from tracer.services.exported_results import export_in, simulated_powers
from tracer.services.table_rows import row_recording

OF_A_TRACKER = {"pmp", "vmp", "imp", "efficiency"}


@dataclass(frozen=True)
class TableImport:
    """`excluded` has each recording's reason, if it does not count."""

    recordings: list[Recording]
    excluded: list[str | None]
    notes: list[str]
    is_export: bool = False  # of tracer's own results


def is_tracking(error: InputError) -> bool:
    return isinstance(error, WrongKindError) and error.kind is Kind.TRACKING


def curves_or_table(data: bytes, name: str, options: ReadOptions) -> list[Curve] | TableImport:
    """A file that is neither is refused for the reason that it is no curve."""
    try:
        return parse_curves(data, name, options)
    except InputError as error:
        if is_tracking(error) and holds_logs(data):
            raise
        if rows := parse_key_points(data, name, options):
            return _as_export(_table_import(rows, name, options.module), data)
        if isinstance(error, WrongKindError) and error.kind is Kind.KEY_POINTS:
            raise InputError(
                f"{name} holds key points, but no row of them could be read, so all are left out. "
                "Give them as CSV or a workbook, with a header that names each column."
            ) from None
        raise


def _as_export(table: TableImport, data: bytes) -> TableImport:
    """A simulated result must not come back as a measured one."""
    if (export := export_in(data)) is None:
        return table
    simulated = simulated_powers(export)
    recordings = [
        replace(own, details=own.details.replace(simulated=True))
        if (own.details.stated or {}).get("pmp") in simulated
        else own
        for own in table.recordings
    ]
    return replace(table, recordings=recordings, is_export=True)


def fault_of(recording: Recording) -> str | None:
    """Why a table's row cannot be stored."""
    stated = recording.details.stated or {}
    for name in TRANSLATED:
        if stated.get(name, 0) < 0:
            return f"Its {QUANTITIES[name].label} is negative. Give the key points of a table without their signs."
    return None


def _under_module(rows: list[KeyPointRow], given: str | None) -> tuple[list[KeyPointRow], list[str]]:
    """A given module says whose a table of one module is. It must not merge the histories of several."""
    others = {row.module for row in rows} - {given}
    if not given or not others:
        return rows, []
    if len({row.module for row in rows}) > 1:
        return rows, [f'The table names several modules, so only rows that name none go to "{given}".']
    return [replace(row, module=given) for row in rows], [f'The rows of "{others.pop()}" go to "{given}".']


def _table_import(rows: list[KeyPointRow], name: str, module: str | None) -> TableImport:
    rows, renamed = _under_module(rows, module)
    notes = [f"It is a table of key points: {len(rows)} row(s), each a measurement with no curve.", *renamed]
    if nameless := sum(not row.module for row in rows):
        notes.append(f"{nameless} row(s) name no module, and join no history until `tracer curve move` gives them one.")
    if undated := sum(not row.time for row in rows):
        notes.append(f"{undated} row(s) have no date, and count in a rate only as its --baseline.")
    if len(rows) >= LEAST_LOG_ROWS and all(row.time and row.values.keys() <= OF_A_TRACKER for row in rows):
        notes.append("If it is a tracker's log, import it with --time-unit s to store it as one log.")
    stem = Path(name).stem or name
    recordings = [row_recording(row, f"{stem} {number}", name) for number, row in enumerate(rows, 1)]
    notes += dict.fromkeys(note for own in recordings for note in own.details.notes)
    return TableImport(recordings, [EXCLUDED_IN_FILE if row.excluded else None for row in rows], notes)
