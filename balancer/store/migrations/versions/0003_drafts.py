"""Unfinished calibrations, indexings and proofs."""

import sqlalchemy as sa
from alembic import op

revision = "0003"
down_revision = "0002"


def upgrade() -> None:
    op.create_table(
        "drafts",
        sa.Column("rig", sa.Text, primary_key=True),
        sa.Column("simulated", sa.Boolean, primary_key=True),
        sa.Column("command", sa.Text, primary_key=True),
        sa.Column("draft", sa.Text, nullable=False),
    )
