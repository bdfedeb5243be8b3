"""Where a job stands and what comes next, worked out afresh from its runs. No I/O."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import ClassVar

from balancer.jobs.capture import Goal, precise
from balancer.jobs.history import History, review
from balancer.jobs.knowledge import Knowledge, objection_to_signal
from balancer.jobs.progress import Progress, Step
from balancer.jobs.records import RunKind, RunRecord
from balancer.jobs.speeds import check_speeds
from balancer.jobs.trials import by_hand, next_trial
from balancer.reading import Notice, Reading
from balancer.settings import Rig, Rotor
from balancer.signal import SignalOptions, analyze
from balancer.solve import Correction, SolveOptions, Weight, solve
from balancer.solve.fit import Estimate, Fit
from balancer.solve.minimise import inverse_of
from balancer.solve.placement import Change
from balancer.solve.runs import across_speeds, at_speed, check_speed, minus, unbalance_by_plane_gmm, without
from balancer.solve.verdict import Judgement, judge, measured_unbalance_gmm, unseen_couple_gmm
from balancer.vectors import polar
from daq.errors import InputError
from daq.recording import Recording

_SMALL_SHARE_OF_LIMIT = 0.1
_GOOD_ENOUGH_SHARE_OF_LIMIT = 0.6
_SLOW_ROLL_WINDOW = 0.25
# Neither says anything where the 1× is meant to be small.
_EXPECTED_WHEN_SMALL = ("signal_in_noise", "strong_harmonics")
_STALE = Notice(
    "calibration_stale",
    "The check run is not what the calibration predicts. Has the tach mark moved, or a sensor been changed? "
    "Trial runs will now calibrate this rotor afresh.",
)


@dataclass(frozen=True)
class Procedure:
    rig: Rig
    rotor: Rotor
    knowledge: Knowledge = field(default_factory=Knowledge)

    has_tach: ClassVar[bool] = True

    def speeds(self, kind: RunKind) -> list[tuple[float, float]]:
        """Each speed of such a run, in rpm, with its window."""
        if kind == "runout" and self.rotor.solver.slow_roll_rpm:
            return [(self.rotor.solver.slow_roll_rpm, _SLOW_ROLL_WINDOW)]
        return [(rpm, self.rotor.speed_window) for rpm in self.rotor.speeds_rpm]

    def read(self, kind: RunKind, recording: Recording, options: SignalOptions) -> Reading:
        reading = analyze(recording, options)
        if kind in ("initial", "trial"):
            return reading
        return replace(reading, warnings=tuple(w for w in reading.warnings if w.code not in _EXPECTED_WHEN_SMALL))

    def refusal(self, kind: RunKind, readings: Sequence[Reading]) -> Notice | None:
        """Why a run may not be used, if it may not."""
        if not all(reading.trusted for reading in readings):
            return Notice(
                "untrusted_reading", "This run cannot be trusted, and is not used. Put it right and run again."
            )
        off_speed = (check_speed(reading, *speed) for reading, speed in zip(readings, self.speeds(kind), strict=True))
        return next(filter(None, off_speed), None)

    def assess(self, records: Sequence[RunRecord]) -> Progress:
        used = [record for record in records if not record.discarded]
        runout = next((record.reading for record in reversed(used) if record.kind == "runout"), None)
        if self.rotor.solver.slow_roll_rpm and not runout:
            return Progress(Step("runout"), check_speeds(self.rotor))
        if not (used := [record for record in used if record.kind != "runout"]):
            return Progress(Step("initial"), check_speeds(self.rotor) + self.knowledge.warnings(self.rotor))
        last = used[-1]
        if last.trial and last.trial_stayed_on is None:
            return Progress(Step("take_trial_off", last.weights, Change(last.trial, ())))

        calibration, tooling = self.knowledge.calibration, self.knowledge.tooling
        if tooling and (refused := objection_to_signal(tooling, used[0].reading)):
            return Progress(Step("stuck", _left_after(last)), (refused,))
        refused = objection_to_signal(calibration, used[0].reading) if calibration else None
        prior = None if refused else self.knowledge.prior(self.rotor)

        def reading_of(record: RunRecord) -> Reading:
            return self.prepared([record.reading, *record.other_speeds], runout)

        try:
            history = review(used, reading_of, self.rotor, prior, self.rig.display.convention)
            trial = (
                None if history.prior else next_trial(self.rig, self.rotor, history, _left_after(history.records[-1]))
            )
            progress = trial or self._correcting(history, last, reading_of(last))
        except InputError as error:
            return Progress(Step("stuck", _left_after(last)), (Notice(error.code, str(error)),))
        doubted = prior is not None and history.prior is None
        notices = [
            history.mistake.notice if history.mistake else None,
            refused if trial else None,
            _STALE if doubted and trial else None,
        ]
        return replace(
            progress,
            warnings=(*filter(None, notices), *progress.warnings),
            ever_mistaken=history.ever_mistaken,
            calibrated=history.prior is not None,
            calibration_doubted=doubted,
        )

    def goal(self, rpm: float, window: float, enough: Callable[[Reading], bool]) -> Goal:
        capture = self.rig.capture
        if not self.has_tach:
            return Goal(capture.longest_s, capture.longest_s, wait_s=0)
        speeds_rpm = (rpm * (1 - window), rpm * (1 + window))
        return Goal(capture.shortest_s, capture.longest_s, capture.wait_for_speed_s, speeds_rpm, enough)

    def sure_enough(self, progress: Progress, reading: Reading) -> bool:
        """Whether measuring for longer would change nothing."""
        if progress.fit is None or self.rotor.solver.other_speeds_rpm or self.rotor.solver.slow_roll_rpm:
            return precise(reading)
        judgement = self._judge(self._measured_gmm(progress.fit, [self.prepared([reading])]))
        pairs = zip(judgement.bearings_gmm, judgement.tolerance.bearings_gmm, strict=True)
        small = all(residual.radius_95 < _SMALL_SHARE_OF_LIMIT * limit for residual, limit in pairs)
        return precise(reading) or (small and judgement.verdict != "inconclusive")

    def prepared(self, readings: Sequence[Reading], runout: Reading | None = None) -> Reading:
        """One run's readings as the fit takes them: at the job's exact speeds, less runout and the arbor's error."""
        true = [minus(reading, runout) if runout else reading for reading in readings]
        speeds = zip(true, self.rotor.speeds_rpm, strict=True)
        whole = across_speeds([at_speed(reading, rpm, self.rig.exponent) for reading, rpm in speeds])
        return minus(whole, Reading(self.knowledge.tooling.arbor)) if self.knowledge.tooling else whole

    def _correcting(self, history: History, last: RunRecord, last_reading: Reading) -> Progress:
        on_rotor, solver, planes = _left_after(last), self.rotor.solver, self.rotor.plane
        options = SolveOptions(
            tuple(plane.radius_mm for plane in planes),
            "min-max" if solver.method == "min-max" else "least-squares",
            tuple(plane.capacity_gmm / plane.radius_mm for plane in planes) if solver.method == "min-max" else None,
            solver.sensor_weights,
            drop_dependent=solver.drop_dependent_planes,
        )
        solution = solve(history.runs, options, history.prior, on_rotor + history.unknown)
        fit = solution.fit
        states: dict[tuple[Weight, ...], list[Reading]] = {}
        for record, run in zip(history.records, history.runs, strict=True):
            if record.kind != "trial":
                states[run.weights] = [*states.pop(run.weights, []), run.reading]
        groups = [*states.values(), *([[last_reading]] if history.mistake else [])]
        path_gmm = tuple(self._measured_gmm(fit, group) for group in groups)
        judgement = self._verdict(fit, path_gmm[-1], last_reading, history) if last.kind != "trial" else None
        if judgement and last.kind == "initial" and judgement.verdict != "pass":
            judgement = None  # a rotor that has yet to be corrected has not failed
        progress = Progress(
            Step("check", on_rotor), solution.warnings, solution.corrections, solution.trim, fit, judgement, path_gmm
        )
        if judgement and judgement.verdict == "pass":
            return replace(progress, step=Step("done", on_rotor))
        if history.mistake or (judgement and all(c.mass_g < c.radius_95_g for c in solution.trim)):
            return progress  # a trim would only chase the slip, or noise
        step = self._with_forecast(fit, self._placed(solution.trim, on_rotor), history.unknown)
        combined = self._with_forecast(fit, self._placed(solution.trim, on_rotor, combine=True), history.unknown)
        fewer = len(combined.keep) + len(combined.change.add) < len(step.keep) + len(step.change.add)
        if fewer and not _out_of_reach(combined):
            progress = replace(progress, combined=combined)
        return replace(progress, step=step, warnings=progress.warnings + _out_of_reach(step))

    def _verdict(self, fit: Fit, unbalance_gmm: Estimate, reading: Reading, history: History) -> Judgement:
        sensors = len(history.records[0].reading.channels)
        judgement = self._judge(unbalance_gmm, unseen_couple_gmm(fit, reading, self.rotor.geometry), sensors)
        if history.mistake:
            advice = "Put that right and run again. If you leave the rotor as it is, the next run trims from there."
            return replace(judgement, verdict="fail" if judgement.verdict == "fail" else "inconclusive", advice=advice)
        return judgement

    def _measured_gmm(self, fit: Fit, readings: Sequence[Reading]) -> Estimate:
        measured = measured_unbalance_gmm(fit, readings)
        return replace(measured, value=measured.value - unbalance_by_plane_gmm(self.rotor.key_excess, fit.planes))

    def _judge(self, unbalance_gmm: Estimate, unseen_gmm: float = 0, sensors: int = 2) -> Judgement:
        judgement = judge(unbalance_gmm, self.rotor.geometry, self.rotor.permissible(), unseen_gmm)
        if sensors == 1 and judgement.verdict == "pass":
            advice = (
                "This plane's unbalance is within tolerance. One sensor cannot see a couple, so the figures for the "
                "bearings hold only if there is none, as on a thin disc."
            )
            return replace(judgement, advice=advice)
        return judgement

    def _placed(self, trim: Sequence[Correction], on_rotor: tuple[Weight, ...], *, combine: bool = False) -> Step:
        """The trim as weights that can be fitted: beside those on the rotor, or with `combine` in their place."""
        good_enough_gmm = _GOOD_ENOUGH_SHARE_OF_LIMIT * self.rotor.allowed_in_each_plane_gmm
        changes = [
            (plane.combine if combine else plane.correct)(
                c.plane,
                polar(c.mass_g * c.radius_mm, c.angle_deg),
                [weight for weight in on_rotor if weight.plane == c.plane],
                max(0.0, good_enough_gmm - c.radius_95_g * c.radius_mm),
            )
            for plane, c in zip(self.rotor.plane, trim, strict=True)
            if c.mass_g
        ]
        change = Change(sum((c.take_off for c in changes), ()), sum((c.add for c in changes), ()))
        return Step("check", on_rotor, by_hand(self.rotor, change))

    def _with_forecast(self, fit: Fit, step: Step, unknown: tuple[Weight, ...]) -> Step:
        reading = fit.predict([*step.keep, *step.change.add, *unknown])
        return replace(step, expected=self._judge(reading.transformed(inverse_of(fit.influence.value))))


def _left_after(record: RunRecord) -> tuple[Weight, ...]:
    return record.weights if record.trial_stayed_on else without(record.weights, record.trial)


def _out_of_reach(step: Step) -> tuple[Notice, ...]:
    """A warning when even a perfect hand could not bring the rotor within tolerance with this step."""
    if step.expected is None:
        return ()
    pairs = list(zip(step.expected.bearings_gmm, step.expected.tolerance.bearings_gmm, strict=True))
    nothing_to_do = not step.change.add and not step.change.take_off
    if not any(left.amplitude > max(limit, 0 if nothing_to_do else left.radius_95) for left, limit in pairs):
        return ()
    message = (
        "The rotor cannot be brought within tolerance with the weights, positions and limits in its file. Allow "
        "finer or more weights or a larger radius, or look for damage or a build-up of dirt."
    )
    return (Notice("cannot_correct", message),)
