"""Tracking logs, their readings in chunks, and the hysteresis index of results."""

import sqlalchemy as sa
from alembic import op

revision = "0006"
down_revision = "0005"


def upgrade() -> None:
    op.create_table(
        "logs",
        sa.Column("id", sa.Integer, primary_key=True, autoincrement=False),
        sa.Column("digest", sa.String(32), nullable=False, unique=True),
        sa.Column("module_id", sa.Integer, sa.ForeignKey("modules.id")),
        sa.Column("campaign", sa.Text),
        sa.Column("label", sa.Text),
        sa.Column("bench", sa.Text),
        sa.Column("hold", sa.Text),
        sa.Column("time", sa.DateTime),
        sa.Column("points", sa.BigInteger),
        sa.Column("duration", sa.Double),
        sa.Column("energy", sa.Double),
        sa.Column("simulated", sa.Boolean),
        sa.Column("curve_id", sa.Integer, sa.ForeignKey("curves.id")),
        sa.Column("snapshot_id", sa.Integer, sa.ForeignKey("snapshots.id")),
        sa.Column("details", sa.Text),
        sa.Column("checksum", sa.BigInteger),
        sa.Column("ended", sa.Text),
        sa.Column("runner", sa.Text),
        sa.Column("heartbeat", sa.DateTime),
    )
    for name in ("module_id", "campaign"):
        op.create_index(f"logs_by_{name}", "logs", [name, "id"])
    op.create_table(
        "log_chunks",
        sa.Column("log_id", sa.Integer, sa.ForeignKey("logs.id"), primary_key=True),
        sa.Column("stop", sa.BigInteger, primary_key=True),
        sa.Column("start", sa.BigInteger),
        sa.Column("names", sa.Text),
        sa.Column("checksum", sa.BigInteger),
        sa.Column("data", sa.LargeBinary),
    )
    op.add_column("results", sa.Column("hysteresis_index", sa.Double))
    op.add_column("results", sa.Column("hysteresis_index_u95", sa.Double))
