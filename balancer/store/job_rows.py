"""Writes a job's rows: one step of it, or the whole of it."""

import json
from dataclasses import asdict
from typing import Any, Self

import sqlalchemy as sa
from pydantic import BaseModel, Field

from balancer.reports.outcomes import packed_outcome
from balancer.reports.views import FIRST_TEMPORARY_NUMBER, JobSummary, JobView
from balancer.store.database import Database
from balancer.store.errors import RefusedError
from balancer.store.numbers import id_of, temporary
from balancer.store.schema import calibrations, jobs, runs

_LOST = "calibration_lost"


def job_columns(view: JobSummary, text: str | None = None) -> dict[str, str | float | None]:
    """Those that change as a job goes on."""
    return {
        "status": view.status,
        "verdict": view.verdict,
        "serial": view.serial,
        "updated_s": view.changed_at.timestamp(),
        "view": text or view.model_dump_json(),
    }


class JobChange(BaseModel):
    id: int
    follows_s: float | None
    columns: dict[str, str | float | None]
    run: tuple[int, str] | None
    """Its number and its JSON. It is new if the change has a recording, which for a typed run is empty."""
    earlier_runs: list[tuple[int, str]] = []

    def apply(self, connection: sa.Connection, recording: bytes | None) -> int:
        """Gives the job's number in this store."""
        view = JobSummary.model_validate_json(text := str(self.columns["view"]))
        row = _find(connection, view)
        also = [] if self.follows_s is None else [jobs.c.updated_s == self.follows_s]
        if not (row and _update(connection, row.id, view, text, self.columns, *also)):
            raise RefusedError(f"Another program has changed job {self.id}, and its version stands.", "job_changed")
        for number, text in self.earlier_runs + ([self.run] if self.run and recording is None else []):
            _amend_run(connection, row.id, number, text)
        if self.run and recording is not None:
            _add_run(connection, row.id, *self.run, recording)
        return int(row.id)


class WholeJob(BaseModel):
    """All of a job, as it was last saved. It can be put in a store that never had it, or that has lost it."""

    view: str
    config: str
    computer: str | None
    stored_s: float = 0
    """The job's `updated_s` when the store itself last had it. To hold an earlier one, it must have been put back."""
    runs: dict[int, str] = {}
    recordings: dict[int, bytes] = Field(default={}, exclude=True)

    def job(self) -> JobView:
        return JobView.model_validate_json(self.view)

    def after(self, step: JobChange, recording: bytes | None, *, stored: bool) -> Self:
        texts = self.runs | dict([*step.earlier_runs, *filter(None, [step.run])])
        new = {step.run[0]: recording} if step.run and recording is not None else {}
        changes = {"view": step.columns["view"], "runs": texts, "recordings": self.recordings | new}
        return self.model_copy(update=changes | ({"stored_s": step.columns["updated_s"]} if stored else {}))

    def apply(self, connection: sa.Connection, database: Database, temporary_id: int | None) -> int:
        """Gives the job's number in this store. A store that has got as far, or further, is left as it is."""
        view = JobSummary.model_validate_json(self.view)
        if not (row := _find(connection, view)):
            number = self.insert(connection, database, view.id or temporary_id)
        elif not view.id:  # it was stored, but the answer was lost
            connection.execute(jobs.update().where(jobs.c.id == row.id).values(temporary_id=temporary_id))
            return int(row.id)
        elif (row.updated_s or 0) >= self.stored_s:
            return int(row.id)
        else:
            _update(connection, number := row.id, view, self.view, job_columns(view, self.view))
        for run, text in self.runs.items():
            if not _amend_run(connection, number, run, text):
                _add_run(connection, number, run, text, self.recordings.get(run, b""))
        return number

    def insert(self, connection: sa.Connection, database: Database, had: int | None = None) -> int:
        """Its row in `jobs`. It keeps the number that it `had`, if that is free and no sequence would give it out."""
        view = JobSummary.model_validate_json(self.view)
        row: dict[str, Any] = view.model_dump(include={"rig", "rotor", "simulated"}) | job_columns(view, self.view)
        row |= {"started_s": view.started_at.timestamp(), "computer": self.computer, "config": self.config}
        if had and had >= FIRST_TEMPORARY_NUMBER:
            row |= temporary(had, database.stands_in)
        elif had and not database.shared and not connection.scalar(sa.select(jobs.c.id).where(jobs.c.id == had)):
            row["id"] = had
        number = int(connection.execute(jobs.insert().values(row).returning(jobs.c.id)).scalar_one())
        _update(connection, number, view, self.view, {})
        return number


def _find(connection: sa.Connection, view: JobSummary) -> Any:
    """By when and where it began. Its number may be temporary, or another job's in a store that was restored."""
    query = sa.select(jobs.c.id, jobs.c.updated_s, jobs.c.rig).where(jobs.c.started_s == view.started_at.timestamp())
    rows = [row for row in connection.execute(query) if row.rig == view.rig]
    return max(rows, key=lambda row: (row.id == view.id, row.id), default=None)


def _update(
    connection: sa.Connection,
    number: int,
    view: JobSummary,
    text: str,
    columns: dict[str, str | float | None],
    *conditions: sa.ColumnElement[bool],
) -> bool:
    changes: dict[str, Any] = {"id": number} if number != view.id else {}
    for key in ("calibration_id", "tooling_id"):
        if (was := getattr(view, key) or 0) >= FIRST_TEMPORARY_NUMBER:
            changes[key] = connection.scalar(sa.select(id_of(calibrations, was))) or was
    had = [asdict(notice) for notice in view.warnings_had if notice.code != _LOST]
    if len(had) < len(view.warnings_had):  # it was said of another store
        changes["warnings_had"] = had
    if (view.calibration_id or view.tooling_id) and (lost := lost_records(connection, number)):
        message = (
            f"This job used record {' and '.join(map(str, lost))} of a store that has since been restored or "
            "replaced. In this store, that number is not the same calibration or tooling."
        )
        changes["warnings_had"] = [*had, {"code": _LOST, "message": message}]
    if changes:
        text = json.dumps(json.loads(text) | changes, ensure_ascii=False, separators=(",", ":"))
    row = columns | {"view": text, "outcome": packed_outcome(view)}
    return bool(connection.execute(jobs.update().where(jobs.c.id == number, *conditions).values(row)).rowcount)


def lost_records(connection: sa.Connection, job_id: int) -> list[int]:
    """The numbers of those that the job rests on, and that are missing from this store or are others here."""
    config = json.loads(connection.execute(sa.select(jobs.c.config).where(jobs.c.id == job_id)).scalar_one())
    lost = []
    for used in filter(None, map(config.get("knowledge", {}).get, ("calibration", "tooling"))):
        here = connection.scalar(
            sa.select(calibrations.c.record).where(calibrations.c.id == id_of(calibrations, used["id"]))
        )
        if not here or json.loads(here)["created_at"] != used["created_at"]:
            lost.append(used["id"])
    return lost


def _add_run(connection: sa.Connection, job_id: int, number: int, text: str, recording: bytes) -> None:
    connection.execute(runs.insert().values(job_id=job_id, number=number, record=text, recording=recording))


def _amend_run(connection: sa.Connection, job_id: int, number: int, text: str) -> bool:
    update = runs.update().where(runs.c.job_id == job_id, runs.c.number == number).values(record=text)
    return bool(connection.execute(update).rowcount)
