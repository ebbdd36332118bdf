"""Modules, raw readings and results."""

import sqlalchemy as sa
from alembic import op

revision = "0001"
down_revision = None

WITH_INTERVAL = """irradiance temperature isc voc imp vmp pmp ff rs0 rsh0 fit_iph fit_i01 fit_i02 fit_n1 fit_n2
fit_rs fit_rsh stc_isc stc_voc stc_imp stc_vmp stc_pmp stc_ff stc_deviation"""
RESULT_TEXTS = "step_voltages flags error method fit_model fit_flags fit_error stc_procedure stc_coefficients stc_flags"


def upgrade() -> None:
    op.create_table("module_types", sa.Column("name", sa.Text, primary_key=True), sa.Column("datasheet", sa.JSON))
    op.create_table(
        "modules",
        sa.Column("id", sa.Integer, primary_key=True),
        sa.Column("name", sa.Text, nullable=False, unique=True),
        sa.Column("type", sa.Text, sa.ForeignKey("module_types.name")),
        sa.Column("serial", sa.Text),
        sa.Column("installed", sa.Date),
    )
    op.create_table(
        "module_records",
        sa.Column("id", sa.Integer, primary_key=True),
        sa.Column("module_id", sa.Integer, sa.ForeignKey("modules.id"), index=True),
        sa.Column("kind", sa.Text),
        sa.Column("time", sa.DateTime),
        sa.Column("data", sa.JSON),
    )
    for name in ("snapshots", "analyses"):
        op.create_table(
            name,
            sa.Column("id", sa.Integer, primary_key=True),
            sa.Column("digest", sa.String(32), nullable=False, unique=True),
            sa.Column("data", sa.JSON, nullable=False),
        )
    op.create_table(
        "curves",
        sa.Column("id", sa.Integer, primary_key=True),
        sa.Column("digest", sa.String(32), nullable=False, unique=True),
        sa.Column("module_id", sa.Integer, sa.ForeignKey("modules.id")),
        *(sa.Column(name, sa.Text) for name in ("campaign", "label", "bench", "flags")),
        sa.Column("time", sa.DateTime),
        sa.Column("points", sa.Integer),
        sa.Column("simulated", sa.Boolean),
        sa.Column("analysis_id", sa.Integer, sa.ForeignKey("analyses.id")),
        *(sa.Column(name, sa.Double) for name in ("irradiance", "temperature", "pmp")),
    )
    for name in ("module_id", "campaign", "bench", "time", "irradiance", "temperature", "pmp"):
        op.create_index(f"curves_by_{name}", "curves", [name, "id"])
    op.create_index("curves_by_module_and_time", "curves", ["module_id", "time", "id"])
    op.create_table(
        "readings",
        sa.Column("curve_id", sa.Integer, sa.ForeignKey("curves.id"), primary_key=True),
        sa.Column("snapshot_id", sa.Integer, sa.ForeignKey("snapshots.id")),
        sa.Column("details", sa.Text),
        sa.Column("checksum", sa.BigInteger),
        sa.Column("data", sa.LargeBinary),
    )
    op.create_table(
        "results",
        sa.Column("curve_id", sa.Integer, sa.ForeignKey("curves.id"), primary_key=True),
        sa.Column("analysis_id", sa.Integer, sa.ForeignKey("analyses.id"), primary_key=True),
        sa.Column("computed", sa.DateTime),
        *(sa.Column(name + end, sa.Double) for name in WITH_INTERVAL.split() for end in ("", "_u95")),
        sa.Column("fit_rmse", sa.Double),
        sa.Column("steps", sa.Integer),
        sa.Column("fit_cells", sa.Integer),
        *(sa.Column(name, sa.Text) for name in RESULT_TEXTS.split()),
    )
    op.create_table(
        "corrections",
        sa.Column("id", sa.Integer, primary_key=True),
        sa.Column("entered", sa.DateTime),
        sa.Column("data", sa.JSON),
    )
