"""The JSON that the CLI prints and the API serves. Angles here are in the user's convention."""

from collections.abc import Iterable
from datetime import datetime
from typing import Literal

from pydantic import BaseModel

from balancer.calibration.repeatability import RepeatabilityView
from balancer.procedure.paperwork import Paperwork
from balancer.procedure.records import Amendment, RunKind
from balancer.reading import Notice
from balancer.reports.curves import CurvesView
from balancer.reports.readings import ReadingView
from balancer.reports.tracking import AdjustmentView, BladeReadingView, TrackingView
from balancer.reports.vibration import VibrationView
from balancer.solve import Correction
from balancer.solve.verdict import Verdict
from balancer.units import LENGTHS, MASSES, UNITS, System, Units
from balancer.vectors import Angles, Convention

FIRST_TEMPORARY_NUMBER = 1_000_000_000
"""Jobs and records that are begun while the store is away have numbers from here up, until they are stored."""


class CorrectionView(BaseModel):
    plane: int
    """The correction plane, counted from 1."""
    mass_g: float
    """The mass to add, in grams. 0 for none."""
    angle_deg: float
    """Where to add it, in degrees from the reference mark, the way that `angles` says."""
    radius_95_g: float
    """The uncertainty: the true correction lies within this distance 95% of the time, in grams."""
    radius_mm: float | None
    """Where the mass goes, in mm from the axis. Null if no radius was given: it then goes at the trial weight's."""


def correction_views(corrections: Iterable[Correction], convention: Convention) -> list[CorrectionView]:
    return [
        CorrectionView.model_validate(vars(c) | {"angle_deg": convention.angle_deg(c.angle_deg)}) for c in corrections
    ]


class WeightView(BaseModel):
    plane: int
    """The correction plane, counted from 1."""
    mass_g: float
    """In grams. Negative for metal removed."""
    angle_deg: float
    """In degrees from the reference mark, the way that the job's `angles` says."""
    radius_mm: float | None
    """From the axis to the weight, or to the centroid of the metal drilled out, in mm. Null in a field job that was
    given no radius."""
    position: int | None
    """The number of its blade or hole, from 1. Null if it is not at a numbered position."""
    depth_mm: float | None
    """The whole depth of a drilled hole, in mm. Null for any other weight."""
    text: str
    """The same as a sentence, in the rig's units."""
    rim_mm: float | None = None
    """The angle as a distance from the mark, round the plane's rim, in mm. Null with no radius, and in jobs of
    the first release."""


class UnbalanceView(BaseModel):
    unbalance_gmm: float
    """The size of the unbalance, in g·mm."""
    angle_deg: float | None
    """Of the heavy spot, in degrees from the mark, the way that the job's `angles` says. Null where there is no
    tach."""
    radius_95_gmm: float
    """The uncertainty: the true unbalance lies within this distance 95% of the time, in g·mm."""


class PlaneView(BaseModel):
    plane: int
    """The correction plane, counted from 1."""
    position_mm: float | None
    """Along the shaft from bearing A towards bearing B, in mm. Null in a job judged by `vibration`."""
    radius_mm: float | None
    """From the axis to where corrections go, in mm. Null in a field job that was given no radius."""
    path: list[UnbalanceView]
    """The plane's unbalance at the initial run and after each correction. Empty until it can be worked out,
    and in a job judged by `vibration`."""
    position_name: str = "position"
    """What the operator calls a numbered position, such as blade or hole."""
    positions_deg: list[float] = []
    """The angles of the blades or holes in degrees, from number 1 on. Empty where a weight can go anywhere."""
    blocked: list[int] = []
    """The numbers of the positions that may take no weight."""
    allowed_gmm: float | None = None
    """In g·mm: so much in every plane at once passes, whatever the angles. The verdict itself is taken at the bearings.
    Null in jobs of the first release."""
    allowed_g: float | None = None
    """`allowed_gmm` as a mass at `radius_mm`, in grams. Null in jobs of the first release."""
    remaining_g: float | None = None
    """The residual as a mass at `radius_mm`, in grams. Null with no verdict, and in jobs of the first release."""


class BearingView(BaseModel):
    """The tolerance applies in the bearing planes."""

    name: str
    """A or B. Positions along the shaft run from A."""
    limit_gmm: float
    """The most residual unbalance that this bearing's plane may have, in g·mm."""
    expected: UnbalanceView | None
    """The residual that is forecast for what is about to be fitted, and never a measurement. Null with no forecast."""
    path: list[UnbalanceView]
    """The unbalance here at the initial run and after each correction. Empty until it can be worked out."""


class JudgementView(BaseModel):
    advice: str
    """What the verdict means and what to do next, for the operator."""
    grade_reached: float | None = None
    """The finest ISO 21940-11 grade that residual plus uncertainty meets, in mm/s: 2.5 is G2.5. Null by `vibration`."""
    static_gmm: float | None = None
    """The size of the vector sum of the planes' residuals, in g·mm. Null in a job judged by `vibration`."""
    couple_gmm2: float | None = None
    """The size of the residual's moment about the centre of mass, in g·mm². Null in a job judged by `vibration`."""
    rests_on: list[Notice] = []
    """The grounds for a pass. Empty for any other verdict, and in jobs of the first release."""


