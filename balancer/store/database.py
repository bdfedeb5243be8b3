"""Opens the database, brings it to today's format, and translates its errors."""

import logging
import re
import sqlite3
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import sqlalchemy as sa

from balancer.store import engines
from balancer.store.errors import RefusedError, StoreError
from balancer.store.schema import REVISION, identity

_LARGEST_ID = 2**31 - 1
_MIGRATION_LOCK = int.from_bytes(b"balancer")
_UNSTORABLE = re.compile(r"[\x00\ud800-\udfff]")
_STAMP = sa.text(f"SELECT version_num, id FROM alembic_version, {identity.name}")


def as_id(number: int) -> int:
    """A number too large for the database matches nothing, as 0 does."""
    return number if 0 < number <= _LARGEST_ID else 0


def equals(column: sa.ColumnElement[Any], value: object) -> sa.ColumnElement[bool]:
    """Text that a database cannot hold matches nothing."""
    return sa.false() if isinstance(value, str) and _UNSTORABLE.search(value) else column == value


def contains(column: sa.ColumnElement[str], text: str) -> sa.ColumnElement[bool]:
    """In any case. SQLite folds only A to Z, so the text is also tried in capitals and in small letters."""
    forms = () if _UNSTORABLE.search(text) else dict.fromkeys([text, text.upper(), text.lower(), text.title()])
    return sa.or_(sa.false(), *(column.icontains(form, autoescape=True) for form in forms))


class Database:
    def __init__(self, url: str | None) -> None:
        """`url` is a database URL or a SQLite file's path. None is the file in the user's data folder."""
        place = engines.locate(url)
        self.shared = not isinstance(place, Path)
        self.now_s: sa.ColumnElement[float]
        if isinstance(place, Path):
            self.name, self.engine = str(place), engines.sqlite_engine(place)
            self.now_s = (sa.func.julianday("now", type_=sa.Double) - 2440587.5) * 86400
        else:
            self.name, self.engine = engines.public_name(place), engines.postgresql_engine(place)
            self.now_s = sa.cast(sa.extract("epoch", sa.func.clock_timestamp()), sa.Double)
        try:
            self.identity = self._look() or self._migrate()
        except StoreError:
            self.engine.dispose()
            raise
        logging.getLogger(__name__).info("opened %s, revision %s", self.name, REVISION)

    @contextmanager
    def reading(self) -> Iterator[sa.Connection]:
        with self._translating(), self.engine.connect() as connection:
            yield connection

    @contextmanager
    def writing(self) -> Iterator[sa.Connection]:
        with self._transaction() as connection:
            # Another rig may have upgraded or replaced the store since it was opened.
            if self._stamp(connection) != self.identity:
                raise StoreError(f"The store {self.name} was replaced while in use. Start this program again.")
            yield connection

    @contextmanager
    def _transaction(self) -> Iterator[sa.Connection]:
        with self.reading() as connection:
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
                raise StoreError(f"{message} Check --db, or go back to a backup.", "store_damaged") from error
            kind = RefusedError if isinstance(error, sa.exc.IntegrityError | sa.exc.DataError) else StoreError
            raise kind(f"Cannot use the store {self.name}: {cause}.") from error

    def _look(self) -> str | None:
        """The store's identity, or None if it needs migrating. Nothing is written."""
        engine = self.engine
        if not self.shared and Path(f"{self.name}-wal").exists():
            engine = engines.sqlite_engine(Path(self.name), read_only=True)  # or closing would fold the log in
        try:
            with self._translating(), engine.connect() as connection:
                return self._identify(connection)
        finally:
            if engine is not self.engine:
                engine.dispose()

    def _identify(self, connection: sa.Connection) -> str | None:
        tables = sa.inspect(connection).get_table_names(engines.POSTGRESQL_SCHEMA if self.shared else None)
        if tables and not {identity.name, "alembic_version"} <= set(tables):
            what = f'The schema "{engines.POSTGRESQL_SCHEMA}" of {self.name}' if self.shared else self.name
            raise StoreError(f"{what} is some other program's database, and was left untouched.", "store_foreign")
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

        if not self.shared:
            self._use_write_ahead_log()
        with self._transaction() as connection:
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
        with self.reading() as connection:
            while True:
                try:
                    connection.exec_driver_sql("PRAGMA journal_mode=WAL").close()
                    return
                except sa.exc.OperationalError:
                    if time.monotonic() > deadline:
                        raise
                    time.sleep(0.02)
