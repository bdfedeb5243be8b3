"""Unfinished routines. A row is replaced whole, and goes when its routine's record comes."""

import sqlalchemy as sa

from balancer.procedure.routines import Draft
from balancer.store.database import equals
from balancer.store.schema import drafts


def newest_first(connection: sa.Connection, command: str, rig: str | None) -> list[Draft]:
    query = sa.select(drafts.c.draft).where(drafts.c.command == command)
    texts = connection.scalars(query if rig is None else query.where(equals(drafts.c.rig, rig)))
    return sorted(map(Draft.model_validate_json, texts), key=lambda draft: draft.started_at, reverse=True)


def put(connection: sa.Connection, draft: Draft, *, ended: bool) -> None:
    key = {"rig": draft.rig.name, "simulated": draft.simulated, "command": draft.command}
    connection.execute(drafts.delete().filter_by(**key))
    if not ended:
        connection.execute(drafts.insert().values(**key, draft=draft.model_dump_json()))
