"""The tables as they are now. Any change here needs a migration in `migrations/versions`."""

from collections.abc import Iterable, Sequence
from datetime import UTC, datetime
from typing import Any

import sqlalchemy as sa

from tracer.quantities import CONDITIONS, DERIVED, DIODE_PARAMETERS, KEY_POINTS, TRANSLATED, Role, names_of
from tracer.result import FIT_PREFIX, STC_PREFIX

REVISIONS = ("0001", "0002", "0003", "0004", "0005", "0006")
LARGEST_ID = 2**31 - 1  # PostgreSQL refuses to compare an integer column with more
DIGEST_LENGTH = 32
REPEATED = ("irradiance", "temperature", "pmp")  # from a curve's current result, indexed for filters and sorting
_IS_EXCLUDED = sa.text("excluded IS NOT NULL")
metadata = sa.MetaData()


class Utc(sa.TypeDecorator[datetime]):
    """Stored without a zone, always as UTC, so that every database orders and returns it alike."""

    impl = sa.DateTime
    cache_ok = True

    def process_bind_param(self, value: datetime | None, dialect: Any) -> datetime | None:
        return value and value.astimezone(UTC).replace(tzinfo=None)

    def process_result_value(self, value: datetime | None, dialect: Any) -> datetime | None:
        return value and value.replace(tzinfo=UTC)


def among(column: sa.ColumnElement[int], ids: Sequence[int]) -> sa.ColumnElement[bool]:
    """Ids without a gap, as a replay has them, take two parameters instead of one each."""
    if ids and max(ids) - min(ids) + 1 == len(set(ids)):
        return column.between(min(ids), max(ids))
    return column.in_(ids)


def is_present(connection: sa.Connection, table: sa.Table) -> bool:
    """A database that is held at an older revision lacks the later tables."""
    if not connection.info.get(table.name):
        connection.info[table.name] = sa.inspect(connection).has_table(table.name)
    return bool(connection.info[table.name])


def _id() -> sa.Column[int]:
    return sa.Column("id", sa.Integer, primary_key=True)


def _reference(name: str, table: str, **options: Any) -> sa.Column[int]:
    return sa.Column(name, sa.Integer, sa.ForeignKey(f"{table}.id"), **options)


def _texts(*names: str) -> list[sa.Column[Any]]:
    return [sa.Column(name, sa.Text) for name in names]


def _numbers(*names: str) -> list[sa.Column[Any]]:
    return [sa.Column(name, sa.Double) for name in names]


def _with_intervals(names: Iterable[str], prefix: str = "") -> list[sa.Column[Any]]:
    return [column for name in names for column in _numbers(f"{prefix}{name}", f"{prefix}{name}_u95")]


def _shared_document(name: str) -> sa.Table:
    digest = sa.Column("digest", sa.String(DIGEST_LENGTH), nullable=False, unique=True)
    return sa.Table(name, metadata, _id(), digest, sa.Column("data", sa.JSON, nullable=False))


