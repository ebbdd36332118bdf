"""Campaigns with their slots, weather and alerts."""

import sqlalchemy as sa
from alembic import op

revision, down_revision = "0002", "0001"


def upgrade() -> None:
    column = sa.Column
    op.create_table(
        "campaigns", column("name", sa.Text, primary_key=True), column("definition", sa.JSON),
        column("state", sa.Text), column("runner", sa.Text), column("heartbeat", sa.DateTime),
    )  # fmt: skip
    op.create_table(
        "slots", column("campaign", sa.Text, primary_key=True), column("time", sa.DateTime, primary_key=True),
        column("module", sa.Text, primary_key=True),
        *(column(name, sa.Text) for name in ("day", "outcome", "reason", "detail")),
        column("curve_id", sa.Integer, sa.ForeignKey("curves.id")),
    )  # fmt: skip
    op.create_index("slots_by_day", "slots", ["campaign", "day", "outcome", "reason"])
    op.create_table(
        "weather", column("campaign", sa.Text, primary_key=True), column("time", sa.DateTime, primary_key=True),
        *(column(name, sa.Double) for name in ("irradiance", "ambient", "wind", "humidity")),
        column("temperatures", sa.JSON),
    )  # fmt: skip
    op.create_table(
        "alerts", column("time", sa.DateTime, primary_key=True), column("campaign", sa.Text, primary_key=True),
        column("kind", sa.Text, primary_key=True), column("message", sa.Text),
    )  # fmt: skip
