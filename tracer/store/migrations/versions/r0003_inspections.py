"""Inspections and their photographs."""

import sqlalchemy as sa
from alembic import op

revision = "0003"
down_revision = "0002"


def upgrade() -> None:
    op.create_table(
        "inspections",
        sa.Column("id", sa.Integer, primary_key=True),
        sa.Column("module_id", sa.Integer, sa.ForeignKey("modules.id"), index=True),
        sa.Column("date", sa.Date),
        sa.Column("grades", sa.JSON),
        sa.Column("thermography", sa.JSON),
        sa.Column("notes", sa.Text),
        sa.Column("digest", sa.String(32), unique=True),
    )
    op.create_table(
        "photographs",
        sa.Column("id", sa.Integer, primary_key=True),
        sa.Column("inspection_id", sa.Integer, sa.ForeignKey("inspections.id"), index=True),
        *(sa.Column(name, sa.Text) for name in ("kind", "name", "media_type")),
        sa.Column("content", sa.LargeBinary),
    )
