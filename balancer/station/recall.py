"""Finds the stored knowledge for a job, and works out what a finished job has taught."""

from datetime import UTC, datetime
from typing import Any, Literal

import numpy as np
from scipy.special import chdtrc

from balancer.calibration.lesson import Lesson
from balancer.calibration.memory import LastRotor, Memory, Scatter
from balancer.calibration.prior import Knowledge, objection
from balancer.calibration.records import Calibration, Proof, RotorCoefficients, Tooling, as_pairs, conditions
from balancer.procedure import doubts
from balancer.reading import Notice
from balancer.settings import Rig, Rotor
from balancer.solve.estimate import Estimate
from balancer.solve.runs import overall_size
from balancer.station.job import Job
from balancer.store import JobFilter, Store
from daq.errors import InputError

_DISAGREE = 0.01
_PROOFS_SEARCHED = 200
_MOST_PASSES_LISTED = 40
_USUAL_OF = 20  # rotors
_SOUND_READINGS = 6
_AFTER_A_ROUGH_JOB = 0.05  # it may have been the rig and not the hand, so the next job gets a large say


def look_up(
    store: Store,
    rig: Rig,
    rotor: Rotor,
    simulated: bool,
    wanted: int | Literal["newest", "none"],
    *,
    to_prove: bool = False,
) -> tuple[Knowledge, list[Notice]]:
    """The knowledge, and why the newest of a kind was passed over. One that is asked for by number must fit."""
    memory = store.memory(rig, rotor, simulated)
    if rotor.solver.method == "four-run":
        return Knowledge(memory=memory), []
    notices: list[Notice] = []

    def knowing(calibration: Calibration | None) -> Knowledge:
        since = memory.confirmed_at or (calibration and calibration.created_at)
        passes = _passes(store, rig, simulated, since) if since else ()
        return Knowledge(calibration, tooling, memory, unconfirmed_passes=passes)

    def doubt(record: Calibration) -> Notice | None:
        return objection(record, rig, rotor, simulated) or (None if to_prove else _discredited(store, record))

    def fitting(kind: str, rotor_name: str | None) -> Calibration | None:
        for record in store.calibrations.newest(1, kind=kind, rig=rig.name, rotor=rotor_name, simulated=simulated):
            assert isinstance(record, Calibration)
            if not (notice := doubt(record)):
                return record
            notices.append(notice)
        return None

    indexed = store.calibrations.newest(1, kind="tooling", rig=rig.name, rotor=rotor.name, simulated=simulated)
    tooling = next((record for record in indexed if isinstance(record, Tooling) and not record.retired), None)
    # Going on without it would put the arbor's error into the rotor.
    if tooling and (notice := objection(tooling, rig, rotor, simulated)):
        raise InputError(f"{notice.message} If the arbor is no longer used, retire it.", notice.code)
    if isinstance(wanted, int):
        record = store.calibrations.get(wanted)
        if not isinstance(record, Calibration):
            raise InputError(f"Record {wanted} is a {record.kind} record, and not a calibration.")
        if notice := doubt(record):
            raise InputError(notice.message, notice.code)
        return knowing(record), []
    found = [fitting("machine", None), fitting("rotor", rotor.name)] if wanted == "newest" else []
    usable = [record for record in found if record]
    return knowing(max(usable, key=lambda record: record.id, default=None)), [] if usable else notices


def _passes(store: Store, rig: Rig, simulated: bool, since: datetime) -> tuple[str, ...]:
    which = JobFilter(rig.name, status="finished", verdict="pass", simulated=simulated, since=since)
    found = store.jobs(which, _MOST_PASSES_LISTED + 1)
    listed = [f"job {job.id}" + (f" ({job.serial})" if job.serial else "") for job in found[:_MOST_PASSES_LISTED]]
    earlier = [f"earlier ones since {since.astimezone():%Y-%m-%d %H:%M}"] * (len(found) > len(listed))
    return (*earlier, *reversed(listed))


