"""Where a tracking job stands, and what its runs call for next."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal, TypeAlias

import numpy as np

from balancer.procedure.records import RunRecord
from balancer.procedure.tracking.trials import Trials
from balancer.procedure.tracking.wording import TrackWording
from balancer.reading import Notice
from balancer.solve.tracking import judging
from balancer.solve.tracking.choosing import chosen_steps
from balancer.solve.tracking.judging import Figure
from balancer.solve.tracking.learning import WRONG, Learnt
from balancer.solve.tracking.spins import Hub, Spin
from balancer.solve.tracking.stories import Slip, best_story, last_move
from balancer.solve.typed import quiet_points, too_quiet
from balancer.solve.verdict import Verdict
from daq.recording import Flags, Floats

_CAUTION = 0.2
_WORTH_A_MOVE = 0.03  # of a limit
_RUNS_TO_SETTLE = 3
_NOT_TRACK = 1.5  # times the limit, left by the best steps
_ROUNDING = 1e-6

Next: TypeAlias = Literal["measure", "question", "trial", "correct", "again", "done", "stuck"]


@dataclass(frozen=True, eq=False)
class Standing:
    wording: TrackWording
    hub: Hub
    records: Sequence[RunRecord]
    """Those that count."""
    start: Floats
    """Blade × adjuster, as is `off`: the settings when the job began, in steps."""
    off: Flags
    is_repeated: bool
    """Whether there has been more than one run as the adjusters now stand, counted or not."""

    @cached_property
    def spins(self) -> list[Spin]:
        return [self.wording.points.spin(record.blades) for record in self.records if record.blades]

    @cached_property
    def _story(self) -> tuple[Learnt, Slip | None]:
        vouched = any(record.looked_into for record in self.records[last_move(self.spins) :])
        learnt, slip = best_story(self.hub, self.spins, not vouched)
        return learnt, slip if slip or vouched or not self._was_trial else self._trials(learnt).slip_in(self.last_steps)

    @property
    def _was_trial(self) -> bool:
        return self.records[last_move(self.spins)].kind == "trial"

    def _trials(self, learnt: Learnt) -> Trials:
        return Trials(self.wording.points, learnt, self.spins, [record.kind == "trial" for record in self.records])

    @property
    def learnt(self) -> Learnt:
        return self._story[0]

    @property
    def slip(self) -> Slip | None:
        return self._story[1] if self.spins else None

    @property
    def last_steps(self) -> Floats:
        at = last_move(self.spins)
        return self.spins[at].moved - self.spins[max(0, at - 1)].moved

    @cached_property
    def too_quiet(self) -> Notice | None:
        """If the last run's vibration, or else its track, is what a meter shows that is not reading."""
        if not self.spins or self.records[-1].vouched:
            return None
        regimes, points, last = self.wording.rotor.regime_names, self.wording.points.vibration, self.spins[-1]
        limits = {f"{point.name} ({regimes[point.regime]})": point.limit for point in points}

        def sizes(spin: Spin) -> dict[str, float]:
            return {name: size for name, size in zip(limits, np.abs(spin.vibration), strict=True) if size >= 0}

        before = [sizes(spin) for spin in self.spins if np.any(spin.moved != last.moved)]
        quiet = quiet_points(sizes(last), before, limits)
        if not (sizes(last) or np.nan_to_num(last.track).any()):
            quiet = ["every blade"]
        return too_quiet(quiet) if quiet else None

    @property
    def doubt(self) -> Notice | None:
        return self.too_quiet or (self.wording.of_slip(self.slip, self.last_steps) if self.slip else None)

    @cached_property
    def figures(self) -> list[Figure]:
        # What looks like scatter is then the slip.
        return judging.figures(self.hub, self.spins, 1 if self.slip else self.learnt.scatter) if self.spins else []

    @property
    def verdict(self) -> Verdict | None:
        if not self.spins:
            return None
        verdict = judging.verdict_of(self.figures)
        return "inconclusive" if verdict == "pass" and self.doubt else verdict

    @cached_property
    def next(self) -> Next:
        if not self.spins:
            return "measure"
        if self.doubt or self.verdict == "pass":
            return "question" if self.doubt else "done"
        if self._has_odd_reading or all(judged.is_within or np.isnan(judged.share) for judged in self.figures):
            return "again"
        if self._trial.any() or self._correction.any():
            return "trial" if self._trial.any() else "correct"
        return "stuck" if self.verdict == "fail" else "again"

    @property
    def to_make(self) -> Floats:
        return self._trial if self.next == "trial" else self._correction if self.next == "correct" else 0 * self.start

    @cached_property
    def expected(self) -> Spin | None:
        """What the correction that is ordered will leave, or else what the last one was to."""
        if self.next == "correct":
            return self.learnt.after(self._correction)
        if not (self.spins and (at := last_move(self.spins))):
            return None
        return None if self._was_trial else Learnt.of(self.hub, self.spins[:at]).after(self.last_steps)

    @property
    def looks_mistyped(self) -> bool:
        """Readings that no steps can mend are more likely wrong than the rotor is."""
        is_free = not self.off.any() and self._has_every_regime
        hopeless = self.next in ("correct", "stuck") and is_free and self._left(self._correction) > _NOT_TRACK
        return hopeless or self._has_odd_reading

    @property
    def lacks_readings(self) -> bool:
        return any(np.isnan(judged.share) for judged in self.figures)

    @property
    def _has_odd_reading(self) -> bool:
        """In the last run. It is asked about once."""
        odd = self.learnt.odd
        return bool(odd and odd.spin == len(self.spins) - 1 and not self.is_repeated)

    @property
    def _has_every_regime(self) -> bool:
        read = [[bool(one.values or one.vectors) for one in r.blades.regimes] for r in self.records if r.blades]
        return bool(np.any(read, axis=0).all())

    @cached_property
    def _bounds(self) -> tuple[Floats, Floats]:
        """The fewest and most whole steps. A setting that is out of its range goes no further out."""
        rotor, now = self.wording.rotor, self.start + self.spins[-1].moved
        lowest, highest = np.transpose([np.divide(adjuster.range, adjuster.step) for adjuster in rotor.adjuster])
        free = ~self.off & (np.arange(1, rotor.blades + 1) != rotor.reference_blade)[:, None]
        if self.hub.reference is not None and not rotor.vibration:  # a blade that is good is left alone
            unsure = {judged.blades[0] for judged in self.figures if judged.blades and not judged.is_within}
            free &= np.isin(np.arange(rotor.blades), list(unsure))[:, None]
        if not self._has_every_regime:  # a tab does little on the ground, and much in flight
            free &= self.wording.points.of_kind("link", "weight")
        down, up = np.ceil(lowest - now - _ROUNDING).clip(max=0), np.floor(highest - now + _ROUNDING).clip(0)
        return down * free, up * free

    @cached_property
    def _trial(self) -> Floats:
        return self._trials(self.learnt).next(*self._bounds)

    @cached_property
    def _correction(self) -> Floats:
        """Bolder, where the rotor is out and caution would leave it so."""
        lowest, highest = (bound * self._trials(self.learnt).plain for bound in self._bounds)
        nothing, worst = 0 * self.start, judging.worst(self.figures)
        # Near the limit, a gain that is only noise would send the blade to and fro.
        is_noisy = self.verdict != "fail" and len(self.spins) - last_move(self.spins) < _RUNS_TO_SETTLE
        least_gain = max(_WORTH_A_MOVE, worst.margin if worst and is_noisy else 0)
        for caution in (_CAUTION, 0)[: 1 + (self._left(nothing) > 1)]:
            steps = chosen_steps(self.learnt, lowest, highest, self.wording.points.of_kind("link"), caution)
            gains = [
                abs(now.share) - abs(then.share)
                for now, then in zip(self._worst_of_each(nothing), self._worst_of_each(steps), strict=True)
            ]
            if max(gains, default=0) > least_gain:
                return steps
        return nothing

    def forecast(self, steps: Floats) -> list[Figure]:
        """Each is as unsure as the steps' effects and the readings now."""
        hoped = judging.figures(self.hub, [self.learnt.after(steps)])
        pairs = zip(hoped, self.figures, strict=True)
        return [replace(then, margin=float(np.hypot(then.margin, np.nan_to_num(now.margin)))) for then, now in pairs]

    def _worst_of_each(self, steps: Floats) -> Iterator[Figure]:
        """Of the vibration, and of the track as a whole or of each blade that is matched to a reference."""
        groups: dict[object, list[Figure]] = {}
        for judged in (judged for judged in self.forecast(steps) if not np.isnan(judged.share)):
            key = judged.blades if self.hub.reference is not None else bool(judged.blades)
            groups.setdefault(key, []).append(judged)
        return (max(group, key=lambda judged: abs(judged.share)) for group in groups.values())

    def _left(self, steps: Floats) -> float:
        return max((abs(judged.share) for judged in self._worst_of_each(steps)), default=0)

    @cached_property
    def warnings(self) -> list[Notice]:
        if not self.spins or self.doubt:
            return [self.doubt] if self.doubt else []
        found = [_NOT_AS_PREDICTED] * (self.learnt.trust == WRONG)
        if odd := self.learnt.odd:
            found.append(self.wording.of_odd_reading(odd, self.records[odd.spin].number))
        if (scatter := self.learnt.scatter) > 1:
            message = (
                f"The runs scatter about {scatter:g} times as much as repeats_to says, and each ± allows for that. "
                "Check the last readings for a typing slip. Else look for wind, a loose link or a worn bearing."
            )
            found.append(Notice("runs_scatter", message))
        if self.next == "stuck" or (self.next == "correct" and self._stays_out):
            found.append(self._out_of_reach())
        return found

    @property
    def _stays_out(self) -> bool:
        return self.looks_mistyped or judging.verdict_of(self.forecast(self._correction)) == "fail"

    def _out_of_reach(self) -> Notice:
        left = max(self._worst_of_each(self._correction), key=lambda judged: abs(judged.share))
        ends = [(self._correction == bound) & (self._bounds[1] > self._bounds[0]) for bound in self._bounds]
        # A weight that is not there is at the end of its range too, which is no news.
        at_an_end = (ends[1] | (ends[0] & (self.start + self.spins[-1].moved + self._correction != 0))).any(axis=0)
        names = [adjuster.name for adjuster, at in zip(self.wording.rotor.adjuster, at_an_end, strict=True) if at]
        advice = [f"The {' and '.join(names)} would be at the end of the range."] * bool(names)
        advice += ["Only links and hub weights are moved until every regime is read."] * (not self._has_every_regime)
        advice += ["Some adjusters are switched off."] * bool(self.off.any())
        advice += ["Check the readings for a typing slip or a wrong sign. If they are right, inspect the blades."]
        return Notice("cannot_correct", f"The best steps would leave {self.wording.standing(left)}. {' '.join(advice)}")

    @property
    def advice(self) -> str:
        if self.verdict == "pass":
            return "Every reading is within its limit, with its uncertainty. Lock every adjuster."
        if self.doubt and self.verdict != "fail":
            return f"The {'last run' if self.too_quiet else 'record of the last moves'} is in doubt."
        if (worst := judging.worst(self.figures)) and not worst.is_within:
            return (
                f"{'Out of limits' if self.verdict == 'fail' else 'Too near to call'}: {self.wording.standing(worst)}."
            )
        lacking = next(judged for judged in self.figures if np.isnan(judged.share))
        return f"A pass needs every reading, and the last run lacks {self.wording.place(lacking)}."


_NOT_AS_PREDICTED = Notice(
    "coefficients_off",
    "The moves did not act as the coefficients say, so the next orders go by what they did. Check the coefficients, "
    "the blades' numbers and which way phase is counted.",
)
