"""Where a job stands and what comes next, worked out afresh from its runs. No I/O."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from balancer.jobs.capture import precise
from balancer.jobs.records import RunKind, RunRecord
from balancer.reading import Notice, Reading
from balancer.settings import Rig, Rotor
from balancer.solve import Run, Solution, SolveOptions, Weight, quality, solve
from balancer.solve.fit import Estimate
from balancer.solve.runs import at_speed, check_speed, values_of, without
from balancer.solve.verdict import Judgement, judge, measured_unbalance_gmm
from daq.errors import InputError

_SMALL_SHARE_OF_LIMIT = 0.1
_MAINS_CLEARANCE_RPM = 20


@dataclass(frozen=True)
class Step:
    kind: RunKind | Literal["take_trial_off", "done", "stuck"]
    keep: tuple[Weight, ...] = ()
    """What is on the rotor and stays."""
    add: tuple[Weight, ...] = ()


@dataclass(frozen=True)
class Progress:
    step: Step
    warnings: tuple[Notice, ...] = ()
    solution: Solution | None = None
    judgement: Judgement | None = None
    """Only ever of the last run."""
    path_gmm: tuple[Estimate, ...] = ()
    """The unbalance in each plane at the initial run and after each correction."""


@dataclass(frozen=True)
class Procedure:
    rig: Rig
    rotor: Rotor

    def refusal(self, reading: Reading) -> Notice | None:
        """Why a reading may not be used, if it may not."""
        if not reading.trusted:
            return Notice(
                "untrusted_reading",
                "This run cannot be trusted, and is not used. Put it right and run again.",
            )
        return check_speed(reading, self.rotor.balancing_rpm, self.rotor.speed_window)

    def assess(self, records: Sequence[RunRecord]) -> Progress:
        records = [record for record in records if not record.discarded]
        if not records:
            return Progress(Step("initial"), self._speed_warnings())
        last = records[-1]
        if last.trial and last.trial_stayed_on is None:
            return Progress(Step("take_trial_off", last.weights, last.trial))
        on_rotor = last.weights if last.trial_stayed_on else without(last.weights, last.trial)
        runs = [Run(self._scaled(record.reading), record.weights) for record in records]
        if trial := self._next_trial(records, runs, on_rotor):
            return trial
        try:
            solution = solve(runs, SolveOptions(tuple(p.radius_mm for p in self.rotor.plane)), None, on_rotor)
        except InputError as error:
            return Progress(Step("stuck", on_rotor), (Notice(error.code, str(error)),))

        states: dict[tuple[Weight, ...], list[Reading]] = {}
        for record, run in zip(records, runs, strict=True):
            if record.kind != "trial":
                states[run.weights] = [*states.pop(run.weights, []), run.reading]
        path_gmm = tuple(measured_unbalance_gmm(solution.fit, state, self._used) for state in states.values())
        judgement = self._judge(path_gmm[-1]) if last.kind == "check" else None
        trim = tuple(self._weight(c.plane, c.mass_g, c.angle_deg) for c in solution.trim if c.mass_g)
        if judgement and judgement.verdict == "pass":
            step = Step("done", on_rotor)
        elif judgement and all(c.mass_g < c.radius_95_g for c in solution.trim):
            step = Step("check", on_rotor)  # a trim would only chase noise
        else:
            step = Step("check", on_rotor, trim)
        return Progress(step, solution.warnings, solution, judgement, path_gmm)

    def sure_enough(self, progress: Progress, reading: Reading) -> bool:
        """Whether measuring for longer would change nothing."""
        if progress.solution is None:
            return precise(reading)
        judgement = self._judge(measured_unbalance_gmm(progress.solution.fit, [self._scaled(reading)], self._used))
        pairs = zip(judgement.bearings_gmm, judgement.tolerance.bearings_gmm, strict=True)
        small = all(residual.radius_95 < _SMALL_SHARE_OF_LIMIT * limit for residual, limit in pairs)
        return precise(reading) or (small and judgement.verdict != "inconclusive")

    @property
    def _used(self) -> list[int]:
        return list(range(len(self.rotor.plane)))

    def _speed_warnings(self) -> tuple[Notice, ...]:
        rpm = self.rotor.balancing_rpm
        if all(abs(rpm - mains_rpm) > _MAINS_CLEARANCE_RPM for mains_rpm in (3000, 3600)):
            return ()
        message = (
            f"{rpm:g} rpm is the mains frequency in some countries, and hum at exactly the running speed cannot be "
            f"told from unbalance. If it is yours, set balancing_rpm to about {round(0.92 * rpm, -1):g}."
        )
        return (Notice("speed_on_mains", message),)

    def _scaled(self, reading: Reading) -> Reading:
        return at_speed(reading, self.rotor.balancing_rpm, self.rig.exponent)

    def _judge(self, unbalance_gmm: Estimate) -> Judgement:
        return judge(unbalance_gmm, self.rotor.geometry, self.rotor.permissible())

    def _weight(self, plane: int, mass_g: float, angle_deg: float, digits: int = 3) -> Weight:
        """Rounded as it will be shown, so that what is fitted is what the job believes."""
        radius_mm = self.rotor.plane[plane - 1].radius_mm
        return Weight(
            plane,
            float(f"{mass_g:.{digits}g}"),
            round(angle_deg) % 360,
            radius_mm,
            self.rotor.placement_error,
        )

    def _next_trial(self, records: list[RunRecord], runs: list[Run], on_rotor: tuple[Weight, ...]) -> Progress | None:
        initial = runs[0].reading
        suggested_gmm = self._first_trial_gmm(initial)
        for number, plane in enumerate(self.rotor.plane, start=1):
            strength, tried_gmm = 0.0, 0.0
            for record, run in zip(records, runs, strict=True):
                if record.trial and record.trial[0].plane == number:
                    before = without(run.weights, record.trial)
                    reference = next((r for r in reversed(runs) if r.weights == before), runs[0])
                    change = values_of(run.reading) - values_of(reference.reading)
                    strength = quality.trial_strength(initial, change)
                    tried_gmm = abs(sum(weight.unbalance_gmm for weight in record.trial))
            if strength >= 1:
                suggested_gmm = max(suggested_gmm, tried_gmm)
                continue
            if tried_gmm:
                mass_g = tried_gmm * quality.growth_for(strength) / plane.radius_mm
            else:
                mass_g = plane.trial_mass_g or suggested_gmm / plane.radius_mm
            step = Step("trial", on_rotor, (self._weight(number, mass_g, 0, digits=2),))
            return Progress(step, (quality.small_trial(number, strength),) if tried_gmm else ())
        return None

    def _first_trial_gmm(self, initial: Reading) -> float:
        by_weight_gmm = quality.trial_unbalance_gmm(self.rotor.mass_kg, self.rotor.balancing_rpm)
        if self.rig.bearings == "soft" or any(vector.unit != "N" for vector in initial.channels):
            return by_weight_gmm
        # Hard bearings show how much the rotor already carries, and half of that again is safe.
        omega = self.rotor.balancing_rpm * math.tau / 60
        return max(by_weight_gmm, 0.5e6 * float(np.abs(values_of(initial)).max()) / omega**2)


def undone(record: RunRecord) -> RunRecord:
    return replace(record, discarded=Notice("undone", "The operator undid this run."))