module_types = sa.Table(
    "module_types",
    metadata,
    sa.Column("name", sa.Text, primary_key=True),
    sa.Column("datasheet", sa.JSON),
    sa.Column("source", sa.Text),  # the datasheet's file, or the name that it is shipped or listed under
)
modules = sa.Table(
    "modules",
    metadata,
    _id(),
    sa.Column("name", sa.Text, nullable=False, unique=True),
    sa.Column("type", sa.Text, sa.ForeignKey("module_types.name")),
    sa.Column("serial", sa.Text),
    sa.Column("installed", sa.Date),
)
module_records = sa.Table(
    "module_records",
    metadata,
    _id(),
    _reference("module_id", "modules", index=True),
    sa.Column("kind", sa.Text),
    sa.Column("time", Utc),
    sa.Column("data", sa.JSON),
)
snapshots = _shared_document("snapshots")
analyses = _shared_document("analyses")
curves = sa.Table(
    "curves",
    metadata,
    _id(),
    sa.Column("digest", sa.String(DIGEST_LENGTH), nullable=False, unique=True),
    _reference("module_id", "modules"),
    *_texts("campaign", "label", "bench"),
    sa.Column("time", Utc),
    sa.Column("points", sa.Integer),
    sa.Column("simulated", sa.Boolean),
    _reference("analysis_id", "analyses"),  # names the current result
    *_numbers(*REPEATED),
    sa.Column("flags", sa.Text),  # the current result's, with a space around each
    sa.Column("excluded", sa.Text),  # why the curve is out of every verdict; null if it is not
    sa.Column("note", sa.Text),
    *(sa.Index(f"curves_by_{name}", name, "id") for name in ("module_id", "campaign", "bench", "time", *REPEATED)),
    sa.Index("curves_by_module_and_time", "module_id", "time", "id"),
    sa.Index("curves_excluded", "module_id", "id", sqlite_where=_IS_EXCLUDED, postgresql_where=_IS_EXCLUDED),
)
readings = sa.Table(
    "readings",
    metadata,
    _reference("curve_id", "curves", primary_key=True),
    _reference("snapshot_id", "snapshots"),
    sa.Column("details", sa.Text),
    sa.Column("checksum", sa.BigInteger),
    sa.Column("data", sa.LargeBinary),
)
results = sa.Table(
    "results",
    metadata,
    _reference("curve_id", "curves", primary_key=True),
    _reference("analysis_id", "analyses", primary_key=True),
    sa.Column("computed", Utc),
    *_with_intervals([*CONDITIONS, *KEY_POINTS, *DERIVED]),
    sa.Column("steps", sa.Integer),
    *_texts("step_voltages", "flags", "error", "method"),
    *_with_intervals(DIODE_PARAMETERS, FIT_PREFIX),
    sa.Column("fit_rmse", sa.Double),
    sa.Column("fit_cells", sa.Integer),
    *_texts("fit_model", "fit_flags", "fit_error"),
    *_with_intervals([*TRANSLATED, "deviation", "pmp_bnpi"], STC_PREFIX),
    *_texts("stc_procedure", "stc_coefficients", "stc_flags"),
    *_with_intervals(["hysteresis_index"]),
)
corrections = sa.Table(
    "corrections", metadata, _id(), sa.Column("entered", Utc), sa.Column("data", sa.JSON), sa.Column("withdrawn", Utc)
)
campaigns = sa.Table(
    "campaigns",
    metadata,
    sa.Column("name", sa.Text, primary_key=True),
    sa.Column("definition", sa.JSON),
    *_texts("state", "runner"),
    sa.Column("heartbeat", Utc),
)
slots = sa.Table(
    "slots",
    metadata,
    sa.Column("campaign", sa.Text, primary_key=True),
    sa.Column("time", Utc, primary_key=True),
    sa.Column("module", sa.Text, primary_key=True),
    *_texts("day", "outcome", "reason", "detail"),
    _reference("curve_id", "curves"),
    sa.Index("slots_by_day", "campaign", "day", "outcome", "reason"),
)
weather = sa.Table(
    "weather",
    metadata,
    sa.Column("campaign", sa.Text, primary_key=True),
    sa.Column("time", Utc, primary_key=True),
    *_numbers("irradiance", "rear_irradiance", *names_of(Role.WEATHER)),
    sa.Column("temperatures", sa.JSON),
)
alerts = sa.Table(
    "alerts",
    metadata,
    sa.Column("time", Utc, primary_key=True),
    sa.Column("campaign", sa.Text, primary_key=True),
    sa.Column("kind", sa.Text, primary_key=True),
    sa.Column("message", sa.Text),
    sa.Column("delivered", Utc),  # null while it is still to be sent to the webhook
)
inspections = sa.Table(
    "inspections",
    metadata,
    _id(),
    _reference("module_id", "modules", index=True),
    sa.Column("date", sa.Date),
    sa.Column("grades", sa.JSON),
    sa.Column("thermography", sa.JSON),
    sa.Column("notes", sa.Text),
    sa.Column("digest", sa.String(DIGEST_LENGTH), unique=True),
)
photographs = sa.Table(
    "photographs",
    metadata,
    _id(),
    _reference("inspection_id", "inspections", index=True),
    *_texts("kind", "name", "media_type"),
    sa.Column("content", sa.LargeBinary),
)
changes = sa.Table(
    "changes",
    metadata,
    _id(),
    sa.Column("time", Utc),
    *_texts("who", "kind", "subject"),
    sa.Column("old", sa.JSON),
    sa.Column("new", sa.JSON),
    sa.Column("reason", sa.Text),
    sa.Index("changes_by_subject", "subject", "id"),
)
# A renamed or merged module's old name, which files and running campaigns may still use.
former_names = sa.Table(
    "former_names", metadata, sa.Column("name", sa.Text, primary_key=True), _reference("module_id", "modules")
)
# A digest includes the module's name, so a curve that changed its module is known by more than one.
other_digests = sa.Table(
    "other_digests",
    metadata,
    sa.Column("digest", sa.String(DIGEST_LENGTH), primary_key=True),
    _reference("curve_id", "curves"),
)
# A log's id is one that no curve has; see `numbers`.
logs = sa.Table(
    "logs",
    metadata,
    sa.Column("id", sa.Integer, primary_key=True, autoincrement=False),
    sa.Column("digest", sa.String(DIGEST_LENGTH), nullable=False, unique=True),
    _reference("module_id", "modules"),
    *_texts("campaign", "label", "bench", "hold"),
    sa.Column("time", Utc),
    sa.Column("points", sa.BigInteger),
    sa.Column("duration", sa.Double),  # s from the start to the last reading
    sa.Column("energy", sa.Double),  # J, under the calibration of its day; null for an imported log
    sa.Column("simulated", sa.Boolean),
    _reference("curve_id", "curves"),  # the sweep that it began with
    _reference("snapshot_id", "snapshots"),
    sa.Column("details", sa.Text),
    sa.Column("checksum", sa.BigInteger),
    *_texts("ended", "runner"),  # `ended` is null while it runs, and stays so after a kill
    sa.Column("heartbeat", Utc),
    *(sa.Index(f"logs_by_{name}", name, "id") for name in ("module_id", "campaign")),
)
# A log's readings number `start` up to, but without, `stop`.
log_chunks = sa.Table(
    "log_chunks",
    metadata,
    _reference("log_id", "logs", primary_key=True),
    sa.Column("stop", sa.BigInteger, primary_key=True),
    sa.Column("start", sa.BigInteger),
    sa.Column("names", sa.Text),
    sa.Column("checksum", sa.BigInteger),
    sa.Column("data", sa.LargeBinary),
)
