"""Keeps changes on local disk while the store cannot take them, and stores them later, in order.

Several processes may empty one spool at once: each goes in order, and a change is only ever applied once.
"""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from balancer.calibration.lesson import Lesson
from balancer.reading import Notice
from balancer.reports.views import FIRST_TEMPORARY_NUMBER
from balancer.store.backlog import Backlog, key_of
from balancer.store.calibrations import Calibrations
from balancer.store.change import Change, Numbers, is_stored
from balancer.store.database import Database
from balancer.store.errors import NotFoundError, RefusedError, StoreError
from balancer.store.job_rows import WholeJob
from balancer.store.standby import Standby, digest

_SLOW_S = 1.0
_REST_S = 30.0
"""After a failure that was slow, the store is left alone for so long, unless it is heard from."""
_JOBS_NAMED = 3
_DAMAGED = "store-was-damaged"


class Spool:
    def __init__(self, database: Database, local: Path) -> None:
        self._database = database
        self.root = local / "spool"
        self._place = database.name if database.shared else Path(database.name).resolve().as_uri()
        self._marker = f"place-{digest(self._place)}"
        self.standby = Standby(database, local / "standby" / digest(self._place))
        self.holding = False
        """This process has kept something that is not stored yet."""
        self.warn: Callable[[Notice], None] = lambda notice: None
        self.try_again: Callable[[StoreError], bool] = lambda error: False
        """Asked when the local disk fails too."""
        self._slow_failure: tuple[float, StoreError] | None = None
        self._held_whole: dict[str, Path] = {}
        self._inherited: dict[Path, set[str]] = {}
        self._told: set[str] = set()
        self._caught_up_with: str | None = None

    @property
    def folder(self) -> Path:
        """The place tells a store from its backup, and the identity tells it from a new store in the same place."""
        return self.root / digest(f"{self._database.identity} {self._place}")

    def waiting(self) -> list[Path]:
        return Backlog(self.folder).waiting()

    def tell_once(self, code: str, message: str) -> None:
        """In each outage."""
        if code not in self._told:
            self._told.add(code)
            self.warn(Notice(code, message))

    @contextmanager
    def trying(self, rig: str | None = None) -> Iterator[None]:
        """Catches up first. So that an outage costs the operator one wait, it may fail at once as it last did."""
        began_s = time.monotonic()
        if (failure := self._slow_failure) and self._database.answered_s < failure[0] > began_s - _REST_S:
            raise StoreError(str(failure[1]), failure[1].code)
        try:
            self.catch_up(rig)
            yield
        except StoreError as error:
            if time.monotonic() - began_s > _SLOW_S:
                self.rest(error)
            raise

    def rest(self, after: StoreError) -> None:
        self._slow_failure = time.monotonic(), after

    def send(self, change: Change, before: WholeJob | None = None) -> Numbers:
        """When this returns, the change is on a disk. `before` is its whole job, as the change expects to find it."""
        while True:
            self._database.require_writable()
            try:
                with self.trying():
                    return self._store_now(change, before)
            except RefusedError as error:
                raise Backlog(self.folder).set_aside(change, error) from None
            except StoreError as error:
                if (numbers := self.hold(change, error, before)) is not None:
                    return numbers
            except KeyboardInterrupt:  # the run was made, however long the store takes over it
                self.hold(change, StoreError("The save was interrupted."), before)
                raise

    def _store_now(self, change: Change, before: WholeJob | None) -> Numbers:
        try:
            numbers = change.apply(self._database)
        except RefusedError:
            if not before:
                raise
            self._apply(Change(whole=before))  # the store may have been put back to a backup, or be a new one
            numbers = change.apply(self._database)
        if before:
            with suppress(OSError, RefusedError):
                self._pass_back(change, before)
        if change.lesson != Lesson() or change.draft:
            self.standby.refresh()
        return numbers

    def _apply(self, change: Change) -> int:
        """Gives the job's number, and tells the operator if that is not the one that it had."""
        number = change.apply(self._database).job
        if number and change.whole and 0 < (had := change.whole.job().id) < FIRST_TEMPORARY_NUMBER and had != number:
            message = f"Job {had} is now job {number}, since its number was taken in this store."
            self.warn(Notice("job_renumbered", message))
        return number

    def _of_earlier_stores(self) -> list[Backlog]:
        folders = (marker.parent for marker in self.root.glob(f"*/{self._marker}"))
        return [Backlog(folder) for folder in folders if folder != self.folder]

    def _pass_back(self, change: Change, job: WholeJob) -> None:
        """A job that was inherited goes on waiting for its own store, with each step that is made here."""
        for backlog in self._of_earlier_stores():
            if backlog.folder not in self._inherited:
                wholes = (Change.from_bytes(path.read_bytes()).whole for path in backlog.waiting())
                self._inherited[backlog.folder] = {_name(whole) for whole in wholes if whole}
            if _name(job) in self._inherited[backlog.folder]:
                backlog.add(change)

    def hold(self, change: Change, cause: StoreError, before: WholeJob | None = None) -> Numbers | None:
        """A new job gets its temporary number. None means that the operator wants another try."""
        backlog = Backlog(self.folder)
        try:
            if before and self._held_whole.get(_name(before)) not in backlog.waiting():
                self._add(backlog, Change(whole=before))
            number = self._add(backlog, change)
            (backlog.folder / self._marker).touch()
            if self._database.is_damaged:
                (backlog.folder / _DAMAGED).touch()
        except OSError as error:
            failure = StoreError(f"{cause} Nor can {self.folder} be written: {error.strerror}. This step is NOT saved.")
            if self.try_again(failure):
                return None
            raise failure from error
        self.holding = True
        advice = "Carry on: your work is kept on this computer, and is stored once the store works again."
        self.tell_once("kept_locally", f"{cause} {advice}")
        return Numbers(number if change.whole else 0)

    def _add(self, backlog: Backlog, change: Change) -> int:
        path, number = backlog.add(change)
        if change.whole:
            self._held_whole[_name(change.whole)] = path
        return number

    def catch_up(self, rig: str | None = None) -> None:
        """Stores all that waits, or raises StoreError. Even one that cannot be written gives `rig` a fresh standby."""
        self._database.follow()
        self._notice_new_store()
        if rig:
            self.standby.refresh(rig)
        try:
            if (damaged := self.folder / _DAMAGED).exists():
                self._database.require_sound()
                damaged.unlink(missing_ok=True)
            for backlog in self._of_earlier_stores():
                self._inherit(backlog)
            if waiting := self.waiting():
                self._store_all(waiting)
                self._told.clear()
        except OSError as error:
            raise StoreError(f"Cannot use {error.filename}, which waits for the store: {error.strerror}.") from error
        self.holding, self._slow_failure = False, None

    def _notice_new_store(self) -> None:
        if self._caught_up_with != (identity := self._database.identity):
            if self.standby.last_identity() not in (None, identity) and not self._database.read_only:
                self.standby.refresh()
                message = (
                    f"The store {self._database.name} is not the one that this computer last worked with there. "
                    "If that is a mistake, close this program and put the right one back before more rotors are "
                    "done. Keep both files: new jobs stay in the one that they were begun in."
                )
                self.warn(Notice("store_replaced", message))
            self._caught_up_with = identity

    def _store_all(self, waiting: list[Path]) -> None:
        stored, numbered = [], []
        for path in waiting:
            try:
                change = Change.from_bytes(path.read_bytes())
                number = self._apply(change)
            except FileNotFoundError:
                continue  # another process has stored it
            except RefusedError as error:
                self.warn(Notice(error.code, str(Backlog(self.folder).set_aside(path, error))))
                continue
            stored.append(path)
            if number and change.whole and not (job := change.whole.job()).id:
                numbered.append(f"Job {change.temporary_id} is now job {number}.")
                self._check_calibration(number, job.calibration_id)
        self.standby.refresh()  # before the files go, since a stand-in must have either
        for path in stored:
            path.unlink(missing_ok=True)
        if stored:
            more = [f"So have {len(numbered) - _JOBS_NAMED} later jobs been numbered."] * (len(numbered) > _JOBS_NAMED)
            told = ["The store works again, and has taken what was kept on this computer.", *numbered[:_JOBS_NAMED]]
            self.warn(Notice("store_caught_up", " ".join(told + more)))

    def _check_calibration(self, job: int, number: int | None) -> None:
        with suppress(NotFoundError):
            if number and (used := Calibrations(self._database).get(number)).retired:
                message = (
                    f"Job {job} was begun without the store, and used calibration {used.id}, which was retired "
                    f"elsewhere: {used.retired}. Measure that rotor again."
                )
                self.warn(Notice("calibration_stale", message))

    def _inherit(self, backlog: Backlog) -> None:
        """The jobs that waited for an earlier store in this place. Their files stay, since that one may come back."""
        if not (waiting := backlog.waiting()) or is_stored(self._database, key_of(waiting[-1])):
            return
        numbers = set()
        for path in waiting:
            try:
                change = Change.from_bytes(path.read_bytes())
                numbers.add(self._apply(change.model_copy(update={"lesson": Lesson(), "draft": None})))
            except RefusedError:
                Change(key=key_of(path)).apply(self._database)
        if numbers := numbers - {0}:
            message = f"{len(numbers)} job(s) that waited for an earlier store in this place are now in this one."
            self.warn(Notice("store_caught_up", message))


def _name(job: WholeJob) -> str:
    view = job.job()
    return f"{view.rig} {view.started_at.timestamp()}"
