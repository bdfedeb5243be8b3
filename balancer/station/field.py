"""Finds what the store knows of a machine, and runs a field job on it."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from functools import partial

from balancer.calibration.prior import Knowledge
from balancer.calibration.records import RotorCoefficients
from balancer.procedure.field.coefficients import set_up_of, with_phase_reversed
from balancer.procedure.field.setting_up import Machine, Past, set_up
from balancer.procedure.methods import method_for
from balancer.reports.views import JobSummary
from balancer.settings.installed import FIELD, InstalledRotor, Meter
from balancer.solve.slips import PHASE_REVERSED
from balancer.station.engine import Engine
from balancer.station.job import Job
from balancer.station.session import Session
from balancer.store import JobFilter, Records

_JOBS_SEARCHED, _MACHINES_NAMED = 200, 6


def field_job(session: Session, given: Mapping[str, str], serial: str | None = None) -> Job:
    """`given` answers questions about the machine. Raises Quit if the operator leaves before the job has begun."""
    store = session.store
    jobs = store.consult(lambda records: records.jobs(JobFilter(FIELD)), FIELD)
    lately = list(dict.fromkeys(job.rotor for job in jobs if not job.tracking))[:_MACHINES_NAMED]
    asking = set_up(given, lately, lambda name: store.consult(partial(_past, name=name)))
    machine = Engine(session.front).run(asking)
    method = method_for(machine.meter, machine.rotor, Knowledge(machine.coefficients, serial=serial))
    job = Job.start(store, method, simulated=False, operator=session.operator, paperwork=session.paperwork)
    session.lead(None, job, first=machine.last_balanced is None)
    return job


def _past(store: Records, name: str) -> Past | None:
    """A job that was left or given up may have been described wrongly, so one that was finished is offered first."""
    found = store.jobs(JobFilter(FIELD, search=name), _JOBS_SEARCHED)
    jobs = [job for job in found if job.rotor.casefold() == name.casefold() and job.spins and not job.tracking]
    jobs.sort(key=lambda job: (job.abandoned, job.status == "open"))
    if not (offered := next(_described(store, jobs), None)):
        return None
    taught = None
    for kept in store.calibrations.newest(1, kind="rotor", rig=FIELD, rotor=offered.rotor.name, simulated=False):
        if isinstance(kept, RotorCoefficients):
            alike = (one for one in _described(store, jobs) if set_up_of(one.meter, one.rotor) == kept.set_up)
            taught = replace(next(alike, offered), coefficients=kept)
    return Past(offered, taught, next((job.id for job in jobs if job.status == "open"), None))


def _described(store: Records, jobs: Iterable[JobSummary]) -> Iterator[Machine]:
    for job in jobs:
        if "points" in (config := store.job_config(job.id))["rig"]:
            meter, rotor = Meter.model_validate(config["rig"]), InstalledRotor.model_validate(config["rotor"])
            if any(notice.code == PHASE_REVERSED for notice in job.warnings):
                meter = with_phase_reversed(meter)
            yield Machine(meter, rotor.model_copy(update={"coefficients": ()}), job.updated_at)
