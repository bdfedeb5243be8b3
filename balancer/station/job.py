"""One rotor's job. Every change is on disk before the call returns."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import UTC, datetime
from typing import Self

from pydantic import TypeAdapter

from balancer.calibration.lesson import Lesson
from balancer.calibration.prior import Knowledge
from balancer.procedure.four_run import procedure_for
from balancer.procedure.method import Procedure
from balancer.procedure.progress import Progress
from balancer.procedure.records import RunKind, RunRecord
from balancer.reading import Notice, Reading
from balancer.reports.describe import describe
from balancer.reports.views import JobView
from balancer.settings import Rig, Rotor
from balancer.solve import Weight
from balancer.store import Store
from daq.recording import Recording, end_to_end

_KNOWLEDGE = TypeAdapter(Knowledge)


class Job:
    def __init__(self, store: Store, procedure: Procedure, view: JobView, records: list[RunRecord], seed: int) -> None:
        self._store = store
        self.procedure = procedure
        self.view = view
        self.records = records
        self.seed = seed
        """Draws the same simulated rotor again when the job is resumed."""
        self.progress = procedure.assess(records)

    @classmethod
    def start(
        cls,
        store: Store,
        procedure: Procedure,
        *,
        simulated: bool,
        serial: str | None = None,
        operator: str | None = None,
        seed: int = 0,
    ) -> Self:
        now = datetime.now(UTC)
        view = JobView(
            id=0,
            serial=serial,
            operator=operator,
            simulated=simulated,
            status="open",
            started_at=now,
            updated_at=now,
            **describe(procedure, [], procedure.assess([])),
        )
        config = {
            "rig": procedure.rig.model_dump(mode="json"),
            "rotor": procedure.rotor.model_dump(mode="json"),
            "knowledge": _KNOWLEDGE.dump_python(procedure.knowledge, mode="json"),
            "seed": seed,
        }
        return cls(store, procedure, store.create_job(view, config), [], seed)

    @classmethod
    def resume(cls, store: Store, job_id: int) -> Self:
        """With the settings that the job began with."""
        config = store.job_config(job_id)
        procedure = procedure_for(
            Rig.model_validate(config["rig"]),
            Rotor.model_validate(config["rotor"]),
            replace(_KNOWLEDGE.validate_python(config["knowledge"]), confirmations=()),  # a new sitting
        )
        job = cls(store, procedure, store.job(job_id), store.run_records(job_id), config["seed"])
        if job.view.status == "open":  # what was enough for a pass in another sitting may not be now
            job.view = job._described(job.records, job.progress)
        return job

    @property
    def used(self) -> list[RunRecord]:
        return [record for record in self.records if not record.discarded]

    def add_run(
        self,
        kind: RunKind,
        weights: tuple[Weight, ...],
        trial: tuple[Weight, ...],
        measured: Sequence[tuple[Recording, Reading]],
        test: bool = False,
    ) -> None:
        """`measured` has an entry for each speed. A refused run is kept too, with its signal, but does not count."""
        recordings, readings = zip(*measured, strict=True)
        refusal = self.procedure.refusal(kind, readings)
        number, now = len(self.records) + 1, datetime.now(UTC)
        record = RunRecord(
            number, kind, weights, readings[0], now, trial, other_speeds=readings[1:], discarded=refusal, test=test
        )
        self._commit(record, end_to_end(recordings))

    def settle_trial(self, stayed_on: bool) -> None:
        self._commit(replace(self.used[-1], trial_stayed_on=stayed_on))

    def vouch(self, doubt: Notice) -> None:
        self._commit(replace(self.used[-1], vouched=(*self.used[-1].vouched, doubt)))

    def undo(self) -> None:
        self._commit(replace(self.used[-1], discarded=Notice("undone", "The operator undid this run.")))

    def finish(self, lesson: Lesson | None = None) -> None:
        """Close the job with the verdict that it has. What it taught is stored in the same transaction."""
        closed = {"status": "finished", "updated_at": datetime.now(UTC), "to_fit": [], "to_take_off": []}
        view = self.view.model_copy(update=closed | {"next_step": "Finished."})
        self._store.save(view, follows=self.view.updated_at, lesson=lesson)
        self.view = view

    def _commit(self, record: RunRecord, recording: Recording | None = None) -> None:
        records = [*self.records[: record.number - 1], record, *self.records[record.number :]]
        progress = self.procedure.assess(records)
        view = self._described(records, progress).model_copy(update={"updated_at": datetime.now(UTC)})
        self._store.save(view, record, recording, follows=self.view.updated_at)
        self.records, self.progress, self.view = records, progress, view

    def _described(self, records: list[RunRecord], progress: Progress) -> JobView:
        had = [*self.view.warnings_had, *self.view.warnings]
        return JobView.model_validate(dict(self.view) | describe(self.procedure, records, progress, had))
