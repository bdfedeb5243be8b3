"""What is written to the store, and how work goes on while it is away."""

import json
from collections.abc import Callable, Sequence
from contextlib import suppress
from datetime import datetime
from pathlib import Path
from typing import Any, Self, TypeVar

from balancer.calibration.lesson import Lesson
from balancer.calibration.memory import Scatter
from balancer.calibration.records import Record
from balancer.procedure.records import RunRecord
from balancer.procedure.routines import Draft
from balancer.reports.letterhead import Letterhead
from balancer.reports.views import JobView
from balancer.settings.files import data_folder
from balancer.store.calibrations import Calibrations
from balancer.store.change import Change
from balancer.store.database import Database
from balancer.store.errors import NotFoundError, RefusedError, StoreError
from balancer.store.job_rows import JobChange, WholeJob, job_columns
from balancer.store.records import RUN_RECORD, Records
from balancer.store.schema import letterhead, rigs
from balancer.store.spool import Spool
from daq.files import native
from daq.recording import Recording

_Answer = TypeVar("_Answer")
_MOST_IN_HAND = 4
_OFFLINE = (
    "Work goes on with the calibrations that this computer last saw. Until the store is back, jobs get temporary "
    "numbers, certificates must wait, and a serial that was here before is not recognised."
)


class Store(Records):
    def __init__(self, url: str | None = None, *, even_if_away: bool = False, local: Path | None = None) -> None:
        """`even_if_away` opens one that cannot be reached, if this computer has worked with it before.

        `local` is where the spool and the standby go, in place of the user's data folder.
        """
        super().__init__(Database(url))
        self.url = url
        self.spool = Spool(self.database, local or data_folder())
        self.calibrations = Calibrations(self.database, self.spool.standby.refresh)
        self._in_hand: dict[tuple[str, datetime], tuple[WholeJob, str]] = {}
        """The newest jobs that were begun or taken up here, and the identity of the store at the time."""
        try:
            self.database.open()
        except StoreError as error:
            if not (even_if_away and error.code == StoreError.code and (known := self.spool.standby.last_identity())):
                raise
            self.database.identity = known
            self.spool.rest(error)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: type[BaseException] | None, *_: object) -> None:
        with suppress(StoreError):
            self._keep_if_lost()
            if self.spool.holding and kind is not KeyboardInterrupt:
                self.spool.catch_up()
        self.spool.standby.close()
        self.database.close()

    def _keep_if_lost(self) -> None:
        """The operator has been told that these jobs are saved."""
        if (self.database.has_moved() or self.database.is_damaged) and not self.database.read_only:
            for whole, _ in self._in_hand.values():
                self.spool.send(Change(whole=whole))

    def consult(self, ask: Callable[[Records], _Answer], starting_on: str | None = None) -> _Answer:
        """Of the store with all that waited in it, or in an outage of its stand-in. `ask` must only read.

        `starting_on` names the rig, if the answer is what new work on it will rest on.
        """
        if starting_on:
            self.database.require_writable()
        try:
            with self.spool.trying(starting_on):
                return ask(self)
        except StoreError as error:
            if self.database.read_only or not (
                stand_in := self.spool.standby.stand_in(self.spool.waiting(), starting_on)
            ):
                raise
            if starting_on:
                self.spool.tell_once("working_offline", f"{error} {_OFFLINE}")
            try:
                return ask(Records(stand_in))
            except NotFoundError as missing:
                raise StoreError(
                    f"{error} What you ask for is not among what this computer keeps.", error.code
                ) from missing

    def create_job(self, view: JobView, config: dict[str, Any]) -> JobView:
        """The view, with the number that it was given."""
        text = view.model_copy(update={"id": 0}).model_dump_json()
        whole, number = WholeJob(view=text, config=json.dumps(config), computer=self._computer), 0
        while not number:
            self.database.require_writable()
            try:
                with self.spool.trying(), self.database.writing() as connection:
                    number = whole.insert(connection, self.database)
            except RefusedError:
                raise
            except StoreError as error:
                number = held.job if (held := self.spool.hold(Change(whole=whole), error)) else 0
        view = view.model_copy(update={"id": number})
        self._take(view, whole.model_copy(update={"view": view.model_dump_json()}))
        return view

    def take_up(self, job_id: int) -> tuple[JobView, dict[str, Any], tuple[RunRecord, ...]]:
        """A job that is to be changed: its view, its settings and its runs."""
        whole = self.consult(lambda records: records.whole_job(job_id))
        self._take(view := whole.job(), whole)
        return view, json.loads(whole.config), tuple(map(RUN_RECORD.validate_json, whole.runs.values()))

    def _take(self, view: JobView, whole: WholeJob) -> None:
        others = [(key, held) for key, held in self._in_hand.items() if key != (view.rig, view.started_at)]
        self._in_hand = dict(
            [*others[1 - _MOST_IN_HAND :], ((view.rig, view.started_at), (whole, self.database.identity))]
        )

    def save(
        self,
        view: JobView,
        records: Sequence[RunRecord] = (),
        recording: Recording | None = None,
        *,
        follows: datetime | None = None,
        lesson: Lesson | None = None,
        typed_run: bool = False,
    ) -> int:
        """The job, its changed runs and a lesson together, now or through the spool. Gives the job's number.

        With a recording or `typed_run` the last of the runs is new. `follows` is the job's `changed_at` before this
        change: if the store holds another, someone else has changed the job, and this is refused.
        """
        texts = [(record.number, RUN_RECORD.dump_json(record).decode()) for record in records]
        step = JobChange(
            id=view.id,
            follows_s=follows.timestamp() if follows else None,
            columns=job_columns(view),
            run=texts[-1] if texts else None,
            earlier_runs=texts[:-1],
        )
        packed = native.to_bytes(recording) if recording is not None else b"" if typed_run else None
        whole, identity = self._in_hand.get(key := (view.rig, view.started_at), (None, self.database.identity))
        change = Change(store=identity, job=step, lesson=lesson or Lesson(), recording=packed)
        number = self.spool.send(change, whole).job
        if whole:
            self._in_hand[key] = whole.after(step, packed, stored=bool(number)), identity
        return number or view.id

    def save_record(self, record: Record, scatter: Scatter | None = None, ends: Draft | None = None) -> Record:
        """A record that took spins to make. Its number is 0 if it has to wait in the spool."""
        numbers = self.spool.send(Change(lesson=Lesson(record=record, scatter=scatter), draft=ends))
        return record.model_copy(update={"id": numbers.record})

    def save_draft(self, draft: Draft) -> None:
        self.spool.send(Change(draft=draft))

    def save_letterhead(self, new: Letterhead) -> None:
        """Now or not at all: nothing that was measured is lost, so it does not wait in the spool."""
        with self.database.writing() as connection:
            connection.execute(letterhead.update().values(company=new.company, logo=new.logo))

    def beat(self, rig: str, job_id: int | None, live_json: str | None) -> None:
        row = {"job_id": job_id, "live": live_json, "beat_s": self.database.now_s}
        mine = (rigs.c.name == rig) & (rigs.c.process == self._process)
        with self.database.writing() as connection:
            connection.execute(rigs.delete().where(rigs.c.name == rig, ~mine, ~self._is_live()))
            if not connection.execute(rigs.update().where(mine).values(row)).rowcount:
                connection.execute(rigs.insert().values(name=rig, process=self._process, **row))
