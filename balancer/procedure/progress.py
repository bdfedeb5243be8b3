"""Where a job stands."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Literal, Self

from balancer.curves import Sweep
from balancer.procedure.records import RunKind
from balancer.reading import Notice, Vector
from balancer.solve import Correction, Weight
from balancer.solve.confirmation import SHOWN
from balancer.solve.estimate import Estimate
from balancer.solve.fit import Fit
from balancer.solve.placement import Change
from balancer.solve.repeatability import Repeatability
from balancer.solve.runs import without
from balancer.solve.sweeps.study import Outlook
from balancer.solve.verdict import Judgement
from balancer.solve.vibration_verdict import VibrationJudgement


@dataclass(frozen=True)
class Step:
    kind: RunKind | Literal["take_trial_off", "question", "done", "stuck"]
    on_rotor: tuple[Weight, ...] = ()
    change: Change = field(default_factory=Change)
    expected: Judgement | None = None
    """What the change will leave, if it is made just so. A forecast, never a verdict."""
    test: bool = False
    """The trial weights only test the coefficients, and must come off again."""
    doubt: Notice | None = None
    """What a question is about."""
    can_be_put_right: bool = False
    """The question is about a slip, which another run will show to be mended."""
    expected_readings: tuple[Vector, ...] = ()
    """In place of `expected`, where vibration is judged."""
    expected_sweep: Sweep | None = None
    """The same, of a flexible rotor."""

    @property
    def keep(self) -> tuple[Weight, ...]:
        return without(self.on_rotor, self.change.take_off)


@dataclass(frozen=True)
class Progress:
    step: Step
    warnings: tuple[Notice, ...] = ()
    corrections: tuple[Correction, ...] = ()
    trim: tuple[Correction, ...] = ()
    fit: Fit | None = None
    judgement: Judgement | VibrationJudgement | None = None
    """Only ever of the last run."""
    path_gmm: tuple[Estimate, ...] = ()
    """The unbalance in each plane at the initial run and after each correction."""
    combined: Step | None = None
    """The same step with fewer weights left on the rotor, where there is such a way."""
    ever_mistaken: bool = False
    calibrated: bool = False
    """Whether a calibration stands in for trial runs."""
    calibration_doubted: bool = False
    disproved: bool = False
    """Whether the job has had to learn its coefficients afresh."""
    rough: bool = False
    """Whether a correction missed by more than usual, though not so far as to be a slip."""
    repeatability: Repeatability | None = None
    """With what this job has taught, once it has taught anything."""
    confirmed_gains: tuple[float, ...] = ()
    """For each sensor, the least share of the truth that this job's weights show it to read."""
    proven_gmm: float = 0
    """The heaviest weight that has acted as predicted."""
    rests_on: tuple[Notice, ...] = ()
    """The grounds for a pass."""
    misplaced: tuple[tuple[Weight, Weight | None], ...] = ()
    """After a slip with a drill: each weight on record, and where the readings put it."""
    phase_reversed: bool = False
    """Whether the fit takes typed phases the other way round."""
    slipped: Mapping[int, Notice] = field(default_factory=dict)
    """By its number, what was amiss in a run that has since been made again."""
    outlook: Outlook | None = None
    """In place of `fit`, of a flexible rotor."""

    def passing_without(self, not_covered: Sequence[Notice]) -> Self:
        """A pass that says, wherever it is shown, what it leaves out."""
        if not (not_covered and self.judgement and self.step.kind == "done"):
            return self
        advice = " ".join([self.judgement.advice, *(notice.message for notice in not_covered)])
        return replace(self, judgement=replace(self.judgement, advice=advice), warnings=(*self.warnings, *not_covered))

    @property
    def confirmed(self) -> bool:
        """Whether a known weight has acted as predicted."""
        return max(self.confirmed_gains, default=0) >= SHOWN
