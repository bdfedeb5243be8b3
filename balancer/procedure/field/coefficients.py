"""A machine's influence coefficients, as typed in, as kept from its last job, and as a job leaves them."""

import hashlib
import json
from collections.abc import Sequence
from dataclasses import replace
from typing import TypeVar

import numpy as np

from balancer.calibration.lesson import Lesson
from balancer.calibration.records import Calibration, RotorCoefficients, as_pairs, conditions
from balancer.procedure.state import JobState
from balancer.reading import Reading
from balancer.settings import Rig, Rotor
from balancer.settings.installed import InstalledRotor, Meter
from balancer.solve.estimate import Estimate
from balancer.solve.runs import largest_amplitude
from balancer.vectors import polar

_TYPED_ERROR, _NOT_GIVEN_ERROR = 0.2, 0.4  # RMS: of the figure, and of the largest at that point
_SINCE_THE_LAST_JOB = 0.08
_Rig = TypeVar("_Rig", bound=Rig)


def prior_of(rotor: InstalledRotor, kept: Calibration | None, readings: Sequence[Reading]) -> Estimate | None:
    """None unless every point that has been read is known."""
    if rotor.coefficients:
        estimate = _as_typed(rotor)
    elif isinstance(kept, RotorCoefficients) and kept.tach_edge == readings[0].tach_edge:
        estimate = replace(kept.estimate.widened(_SINCE_THE_LAST_JOB), points=kept.points)
    else:
        return None
    return estimate if all(v.name in estimate.points for reading in readings for v in reading.channels) else None


def _as_typed(rotor: InstalledRotor) -> Estimate:
    points = tuple(dict.fromkeys(given.point for given in rotor.coefficients))
    value = np.zeros((len(points), len(rotor.plane)), dtype=np.complex128)
    for given in rotor.coefficients:
        per_gmm = given.reading_per_g / rotor.plane[given.plane - 1].radius_mm
        value[points.index(given.point), given.plane - 1] = polar(per_gmm, given.lag_deg)
    sizes = np.abs(value)
    rms = np.where(sizes > 0, _TYPED_ERROR * sizes, _NOT_GIVEN_ERROR * sizes.max(axis=1, keepdims=True))
    return Estimate(value, np.diag(rms.ravel() ** 2 + 0j), points)


def set_up_of(rig: Rig, rotor: Rotor) -> str:
    """A digest of the settings that coefficients depend on. It is stored, so its form cannot change."""
    of_meter = [rig.points, rig.has_radii, rig.display.angles, rig.display.phase] if isinstance(rig, Meter) else []
    figures = [*rotor.speeds_rpm, *(mm for plane in rotor.plane for mm in (plane.position_mm, plane.radius_mm))]
    text = json.dumps([*of_meter, rotor.tolerance.unit, [f"{figure:.6g}" for figure in figures]])
    return hashlib.sha256(text.encode()).hexdigest()[:16]


def with_phase_reversed(rig: _Rig) -> _Rig:
    display = rig.display.model_copy(update={"phase": "lead" if rig.display.phase == "lag" else "lag"})
    return rig.model_copy(update={"display": display})


def lesson_of(job: JobState, simulated: bool, operator: str | None) -> Lesson:
    """Coefficients are kept once a correction has borne them out."""
    method, progress = job.method, job.progress
    used = method.knowledge.calibration
    lesson = Lesson(retire={used.id: "a later job disagreed with it"} if used and progress.calibration_doubted else {})
    levels = [largest_amplitude(record.reading) for record in job.used if record.kind in ("initial", "check")]
    if not (progress.fit and method.has_tach and job.corrections_made and progress.step.kind != "question"):
        return lesson
    if progress.step.kind == "done" or levels[-1] < levels[0] / 2:
        rig = with_phase_reversed(method.rig) if progress.phase_reversed else method.rig
        influence = progress.fit.influence
        lesson.record = RotorCoefficients(
            **conditions(rig, method.rotor, job.used[0].reading, simulated, operator),
            influence=as_pairs(influence.value),
            covariance=as_pairs(influence.widened(1e-5).covariance),
            jobs=1 + (used.jobs if isinstance(used, RotorCoefficients) and progress.calibrated else 0),
            points=progress.fit.sensors,
            reading_unit=method.rotor.tolerance.unit,
            set_up=set_up_of(rig, method.rotor),
        )
    return lesson


def still_hold(kept: RotorCoefficients, rig: Rig, rotor: Rotor) -> bool:
    """Whether they were made with just this set-up, which has phase, and have not been retired."""
    alike = kept.set_up == set_up_of(rig, rotor) and kept.coast_to == rig.capture.coast_to
    return alike and not kept.retired and rotor.solver.method != "four-run"
