"""Campaigns with their slots, weather and alerts."""

import sqlalchemy as sa
from alembic import op

revision = "0002"
down_revision = "0001"


def upgrade() -> None:
    op.create_table(
        "campaigns",
        sa.Column("name", sa.Text, primary_key=True),
        sa.Column("definition", sa.JSON),
        sa.Column("state", sa.Text),
        sa.Column("runner", sa.Text),
        sa.Column("heartbeat", sa.DateTime),
    )
    op.create_table(
        "slots",
        sa.Column("campaign", sa.Text, primary_key=True),
        sa.Column("time", sa.DateTime, primary_key=True),
        sa.Column("module", sa.Text, primary_key=True),
        *(sa.Column(name, sa.Text) for name in ("day", "outcome", "reason", "detail")),
        sa.Column("curve_id", sa.Integer, sa.ForeignKey("curves.id")),
    )
    op.create_index("slots_by_day", "slots", ["campaign", "day", "outcome", "reason"])
    op.create_table(
        "weather",
        sa.Column("campaign", sa.Text, primary_key=True),
        sa.Column("time", sa.DateTime, primary_key=True),
        *(sa.Column(name, sa.Double) for name in ("irradiance", "ambient", "wind", "humidity")),
        sa.Column("temperatures", sa.JSON),
    )
    op.create_table(
        "alerts",
        sa.Column("time", sa.DateTime, primary_key=True),
        sa.Column("campaign", sa.Text, primary_key=True),
        sa.Column("kind", sa.Text, primary_key=True),
        sa.Column("message", sa.Text),
    )
