"""Turns a job's progress into the fields of its JSON view."""

from collections.abc import Iterable, Sequence
from typing import Any

from balancer.jobs import views
from balancer.jobs.procedure import Procedure, Progress
from balancer.jobs.records import RunRecord
from balancer.jobs.wording import Wording
from balancer.solve import Weight
from balancer.solve.fit import Estimate
from balancer.solve.verdict import Judgement
from balancer.vectors import angle_of_deg


def describe(procedure: Procedure, records: Sequence[RunRecord], progress: Progress) -> dict[str, Any]:
    rotor, convention = procedure.rotor, procedure.rig.display.convention
    wording = Wording(procedure.rig, rotor)
    step, solution, judgement = progress.step, progress.solution, progress.judgement
    tolerance = rotor.permissible()

    def weights(listed: Iterable[Weight]) -> list[views.WeightView]:
        return [
            views.WeightView(
                plane=w.plane,
                mass_g=w.mass_g,
                angle_deg=convention.angle_deg(w.angle_deg),
                radius_mm=w.radius_mm,
                text=wording.order(w),
            )
            for w in listed
        ]

    def path(estimates: Iterable[Estimate], index: int) -> list[views.UnbalanceView]:
        return [
            views.UnbalanceView(
                unbalance_gmm=abs(e.value[index]),
                angle_deg=convention.angle_deg(angle_of_deg(e.value[index])),
                radius_95_gmm=e.radius_95[index],
            )
            for e in estimates
        ]

    at_bearings = [estimate.transformed(rotor.geometry.levers) for estimate in progress.path_gmm]
    last_run = [*records[-1].reading.warnings, records[-1].discarded] if records else []
    return {
        "rig": procedure.rig.name,
        "rotor": rotor.name,
        "angles": convention.angles,
        "rpm": rotor.balancing_rpm,
        "spins": len(records),
        "corrections_made": len({r.weights for r in records if r.kind == "check" and r.weights and not r.discarded}),
        "next_step": wording.step(step),
        "to_fit": weights(step.add if step.kind in ("trial", "check") else ()),
        "weights": weights(step.keep),
        "corrections": views.correction_views(solution.corrections if solution else (), convention),
        "trim": views.correction_views(solution.trim if solution else (), convention),
        "verdict": judgement.verdict if judgement else None,
        "judgement": _judgement(procedure, judgement) if judgement else None,
        "tolerance_derivation": tolerance.derivation,
        "planes": [
            views.PlaneView(
                plane=i + 1, position_mm=p.position_mm, radius_mm=p.radius_mm, path=path(progress.path_gmm, i)
            )
            for i, p in enumerate(rotor.plane)
        ],
        "bearings": [
            views.BearingView(name=name, limit_gmm=tolerance.bearings_gmm[i], path=path(at_bearings, i))
            for i, name in enumerate("AB")
        ],
        "warnings": [*(n for n in last_run if n and n.code != "undone"), *progress.warnings],
        "runs": [
            views.RunView(
                number=r.number,
                kind=r.kind,
                measured_at=r.measured_at,
                weights=weights(r.weights),
                reading=views.ReadingView.of(r.reading, convention),
                discarded=r.discarded,
            )
            for r in records
        ],
    }


def _judgement(procedure: Procedure, judgement: Judgement) -> views.JudgementView:
    grade_1 = procedure.rotor.allowed_by_grade(1).bearings_gmm
    return views.JudgementView(
        advice=judgement.advice,
        grade_reached=max(
            (r.amplitude + r.radius_95) / g for r, g in zip(judgement.bearings_gmm, grade_1, strict=True)
        ),
        static_gmm=judgement.static_gmm,
        couple_gmm2=judgement.couple_gmm2,
    )