def _discredited(store: Store, record: Calibration) -> Notice | None:
    """A failed URR test discredits all that the rig had learnt before it, and a retired calibration its heirs."""
    proofs = store.calibrations.newest(_PROOFS_SEARCHED, kind="proof", rig=record.rig, simulated=record.simulated)
    latest = next((proof for proof in proofs if isinstance(proof, Proof) and proof.urr and not proof.retired), None)
    if latest and latest.id > record.id and min(latest.urr or [1]) < (latest.urr_claimed or 0):
        reason = f"the rig has since failed its URR test (record {latest.id})"
    elif (origin := _origin(record)) and any(
        r.retired for r in store.calibrations.newest(1, id=origin, kind="machine")
    ):
        reason = f"it came from calibration {origin}, which is retired"
    else:
        return None
    return Notice("calibration_refused", f"Calibration {record.id} is not used: {reason}. Calibrate again.")


def _origin(record: Calibration) -> int | None:
    return record.machine_calibration_id if isinstance(record, RotorCoefficients) else record.id


def lesson_of(job: Job) -> tuple[Lesson, list[Notice]]:
    """Refines the rotor type's coefficients, and retires a calibration that the job has shown to be wrong."""
    progress, procedure = job.progress, job.procedure
    lesson = Lesson(memory=_memory_after(job))
    if progress.fit is None or not any(record.kind == "check" for record in job.used):
        return lesson, []
    used, prior = procedure.knowledge.calibration, procedure.knowledge.prior(procedure.rotor)
    influence, notices = progress.fit.influence, []
    if used and prior and progress.calibration_doubted and _disagree(prior, influence):
        lesson.retire = {used.id: f"the trial runs of job {job.view.id} disagree with it"}
        remedy = "Run `balancer calibrate`." if used.kind == "machine" else "This job's coefficients replace it."
        message = f"Calibration {used.id} no longer fits this rig, and is retired. {remedy}"
        notices.append(Notice("calibration_stale", message))
    shown = progress.confirmed or job.view.verdict == "pass"
    if shown and not progress.ever_mistaken and all(w.code != "planes_dependent" for w in progress.warnings):
        earlier = used.jobs if isinstance(used, RotorCoefficients) and progress.calibrated else 0
        lesson.record = RotorCoefficients(
            **conditions(procedure.rig, procedure.rotor, job.used[0].reading, job.view.simulated, job.view.operator),
            influence=as_pairs(influence.value),
            covariance=as_pairs(influence.widened(_AFTER_A_ROUGH_JOB if progress.rough else 1e-5).covariance),
            jobs=earlier + 1,
            machine_calibration_id=_origin(used) if used and progress.calibrated else None,
        )
    return lesson, notices


def _memory_after(job: Job) -> Memory | None:
    progress, procedure, memory = job.progress, job.procedure, job.procedure.knowledge.memory
    measured = [record for record in job.used if record.kind in ("initial", "check")]
    if memory is None or not measured:
        return None
    first, last = (procedure.prepared([r.reading, *r.other_speeds]) for r in (measured[0], measured[-1]))
    settled = doubts.settled(job.used, memory.usual)
    usual: dict[str, Any] = {"vouched": tuple(settled[code] for code in doubts.OF_THE_TYPE if code in settled)}
    changes: dict[str, Any] = {"last_rotor": LastRotor(job_id=job.view.id, serial=job.view.serial, reading=last)}
    if progress.repeatability and not progress.ever_mistaken:
        changes["scatter"] = Scatter.of(progress.repeatability, procedure.rotor)
    if progress.disproved:  # the rig may now read otherwise
        usual |= {"first_readings": (), "sound_readings": ()}
    elif job.view.verdict == "pass":
        usual["first_readings"] = (*memory.usual.first_readings, tuple(vector.amplitude for vector in first.channels))[
            -_USUAL_OF:
        ]
    if progress.confirmed:
        changes["confirmed_at"] = datetime.now(UTC)
        usual["proven_gmm"] = max(memory.usual.proven_gmm, progress.proven_gmm)
        if not progress.disproved:
            loudest = max(job.used, key=lambda record: overall_size(record.reading))
            usual["sound_readings"] = (*memory.usual.sound_readings, loudest.reading, measured[-1].reading)[
                -_SOUND_READINGS:
            ]
    return memory.model_copy(update=changes | {"usual": memory.usual.model_copy(update=usual)})


def _disagree(first: Estimate, second: Estimate) -> bool:
    off = (first.value - second.value).ravel()
    miss = float(np.real(off.conj() @ np.linalg.solve(first.covariance + second.covariance, off)))
    return bool(chdtrc(2 * len(off), 2 * miss) < _DISAGREE)
