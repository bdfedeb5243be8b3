"""What a field job's runs say has happened. Each run costs a start and a stop, so none is spent on a slip."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

from balancer.procedure import holes
from balancer.procedure.records import RunRecord
from balancer.reading import Notice
from balancer.solve import Run, Weight
from balancer.solve.estimate import Estimate
from balancer.solve.fit import missing_trial
from balancer.solve.repeatability import Repeatability
from balancer.solve.runs import overall_size
from balancer.solve.slips import MIRRORED, PHASE_REVERSED, Circumstances, Slip, named_planes
from balancer.solve.stories import Review, reviews

# A field weight errs in its angle alone, so it misses that way by more than a circle of the same RMS allows for.
_BEFORE_ACCUSING = math.sqrt(2)
_NO_CHANGE = 0.15
STALE = Notice(
    "calibration_stale",
    "The correction did not act as the known coefficients predict, so they are no longer used. Has a sensor, the "
    "tach's mark or the speed changed? Leave the weights on: this job now goes by its own runs.",
)
_AFRESH = Notice(
    "coefficients_disproved",
    "Twice now, a weight has not acted as predicted, so the first runs are no longer used. If that goes on, the cause "
    "is not unbalance alone: look for looseness, a resonance, or a rotor that changes as it warms.",
)


@dataclass(frozen=True)
class Account:
    first: int
    """The index of the first record that still counts."""
    runs: Sequence[Run]
    """From that one on, as they really were."""
    prior: Estimate | None
    review: Review | None
    """None until every plane's effect is known, and without phase."""
    notices: tuple[Notice, ...] = ()

    @property
    def standing_slips(self) -> list[tuple[Slip, Notice]]:
        return [(slip, notice) for slip, notice in self.review.findings if slip.until is None] if self.review else []

    @property
    def mended(self) -> dict[int, Notice]:
        """By its index among the records, each run that had a slip which a later run shows to be gone."""
        return {
            self.first + index: _in_hindsight(slip)
            for slip in (self.review.story.told if self.review else ())
            for index in range(slip.since, slip.until or 0)
        }

    def really(self, weights: tuple[Weight, ...]) -> tuple[Weight, ...]:
        """What is on the rotor, if these are on record."""
        if not self.review:
            return weights
        return _with_errors(self.review.story.really(_with_errors(weights, _BEFORE_ACCUSING)), 1 / _BEFORE_ACCUSING)

    @property
    def phase_reversed(self) -> bool:
        return any(slip.code == PHASE_REVERSED for slip, _ in self.standing_slips)


def _in_hindsight(slip: Slip) -> Notice:
    assert slip.code
    what = f"the weights in {named_planes(slip.planes)} were not as listed" if slip.planes else "something was amiss"
    return Notice(slip.code, f"This run read as if {what}. The later runs did not.")


def _with_errors(weights: tuple[Weight, ...], times: float) -> tuple[Weight, ...]:
    return tuple(replace(weight, error=round(times * weight.error, 12 if times > 1 else 9)) for weight in weights)


def _runs_with_errors(runs: Sequence[Run], times: float) -> list[Run]:
    return [replace(run, weights=_with_errors(run.weights, times)) for run in runs]


def account_of(
    records: Sequence[RunRecord], runs: Sequence[Run], prior: Estimate | None, given: Circumstances
) -> Account:
    """What the operator has looked at and vouched for is taken to be as recorded."""
    vouched = [record.weights for record in records if record.looked_into and record.kind == "check"]
    first, notices = 0, tuple[Notice, ...]()
    if prior is not None and vouched:
        prior, notices = None, (STALE,) * records[-1].looked_into
    if stalled := _stalled_at(records, runs):
        first, prior, notices = stalled, None, (_AFRESH,) * (stalled == len(records) - 1)
    while runs[0].reading.has_phase and (prior is not None or not missing_trial(runs[first:], given.planes)):
        rest = list(enumerate(records[first:]))
        given = replace(
            given,
            corrections=frozenset(index for index, record in rest if record.kind == "check"),
            calibrated=prior is not None,
            in_the_field=True,
            phase_unseen=given.phase_unseen and prior is None,
            as_recorded=frozenset(index for index, record in rest if record.weights in vouched),
        )
        *_, review = reviews(_runs_with_errors(runs[first:], _BEFORE_ACCUSING), given, prior, Repeatability.unknown())
        shifts = [slip for slip in review.story.told if slip.shift and slip.until is None]
        if len(shifts) < 2 or shifts[-1].found_at not in given.as_recorded:
            return Account(first, _runs_with_errors(review.story.runs, 1 / _BEFORE_ACCUSING), prior, review, notices)
        first, notices = first + shifts[0].found_at, (_AFRESH,)
    return Account(first, runs[first:], prior, None, notices)


def _stalled_at(records: Sequence[RunRecord], runs: Sequence[Run]) -> int:
    """The index of the run at which two corrections in a row had done no good, or 0. A mistyped trial does that."""
    states = {r.weights: i for i, r in reversed(list(enumerate(records))) if not r.trial}
    levels = [(index, overall_size(runs[index].reading)) for index in sorted(states.values())]
    for (_, before), (_, between), (index, level) in zip(levels, levels[1:], levels[2:], strict=False):
        if (
            max(abs(between / (before or 1) - 1), abs(level / (before or 1) - 1)) < _NO_CHANGE
            and level > levels[0][1] / 2
        ):
            return index
    return 0


def as_question(slip: Slip, notice: Notice, direction: str, planes: int, typed: bool, tried: bool) -> Notice:
    """What to look at. `tried` if the coefficients are this job's own."""
    if holes.drilled(slip):
        return holes.advice(slip)
    if typed and tried and slip.code in (PHASE_REVERSED, MIRRORED):  # one run cannot tell these apart
        where = f" in {named_planes(slip.planes)}" if slip.planes and planes > 1 else ""
        message = (
            f"The correction{where} acted as if it were on the other side of the trial weight's place. Check that it "
            f"is at the angle on record, counted {direction}. If it is not, move it and run again. If it is, the meter "
            "may count phase the other way, and the next weights will allow for that."
        )
        return Notice(MIRRORED, message)
    return (
        replace(notice, message=f"{notice.message} A mistyped reading, in this run or an earlier one, looks the same.")
        if typed
        else notice
    )
