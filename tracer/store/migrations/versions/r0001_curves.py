"""Modules, raw readings and results."""

import sqlalchemy as sa
from alembic import op

revision, down_revision = "0001", None

WITH_INTERVAL = """irradiance temperature isc voc imp vmp pmp ff rs0 rsh0 fit_iph fit_i01 fit_i02 fit_n1 fit_n2
fit_rs fit_rsh stc_isc stc_voc stc_imp stc_vmp stc_pmp stc_ff stc_deviation"""
RESULT_TEXTS = "step_voltages flags error method fit_model fit_flags fit_error stc_procedure stc_coefficients stc_flags"


def upgrade() -> None:
    column, key = sa.Column, sa.ForeignKey
    op.create_table("module_types", column("name", sa.Text, primary_key=True), column("datasheet", sa.JSON))
    op.create_table(
        "modules", column("id", sa.Integer, primary_key=True), column("name", sa.Text, nullable=False, unique=True),
        column("type", sa.Text, key("module_types.name")), column("serial", sa.Text), column("installed", sa.Date),
    )  # fmt: skip
    op.create_table(
        "module_records", column("id", sa.Integer, primary_key=True),
        column("module_id", sa.Integer, key("modules.id"), index=True), column("kind", sa.Text),
        column("time", sa.DateTime), column("data", sa.JSON),
    )  # fmt: skip
    for name in ("snapshots", "analyses"):
        op.create_table(
            name, column("id", sa.Integer, primary_key=True),
            column("digest", sa.String(32), nullable=False, unique=True), column("data", sa.JSON, nullable=False),
        )  # fmt: skip
    op.create_table(
        "curves",
        column("id", sa.Integer, primary_key=True),
        column("digest", sa.String(32), nullable=False, unique=True),
        column("module_id", sa.Integer, key("modules.id")),
        *(column(name, sa.Text) for name in ("campaign", "label", "bench", "flags")),
        column("time", sa.DateTime),
        column("points", sa.Integer),
        column("simulated", sa.Boolean),
        column("analysis_id", sa.Integer, key("analyses.id")),
        *(column(name, sa.Double) for name in ("irradiance", "temperature", "pmp")),
    )
    for name in ("module_id", "campaign", "bench", "time", "irradiance", "temperature", "pmp"):
        op.create_index(f"curves_by_{name}", "curves", [name, "id"])
    op.create_index("curves_by_module_and_time", "curves", ["module_id", "time", "id"])
    op.create_table(
        "readings", column("curve_id", sa.Integer, key("curves.id"), primary_key=True),
        column("snapshot_id", sa.Integer, key("snapshots.id")), column("details", sa.Text),
        column("checksum", sa.BigInteger), column("data", sa.LargeBinary),
    )  # fmt: skip
    op.create_table(
        "results", column("curve_id", sa.Integer, key("curves.id"), primary_key=True),
        column("analysis_id", sa.Integer, key("analyses.id"), primary_key=True), column("computed", sa.DateTime),
        *(column(name + end, sa.Double) for name in WITH_INTERVAL.split() for end in ("", "_u95")),
        column("fit_rmse", sa.Double), column("steps", sa.Integer), column("fit_cells", sa.Integer),
        *(column(name, sa.Text) for name in RESULT_TEXTS.split()),
    )  # fmt: skip
    op.create_table(
        "corrections",
        column("id", sa.Integer, primary_key=True),
        column("entered", sa.DateTime),
        column("data", sa.JSON),
    )
