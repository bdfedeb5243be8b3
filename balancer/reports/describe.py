"""Turns a job's progress into the fields of its JSON view."""

from collections.abc import Callable, Iterable, Sequence
from functools import partial
from typing import Any

from balancer.calibration.repeatability import RepeatabilityView
from balancer.procedure.field.wording import FieldWording
from balancer.procedure.flexible.method import FlexibleMethod
from balancer.procedure.method import Method
from balancer.procedure.state import JobState
from balancer.procedure.wording import Wording
from balancer.reading import Notice
from balancer.reports import views
from balancer.reports.describe_flexible import flexible_views
from balancer.reports.describe_vibration import meters_sense, vibration_view
from balancer.reports.readings import ReadingView
from balancer.settings.installed import InstalledRotor
from balancer.solve import Correction, Weight
from balancer.solve.estimate import Estimate
from balancer.solve.placement import Change
from balancer.solve.verdict import Judgement
from balancer.solve.vibration_verdict import VibrationJudgement
from balancer.units import UNITS
from balancer.vectors import angle_of_deg


def describe(job: JobState, had: Sequence[Notice] = ()) -> dict[str, Any]:
    """`had` are the warnings that the job has had before."""
    method, records, progress = job.method, job.records, job.progress
    rotor, convention, wording = method.rotor, method.rig.display.convention, method.wording
    step, judgement = progress.step, job.judgement
    to_do = Change() if job.ending or job.fitted is not None else step.change
    calibration, tooling = method.knowledge.calibration, method.knowledge.tooling
    weights = partial(weight_views, wording)

    def corrections(found: Sequence[Correction]) -> list[views.CorrectionView]:
        shown = views.correction_views(found, convention)
        return shown if wording.has_radii else [view.model_copy(update={"radius_mm": None}) for view in shown]

    last_run = [n for r in records[-1:] for reading in (r.reading, *r.other_speeds) for n in reading.warnings]
    last_run += [r.discarded for r in records[-1:] if r.discarded]
    warnings = [*(n for n in last_run if n.code != "undone"), *progress.warnings]
    repeatability = RepeatabilityView.of(progress.repeatability or method.repeatability)
    made_trials = any(r.kind == "trial" and not r.test for r in records)
    return {
        "serial": job.serial,
        "status": "finished" if job.ending else "open",
        "abandoned": job.ending == "abandoned",
        "amendments": list(job.amendments),
        "rig": method.rig.name,
        "rotor": rotor.name,
        "calibration_id": calibration.id if calibration and not made_trials else None,
        "tooling_id": tooling.id if tooling else None,
        "angles": convention.angles,
        "units": method.rig.display.units,
        "rpm": rotor.balancing_rpm or None,
        "spins": len(records),
        "corrections_made": job.corrections_made,
        "next_step": f"{job.ending.title()}." if job.ending else wording.step(step, ready=job.fitted is not None),
        "to_take_off": weights(to_do.take_off, wording.take_off),
        "to_fit": weights(to_do.add, wording.order),
        "weights": weights(step.on_rotor if job.fitted is None else job.fitted, wording.weight),
        "corrections": corrections(progress.corrections),
        "trim": corrections(progress.trim),
        "verdict": judgement.verdict if judgement else None,
        "judgement": _judgement(method, judgement, progress.rests_on * (judgement.verdict == "pass"), repeatability)
        if judgement
        else None,
        **(_by_vibration(job) if isinstance(rotor, InstalledRotor) else _by_unbalance(job)),
        "warnings": warnings,
        "warnings_had": first_of_each([*had, *warnings]),
        "repeatability": repeatability,
        "runs": [
            views.RunView(
                number=r.number,
                kind=r.kind,
                measured_at=r.measured_at,
                weights=weights(r.weights, wording.weight),
                reading=ReadingView.of(r.reading, convention).model_copy(update={"phase": meters_sense(job).phase}),
                other_speeds=[ReadingView.of(other, convention) for other in r.other_speeds],
                discarded=r.discarded,
                test=r.test,
                slip=progress.slipped.get(r.number),
            )
            for r in records
        ],
    }


def first_of_each(notices: Iterable[Notice]) -> list[Notice]:
    by_code: dict[str, Notice] = {}
    for notice in notices:
        by_code.setdefault(notice.code, notice)
    return list(by_code.values())


