"""What a job remembers of each run."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import Literal, TypeAlias

from balancer.blades import BladeRun
from balancer.reading import Notice, Reading
from balancer.solve import Weight
from balancer.solve.runs import without
from balancer.solve.typed import TOO_QUIET
from daq.errors import InputError

MAX_LABEL_CHARACTERS = 200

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
    """The doubts that the operator set aside after this run, or before the first."""
    fitted_since: tuple[Weight, ...] | None = None
    """On the newest record: all that is on the rotor, if the operator has since confirmed a change."""
    blades: BladeRun | None = None
    """Of a job that tracks blades, which has no weights and no vectors in `reading`."""

    @property
    def looked_into(self) -> bool:
        """Whether the operator has vouched for more than the meter."""
        return any(doubt.code != TOO_QUIET for doubt in self.vouched)


@dataclass(frozen=True)
class Amendment:
    at: datetime
    """When the amendment was made."""
    what: str
    """What was changed, such as `serial`, `status`, `customer` or a weight's plane and runs."""
    was: str
    """What stood there before, in words."""
    now: str
    """What replaced it, in words."""
    operator: str | None = None
    """Who made the amendment. Null if not known."""
    reason: str | None = None
    """Why it was made. Null if no reason was given."""


def label(text: str | None) -> str | None:
    """A serial number or a name, as it will be stored."""
    text = (text or "").strip()
    if len(text) > MAX_LABEL_CHARACTERS or any(c == "\0" or "\ud800" <= c <= "\udfff" for c in text):
        raise InputError(f"A serial number or name must be plain text of at most {MAX_LABEL_CHARACTERS} characters.")
    return text or None


def typed_label(text: str) -> str | None:
    """At a prompt, whose default may be the word none."""
    if text.lower() in ("y", "yes", "n", "no"):
        raise InputError("This is no question of yes or no. Type it out, or press just Enter.")
    return None if text == "none" else label(text)


def left_after(records: Sequence[RunRecord]) -> tuple[Weight, ...]:
    """The weights that stay on once the last of these runs is over."""
    last = next((record for record in reversed(records) if not record.test), None)
    return () if last is None else last.weights if last.trial_stayed_on else without(last.weights, last.trial)


def runout_of(used: Sequence[RunRecord]) -> Reading | None:
    """The newest slow roll's."""
    return next((record.reading for record in reversed(used) if record.kind == "runout"), None)
