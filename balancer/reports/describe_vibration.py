"""Turns the progress of a job that is judged by vibration into its JSON view."""

from collections.abc import Sequence

from balancer.procedure.field.coefficients import with_phase_reversed
from balancer.procedure.records import runout_of
from balancer.procedure.state import JobState
from balancer.reading import Vector
from balancer.reports.influence import InfluenceView, influence_views
from balancer.reports.readings import VectorView, vector_views
from balancer.reports.vibration import PartsView, PointView, VibrationView
from balancer.settings.installed import Meter
from balancer.solve.vibration_verdict import VibrationJudgement
from balancer.vectors import Convention
from balancer.vibration import ZONE_UNIT, static_and_couple, vibration_unit, zone_of


def meters_sense(job: JobState) -> Convention:
    """How the typed phases are really counted, whatever was said of the meter."""
    rig = job.method.rig
    return (with_phase_reversed(rig) if job.progress.phase_reversed else rig).display.convention


def vibration_view(job: JobState) -> VibrationView:
    method, judgement = job.method, job.judgement
    rig, limit, units = method.rig, method.rotor.tolerance, method.wording.units
    states: dict[object, dict[str, Vector]] = {}
    for record in (record for record in job.used if record.kind in ("initial", "check")):
        reading = method.prepared([record.reading, *record.other_speeds], runout_of(job.used))
        states[record.weights] = states.pop(record.weights, {}) | {vector.name: vector for vector in reading.channels}
    path = list(states.values())
    if isinstance(judgement, VibrationJudgement):
        path[-1] = {vector.name: vector for vector in judgement.points}
    names = rig.points if isinstance(rig, Meter) else list(path[0]) if path else []

    def views(vectors: Sequence[Vector]) -> list[VectorView]:
        shown = vector_views(vectors, rig.display.convention)
        return shown if method.has_tach else [view.model_copy(update={"phase_deg": None}) for view in shown]

    expected = {view.name: view for view in views(job.progress.step.expected_readings) if not job.ending}
    ends = [[state[name] for name in names if name in state] for state in path[:1] + path[1:][-1:] * bool(judgement)]
    pairs: dict[str, list[tuple[Vector, Vector]]] = {}
    for index, vectors in enumerate(ends if method.has_tach else ()):
        for static, couple in static_and_couple(vectors) if len(vectors) == len(names) else ():
            if len(pairs.setdefault(static.name, [])) == index:
                pairs[static.name].append((static, couple))
    unit = vibration_unit(limit.unit)
    mm_s_per_unit = unit and unit.in_units_of(ZONE_UNIT, method.rotor.balancing_rpm)
    return VibrationView(
        limit=limit.vibration or 0,
        unit=limit.unit,
        phase=meters_sense(job).phase,
        points=[
            PointView(
                name=name,
                path=views([state[name] for state in path if name in state]),
                judged=bool(judgement) and name in path[-1],
                expected=expected.get(name),
            )
            for name in names
        ],
        parts=[
            PartsView(static=views([s for s, _ in parts]), couple=views([c for _, c in parts]))
            for parts in pairs.values()
            if parts
        ],
        influence=_influence(job),
        machine_class=limit.machine_class,
        zones=[
            zone_of(mm_s_per_unit * max(vector.amplitude for vector in vectors), limit.machine_class)
            for vectors in ends
            if mm_s_per_unit and limit.machine_class
        ],
        typed=isinstance(rig, Meter),
        mass_unit=units.mass.symbol,
        length_unit=units.length.symbol,
        clock=isinstance(rig, Meter) and rig.clock,
    )


def _influence(job: JobState) -> list[InfluenceView]:
    if not (fit := job.progress.fit):
        return []
    rotor, convention = job.method.rotor, meters_sense(job)
    radii_mm = [plane.radius_mm if job.method.wording.has_radii else None for plane in rotor.plane]
    per_speed = -(-len(fit.sensors) // len(rotor.speeds_rpm))
    speeds_rpm = {name: rotor.speeds_rpm[index // per_speed] or None for index, name in enumerate(fit.sensors)}
    return influence_views(fit, radii_mm, convention, dict.fromkeys(fit.sensors, rotor.tolerance.unit), speeds_rpm)
