"""The tables as they are now. Any change here needs a migration in `migrations/versions`."""

from datetime import UTC, datetime
from typing import Any

import sqlalchemy as sa

REVISIONS = ("0001", "0002", "0003")
metadata = sa.MetaData()


class Utc(sa.TypeDecorator[datetime]):
    """Stored without a zone, always as UTC, so that every database orders and returns it alike."""

    impl, cache_ok = sa.DateTime, True

    def process_bind_param(self, value: datetime | None, dialect: Any) -> datetime | None:
        return value and value.astimezone(UTC).replace(tzinfo=None)

    def process_result_value(self, value: datetime | None, dialect: Any) -> datetime | None:
        return value and value.replace(tzinfo=UTC)


def _id() -> sa.Column[int]:
    return sa.Column("id", sa.Integer, primary_key=True)


def _reference(name: str, table: str, **options: Any) -> sa.Column[int]:
    return sa.Column(name, sa.Integer, sa.ForeignKey(f"{table}.id"), **options)


def _texts(names: str) -> list[sa.Column[Any]]:
    return [sa.Column(name, sa.Text) for name in names.split()]


def _numbers(names: str, *suffixes: str) -> list[sa.Column[Any]]:
    return [sa.Column(name + suffix, sa.Double) for name in names.split() for suffix in ("", *suffixes)]


def _shared_document(name: str) -> sa.Table:
    digest = sa.Column("digest", sa.String(32), nullable=False, unique=True)
    return sa.Table(name, metadata, _id(), digest, sa.Column("data", sa.JSON, nullable=False))


module_types = sa.Table(
    "module_types", metadata, sa.Column("name", sa.Text, primary_key=True), sa.Column("datasheet", sa.JSON)
)
modules = sa.Table(
    "modules", metadata, _id(), sa.Column("name", sa.Text, nullable=False, unique=True),
    sa.Column("type", sa.Text, sa.ForeignKey("module_types.name")), *_texts("serial"), sa.Column("installed", sa.Date),
)  # fmt: skip
module_records = sa.Table(
    "module_records", metadata, _id(), _reference("module_id", "modules", index=True), *_texts("kind"),
    sa.Column("time", Utc), sa.Column("data", sa.JSON),
)  # fmt: skip
snapshots = _shared_document("snapshots")
analyses = _shared_document("analyses")
# `analysis_id` names the current result; the four columns after it repeat that result, for filters and sorting.
curves = sa.Table(
    "curves", metadata, _id(), sa.Column("digest", sa.String(32), nullable=False, unique=True),
    _reference("module_id", "modules"), *_texts("campaign label bench"), sa.Column("time", Utc),
    sa.Column("points", sa.Integer), sa.Column("simulated", sa.Boolean), _reference("analysis_id", "analyses"),
    *_numbers("irradiance temperature pmp"), *_texts("flags"),
    *(sa.Index(f"curves_by_{name}", name, "id") for name in ("module_id", "campaign", "bench")),
    *(sa.Index(f"curves_by_{name}", name, "id") for name in ("time", "irradiance", "temperature", "pmp")),
    sa.Index("curves_by_module_and_time", "module_id", "time", "id"),
)  # fmt: skip
readings = sa.Table(
    "readings", metadata, _reference("curve_id", "curves", primary_key=True), _reference("snapshot_id", "snapshots"),
    *_texts("details"), sa.Column("checksum", sa.BigInteger), sa.Column("data", sa.LargeBinary),
)  # fmt: skip
results = sa.Table(
    "results", metadata, _reference("curve_id", "curves", primary_key=True),
    _reference("analysis_id", "analyses", primary_key=True), sa.Column("computed", Utc),
    *_numbers("irradiance temperature isc voc imp vmp pmp ff rs0 rsh0", "_u95"),
    sa.Column("steps", sa.Integer), *_texts("step_voltages flags error method"),
    *_numbers("fit_iph fit_i01 fit_i02 fit_n1 fit_n2 fit_rs fit_rsh", "_u95"), *_numbers("fit_rmse"),
    sa.Column("fit_cells", sa.Integer), *_texts("fit_model fit_flags fit_error"),
    *_numbers("stc_isc stc_voc stc_imp stc_vmp stc_pmp stc_ff stc_deviation", "_u95"),
    *_texts("stc_procedure stc_coefficients stc_flags"),
)  # fmt: skip
corrections = sa.Table("corrections", metadata, _id(), sa.Column("entered", Utc), sa.Column("data", sa.JSON))
campaigns = sa.Table(
    "campaigns", metadata, sa.Column("name", sa.Text, primary_key=True), sa.Column("definition", sa.JSON),
    *_texts("state runner"), sa.Column("heartbeat", Utc),
)  # fmt: skip
slots = sa.Table(
    "slots",
    metadata,
    sa.Column("campaign", sa.Text, primary_key=True),
    sa.Column("time", Utc, primary_key=True),
    sa.Column("module", sa.Text, primary_key=True),
    *_texts("day outcome reason detail"),
    _reference("curve_id", "curves"),
    sa.Index("slots_by_day", "campaign", "day", "outcome", "reason"),
)
weather = sa.Table(
    "weather", metadata, sa.Column("campaign", sa.Text, primary_key=True), sa.Column("time", Utc, primary_key=True),
    *_numbers("irradiance ambient wind humidity"), sa.Column("temperatures", sa.JSON),
)  # fmt: skip
alerts = sa.Table(
    "alerts", metadata, sa.Column("time", Utc, primary_key=True), sa.Column("campaign", sa.Text, primary_key=True),
    sa.Column("kind", sa.Text, primary_key=True), *_texts("message"),
)  # fmt: skip
inspections = sa.Table(
    "inspections", metadata, _id(), _reference("module_id", "modules", index=True), sa.Column("date", sa.Date),
    sa.Column("grades", sa.JSON), sa.Column("thermography", sa.JSON), *_texts("notes"),
    sa.Column("digest", sa.String(32), unique=True),
)  # fmt: skip
photographs = sa.Table(
    "photographs", metadata, _id(), _reference("inspection_id", "inspections", index=True),
    *_texts("kind name media_type"), sa.Column("content", sa.LargeBinary),
)  # fmt: skip
