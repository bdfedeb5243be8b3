"""Opens the database, brings it to today's format, and translates its errors."""

import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import platformdirs
import sqlalchemy as sa

from balancer.jobs.store.schema import REVISION
from daq.errors import Error, InputError

_LOCK_WAIT_S = 5
_LARGEST_ID = 2**31 - 1


class StoreError(Error):
    code = "store_fault"


class NotFoundError(InputError):
    code = "not_found"


def as_id(number: int) -> int:
    """A number too large for the database matches nothing, as 0 does."""
    return number if 0 < number <= _LARGEST_ID else 0


def data_folder() -> Path:
    return platformdirs.user_data_path("rotor-balancer", appauthor=False)


class Database:
    def __init__(self, url: str | None) -> None:
        """`url` is a database URL or a SQLite file's path. None is the file in the user's data folder."""
        url = url or str(data_folder() / "jobs.sqlite")
        try:
            parsed = sa.make_url(url) if "://" in url else sa.URL.create("sqlite", database=url)
        except (sa.exc.ArgumentError, ValueError):
            parsed = None
        if parsed is None or parsed.get_backend_name() != "sqlite" or not parsed.database:
            raise InputError("--db takes a file's path or sqlite:///PATH.")
        self.name = parsed.database
        try:
            Path(parsed.database).parent.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise StoreError(f"Cannot make the folder of the store {self.name}: {error.strerror}.") from error
        # Transactions are begun by hand, so that a migration is all or nothing.
        self.engine = sa.create_engine(parsed, connect_args={"timeout": _LOCK_WAIT_S, "isolation_level": None})
        self.now_s: sa.ColumnElement[float] = (sa.func.julianday("now", type_=sa.Double) - 2440587.5) * 86400
        self._migrate()

    @contextmanager
    def reading(self) -> Iterator[sa.Connection]:
        try:
            with self.engine.connect() as connection:
                yield connection
        except (sa.exc.DBAPIError, sqlite3.Error) as error:
            cause = str(getattr(error, "orig", error)).splitlines()[0]
            raise StoreError(f"Cannot use the store {self.name}: {cause}.") from error

    @contextmanager
    def writing(self) -> Iterator[sa.Connection]:
        with self.reading() as connection:
            connection.exec_driver_sql("BEGIN IMMEDIATE")
            yield connection
            connection.commit()

    def _migrate(self) -> None:
        with self.reading() as connection:
            tables = sa.inspect(connection).get_table_names()
            versioned = "alembic_version" in tables
            found = connection.scalar(sa.text("SELECT version_num FROM alembic_version")) if versioned else ""
            if found == REVISION:
                return
            if tables and not (found and found.isdecimal()):
                raise StoreError(f"{self.name} is some other program's database, and was left untouched.")
            if found and found > REVISION:
                raise StoreError(
                    f"The store {self.name} is from a newer version of this program, and was left untouched. "
                    "Update the program.",
                    "store_too_new",
                )
            connection.exec_driver_sql("PRAGMA journal_mode=WAL")  # readers never block the measurement
        from alembic import command, config  # slow to import, and rarely needed

        with self.writing() as connection:
            settings = config.Config(attributes={"connection": connection})
            settings.set_main_option("script_location", f"{__package__}:migrations")
            command.upgrade(settings, "head")