def _by_unbalance(job: JobState) -> dict[str, Any]:
    method, progress, step = job.method, job.progress, job.progress.step
    rotor, convention, wording = method.rotor, method.rig.display.convention, method.wording
    tolerance, judgement = rotor.permissible(), job.judgement if isinstance(job.judgement, Judgement) else None

    def unbalance(value_gmm: complex, radius_95_gmm: float) -> views.UnbalanceView:
        angle_deg = convention.angle_deg(angle_of_deg(value_gmm)) if method.has_tach else None
        return views.UnbalanceView(unbalance_gmm=abs(value_gmm), angle_deg=angle_deg, radius_95_gmm=radius_95_gmm)

    def path(estimates: Iterable[Estimate], index: int) -> list[views.UnbalanceView]:
        return [unbalance(estimate.value[index], estimate.radius_95[index]) for estimate in estimates]

    expected = [unbalance(v.value, v.radius_95) for v in step.expected.bearings_gmm] if step.expected else [None, None]
    at_bearings = [estimate.transformed(rotor.geometry.levers) for estimate in progress.path_gmm]
    bearing_paths = [path(at_bearings, index) for index in range(2)]
    for points, judged in zip(bearing_paths, judgement.bearings_gmm if judgement else (), strict=False):
        points[-1] = unbalance(judged.value, judged.radius_95)
    return {
        "tolerance_derivation": tolerance.derivation,
        "planes": [
            plane.model_copy(
                update={
                    "path": path(progress.path_gmm, i),
                    "remaining_g": float(abs(progress.path_gmm[-1].value[i])) / rotor.plane[i].radius_mm
                    if judgement
                    else None,
                }
            )
            for i, plane in enumerate(plane_views(wording))
        ],
        "bearings": [
            views.BearingView(
                name=name, limit_gmm=tolerance.bearings_gmm[i], expected=expected[i], path=bearing_paths[i]
            )
            for i, name in enumerate("AB")
        ],
    }


def _by_vibration(job: JobState) -> dict[str, Any]:
    wording = job.method.wording
    assert isinstance(wording, FieldWording)
    limit = list(wording.limit())
    return {
        "tolerance_derivation": limit,
        "planes": plane_views(wording),
        "bearings": [],
        **(
            flexible_views(job, job.method)
            if isinstance(job.method, FlexibleMethod)
            else {"vibration": vibration_view(job)}
        ),
    }


def weight_views(wording: Wording, weights: Iterable[Weight], text: Callable[[Weight], str]) -> list[views.WeightView]:
    shown_deg = wording.rig.display.convention.angle_deg
    return [
        views.WeightView.model_validate(
            vars(w)
            | {"angle_deg": shown_deg(w.angle_deg), "text": text(w)}
            | ({"rim_mm": wording.rim_mm(w)} if wording.has_radii else {"radius_mm": None})
        )
        for w in wording.in_order(weights)
    ]


def plane_views(wording: Wording) -> list[views.PlaneView]:
    """As they are before any run."""
    allowed_gmm = None if isinstance(wording.rotor, InstalledRotor) else wording.rotor.allowed_in_each_plane_gmm
    return [
        views.PlaneView(
            plane=number,
            position_mm=None if allowed_gmm is None else plane.position_mm,
            radius_mm=plane.radius_mm if wording.has_radii else None,
            path=[],
            position_name=plane.position_name,
            positions_deg=list(map(wording.rig.display.convention.angle_deg, plane.angles_deg.values())),
            blocked=list(plane.blocked),
            allowed_gmm=allowed_gmm,
            allowed_g=allowed_gmm and allowed_gmm / plane.radius_mm,
        )
        for number, plane in enumerate(wording.rotor.plane, start=1)
    ]


def _judgement(
    method: Method,
    judgement: Judgement | VibrationJudgement,
    grounds: Sequence[Notice],
    repeatability: RepeatabilityView,
) -> views.JudgementView:
    if isinstance(judgement, VibrationJudgement):
        return views.JudgementView(advice=judgement.advice, rests_on=list(grounds))
    repeats = Notice("repeatability", repeatability.text(UNITS[method.rig.display.units].unbalance))
    return views.JudgementView(
        advice=judgement.advice,
        grade_reached=method.rotor.grade_of([left.amplitude + left.radius_95 for left in judgement.bearings_gmm]),
        static_gmm=judgement.static_gmm,
        couple_gmm2=judgement.couple_gmm2,
        rests_on=[*grounds, repeats] if grounds else [],
    )
