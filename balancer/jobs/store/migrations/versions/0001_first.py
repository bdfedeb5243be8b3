"""The first format."""

import sqlalchemy as sa
from alembic import op

revision = "0001"
down_revision = None


def upgrade() -> None:
    op.create_table(
        "jobs",
        sa.Column("id", sa.Integer, primary_key=True),
        sa.Column("rig", sa.Text, nullable=False, index=True),
        sa.Column("rotor", sa.Text, nullable=False, index=True),
        sa.Column("serial", sa.Text, index=True),
        sa.Column("simulated", sa.Boolean, nullable=False),
        sa.Column("status", sa.Text, nullable=False),
        sa.Column("verdict", sa.Text, index=True),
        sa.Column("started_s", sa.Double, nullable=False, index=True),
        sa.Column("config", sa.Text, nullable=False),
        sa.Column("view", sa.Text, nullable=False),
    )
    op.create_table(
        "runs",
        sa.Column("job_id", sa.Integer, sa.ForeignKey("jobs.id"), primary_key=True),
        sa.Column("number", sa.Integer, primary_key=True),
        sa.Column("record", sa.Text, nullable=False),
        sa.Column("recording", sa.LargeBinary, nullable=False),
    )
    op.create_table(
        "rigs",
        sa.Column("name", sa.Text, primary_key=True),
        sa.Column("job_id", sa.Integer),
        sa.Column("beat_s", sa.Double, nullable=False),
        sa.Column("live", sa.Text),
    )
    op.create_table(
        "calibrations",
        sa.Column("id", sa.Integer, primary_key=True),
        sa.Column("kind", sa.Text, nullable=False),
        sa.Column("rig", sa.Text, nullable=False),
        sa.Column("rotor", sa.Text, nullable=False),
        sa.Column("simulated", sa.Boolean, nullable=False),
        sa.Column("retired", sa.Text),
        sa.Column("record", sa.Text, nullable=False),
        sa.Index("ix_calibrations_newest", "kind", "rig", "id"),
    )
