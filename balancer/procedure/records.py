"""What a job remembers of each run."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import Literal, TypeAlias

from balancer.reading import Notice, Reading
from balancer.solve import Weight
from balancer.solve.runs import without

RunKind: TypeAlias = Literal["runout", "initial", "trial", "check"]


@dataclass(frozen=True)
class RunRecord:
    number: int
    kind: RunKind
    weights: tuple[Weight, ...]
    """Everything that was on the rotor."""
    reading: Reading
    """As measured, before scaling to the job's speed."""
    measured_at: datetime
    trial: tuple[Weight, ...] = ()
    """In a trial run, those of the weights that were the trial."""
    trial_stayed_on: bool | None = None
    """None until the operator has said."""
    other_speeds: tuple[Reading, ...] = ()
    """At the rotor's `other_speeds_rpm`."""
    discarded: Notice | None = None
    """Why the run does not count: it was refused or undone."""
    test: bool = False
    """A trial run that only tests the coefficients, with a known weight in every plane."""
    vouched: tuple[Notice, ...] = ()
    """The doubts that the operator set aside after this run."""


def left_after(records: Sequence[RunRecord]) -> tuple[Weight, ...]:
    """The weights that stay on once the last of these runs is over."""
    last = next((record for record in reversed(records) if not record.test), None)
    return () if last is None else last.weights if last.trial_stayed_on else without(last.weights, last.trial)
