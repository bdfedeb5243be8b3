"""Opens the store and the rig, and runs jobs on them."""

import getpass
import itertools
import os
import secrets
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from typing import Literal

from balancer.calibration.prior import Knowledge
from balancer.cli.dialogue import Dialogue
from balancer.cli.options import shared
from balancer.cli.station import Station, open_station
from balancer.cli.terminal import Terminal
from balancer.procedure.four_run import procedure_for
from balancer.reading import Notice
from balancer.station import recall
from balancer.station.job import Job
from balancer.station.loading import load_rig, load_rotor
from balancer.station.simulation import Setup
from balancer.station.sitting import Sitting
from balancer.station.status import Heartbeat
from balancer.store import Store, StoreError
from daq.errors import InputError

MAX_LABEL_CHARACTERS = 200


def store_url() -> str | None:
    return shared.db or os.environ.get("BALANCER_DB")


def open_store() -> Store:
    """With what an earlier process had to keep on local disk stored first, if it can be."""
    store, on_stderr = Store(store_url()), Terminal(as_json=True)
    store.spool.warn = lambda notice: on_stderr.warn([notice])
    try:
        store.spool.catch_up()
    except StoreError as error:
        store.spool.warn(Notice("kept_locally", f"{error} Earlier work is still kept on this computer, and not shown."))
    return store


def label(text: str | None) -> str | None:
    """A serial number or a name, as it will be stored."""
    text = (text or "").strip()
    if len(text) > MAX_LABEL_CHARACTERS or any(c == "\0" or "\ud800" <= c <= "\udfff" for c in text):
        raise InputError(f"A serial number or name must be plain text of at most {MAX_LABEL_CHARACTERS} characters.")
    return text or None


def operator_name(terminal: Terminal, given: str | None) -> str | None:
    """As given, or else as asked for at a keyboard, or else the login name."""
    if name := label(given):
        return name
    with suppress(OSError, KeyError, EOFError):
        name = getpass.getuser()
        return terminal.ask("Your name", name, label) if sys.stdin.isatty() else label(name)
    return name


def draw_seed(seed: int | None) -> int:
    return secrets.randbelow(1_000_000) if seed is None else seed


@dataclass(frozen=True)
class Session:
    terminal: Terminal
    store: Store
    port: str | None = None
    operator: str | None = None
    calibration: int | Literal["newest", "none"] | None = None
    """Which one jobs use. With None they neither use nor add to what is stored, as in a demonstration."""

    @contextmanager
    def station(self, setup: Setup, seed: int) -> Iterator[Station]:
        with open_station(self.terminal, setup.rig, self.port, lambda: setup.bench(seed)) as station:
            if self.terminal.unattended and not station.simulated:
                raise InputError("Only a simulated rig runs unattended: a real one needs hands to fit the weights.")
            if not station.simulated and self.store.live_elsewhere(setup.rig.name):
                message = (
                    f"Another program is measuring as rig {setup.rig.name}. Give each rig its own name, "
                    "or they will use each other's calibrations."
                )
                self.terminal.warn([Notice("rig_name_in_use", message)])
            self.store.spool.try_again = self._try_saving_again
            with Heartbeat(self.store, setup.rig) as station.heartbeat:
                yield station

    def _try_saving_again(self, error: StoreError) -> bool:
        if self.terminal.unattended:
            return False
        self.terminal.warn([Notice(error.code, str(error))])
        question = "Stop the rotor if it is turning. Then make room on the disk."
        with suppress(EOFError):
            return self.terminal.choose(question, {"save": "save again", "quit": "quit and lose it"}, "save") == "save"
        return False

    def balance(self, setup: Setup, seed: int, serial: str | None = None) -> Job:
        with self.station(setup, seed) as station:
            return self.new_job(station, Sitting(), setup, seed, serial)

    def series(self, setup: Setup, seed: int, serial: str | None, count: int | None) -> Iterator[Job]:
        """One job after another: `count` of them, or for as long as serial numbers are typed."""
        with self.station(setup, seed) as station:
            sitting = Sitting()
            for number in itertools.count(1):
                yield (job := self.new_job(station, sitting, setup, seed + number - 1, serial))
                if job.view.status == "open" or number == count:
                    return
                try:
                    question = "\nNext rotor's serial number" + (":" if count else " (or just Enter to stop):")
                    serial = self.terminal.ask(question, "", label)
                    if (serial or "").lower() in ("q", "quit") or not (serial or count):
                        return
                except EOFError:
                    return
                if station.own_simulator:
                    station.own_simulator.mount(setup.bench(seed + number))

    def new_job(self, station: Station, sitting: Sitting, setup: Setup, seed: int, serial: str | None) -> Job:
        self.store.spool.catch_up()  # a calibration or its retirement may be waiting
        knowledge = Knowledge()
        if self.calibration:
            knowledge, notices = recall.look_up(self.store, setup.rig, setup.rotor, station.simulated, self.calibration)
            self.terminal.warn(notices)
            knowledge = replace(knowledge, serial=serial, confirmations=sitting.confirmations(setup.rig))
        procedure = procedure_for(setup.rig, setup.rotor, knowledge)
        job = Job.start(
            self.store, procedure, simulated=station.simulated, serial=serial, operator=self.operator, seed=seed
        )
        sitting.note(self._lead(station, job))
        return job

    def _lead(self, station: Station, job: Job) -> Job:
        Dialogue(station, job, learn=bool(self.calibration)).run()
        return job

    def resume(self, rig: str | None, rotor: str | None, serial: str | None) -> Job:
        """The newest open job that matches, with its own settings but the rig's present port."""
        rig_now = load_rig(rig) if rig else None
        job_id = self._job_to_resume(rig_now.name if rig_now else None, rotor and load_rotor(rotor).name, serial)
        job = Job.resume(self.store, job_id)
        rig_then = job.procedure.rig
        setup = Setup(rig_then.model_copy(update={"device": (rig_now or rig_then).device}), job.procedure.rotor)
        with self.station(setup, job.seed) as station:
            if station.simulated != job.view.simulated:
                raise InputError(f"Job {job.view.id} cannot move between a simulated rig and a real one.")
            return self._lead(station, job)

    def _job_to_resume(self, rig: str | None, rotor: str | None, serial: str | None) -> int:
        store = self.store
        store.spool.catch_up()
        if not (found := store.open_jobs(rig, rotor, serial)):
            hint = (
                " For one that was begun on another computer, add --rig." if store.database.shared and not rig else ""
            )
            raise InputError(f"There is no such open job to resume. `balancer jobs` lists the jobs.{hint}")
        if store.database.shared and len(rigs := {name for _, name in found}) > 1:
            raise InputError(f"There are open jobs on {' and '.join(sorted(rigs))}. Say which with --rig.")
        job_id, its_rig = found[0]
        if store.live_elsewhere(its_rig, job_id):
            raise InputError(
                f"Job {job_id} is going on in another program, on rig {its_rig}. "
                "Close that one first, or pick another job with --rig or --serial.",
                "job_in_use",
            )
        return job_id
