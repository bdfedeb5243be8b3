"""What a rig needs to start jobs while its store is away: a copy of its last calibrations, with the spool on top."""

import hashlib
import json
import tempfile
import threading
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import sqlalchemy as sa

from balancer.store import schema
from balancer.store.calibrations import PROOFS_SEARCHED
from balancer.store.change import Change
from balancer.store.database import Database, equals
from balancer.store.errors import RefusedError, StoreError
from daq.files.durable import whole_file

_TABLES = (schema.calibrations, schema.memories, schema.drafts)


def digest(text: str) -> str:
    return hashlib.sha256(text.encode(errors="backslashreplace")).hexdigest()[:16]


class Standby:
    """The copies are files in `folder`, one for each rig. They can always be made again from the store."""

    def __init__(self, database: Database, folder: Path) -> None:
        self._database, self._folder = database, folder
        self._lock = threading.Lock()
        self._stand_in: _StandIn | None = None

    def last_identity(self) -> str | None:
        return next((str(copy["identity"]) for copy in self._copies()), None)

    def prepare(self, rig: str) -> None:
        """Ahead of the rig's first job. Another store's copy is left, so that the job can warn of the change."""
        with suppress(StoreError):
            if self.last_identity() in (None, self._database.identity):
                self.refresh(rig)

    def refresh(self, rig: str | None = None) -> None:
        """The copy of this rig, or else every copy that there is."""
        for name in [rig] if rig else [copy["rig"] for copy in self._copies()]:
            with self._database.reading() as connection:
                rows = {table.name: _rows(connection, table, name) for table in _TABLES}
            copy = {"revision": schema.REVISION, "identity": self._database.identity, "rig": name, "rows": rows}
            _keep(self._folder / f"{digest(name)}.json", json.dumps(copy).encode())

    def stand_in(self, waiting: Sequence[Path], rig: str | None) -> Database | None:
        """None if nothing is known of `rig`: to go on without its tooling record would give wrong corrections."""
        copies = [copy for copy in self._copies() if copy["identity"] == self._database.identity]
        if not (any(copy["rig"] == rig for copy in copies) if rig else copies or waiting):
            return None
        with self._lock:
            if not ((old := self._stand_in) and old.copies == copies and old.taken == waiting[: len(old.taken)]):
                self.close()
            try:
                self._stand_in = self._stand_in or _StandIn(copies)
                self._stand_in.take(waiting)
            except (OSError, StoreError):  # the disk is full, or another process is emptying the spool
                self.close()
                return None
            return self._stand_in.database

    def close(self) -> None:
        if stand_in := self._stand_in:
            self._stand_in = None
            stand_in.database.close()
            stand_in.folder.cleanup()

    def _copies(self) -> list[dict[str, Any]]:
        found = []
        for path in sorted(self._folder.glob("*.json")):
            with suppress(OSError, ValueError, KeyError, TypeError):
                if (copy := json.loads(path.read_bytes()))["revision"] == schema.REVISION:
                    found.append(copy)
        return found


class _StandIn:
    def __init__(self, copies: list[dict[str, Any]]) -> None:
        self.copies, self.taken = copies, list[Path]()
        self.folder = tempfile.TemporaryDirectory(prefix="balancer-", ignore_cleanup_errors=True)
        self.database = Database(f"{self.folder.name}/stand-in.sqlite", stands_in=True)
        self.database.open()
        with self.database.writing() as connection:
            for table in _TABLES:
                if rows := [row for copy in copies for row in copy["rows"][table.name]]:
                    connection.execute(table.insert(), rows)

    def take(self, waiting: Sequence[Path]) -> None:
        for path in waiting[len(self.taken) :]:
            with suppress(RefusedError):  # the store itself will say so
                Change.from_bytes(path.read_bytes()).apply(self.database)
            self.taken.append(path)


def _rows(connection: sa.Connection, table: sa.Table, rig: str) -> list[dict[str, Any]]:
    wanted = equals(table.c.rig, rig)
    if table is schema.calibrations:  # each job adds one, so of a type's coefficients only the newest are taken
        newest = (
            sa.select(sa.func.max(table.c.id)).where(wanted).group_by(table.c.simulated, table.c.kind, table.c.rotor)
        )
        numbers = set(connection.scalars(newest))
        for kind in ("machine", "proof"):
            of_kind = sa.select(table.c.id).where(wanted, table.c.kind == kind).order_by(table.c.id.desc())
            numbers.update(connection.scalars(of_kind.limit(PROOFS_SEARCHED)))
        wanted = table.c.id.in_(numbers)
    query = sa.select(table).where(wanted).order_by(*table.primary_key)
    return [dict(row) for row in connection.execute(query).mappings()]


def _keep(path: Path, content: bytes) -> None:
    try:
        if not (path.exists() and path.read_bytes() == content):
            path.parent.mkdir(parents=True, exist_ok=True)
            with whole_file(path) as draft:
                draft.write_bytes(content)
    except OSError:
        with suppress(OSError):
            path.unlink()  # none is safer than one that lacks a retirement
