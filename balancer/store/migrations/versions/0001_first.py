"""The first format."""

import uuid

import sqlalchemy as sa
from alembic import op

revision = "0001"
down_revision = None


def upgrade() -> None:
    identity = op.create_table("balancer_store", sa.Column("id", sa.Text, primary_key=True))
    op.bulk_insert(identity, [{"id": uuid.uuid4().hex}])
    op.create_table("changes", sa.Column("key", sa.Text, primary_key=True))
    op.create_table(
        "jobs",
        sa.Column("id", sa.Integer, primary_key=True),
        sa.Column("rig", sa.Text, nullable=False),
        sa.Column("rotor", sa.Text, nullable=False),
        sa.Column("serial", sa.Text),
        sa.Column("simulated", sa.Boolean, nullable=False),
        sa.Column("status", sa.Text, nullable=False),
        sa.Column("verdict", sa.Text),
        sa.Column("started_s", sa.Double, nullable=False),
        sa.Column("updated_s", sa.Double),
        sa.Column("computer", sa.Text),
        sa.Column("config", sa.Text, nullable=False),
        sa.Column("view", sa.Text, nullable=False),
        sa.Index("ix_jobs_serial", "serial", "id"),
        sa.Index("ix_jobs_started", "started_s", "id", "rotor", "rig", "verdict", "simulated", "status"),
        sa.Index("ix_jobs_rotor", "rotor", "id", "rig", "verdict", "simulated", "status"),
        sa.Index("ix_jobs_rig", "rig", "id", "verdict", "simulated", "status"),
        sa.Index("ix_jobs_verdict", "verdict", "id", "simulated", "status"),
        sa.Index("ix_jobs_simulated", "simulated", "id", "status"),
        sa.Index("ix_jobs_status", "status", "id"),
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
        sa.Column("process", sa.Text, primary_key=True, server_default=""),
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
