"""What each rig remembers from job to job. A row is replaced whole."""

import sqlalchemy as sa

from balancer.calibration.memory import Memory, Scatter, TypeMemory
from balancer.store.database import equals
from balancer.store.schema import memories


def _of_rig(rig: str, simulated: bool) -> sa.ColumnElement[bool]:
    return equals(memories.c.rig, rig) & (memories.c.simulated == simulated)


def newest(connection: sa.Connection, rig: str, simulated: bool, rotor: str | None = None) -> Memory | None:
    query = sa.select(memories.c.memory).where(_of_rig(rig, simulated)).order_by(memories.c.turn.desc()).limit(1)
    text = connection.scalar(query if rotor is None else query.where(equals(memories.c.rotor, rotor)))
    return None if text is None else Memory.model_validate_json(text)


def keep(connection: sa.Connection, memory: Memory) -> None:
    of_rig = _of_rig(memory.rig, memory.simulated)
    turn = connection.scalar(sa.select(sa.func.max(memories.c.turn)).where(of_rig)) or 0
    row = memory.model_dump(include={"rig", "simulated", "rotor"}) | {
        "turn": turn + 1,
        "memory": memory.model_dump_json(),
    }
    upsert = (
        f"INSERT INTO {memories.name} (rig, simulated, rotor, turn, memory) "
        "VALUES (:rig, :simulated, :rotor, :turn, :memory) "
        "ON CONFLICT (rig, simulated, rotor) DO UPDATE SET turn = excluded.turn, memory = excluded.memory"
    )
    connection.execute(sa.text(upsert), row)


def start_from(connection: sa.Connection, rig: str, simulated: bool, scatter: Scatter) -> None:
    """Every type of rotor on the rig takes this repeatability."""
    texts = connection.scalars(sa.select(memories.c.memory).where(_of_rig(rig, simulated)).order_by(memories.c.turn))
    blank = Memory(rig=rig, rotor=scatter.rotor, simulated=simulated, usual=TypeMemory())
    for memory in [*map(Memory.model_validate_json, texts)] or [blank]:
        keep(connection, memory.model_copy(update={"scatter": scatter}))
