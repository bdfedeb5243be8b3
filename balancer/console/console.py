"""One rig behind a page: it takes one task at a time, in a thread of its own."""

import logging
import threading
import uuid
from contextlib import suppress
from functools import partial
from typing import Self

from balancer.console import prompts
from balancer.console.board import Board
from balancer.console.front import AtConsole
from balancer.console.replies import chosen
from balancer.console.rotor_types import path_of
from balancer.console.screen import Details, RequestView, Screen
from balancer.console.tasks import Start, Tasks
from balancer.procedure.paperwork import Paperwork
from balancer.procedure.records import label
from balancer.procedure.requests import QUIT
from balancer.reading import Notice
from balancer.reports.views import JobView
from balancer.station.amending import store_paperwork
from balancer.station.front_end import Quit
from balancer.station.loading import load_rig
from balancer.station.session import Session
from balancer.station.station import open_station
from balancer.store import Store, StoreError
from daq.errors import DeviceError, Error, InputError

_CATCH_UP_S = 15.0
_BLANK: dict[str, object] = {
    "title": "",
    "notes": [],
    "orders": [],
    "faces": None,
    "live": None,
    "turning": False,
    "wanted_rpm": None,
}
_BUG = Notice("internal_error", "The program failed, and its terminal shows why. All runs so far are saved.")


class Console:
    def __init__(
        self,
        store: Store,
        rig_file: str,
        port: str | None = None,
        operator: str | None = None,
        seed: int | None = None,
        real_time: bool = True,
    ) -> None:
        self.store, self.rig = store, load_rig(rig_file)
        self.board = Board(Screen(rig=self.rig.name, details=Details(operator=operator)))
        self._front = AtConsole(self.board, real_time)
        self._session = Session(self._front, store, port, calibration="newest")
        self._tasks = Tasks(self.board, self._session, rig_file, seed)
        self._thread: threading.Thread | None = None
        self._closed = threading.Event()
        store.spool.warn = self._warn_of_the_store

    def __enter__(self) -> Self:
        """Tries the instrument. One that is not plugged in yet is no reason not to start."""
        problem = None
        try:
            with open_station(self._front, self.rig, self._session.port, None):
                pass
        except DeviceError as error:
            problem = Notice(error.code, str(error))
        self._end(problem)
        self.store.spool.standby.prepare(self.rig.name)
        self._show_the_store()
        threading.Thread(target=self._catch_up_while_idle, name="spool", daemon=True).start()
        return self

    def _warn_of_the_store(self, notice: Notice) -> None:
        self._front.tell(notice)
        self._show_the_store()

    def _show_the_store(self) -> None:
        self.board.show(store_away=bool(self.store.spool.waiting()))

    def _catch_up_while_idle(self) -> None:
        """Or the last rotors of an outage would wait for the next shift's first."""
        while not self._closed.wait(_CATCH_UP_S):
            if self.store.spool.waiting() and self.board.now().state in ("idle", "asking"):
                with suppress(StoreError):
                    self.store.spool.catch_up()
            self._show_the_store()

    def __exit__(self, *_: object) -> None:
        self._front.closing = True
        self._closed.set()
        if self._thread:
            self._thread.join()

    def start(self, start: Start) -> None:
        if start.rotor and start.task != "field":
            path_of(start.rotor)
        label(start.serial)
        with self.board.lock:
            if task := self.board.now().task:
                raise InputError(f"The console is busy with `{task}`. Finish or leave that first.", "console_busy")
            cleared: dict[str, object] = {"request": None, "job": None, "record": None, "problem": None, "warnings": []}
            self.board.show(task=start.task, rotor=start.rotor, state="busy", **cleared)
            self._thread = threading.Thread(target=self._work, args=(start,), name="rig", daemon=True)
            self._thread.start()

    def set_details(self, details: Details) -> None:
        given = details.model_copy(update={"operator": label(details.operator)})
        with self.board.lock:
            changes = {key: value for key, value in given if key in details.model_fields_set}
            self.board.show(details=self.board.now().details.model_copy(update=changes))

    def set_paperwork(self, job_id: int, paperwork: Paperwork) -> JobView:
        screen = self.board.now()
        at_rest = not screen.task or (screen.request and screen.request.topic == "next_serial")
        if screen.job and screen.job.id == job_id and not at_rest:
            raise InputError(f"Job {job_id} is in hand. Finish or leave it first.", "console_busy")
        session = Session(self._front, self.store, operator=screen.details.operator)
        store_paperwork(session, job := session.take_over(job_id), paperwork)
        with self.board.lock:
            if (shown := self.board.now().job) and shown.id == job_id:
                self._front.follow(job.view)
        return job.view

    def _work(self, start: Start) -> None:
        problem = None
        try:
            with suppress(Quit):
                self._tasks.run(start)
        except Error as error:
            problem = Notice(error.code, str(error))
        except Exception:
            logging.getLogger("uvicorn.error").exception("The task %s failed", start.task)
            problem = _BUG
        if start.task in ("balance", "field", "track"):
            # Or the next customer's certificates would bear this one's name.
            self.board.show(details=Details(operator=self.board.now().details.operator))
        if start.task == "balance" and (job := self.board.now().job) and job.status != "open":
            self.board.show(job=None)  # its result has been seen
        with suppress(Quit):
            self._end(problem)

    def _end(self, problem: Notice | None) -> None:
        warnings = self._front.leave()
        with self.board.lock:
            screen = self.board.now()
            job = screen.job if screen.job and screen.job.status != "open" else None
            changes = _BLANK | {"task": None, "rotor": None, "state": "idle", "starts_by_itself": False, "job": job}
            if job or screen.record or problem:
                request = RequestView(
                    id=uuid.uuid4().hex, topic="result", choices=prompts.choices({QUIT: "done"}), default=QUIT
                )
                self.board.offer(request, partial(chosen, request), problem=problem, warnings=warnings, **changes)
            else:
                self.board.show(request=None, warnings=warnings, **changes)
