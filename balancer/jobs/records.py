"""What a job remembers of each run."""

from dataclasses import dataclass
from datetime import datetime
from typing import Literal, TypeAlias

from balancer.reading import Notice, Reading
from balancer.solve import Weight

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
