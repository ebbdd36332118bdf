"""Inspections and their photographs."""

import sqlalchemy as sa
from alembic import op

revision, down_revision = "0003", "0002"


def upgrade() -> None:
    column = sa.Column
    op.create_table(
        "inspections", column("id", sa.Integer, primary_key=True),
        column("module_id", sa.Integer, sa.ForeignKey("modules.id"), index=True), column("date", sa.Date),
        column("grades", sa.JSON), column("thermography", sa.JSON), column("notes", sa.Text),
        column("digest", sa.String(32), unique=True),
    )  # fmt: skip
    op.create_table(
        "photographs", column("id", sa.Integer, primary_key=True),
        column("inspection_id", sa.Integer, sa.ForeignKey("inspections.id"), index=True),
        *(column(name, sa.Text) for name in ("kind", "name", "media_type")), column("content", sa.LargeBinary),
    )  # fmt: skip
