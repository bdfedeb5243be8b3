"""What the runs of a job that is judged by vibration call for: a trial, a correction, a question or a pass."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import get_args

from balancer.procedure import safety
from balancer.procedure.field import orders, trials
from balancer.procedure.field.story import Account, account_of, as_question
from balancer.procedure.progress import Progress, Step
from balancer.procedure.records import RunRecord
from balancer.procedure.vital_signs import misgivings, silent_sensors
from balancer.reading import Notice, Reading, Vector
from balancer.settings import Rig
from balancer.settings.installed import InstalledRotor, Meter
from balancer.solve import Run, Solution, SolveOptions, Weight, solve
from balancer.solve.estimate import Estimate
from balancer.solve.minimise import Method
from balancer.solve.repeatability import Repeatability
from balancer.solve.runs import largest_amplitude, overall_size, without
from balancer.solve.slips import PHASE_REVERSED, Circumstances
from balancer.solve.two_answers import TwoAnswers
from balancer.solve.typed import rounding
from balancer.solve.vibration_verdict import VibrationJudgement, judge_vibration, measured_level
from daq.errors import InputError

_BROADBAND = Notice(
    "one_times_only", "Only the 1× was judged. The zones of ISO 20816-3 are for the broadband level, which is higher."
)
_TAKEN_ON_TRUST = Notice("sensors_trusted", "The sensors' own scale is taken on trust.")
_QUIET = Notice(
    "already_within_limit",
    "The machine is within the limit as it came. Check that the meter shows the speed, and each reading that you "
    "typed, the unit and the limit.",
)
JUMP = 5
_JUMPED = Notice(
    "reading_jumped",
    f"The trial run read over {JUMP} times as much as any before it. Check each reading that you typed. If they are "
    "right, the trial weight is too heavy: do not run with it again.",
)
WORTH_A_TRIM = 0.9  # of the worst reading
_TRIFLING_SHARE_OF_LIMIT = 0.1


@dataclass(frozen=True, eq=False)
class Standing:
    rig: Rig
    rotor: InstalledRotor
    records: Sequence[RunRecord]
    readings: Sequence[Reading]
    """Theirs, in the limit's unit."""
    prior: Estimate | None
    on_rotor: tuple[Weight, ...]

    def progress(self) -> Progress:
        account, last = self._account, self.records[-1]
        progress = Progress(
            Step("check", self.on_rotor),
            account.notices,
            judgement=self._judgement,
            repeatability=account.review.repeatability if account.review else None,
            calibrated=account.prior is not None,
            calibration_doubted=self.prior is not None and account.prior is None,
            phase_reversed=account.phase_reversed,
            slipped={self.records[index].number: notice for index, notice in account.mended.items()},
        )
        if self._judgement and self._judgement.verdict == "pass":
            progress = self._passing(progress, self._judgement)
        elif stop := self._stop(progress):
            return stop
        elif last.test:
            return trials.failed_test(self.records, self.readings, self.on_rotor) or progress
        elif trial := trials.next_trial(self.rig, self.rotor, self.records, self.readings, account, self.on_rotor):
            progress = replace(progress, step=trial.step, warnings=progress.warnings + trial.warnings)
        else:
            try:
                progress = self._correcting(progress)
            except TwoAnswers as open_:
                progress = replace(progress, step=trials.settling(self.rig, self.rotor, open_.settling, self.on_rotor))
        # A rotor that has yet to be corrected has not failed.
        return (
            replace(progress, judgement=None) if last.kind == "initial" and progress.step.kind != "done" else progress
        )

    @property
    def _typed(self) -> bool:
        return isinstance(self.rig, Meter)

    @property
    def _limit(self) -> float:
        return self.rotor.tolerance.vibration or 0

    @cached_property
    def _account(self) -> Account:
        runs = [Run(reading, record.weights) for record, reading in zip(self.records, self.readings, strict=True)]
        given = Circumstances(len(self.rotor.plane), frozenset(), self.rig.display.convention, phase_unseen=self._typed)
        return account_of(self.records, runs, self.prior, given)

    @property
    def _learnt(self) -> Repeatability:
        return self._account.review.repeatability if self._account.review else Repeatability.unknown()

    @property
    def _alike_since(self) -> int:
        """Where the newest runs with the same weights begin. None from before a slip was put right is among them."""
        account, since = self._account, len(self.records) - 1
        mended = [account.first + s.until for s in account.review.story.told if s.until] if account.review else []
        while since > max(mended, default=0) and self.records[since - 1].weights == self.records[-1].weights:
            since -= 1
        return since

    @cached_property
    def _judgement(self) -> VibrationJudgement | None:
        if self.records[-1].trial:
            return None
        names = self.rig.points if isinstance(self.rig, Meter) else ()
        least_radius = rounding(self.readings) if self._typed else {}
        level = measured_level(self.readings[self._alike_since :], self._learnt, least_radius)
        return judge_vibration(level, names, self._limit)

    def _passing(self, progress: Progress, judgement: VibrationJudgement) -> Progress:
        """Whatever surprised the fit, it is the measured vibration that counts. But a dead sensor reads quiet too."""
        if slip := self._unchecked_slip():
            advice = "The readings are within the limit, but they are not what was expected."
            return self._asking(replace(progress, judgement=judgement.withheld(advice)), slip)
        if self._typed and not any(record.weights or record.vouched for record in self.records):
            withheld = replace(progress, judgement=None)
            return replace(withheld, step=Step("question", self.on_rotor, doubt=_QUIET), warnings=(_QUIET,))
        if doubt := self._doubt_of_sensors():
            advice = "The readings are within the limit, but the sensors have not been shown to be alive."
            notice = Notice("test_weight_needed", f"{doubt}. A quiet reading is no proof until a weight has moved it.")
            step = trials.test_step(self.rig, self.rotor, self.on_rotor)
            return replace(progress, step=step, judgement=judgement.withheld(advice), warnings=(notice,))
        how = "as typed from a meter" if self._typed else "on the rig"
        grounds = [Notice("measured", f"Run {self.records[-1].number} measured the machine as it now is, {how}.")]
        vouched = (notice for record in self.records for notice in record.vouched)
        grounds += [
            Notice(n.code, f"Someone checked this and went on: {n.message.partition('. ')[0]}.") for n in vouched
        ]
        grounds += [_TAKEN_ON_TRUST] * (not self._typed) + [_BROADBAND] * bool(self.rotor.tolerance.machine_class)
        if self._account.review or (len(self.records) > 1 and not self.readings[0].has_phase):
            progress = self._with_solution(progress, if_any=True)
        return replace(progress, step=Step("done", self.on_rotor), rests_on=tuple(grounds))

    def _doubt_of_sensors(self) -> str:
        if self._typed or trials.tested(self.records):
            return ""
        if not any(record.weights for record in self.records):
            return "No weight has been on this rotor yet"
        own = [record.reading for record in self.records]
        if not own[-1].has_phase:
            return ". ".join(f"Sensor {name} shows only noise" for name in silent_sensors(own[-1]))
        limit_as_read = self._limit * largest_amplitude(own[0]) / (largest_amplitude(self.readings[0]) or 1)
        return ". ".join(misgivings(own[-1], own[:-1], (), limit_as_read))

    def _unchecked_slip(self) -> Notice | None:
        account, last = self._account, self.records[-1]
        vouched = [record.weights for record in self.records if record.looked_into]
        for slip, notice in reversed(account.standing_slips):
            if not last.looked_into and self.records[account.first + slip.found_at].weights not in vouched:
                direction, planes = self.rig.display.convention.direction, len(self.rotor.plane)
                return as_question(slip, notice, direction, planes, self._typed, account.prior is None)
        return None

    def _asking(self, progress: Progress, slip: Notice) -> Progress:
        step = Step("question", self.on_rotor, doubt=slip, can_be_put_right=True)
        return replace(progress, step=step, warnings=(slip,))

    def _stop(self, progress: Progress) -> Progress | None:
        last, (*earlier, size) = self.records[-1], map(overall_size, self.readings)
        if self._typed and last.trial and not last.vouched and size > JUMP * max(earlier, default=size):
            return replace(progress, step=Step("question", self.on_rotor, doubt=_JUMPED), warnings=(_JUMPED,))
        unexamined = self.records[-1].kind == "check" and not last.looked_into and earlier
        if unexamined and (worse := safety.much_worse(self.readings[:-1], self.readings[-1], self.on_rotor)):
            return replace(progress, step=Step("stuck", self.on_rotor), warnings=(worse,))
        return self._asking(progress, slip) if (slip := self._unchecked_slip()) else None

    @property
    def _really_on(self) -> tuple[Weight, ...]:
        return self._account.really(self.on_rotor)

    @property
    def _options(self) -> SolveOptions:
        radii_mm, solver = tuple(plane.radius_mm for plane in self.rotor.plane), self.rotor.solver
        return SolveOptions(radii_mm, sensor_weights=solver.sensor_weights, drop_dependent=solver.drop_dependent_planes)

    @cached_property
    def _solution(self) -> Solution:
        """Least squares, unless only the least worst reading would be within the limit."""
        account, solver, options = self._account, self.rotor.solver, self._options
        learnt = account.review.repeatability if account.review else None
        for method in get_args(Method)[solver.method == "min-max" :]:
            solution = solve(
                account.runs, replace(options, method=method), account.prior, self._really_on, learnt=learnt
            )
            if max(vector.amplitude for vector in solution.residual) < WORTH_A_TRIM * self._limit:
                break
        return solution

    def _with_solution(self, progress: Progress, *, if_any: bool = False) -> Progress:
        try:
            solution = self._solution
        except InputError:
            if if_any:
                return progress
            raise
        reversal = [notice for slip, notice in self._account.standing_slips if slip.code == PHASE_REVERSED]
        found = (notice for notice in solution.warnings if notice.code != "trial_too_small")  # `trials` sees to that
        return replace(
            progress,
            warnings=(*progress.warnings, *map(self._allowed_for, reversal), *found),
            corrections=solution.corrections,
            trim=solution.trim,
            fit=solution.fit,
        )

    def _allowed_for(self, reversal: Notice) -> Notice:
        message = (
            "The meter counts phase the other way, or angles are being counted the other way. The orders allow for "
            "that, as long as both are counted just as before."
        )
        return replace(reversal, message=message)

    def _correcting(self, progress: Progress) -> Progress:
        progress, judgement = self._with_solution(progress), self._judgement
        if judgement and max(vector.amplitude + vector.radius_95 for vector in judgement.points) <= self._limit:
            return progress  # only a point that was not read stands in the way
        best = max(vector.amplitude for vector in self._solution.residual)
        if best > self._limit:
            progress = replace(progress, warnings=(*progress.warnings, orders.out_of_reach(best, self.rotor)))
            if judgement and best > WORTH_A_TRIM * max(vector.amplitude for vector in judgement.points):
                return replace(progress, judgement=replace(judgement, needs_another_plane=True))
        return self._ordered(progress)

    def _ordered(self, progress: Progress) -> Progress:
        def with_forecast(step: Step) -> Step:
            return self._expecting(step, [*without(self._really_on, step.change.take_off), *step.change.add])

        heaviest_gmm = max((abs(w.unbalance_gmm) for record in self.records for w in record.weights), default=0)
        return orders.ordered(self.rig, self.rotor, progress, heaviest_gmm, self._trifling_gmm, with_forecast)

    def _trifling_gmm(self, plane: int) -> float:
        most_per_gmm = float(abs(self._solution.fit.influence.value[:, plane - 1]).max())
        return _TRIFLING_SHARE_OF_LIMIT * self._limit / max(most_per_gmm, 1e-300)

    def _expecting(self, step: Step, weights: Sequence[Weight]) -> Step:
        fit = self._solution.fit
        left, units = fit.predict(weights), [self.rotor.tolerance.unit] * len(fit.sensors)
        values = left.value.conj() if self._account.phase_reversed else left.value
        expected = tuple(map(Vector.of, fit.sensors, values.tolist(), left.radius_95.tolist(), units))
        return replace(step, expected_readings=expected)
