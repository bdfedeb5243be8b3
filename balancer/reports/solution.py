"""The JSON that `solve` gives."""

from typing import Literal, TypeAlias

from pydantic import BaseModel

from balancer.calibration.repeatability import RepeatabilityView
from balancer.reading import Notice
from balancer.reports.curves import CurvesView
from balancer.reports.influence import InfluenceView
from balancer.reports.readings import VectorView
from balancer.reports.views import CorrectionView
from balancer.vectors import Angles, Phase

Standing: TypeAlias = Literal["within", "over", "unsure"]


class TableView(BaseModel):
    layout: list[str]
    """How the table was read: its sheet, its runs and points, and what its headings were taken for, as sentences."""
    left_out: list[str]
    """Each row or column that was not used, and why."""


class RemovalView(BaseModel):
    """Here each `mass_g` is metal to remove at its `angle_deg`, which is opposite the weight that it stands for."""

    corrections: list[CorrectionView]
    """What to remove from the bare rotor, by plane."""
    trim: list[CorrectionView]
    """What to remove instead if the last run's weights stay on, by plane."""


class ReadingPartsView(BaseModel):
    """Of a pair of points, such as both bearings in one direction."""

    static: VectorView
    """Half the sum of their readings."""
    couple: VectorView
    """Half the first less the second."""


class CorrectionPartsView(BaseModel):
    """Together these are `corrections`. Planes with no radius are taken to have the same one."""

    static: list[CorrectionView]
    """The same unbalance in both planes."""
    couple: list[CorrectionView]
    """Equal and opposite unbalances."""


class LimitView(BaseModel):
    text: str
    """The limit with its unit, as it was understood."""
    last_run: Standing
    """Whether the 1× that the last run measured was within the limit at every point. It is `unsure` if it was too near
    to call, if a point was not read, or with the warning `reading_too_quiet`."""
    expected: Standing
    """The same for `residual`. This is a forecast and no verdict: only a run with the correction on can give one."""


class SolutionView(BaseModel):
    corrections: list[CorrectionView]
    """The total for the bare rotor, with every trial and other weight taken off, by plane."""
    trim: list[CorrectionView]
    """What to add instead if the last run's weights stay on, by plane."""
    residual: list[VectorView]
    """The readings to expect once the rotor is corrected."""
    warnings: list[Notice]
    """Reasons for doubt. Read them before fitting anything."""
    angles: Angles
    """Which way each `angle_deg` runs from the reference mark."""
    phase: Phase
    """Whether each `phase_deg` is a lag or a lead."""
    repeatability: RepeatabilityView
    """The scatter from run to run that each uncertainty allows for."""
    influence: list[InfluenceView]
    """The coefficients, by point and then by plane. Given back, they solve a later run with no trials. Empty if some
    weights were only moved together, which shows no plane by itself."""
    initial_parts: list[ReadingPartsView]
    """The static and couple parts of the first run. Empty with no phase, or with no pair of points."""
    residual_parts: list[ReadingPartsView]
    """The same of `residual`."""
    correction_parts: CorrectionPartsView | None
    """The static and couple parts of `corrections`. Null unless there are two planes."""
    removal: RemovalView | None
    """The answers as metal to remove. Null unless `remove` was asked for."""
    limit: LimitView | None
    """How the readings stand to the vibration limit. Null if none was given."""
    table: TableView | None
    """How the table was read. Null for runs that were given as JSON."""
    curves: CurvesView | None = None
    """The measured and forecast 1× against speed, and the speeds that were used. Null unless the runs are sweeps."""
