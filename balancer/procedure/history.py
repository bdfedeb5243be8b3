"""Which of a job's runs describe the rig as it is now, and the story that they tell."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from balancer.procedure import holes
from balancer.procedure.records import RunRecord
from balancer.reading import Notice, Reading
from balancer.settings import Rotor
from balancer.solve import Run
from balancer.solve.estimate import Estimate
from balancer.solve.fit import missing_trial
from balancer.solve.repeatability import Repeatability
from balancer.solve.slips import LEFT_ON, Circumstances, Slip
from balancer.solve.stories import Review, reviews
from balancer.vectors import Convention


@dataclass
class History:
    records: list[RunRecord]
    """Since the coefficients were last disproved."""
    runs: list[Run]
    """The same, as recorded and ready for the fit."""
    prior: Estimate | None
    """None too once it has been disproved."""
    review: Review | None = None
    """None until every plane's effect is known."""
    disproofs: list[Notice] = field(default_factory=list)
    """Why the job has had to start afresh, each time that it did."""

    @property
    def slip(self) -> Slip | None:
        """What the last run has shown to be wrong."""
        told = self.review.story.told if self.review else ()
        return next((slip for slip in told if slip.found_at == len(self.runs) - 1), None)

    @property
    def mistake(self) -> Notice | None:
        """The same, as the operator hears of it."""
        if not (self.review and (slip := self.slip)):
            return None
        drilled = any(weight.depth_mm for weight in self.records[-1].weights)
        notice = next(notice for told, notice in self.review.findings if told == slip)
        # A rival's remedy might be to move a hole too.
        return holes.advice(slip) if holes.drilled(slip) else slip.notice if drilled else notice

    @property
    def ever_mistaken(self) -> bool:
        return bool(self.review and self.review.story.told)


def look_back(
    records: Sequence[RunRecord],
    readings: Sequence[Reading],
    rotor: Rotor,
    prior: Estimate | None,
    known: Repeatability,
    convention: Convention,
) -> History:
    planes = len(rotor.plane)
    runs = [Run(reading, r.weights + rotor.key_excess) for r, reading in zip(records, readings, strict=True)]
    history = History(list(records), runs, prior)
    while history.runs and (history.prior or not missing_trial(history.runs, planes)):
        checks = frozenset(index for index, record in enumerate(history.records) if record.kind == "check")
        given = Circumstances(planes, checks, convention, calibrated=history.prior is not None)
        for review in reviews(history.runs, given, history.prior, known):
            count = len(review.story.runs)
            if disproof := next(((s, n) for s, n in review.findings if _disproves(s, count, history)), None):
                break
        else:
            history.review = review
            break
        # The run that surprised is the first of the rig as it now is.
        start = disproof[0].found_at + bool(history.records[disproof[0].found_at].trial)
        history = History(history.records[start:], history.runs[start:], None, None, [*history.disproofs, disproof[1]])
    return history


def _disproves(slip: Slip, count: int, history: History) -> bool:
    """A miss that is not put right may be a fault of the rig that looks like a slip, so no coefficient survives it.

    The operator has one run to put it right, unless a known weight has just contradicted what was stored.
    """
    if slip.code == LEFT_ON or slip.until is not None:
        return False
    record, before = history.records[slip.found_at], history.records[slip.found_at - 1]
    contradicted = bool(slip.shift) and history.prior is not None and record.weights != before.weights
    return slip.found_at < count - 1 or record.test or contradicted
