"""Opens the database, brings it to today's format, and translates its errors."""

import logging
import math
import re
import sqlite3
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from pathlib import Path
from typing import Any

import sqlalchemy as sa

from balancer.store import engines
from balancer.store.errors import RefusedError, StoreError, vanished
from balancer.store.local_file import LocalFile
from balancer.store.schema import REVISION, identity

_MIGRATION_LOCK = int.from_bytes(b"balancer")
_UNSTORABLE = re.compile(r"[\x00\ud800-\udfff]")
_STAMP = sa.text(f"SELECT version_num, id FROM alembic_version, {identity.name}")


def equals(column: sa.ColumnElement[Any], value: object) -> sa.ColumnElement[bool]:
    """Text that a database cannot hold matches nothing."""
    return sa.false() if isinstance(value, str) and _UNSTORABLE.search(value) else column == value


def contains(column: sa.ColumnElement[str], text: str) -> sa.ColumnElement[bool]:
    """In any case. SQLite folds only A to Z, so the text is also tried in capitals and in small letters."""
    forms = () if _UNSTORABLE.search(text) else dict.fromkeys([text, text.upper(), text.lower(), text.title()])
    return sa.or_(sa.false(), *(column.icontains(form, autoescape=True) for form in forms))


class Database:
    def __init__(self, url: str | None, *, stands_in: bool = False) -> None:
        """`url` is a database URL or a SQLite file's path. None is the file in the user's data folder.

        One that `stands_in` for another is thrown away afterwards, and gives rows no numbers of its own.
        """
        place = engines.locate(url)
        self.shared, self.stands_in = not isinstance(place, Path), stands_in
        self.identity = ""
        self.answered_s = -math.inf
        """When a write last succeeded, by the monotonic clock."""
        self._is_open, self._moved, self._opening = False, False, threading.Lock()
        self._damage: str | None = None
        self._file = LocalFile(place, scratch=stands_in) if isinstance(place, Path) else None
        self.now_s: sa.ColumnElement[float]
        if isinstance(place, Path):
            self.name, self.engine = str(place), engines.sqlite_engine(place)
            self.now_s = (sa.func.julianday("now", type_=sa.Double) - 2440587.5) * 86400
        else:
            self.name, self.engine = engines.public_name(place), engines.postgresql_engine(place)
            self.now_s = sa.cast(sa.extract("epoch", sa.func.clock_timestamp()), sa.Double)

    @property
    def read_only(self) -> bool:
        return bool(self._file and self._file.read_only)

    @property
    def is_damaged(self) -> bool:
        return self._damage is not None

    def has_moved(self) -> bool:
        """At any time since it was first opened."""
        self._moved = self._moved or bool(self._file and self._is_open and self._file.has_changed_places())
        return self._moved

    def require_writable(self) -> None:
        if self.read_only:
            message = f"The store {self.name} is read-only. To work in it, copy it to a folder that you can write to."
            raise StoreError(message, "store_read_only")

    def open(self, *, create: bool = True) -> None:
        """Whichever store is in the place now."""
        self.close()
        self._damage = None
        try:
            if self._file:
                self.engine = self._file.engine(create=create)
            self.identity = self._look(create) or self._migrate()
            if self._file:
                with self._translating():
                    self._file.hold()
        except StoreError:
            self.close()
            raise
        self._is_open = True
        logging.getLogger(__name__).info("opened %s, revision %s", self.name, REVISION)

    def close(self) -> None:
        self._is_open = False
        self.engine.dispose()
        if self._file:
            self._file.release()

    def follow(self) -> None:
        """Opens the store again if its file has changed places. It makes none: one may be on its way back."""
        with self._opening:
            if not self._is_open or (self.has_moved() and self._file and self._file.has_changed_places()):
                self.open(create=False)

    @contextmanager
    def reading(self) -> Iterator[sa.Connection]:
        self.follow()
        with self._connection(patient=True) as connection:
            yield connection

    @contextmanager
    def writing(self) -> Iterator[sa.Connection]:
        self.follow()
        self.require_writable()
        self._require_no_damage()
        with self._transaction() as connection:
            # Another rig may have upgraded or replaced the store since it was opened.
            if self._stamp(connection) != self.identity:
                self._is_open = False
                raise StoreError(f"The store {self.name} was replaced while in use.")
            yield connection
        if self._file and self._file.has_changed_places():
            raise vanished(self.name)
        self.answered_s = time.monotonic()

    def require_sound(self) -> None:
        """Reads all of a SQLite store, since a write to a damaged one may succeed."""
        self._require_no_damage()
        with self.reading() as connection:
            if not self.shared and connection.exec_driver_sql("PRAGMA quick_check(1)").scalar() != "ok":
                self._damage = f"{self.name} is damaged, and was left untouched. Go back to a backup."
        self._require_no_damage()

    def _require_no_damage(self) -> None:
        if self._damage:
            raise StoreError(self._damage, "store_damaged")

    @contextmanager
    def _connection(self, *, patient: bool = False) -> Iterator[sa.Connection]:
        with (
            self._translating(),
            self.engine.connect() as connection,
            engines.patiently(connection) if patient and self.shared else nullcontext(),
        ):
            yield connection

    @contextmanager
    def _transaction(self, *, patient: bool = False) -> Iterator[sa.Connection]:
        with self._connection(patient=patient) as connection:
            if not self.shared:
                connection.exec_driver_sql("BEGIN IMMEDIATE")
            yield connection
            connection.commit()

    @contextmanager
    def _translating(self) -> Iterator[None]:
        try:
            yield
        except (sa.exc.DBAPIError, sa.exc.TimeoutError, sqlite3.Error) as error:
            origin = getattr(error, "orig", error)
            cause = " ".join(str(origin).partition("\n")[0].split()).rstrip(".")
            if getattr(origin, "sqlite_errorname", "").startswith(("SQLITE_CORRUPT", "SQLITE_NOTADB")):
                message = f"{self.name} is damaged or is not a store ({cause}), and was left untouched."
                self._damage = f"{message} Check --db, or go back to a backup."
                raise StoreError(self._damage, "store_damaged") from error
            kind = RefusedError if isinstance(error, sa.exc.IntegrityError | sa.exc.DataError) else StoreError
            raise kind(f"Cannot use the store {self.name}: {cause}.") from error

    def _look(self, may_be_empty: bool) -> str | None:
        """The store's identity, or None if it needs migrating. Nothing is written."""
        engine = self.engine
        if self._file and self._file.has_log() and not self.read_only:
            engine = engines.sqlite_engine(self._file.path, read_only=True)  # or closing would fold the log in
        try:
            with self._translating(), engine.connect() as connection:
                return self._identify(connection, may_be_empty)
        finally:
            if engine is not self.engine:
                engine.dispose()

    def _identify(self, connection: sa.Connection, may_be_empty: bool = True) -> str | None:
        tables = sa.inspect(connection).get_table_names(engines.POSTGRESQL_SCHEMA if self.shared else None)
        if tables and not {identity.name, "alembic_version"} <= set(tables):
            what = f'The schema "{engines.POSTGRESQL_SCHEMA}" of {self.name}' if self.shared else self.name
            raise StoreError(f"{what} is some other program's database, and was left untouched.", "store_foreign")
        if not (tables or may_be_empty):
            raise vanished(self.name)
        return self._stamp(connection) if tables else None

    def _stamp(self, connection: sa.Connection) -> str | None:
        if (stamp := connection.execute(_STAMP).first()) is None:
            raise StoreError(f"The store {self.name} has lost its version, and was left untouched.", "store_damaged")
        if stamp.version_num > REVISION:
            raise StoreError(
                f"The store {self.name} is from a newer version of this program, and was left untouched. "
                "Update the program.",
                "store_too_new",
            )
        return str(stamp.id) if stamp.version_num == REVISION else None

    def _migrate(self) -> str:
        """Under a lock, because two rigs may start at once."""
        from alembic import command, config  # slow to import, and rarely needed

        if self._file and self.read_only:
            self.engine.dispose()
            self.engine = self._file.engine_of_copy()
        if not self.shared:
            self._use_write_ahead_log()
        with self._transaction(patient=True) as connection:
            if self.shared:
                connection.exec_driver_sql("SET LOCAL lock_timeout = 0")  # the statement's limit still holds
                connection.execute(sa.select(sa.func.pg_advisory_xact_lock(_MIGRATION_LOCK)))
                if not sa.inspect(connection).has_schema(engines.POSTGRESQL_SCHEMA):
                    connection.execute(sa.schema.CreateSchema(engines.POSTGRESQL_SCHEMA))
            if not self._identify(connection):
                settings = config.Config(attributes={"connection": connection})
                settings.set_main_option("script_location", f"{__package__}:migrations")
                command.upgrade(settings, "head")
            return str(self._stamp(connection))

    def _use_write_ahead_log(self) -> None:
        """Readers then never block the measurement. SQLite does not wait for this lock by itself."""
        deadline = time.monotonic() + engines.LOCK_WAIT_S
        with self._connection() as connection:
            while True:
                try:
                    connection.exec_driver_sql("PRAGMA journal_mode=WAL").close()
                    return
                except sa.exc.OperationalError:
                    if time.monotonic() > deadline:
                        raise
                    time.sleep(0.02)
