"""Where a job stands."""

from dataclasses import dataclass, field
from typing import Literal

from balancer.jobs.records import RunKind
from balancer.reading import Notice
from balancer.solve import Correction, Weight
from balancer.solve.fit import Estimate, Fit
from balancer.solve.placement import Change
from balancer.solve.runs import without
from balancer.solve.verdict import Judgement


@dataclass(frozen=True)
class Step:
    kind: RunKind | Literal["take_trial_off", "done", "stuck"]
    on_rotor: tuple[Weight, ...] = ()
    change: Change = field(default_factory=Change)
    expected: Judgement | None = None
    """What the change will leave, if it is made just so. A forecast, never a verdict."""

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
    judgement: Judgement | None = None
    """Only ever of the last run."""
    path_gmm: tuple[Estimate, ...] = ()
    """The unbalance in each plane at the initial run and after each correction."""
    combined: Step | None = None
    """The same step with fewer weights left on the rotor, where there is such a way."""
    ever_mistaken: bool = False
    calibrated: bool = False
    """Whether a calibration stands in for trial runs."""
    calibration_doubted: bool = False
