"""The tables. A change here needs a migration, and REVISION moved on to it."""

import sqlalchemy as sa

REVISION = "0001"

metadata = sa.MetaData()

jobs = sa.Table(
    "jobs",
    metadata,
    sa.Column("id", sa.Integer, primary_key=True),
    sa.Column("rig", sa.Text, nullable=False, index=True),
    sa.Column("rotor", sa.Text, nullable=False, index=True),
    sa.Column("serial", sa.Text, index=True),
    sa.Column("simulated", sa.Boolean, nullable=False),
    sa.Column("status", sa.Text, nullable=False),
    sa.Column("verdict", sa.Text, index=True),
    sa.Column("started_s", sa.Double, nullable=False, index=True),  # Unix time
    sa.Column("config", sa.Text, nullable=False),  # JSON: the rig and rotor as they were
    sa.Column("view", sa.Text, nullable=False),  # JSON: what the operator was told, never recomputed
)

runs = sa.Table(
    "runs",
    metadata,
    sa.Column("job_id", sa.ForeignKey("jobs.id"), primary_key=True),
    sa.Column("number", sa.Integer, primary_key=True),
    sa.Column("record", sa.Text, nullable=False),  # JSON
    sa.Column("recording", sa.LargeBinary, nullable=False),  # .npz
)

rigs = sa.Table(
    "rigs",
    metadata,
    sa.Column("name", sa.Text, primary_key=True),
    sa.Column("job_id", sa.Integer),
    sa.Column("beat_s", sa.Double, nullable=False),  # Unix time, by the database's clock
    sa.Column("live", sa.Text),  # JSON, or null once the port is closed
)

calibrations = sa.Table(
    "calibrations",
    metadata,
    sa.Column("id", sa.Integer, primary_key=True),
    sa.Column("kind", sa.Text, nullable=False),
    sa.Column("rig", sa.Text, nullable=False),
    sa.Column("rotor", sa.Text, nullable=False),
    sa.Column("simulated", sa.Boolean, nullable=False),
    sa.Column("retired", sa.Text),  # why
    sa.Column("record", sa.Text, nullable=False),  # JSON
    sa.Index("ix_calibrations_newest", "kind", "rig", "id"),
)
