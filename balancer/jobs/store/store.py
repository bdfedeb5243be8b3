"""What is asked of the store."""

import json
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime
from typing import Any, Self

import sqlalchemy as sa
from pydantic import TypeAdapter

from balancer.jobs.records import RunRecord
from balancer.jobs.store.calibrations import Calibrations
from balancer.jobs.store.database import Database, NotFoundError, StoreError, as_id
from balancer.jobs.store.schema import jobs, rigs, runs
from balancer.jobs.views import JobSummary, JobView
from daq.files import native
from daq.recording import Recording

_RECORD = TypeAdapter(RunRecord)
_PAGE = 500


@dataclass(frozen=True)
class JobFilter:
    """None matches anything."""

    rig: str | None = None
    rotor: str | None = None
    serial: str | None = None
    status: str | None = None
    verdict: str | None = None
    simulated: bool | None = None
    since: datetime | None = None
    """Started at or after. A time with no zone is local."""
    until: datetime | None = None
    """Started before."""

    def conditions(self) -> Iterator[sa.ColumnElement[bool]]:
        for key in ("rig", "rotor", "serial", "status", "verdict", "simulated"):
            if (value := getattr(self, key)) is not None:
                yield jobs.c[key] == value
        if self.since:
            yield jobs.c.started_s >= self.since.timestamp()
        if self.until:
            yield jobs.c.started_s < self.until.timestamp()


class Store:
    def __init__(self, url: str | None = None) -> None:
        self.database = Database(url)
        self.calibrations = Calibrations(self.database)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.database.engine.dispose()

    def create_job(self, view: JobView, config: dict[str, Any]) -> JobView:
        """The view, with the id that it was given."""
        fixed = {"rig": view.rig, "rotor": view.rotor, "serial": view.serial, "simulated": view.simulated}
        row = fixed | {"started_s": view.started_at.timestamp(), "config": json.dumps(config)} | _changing(view)
        with self.database.writing() as connection:
            job_id = connection.scalar(jobs.insert().values(row).returning(jobs.c.id))
            view = view.model_copy(update={"id": job_id})
            connection.execute(jobs.update().where(jobs.c.id == job_id).values(_changing(view)))
        return view

    def save(self, view: JobView, record: RunRecord | None = None, recording: Recording | None = None) -> None:
        """The job and one run together. With a recording the run is new, and without one it is amended."""
        packed = None if recording is None else native.to_bytes(recording)
        with self.database.writing() as connection:
            connection.execute(jobs.update().where(jobs.c.id == view.id).values(_changing(view)))
            if record is None:
                return
            text = _RECORD.dump_json(record).decode()
            this_run = (runs.c.job_id == view.id) & (runs.c.number == record.number)
            if packed is None:
                connection.execute(runs.update().where(this_run).values(record=text))
            elif connection.scalar(sa.select(runs.c.number).where(this_run)):
                raise StoreError(f"Another program is working on job {view.id}. Close one of the two.")
            else:
                connection.execute(
                    runs.insert().values(job_id=view.id, number=record.number, record=text, recording=packed)
                )

    def job(self, job_id: int) -> JobView:
        return JobView.model_validate_json(self._of_job(jobs.c.view, job_id))

    def job_config(self, job_id: int) -> dict[str, Any]:
        return dict(json.loads(self._of_job(jobs.c.config, job_id)))

    def jobs(self, which: JobFilter | None = None, limit: int = 20, before_id: int | None = None) -> list[JobSummary]:
        """A page of jobs, newest first. The next page is the one before the last id of this."""
        query = (
            sa.select(jobs.c.view).where(*(which or JobFilter()).conditions()).order_by(jobs.c.id.desc()).limit(limit)
        )
        if before_id is not None:
            query = query.where(jobs.c.id < as_id(before_id))
        with self.database.reading() as connection:
            return [JobSummary.model_validate_json(text) for text in connection.scalars(query)]

    def all_jobs(self, which: JobFilter) -> Iterator[JobSummary]:
        """Newest first, a page at a time, so that memory stays small and no lock is held."""
        before_id = None
        while page := self.jobs(which, _PAGE, before_id):
            yield from page
            before_id = page[-1].id

    def run_records(self, job_id: int) -> list[RunRecord]:
        query = sa.select(runs.c.record).where(runs.c.job_id == job_id).order_by(runs.c.number)
        with self.database.reading() as connection:
            return [_RECORD.validate_json(text) for text in connection.scalars(query)]

    def packed_recording(self, job_id: int, number: int) -> bytes:
        """A run's raw signal, as the bytes of a .npz file."""
        query = sa.select(runs.c.recording).where(runs.c.job_id == as_id(job_id), runs.c.number == as_id(number))
        with self.database.reading() as connection:
            if (packed := connection.scalar(query)) is None:
                raise NotFoundError(f"There is no run {number} in job {job_id}.")
            return bytes(packed)

    def beat(self, rig: str, job_id: int | None, live_json: str | None) -> None:
        row = {"job_id": job_id, "live": live_json, "beat_s": self.database.now_s}
        with self.database.writing() as connection:
            if not connection.execute(rigs.update().where(rigs.c.name == rig).values(row)).rowcount:
                connection.execute(rigs.insert().values(name=rig, **row))

    def beats(self) -> list[tuple[str, float, str | None, str | None]]:
        """For each rig: its name, the age of its heartbeat in s, and the JSON of its live state and its job."""
        query = (
            sa.select(rigs.c.name, self.database.now_s - rigs.c.beat_s, rigs.c.live, jobs.c.view)
            .join_from(rigs, jobs, rigs.c.job_id == jobs.c.id, isouter=True)
            .order_by(rigs.c.name)
        )
        with self.database.reading() as connection:
            return [(name, age_s, live, job) for name, age_s, live, job in connection.execute(query)]

    def _of_job(self, column: sa.ColumnElement[str], job_id: int) -> str:
        with self.database.reading() as connection:
            if (text := connection.scalar(sa.select(column).where(jobs.c.id == as_id(job_id)))) is None:
                raise NotFoundError(f"There is no job {job_id}.")
            return text


def _changing(view: JobView) -> dict[str, str | None]:
    return {"status": view.status, "verdict": view.verdict, "view": view.model_dump_json()}
