"""One transaction as a value, so that it can wait on disk and be tried again."""

import io
import uuid
import zipfile
from typing import Literal, NamedTuple, Self

import sqlalchemy as sa
from pydantic import BaseModel, Field

from balancer.calibration.lesson import Lesson
from balancer.procedure.routines import Draft
from balancer.store import calibrations, drafts, memories
from balancer.store.database import Database
from balancer.store.errors import RefusedError
from balancer.store.job_rows import JobChange, WholeJob, lost_records
from balancer.store.numbers import temporary
from balancer.store.schema import changes

_CHANGE, _RECORDING, _RUN = "change.json", "recording.npz", "run{}.npz"


class Numbers(NamedTuple):
    """0 where a change has none, or it is not known yet."""

    job: int = 0
    record: int = 0


class Change(BaseModel):
    format_version: Literal[1, 2] = 2
    key: str = Field(default_factory=lambda: uuid.uuid4().hex)
    store: str | None = None
    """The identity of the store that its calibrations' numbers belong to. Any other takes only the job."""
    whole: WholeJob | None = None
    job: JobChange | None = None
    lesson: Lesson = Lesson()
    draft: Draft | None = None
    """An unfinished routine, or with a lesson the one that it ends."""
    recording: bytes | None = Field(default=None, exclude=True)
    temporary_id: int | None = None
    """Given as it goes to the spool, for the job or record that it adds."""

    def apply(self, database: Database) -> Numbers:
        """Does nothing the second time."""
        with database.writing() as connection:
            if _already_stored(connection, self.key):
                return Numbers()
            job = self.whole.apply(connection, database, self.temporary_id) if self.whole else 0
            job = self.job.apply(connection, self.recording) if self.job else job
            is_foreign = self.store not in (None, database.identity) or (
                job and self.lesson != Lesson() and lost_records(connection, job)
            )
            return Numbers(job, 0 if is_foreign and not database.stands_in else self._teach(connection, database))

    def _teach(self, connection: sa.Connection, database: Database) -> int:
        if self.draft:
            drafts.put(connection, self.draft, ended=self.lesson.record is not None)
        for number, reason in self.lesson.retire.items():
            calibrations.mark_retired(connection, number, reason)
        if self.lesson.memory:
            memories.keep(connection, self.lesson.memory)
        if not (record := self.lesson.record):
            return 0
        if self.lesson.scatter:
            memories.start_from(connection, record.rig, record.simulated, self.lesson.scatter)
        return calibrations.insert(connection, record, temporary(self.temporary_id, database.stands_in))

    def to_bytes(self) -> bytes:
        packed = io.BytesIO()
        with zipfile.ZipFile(packed, "w") as archive:
            archive.writestr(_CHANGE, self.model_dump_json())
            if self.recording is not None:
                archive.writestr(_RECORDING, self.recording)
            for number, recording in self.whole.recordings.items() if self.whole else ():
                archive.writestr(_RUN.format(number), recording)
        return packed.getvalue()

    @classmethod
    def from_bytes(cls, packed: bytes) -> Self:
        try:
            with zipfile.ZipFile(io.BytesIO(packed)) as archive:
                change = cls.model_validate_json(archive.read(_CHANGE))
                change.recording = archive.read(_RECORDING) if _RECORDING in archive.namelist() else None
                if whole := change.whole:
                    whole.recordings = {number: archive.read(_RUN.format(number)) for number in whole.runs}
                return change
        except (zipfile.BadZipFile, KeyError, ValueError, EOFError, RuntimeError) as error:
            raise RefusedError("A file that was waiting for the store is damaged.") from error


def is_stored(database: Database, key: str) -> bool:
    with database.reading() as connection:
        return bool(connection.scalar(sa.select(changes.c.key).where(changes.c.key == key)))


def _already_stored(connection: sa.Connection, key: str) -> bool:
    """Claims the key in one statement, so that of two processes with the same change, one waits for the other."""
    claim = sa.text(f"INSERT INTO {changes.name} VALUES (:key) ON CONFLICT DO NOTHING")
    return not connection.execute(claim, {"key": key}).rowcount
