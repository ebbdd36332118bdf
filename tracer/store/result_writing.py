"""Record results beside the earlier ones. It is plain SQL on whole columns, since a replay does little else."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from itertools import repeat
from typing import Any

import numpy as np
import sqlalchemy as sa

from tracer.curve import Array, Json
from tracer.result_columns import Column, Columns, as_list, take_rows
from tracer.store.database import Database
from tracer.store.rows import AnalysisDocument
from tracer.store.schema import REPEATED, among, analyses, curves, results

VALUES = [column.name for column in results.c if column.name not in ("curve_id", "analysis_id", "computed")]
LISTS = ("flags", "fit_flags", "stc_flags")
_NUMBERS = {column.name for column in results.c if isinstance(column.type, sa.Double)}
_TIME_FORMAT = "%Y-%m-%d %H:%M:%S.%f"  # SQLAlchemy's for SQLite, which PostgreSQL reads too


@dataclass(frozen=True)
class ResultTable:
    """Results as their columns are stored; a column that is left out is unknown. Its rows are in VALUES' order."""

    columns: Columns

    @classmethod
    def of_analysis(cls, columns: Mapping[str, Column], method: str) -> "ResultTable":
        stored = {name: columns[name] for name in VALUES if name in columns}
        for name in stored.keys() & LISTS:
            stored[name] = [None if flags is None else " ".join(flags) for flags in stored[name]]
        steps = columns["step_voltages"]
        stored["step_voltages"] = [" ".join(map(repr, voltages)) if voltages else "" for voltages in steps]
        stored["method"] = [method] * len(steps)
        return cls(stored)

    @classmethod
    def of(cls, rows: "ResultTable | Sequence[tuple[Any, ...]]") -> "ResultTable":
        if isinstance(rows, ResultTable):
            return rows
        columns: Columns = {name: [row[place] for row in rows] for place, name in enumerate(VALUES)}
        return cls(columns | {name: np.array(columns[name], dtype=float) for name in _NUMBERS})

    def __len__(self) -> int:
        return len(self.columns["flags"])

    def __iter__(self) -> Iterator[tuple[Any, ...]]:
        unknown = [None] * len(self)
        return zip(*(as_list(self.columns.get(name, unknown)) for name in VALUES))

    def __getitem__(self, row: int) -> tuple[Any, ...]:
        return next(iter(self.take(np.array([row]))))

    def take(self, rows: Array) -> "ResultTable":
        return ResultTable(take_rows(self.columns, rows))

    def numbers(self, name: str) -> Array:
        """NaN where unknown."""
        column = np.asarray(self.columns[name]) if name in self.columns else np.full(len(self), np.nan)
        return np.where(np.isfinite(column), column, np.nan)


def flatten(row: Json, method: str) -> tuple[Any, ...]:
    """A result row as the values of its columns."""
    return ResultTable.of_analysis({name: [value] for name, value in row.items()}, method)[0]


def record(
    db: Database, analysis: AnalysisDocument | Json, ids: Sequence[int], rows: ResultTable | Sequence[tuple[Any, ...]]
) -> None:
    """Store results under their analysis, and make them the curves' current ones."""
    if not ids:
        return
    table = ResultTable.of(rows)
    with db.writing(repeatable=True) as connection:
        analysis_id = db.document_id(connection, analyses, analysis)
        _insert(db, connection, analysis_id, ids, table)
        _make_current(db, connection, analysis_id, ids, table)


def _bound(db: Database, column: Column) -> list[Any]:
    """SQLite stores NaN as NULL by itself, and its driver binds that much faster than None."""
    if db.file and not isinstance(column, list):
        return list(np.where(np.isfinite(column), column, np.nan).tolist())
    return as_list(column)


def _is_unknown(column: Column) -> bool:
    return column.count(None) == len(column) if isinstance(column, list) else not np.isfinite(column).any()


def _insert(db: Database, connection: sa.Connection, analysis_id: int, ids: Sequence[int], table: ResultTable) -> None:
    known = {name: _bound(db, column) for name, column in table.columns.items() if not _is_unknown(column)}
    names = ["curve_id", "analysis_id", "computed", *known]
    marks = ", ".join(db.mark for _ in names)
    now = datetime.now(UTC).strftime(_TIME_FORMAT)
    connection.exec_driver_sql(
        f"INSERT INTO results ({', '.join(names)}) VALUES ({marks}) ON CONFLICT DO NOTHING",
        list(zip(ids, repeat(analysis_id), repeat(now), *known.values())),
    )


def _make_current(
    db: Database, connection: sa.Connection, analysis_id: int, ids: Sequence[int], table: ResultTable
) -> None:
    """Setting an indexed column rewrites its index entry, even to the same value. So only those that differ are set."""
    query = sa.select(curves.c.id, *(curves.c[name] for name in REPEATED)).where(among(curves.c.id, ids))
    stored = {row[0]: row[1:] for row in connection.execute(query.with_for_update(key_share=True)).all()}
    before = np.array([stored[curve_id] for curve_id in ids], dtype=float).T
    changes: Columns = {"flags": [f" {own} " for own in table.columns["flags"]]}
    for name, old in zip(REPEATED, before):
        if not np.array_equal(old, table.numbers(name), equal_nan=True):
            changes[name] = table.numbers(name)
    settings = ", ".join(f"{name} = {db.mark}" for name in changes)
    connection.exec_driver_sql(
        f"UPDATE curves SET {settings} WHERE id = {db.mark}",
        list(zip(*(_bound(db, column) for column in changes.values()), ids)),
    )
    # Apart, and in one statement: SQLite copies every page that a statement with a foreign key is about to change.
    connection.execute(curves.update().where(among(curves.c.id, ids)).values(analysis_id=analysis_id))
