"""A SQLite store's file, which may be on read-only media, and may be moved or deleted while it is open."""

import os
import shutil
import sqlite3
import tempfile
import uuid
from contextlib import suppress
from pathlib import Path

import sqlalchemy as sa

from balancer.store import engines
from balancer.store.errors import StoreError, vanished

_SMALLEST_BYTES = 512


class LocalFile:
    def __init__(self, path: Path, *, scratch: bool = False) -> None:
        self.path, self._scratch = path.absolute(), scratch
        self.read_only = False
        self._opened_as: tuple[object, ...] | None = None
        self._anchor: sqlite3.Connection | None = None
        self._copy: tempfile.TemporaryDirectory[str] | None = None

    def engine(self, *, create: bool) -> sa.Engine:
        """For the file that is at the path now."""
        try:
            if create:
                self.path.parent.mkdir(parents=True, exist_ok=True)
                self._clear_leftovers()
            size = self.path.stat().st_size if self.path.is_file() else 0
        except OSError as error:
            raise StoreError(f"Cannot make the folder of the store {self.path}: {error.strerror}.") from error
        if not size and not create:
            raise vanished(self.path)
        if 0 < size < _SMALLEST_BYTES:  # SQLite may take it for empty
            raise StoreError(f"{self.path} is not a database, and was left untouched.", "store_damaged")
        beside = self._beside("-wal") if self.has_log() else self._beside("").parent
        self.read_only = bool(size) and not (_is_writable(self.path) and _is_writable(beside))
        self._opened_as = self._signature()
        if not self.read_only:
            return engines.sqlite_engine(self.path, durable=not self._scratch)
        if self.has_log() and not self._beside("-shm").exists():  # SQLite cannot read the log without that index
            return self.engine_of_copy()
        return engines.sqlite_engine(self.path, read_only=True, immutable=not self.has_log())

    def _clear_leftovers(self) -> None:
        """Those of a store that has gone. SQLite would delete its log, and share its index with whoever has it open."""
        with suppress(FileNotFoundError):
            if self.has_log() and not self.path.exists():
                if (log := self._beside("-wal")).stat().st_size:
                    log.rename(self._beside(f"-wal-left-{uuid.uuid4().hex[:8]}"))
                for ending in ("-wal", "-shm"):
                    self._beside(ending).unlink(missing_ok=True)

    def engine_of_copy(self) -> sa.Engine:
        """For a read-only store that must be written to before it can be read."""
        try:
            self._copy = tempfile.TemporaryDirectory(prefix="balancer-", ignore_cleanup_errors=True)
            for ending in ("", "-wal") if self.has_log() else ("",):
                shutil.copyfile(self._beside(ending), Path(self._copy.name, f"copy{ending}"))
        except OSError as error:
            raise StoreError(f"{self.path} is read-only, and cannot be copied to be read: {error.strerror}.") from error
        return engines.sqlite_engine(Path(self._copy.name, "copy"), durable=False)

    def has_log(self) -> bool:
        return self._beside("-wal").exists()

    def hold(self) -> None:
        """Keeps this very file open: its number is then given to no other, and it can be reached wherever it goes."""
        if not self.read_only:
            self._opened_as = self._opened_as or self._signature()
            self._anchor = sqlite3.connect(self.path, engines.LOCK_WAIT_S, check_same_thread=False)
            self._anchor.execute("PRAGMA schema_version").fetchall()

    def has_changed_places(self) -> bool:
        return self._signature() != self._opened_as

    def release(self) -> None:
        if anchor := self._anchor:
            self._anchor = None
            if self.has_changed_places():
                # The newest runs are in the log at the old path, which would also spoil the next file to be put there.
                with suppress(sqlite3.Error):
                    anchor.execute("PRAGMA wal_checkpoint(TRUNCATE)").fetchall()
            anchor.close()
        if self._copy:
            self._copy.cleanup()

    def _signature(self) -> tuple[object, ...] | None:
        try:
            status = self.path.stat()
        except OSError:
            return None
        # A read-only connection does not see for itself that another user has written.
        return (status.st_dev, status.st_ino, *((status.st_mtime_ns, self.has_log()) if self.read_only else ()))

    def _beside(self, ending: str) -> Path:
        return Path(f"{self.path.resolve()}{ending}")


def _is_writable(path: Path) -> bool:
    return os.access(path, os.W_OK, effective_ids=os.access in os.supports_effective_ids)