class RunView(BaseModel):
    number: int
    """Its place in the job, from 1. Discarded runs have numbers too."""
    kind: RunKind
    """`runout` is a slow roll, `initial` the rotor as it came, `trial` has known weights on, and `check` is judged."""
    measured_at: datetime
    """When the run was recorded."""
    weights: list[WeightView]
    """Everything that was on the rotor in this run."""
    reading: ReadingView
    """As measured at the balancing speed or the slow roll, before any scaling or subtraction."""
    other_speeds: list[ReadingView]
    """The readings at the rotor's further balancing speeds. Empty if it has one speed."""
    discarded: Notice | None
    """Why the run does not count: it was refused or undone. Null if it counts."""
    test: bool = False
    """True for a trial run whose weights only test the coefficients."""
    slip: Notice | None = None
    """In a job judged by `vibration`: what was amiss in a run that was then made again. Its `weights` may not be what
    was really on the rotor. Null for any other run."""
    adjustments: list[AdjustmentView] = []
    """In a job that tracks blades: all the moves before this run, added up."""
    blades: list[BladeReadingView] = []
    """In such a job: its readings. `reading` then has no channels."""


class JobSummary(BaseModel):
    id: int
    """The job's number in this store. One of ten digits is temporary, and still finds the job once it is stored."""
    rig: str
    """The name of the balancing machine, or `field` for typed readings."""
    rotor: str
    """The name of the type of rotor, or in a field job of the machine."""
    serial: str | None
    """This rotor's serial number. Null if none was given."""
    operator: str | None
    """Who did the job, with commas between several names. Null if not known."""
    simulated: bool
    """True if a simulator stood in for the rig, so that no real rotor was measured."""
    calibration_id: int | None
    """The stored calibration that stands in for trial runs. Null if none does."""
    tooling_id: int | None
    """The stored record of the arbor's error that is subtracted from the readings. Null if none is."""
    status: Literal["open", "finished"]
    """An `open` job can be resumed, and its figures and verdict may still change. An abandoned one is `finished`."""
    started_at: datetime
    """When the job began."""
    updated_at: datetime
    """When an open job last changed, or when a finished one ended. Later amendments do not move it."""
    angles: Angles
    """Which way the angles of weights and unbalances in this job run from the reference mark."""
    units: System
    """How the operator's screen shows things. The JSON is always in the units of its keys."""
    rpm: float | None
    """The speed that the rotor is to be balanced at, in rpm. Each reading has the speed that was measured. Null in a
    field job that was given none."""
    spins: int
    """How many runs were recorded, refused and undone ones too."""
    corrections_made: int
    """How many different sets of correction weights have had a check run."""
    next_step: str
    """What the operator is to do next, as a sentence."""
    to_take_off: list[WeightView]
    """The weights to take off before the next run."""
    to_fit: list[WeightView]
    """The weights to fit, or holes to drill, before the next run."""
    weights: list[WeightView]
    """The weights and holes that are on the rotor now."""
    corrections: list[CorrectionView]
    """The ideal total for the bare rotor, by plane, before it is split among positions. Empty until it is known."""
    trim: list[CorrectionView]
    """The ideal addition to the last run's weights, by plane. `to_fit` is what the operator is really told to fit."""
    verdict: Verdict | None
    """`pass`: residual plus uncertainty is within the limit at both bearings. `fail`: the rotor is out of tolerance.
    `inconclusive`: neither is shown. Null unless the last run measured the residual, and for an abandoned job."""
    judgement: JudgementView | None
    """The figures and grounds behind the verdict. Null with no verdict."""
    tolerance_derivation: list[str]
    """How the limits were worked out, a sentence for each step, always in metric units."""
    planes: list[PlaneView]
    """Each correction plane, in order of its number."""
    bearings: list[BearingView]
    """Bearings A and B, where the verdict is taken. Empty in a job judged by `vibration`."""
    vibration: VibrationView | None = None
    """The limit and the measuring points, where the verdict is taken instead. Null in a job judged by unbalance."""
    adjustments: list[AdjustmentView] = []
    """In a job that tracks blades: the moves from how they were found, added up, with any that are ordered now."""
    tracking: TrackingView | None = None
    """The rest of such a job, which has no weights, planes or bearings. Null in any other."""
    warnings: list[Notice]
    """The warnings that stand now."""
    warnings_had: list[Notice] = []
    """The first warning of each code that the job has had at any time."""
    repeatability: RepeatabilityView | None = None
    """The machine's scatter that the uncertainties allow for. Null in jobs of the first release."""
    abandoned: bool = False
    """True if the job was given up. It is then finished, with no verdict."""
    amendments: list[Amendment] = []
    """What was typed wrongly and has been put right, oldest first."""
    paperwork: Paperwork = Paperwork()
    """The customer, order and part numbers, and notes."""
    paperwork_changed_at: datetime | None = None
    """When the paperwork was last changed after the job had ended. Null if it never was."""

    @property
    def is_typed(self) -> bool:
        return bool((kind := self.vibration or self.tracking) and kind.typed)

    @property
    def shown_units(self) -> Units:
        units, typed = UNITS[self.units], self.vibration
        return units.with_typed(MASSES[typed.mass_unit], LENGTHS[typed.length_unit]) if typed else units

    @property
    def cycle_time_s(self) -> float:
        """Older jobs may end before they start, if the clock was put back."""
        return max(0.0, (self.updated_at - self.started_at).total_seconds())

    @property
    def changed_at(self) -> datetime:
        """A finished job keeps its `updated_at` when it is amended, or its paperwork is filled in."""
        return max(self.updated_at, self.paperwork_changed_at or self.updated_at, *(a.at for a in self.amendments))


class JobView(JobSummary):
    runs: list[RunView]
    """Every run, oldest first, discarded ones too."""
    curves: CurvesView | None = None
    """The measured and forecast 1× against speed. Null unless the job's runs are sweeps."""
