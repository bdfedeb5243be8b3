"""Turns a job's progress into the fields of its JSON view."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any

from balancer.calibration.repeatability import RepeatabilityView
from balancer.procedure.method import Procedure
from balancer.procedure.progress import Progress
from balancer.procedure.records import RunRecord
from balancer.procedure.wording import Wording
from balancer.reading import Notice
from balancer.reports import views
from balancer.solve import Weight
from balancer.solve.estimate import Estimate
from balancer.solve.verdict import Judgement
from balancer.units import UNITS
from balancer.vectors import angle_of_deg


def describe(
    procedure: Procedure, records: Sequence[RunRecord], progress: Progress, had: Sequence[Notice] = ()
) -> dict[str, Any]:
    """`had` are the warnings that the job has had before."""
    rotor, convention = procedure.rotor, procedure.rig.display.convention
    wording = Wording(procedure.rig, rotor)
    step, judgement = progress.step, progress.judgement
    calibration, tooling = procedure.knowledge.calibration, procedure.knowledge.tooling
    tolerance = rotor.permissible()

    def weights(listed: Iterable[Weight], text: Callable[[Weight], str]) -> list[views.WeightView]:
        return [
            views.WeightView.model_validate(vars(w) | {"angle_deg": convention.angle_deg(w.angle_deg), "text": text(w)})
            for w in listed
        ]

    def unbalance(value_gmm: complex, radius_95_gmm: float) -> views.UnbalanceView:
        angle_deg = convention.angle_deg(angle_of_deg(value_gmm)) if procedure.has_tach else None
        return views.UnbalanceView(unbalance_gmm=abs(value_gmm), angle_deg=angle_deg, radius_95_gmm=radius_95_gmm)

    def path(estimates: Iterable[Estimate], index: int) -> list[views.UnbalanceView]:
        return [unbalance(estimate.value[index], estimate.radius_95[index]) for estimate in estimates]

    expected = [unbalance(v.value, v.radius_95) for v in step.expected.bearings_gmm] if step.expected else [None, None]
    at_bearings = [estimate.transformed(rotor.geometry.levers) for estimate in progress.path_gmm]
    bearing_paths = [path(at_bearings, index) for index in range(2)]
    for points, judged in zip(bearing_paths, judgement.bearings_gmm if judgement else (), strict=False):
        points[-1] = unbalance(judged.value, judged.radius_95)
    last_run = [n for r in records[-1:] for reading in (r.reading, *r.other_speeds) for n in reading.warnings]
    last_run += [r.discarded for r in records[-1:] if r.discarded]
    warnings = [*(n for n in last_run if n.code != "undone"), *progress.warnings]
    first_of_each: dict[str, Notice] = {}
    for notice in (*had, *warnings):
        first_of_each.setdefault(notice.code, notice)
    repeatability = RepeatabilityView.of(progress.repeatability or procedure.repeatability)
    made_trials = any(r.kind == "trial" and not r.test for r in records)
    return {
        "rig": procedure.rig.name,
        "rotor": rotor.name,
        "calibration_id": calibration.id if calibration and not made_trials else None,
        "tooling_id": tooling.id if tooling else None,
        "angles": convention.angles,
        "units": procedure.rig.display.units,
        "rpm": rotor.balancing_rpm,
        "spins": len(records),
        "corrections_made": len({r.weights for r in records if r.kind == "check" and r.weights and not r.discarded}),
        "next_step": wording.step(step),
        "to_take_off": weights(step.change.take_off, wording.take_off),
        "to_fit": weights(step.change.add, wording.order),
        "weights": weights(step.on_rotor, wording.weight),
        "corrections": views.correction_views(progress.corrections, convention),
        "trim": views.correction_views(progress.trim, convention),
        "verdict": judgement.verdict if judgement else None,
        "judgement": _judgement(procedure, judgement, progress.rests_on, repeatability) if judgement else None,
        "tolerance_derivation": tolerance.derivation,
        "planes": [
            views.PlaneView(
                plane=i + 1,
                position_mm=p.position_mm,
                radius_mm=p.radius_mm,
                path=path(progress.path_gmm, i),
                position_name=p.position_name,
                positions_deg=[convention.angle_deg(angle_deg) for angle_deg in p.angles_deg.values()],
                blocked=list(p.blocked),
            )
            for i, p in enumerate(rotor.plane)
        ],
        "bearings": [
            views.BearingView(
                name=name, limit_gmm=tolerance.bearings_gmm[i], expected=expected[i], path=bearing_paths[i]
            )
            for i, name in enumerate("AB")
        ],
        "warnings": warnings,
        "warnings_had": list(first_of_each.values()),
        "repeatability": repeatability,
        "runs": [
            views.RunView(
                number=r.number,
                kind=r.kind,
                measured_at=r.measured_at,
                weights=weights(r.weights, wording.weight),
                reading=views.ReadingView.of(r.reading, convention),
                other_speeds=[views.ReadingView.of(other, convention) for other in r.other_speeds],
                discarded=r.discarded,
                test=r.test,
            )
            for r in records
        ],
    }


def _judgement(
    procedure: Procedure, judgement: Judgement, grounds: Sequence[Notice], repeatability: RepeatabilityView
) -> views.JudgementView:
    repeats = Notice("repeatability", repeatability.text(UNITS[procedure.rig.display.units].unbalance))
    return views.JudgementView(
        advice=judgement.advice,
        grade_reached=procedure.rotor.grade_of([left.amplitude + left.radius_95 for left in judgement.bearings_gmm]),
        static_gmm=judgement.static_gmm,
        couple_gmm2=judgement.couple_gmm2,
        rests_on=[*grounds, repeats] if grounds else [],
    )
