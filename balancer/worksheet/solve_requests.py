"""What `solve` may be asked, by options or over REST."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Self

from pydantic import ConfigDict, Field, JsonValue, model_validator

from balancer.reports.solution import SolutionView
from balancer.solve import Run, SolveOptions, Weight, typed_reading
from balancer.solve.minimise import Method
from balancer.solve.runs import SPEED_WINDOW, TYPED_PRECISION
from balancer.units import UNITS, System, Unit
from balancer.vectors import Angles, Convention, Phase
from balancer.worksheet.fields import Name, Number, Plane, Positive, Question, Size, Speed, UnitName
from balancer.worksheet.known_influence import MAX_COEFFICIENTS, GivenInfluence, KnownInfluence
from balancer.worksheet.run_table import RunTable
from balancer.worksheet.solving import TableOptions, refuse_unused, solve_table
from balancer.worksheet.tables import MAX_PLANES, MAX_RUNS, MAX_SENSORS, RecordingOptions, read_table
from daq.errors import InputError
from daq.spelling import option


class _SolveSettings(Question):
    angles: Angles = "against-rotation"
    """Which way the weights' angles run from the reference mark, in the question and in the answer."""
    phase: Phase = "lag"
    """Whether phase is a lag or a lead, in the question and in the answer."""
    method: Method = "least-squares"
    """What is made smallest: the sum of the squared residual readings, or the largest of them."""
    max_mass_g: list[Positive] = Field([], max_length=MAX_PLANES)
    """The most in a plane, in grams: one number for all, or one for each. By default there is no limit."""
    radius_mm: list[Positive] = Field([], max_length=MAX_PLANES)
    """Where the correction goes, in mm: one number for all planes, or one for each. By default at the last weight's."""
    sensor_weights: list[Size] = Field([], max_length=MAX_SENSORS)
    """A factor on each sensor's residual, in order of first appearance. By default all count alike."""
    drop_planes: list[Plane] = Field([], max_length=MAX_PLANES)
    """The planes that are to get no weight, counted from 1."""
    precision_percent: float = Field(100 * TYPED_PRECISION, ge=1e-6, le=100)
    """How sure the readings are (95%), in percent."""
    repeatability_percent: Annotated[float, Field(ge=0, le=20)] | None = None
    """The standard deviation of an amplitude from run to run, in percent. Null or left out: a cautious guess."""
    speed_exponent: Annotated[float, Field(ge=0, le=4)] | None = None
    """Readings are scaled to the first run's speed by this power: 2 for forces. Null or left out: typed ones are
    not."""
    speed_window_percent: float = Field(100 * SPEED_WINDOW, gt=0, le=100)
    """How far a run's speed may be from the first run's without a warning, in percent."""
    limit: Name | None = None
    """The most 1× vibration at any point, such as `2.8 mm/s`. Null or left out: the readings are held against none."""
    remove: bool = False
    """Whether to give the answers as metal to remove too, in `removal`."""

    @property
    def convention(self) -> Convention:
        return Convention(self.angles, self.phase)

    @property
    def mass_unit(self) -> Unit:
        return UNITS["metric"].mass

    def solved(
        self, run_table: RunTable, influence: Sequence[GivenInfluence] = (), mode_limit_gmm: float | None = None
    ) -> SolutionView:
        known = KnownInfluence.of(influence) if influence else None
        run_table = known.completing(run_table) if known else run_table
        if self.radius_mm and not run_table.has_radii:
            raise InputError(
                f"{option('radius_mm')} needs the trial weights' own radii. In a table, add columns radius_1, ..."
            )
        if mode_limit_gmm and (self.limit or not run_table.has_radii):
            raise InputError(
                f"{option('mode_limit_gmm')} is an unbalance, so it needs the trial weights' radii (columns radius_1, "
                f"...), and it does not go with {option('limit')}."
            )
        if not any(run.reading.rpm for run in run_table.runs):
            given = {
                "speed_exponent": self.speed_exponent,
                "speed_window_percent": self.speed_window_percent != 100 * SPEED_WINDOW,
            }
            refuse_unused("the runs' speeds, and none is given", given)
        solving = SolveOptions(
            radii_mm=run_table.per_plane(option("radius_mm"), self.radius_mm),
            method=self.method,
            max_mass_g=run_table.per_plane(option("max_mass_g"), self.max_mass_g),
            sensor_weights=tuple(self.sensor_weights) or None,
            dropped_planes=tuple(self.drop_planes),
            repeatability=None if self.repeatability_percent is None else self.repeatability_percent / 100,
        )
        options = TableOptions(solving, self.convention, self.speed_exponent, self.speed_window_percent / 100, known)
        options = replace(options, limit=self.limit, mode_limit_gmm=mode_limit_gmm)
        return solve_table(run_table, replace(options, remove=self.remove, mass_unit=self.mass_unit))


class TableQuestion(_SolveSettings):
    units: System = "metric"
    """Of the table's columns that name none: g and mm, or oz and in. The answer is metric."""

    @property
    def mass_unit(self) -> Unit:
        return UNITS[self.units].mass

    def answer(self, path: Path) -> SolutionView:
        return self.solved(self.read(path))

    def read(self, path: Path, recordings: RecordingOptions | None = None, *, needs_weights: bool = True) -> RunTable:
        """Without `recordings` the table may name none. That is for one that came over the network."""
        run_table = read_table(
            path,
            self.convention,
            self.precision_percent / 100,
            UNITS[self.units],
            recordings,
            needs_weights=needs_weights,
        )
        if self.units == "imperial":  # so that its coefficients say so
            mass, length = run_table.mass_unit or self.mass_unit, run_table.length_unit or UNITS[self.units].length
            run_table = replace(run_table, mass_unit=mass, length_unit=length)
        recorded = [run.reading.tach_edge is not None for run in run_table.runs]
        if all(recorded):
            given = {"precision_percent": self.precision_percent != 100 * TYPED_PRECISION}
            refuse_unused("typed readings, and this table has only recordings", given)
        elif recordings and not any(recorded):
            refuse_unused("recordings, and this table has only typed readings", recordings.given)
        return run_table


class GivenWeight(Question):
    plane: Plane
    """The correction plane, counted from 1."""
    mass_g: Number
    """In grams. Negative for metal removed."""
    angle_deg: Number
    """In degrees from the reference mark, the way that `angles` says."""
    radius_mm: Positive | None = None
    """From the axis, in mm. Null or left out for every weight: all in a plane are at one radius, as is its
    correction."""


class GivenReading(Question):
    name: Name
    """The sensor's name, the same in every run."""
    amplitude: Size
    """The size of the 1× vibration, in any unit that is the same in every run."""
    phase_deg: Number | None = None
    """In degrees, as lag or lead: `phase` says which. Null or left out everywhere if there is no phase."""
    unit: UnitName = ""
    """Such as `mm/s RMS`, for the answer and for `limit`. It is the same in every run. Unless it says RMS, peak or
    p-p, mm/s is RMS; in/s, g and m/s² are peak; and µm, mm and mils are peak to peak. A conversion that rests on this
    has the warning `unit_assumed`."""


class GivenRun(Question):
    name: Name | None = None
    """For messages. A run called runout is subtracted from the others. Null or left out: run 1, run 2 and so on."""
    rpm: Speed | None = None
    """The speed of this run, in rpm. Null or left out: it is taken to be that of the others."""
    weights: list[GivenWeight] = Field([], max_length=4 * MAX_PLANES)
    """All the weights that were on the rotor, those left on from earlier runs too."""
    readings: list[GivenReading] = Field(min_length=1, max_length=MAX_SENSORS)
    """One reading from each sensor that was read. Any may be missing."""


_EXAMPLE_RUNS: list[JsonValue] = [
    {"readings": [{"name": "A", "amplitude": 3.4, "phase_deg": 116}]},
    {
        "weights": [{"plane": 1, "mass_g": 2, "angle_deg": 0}],
        "readings": [{"name": "A", "amplitude": 1.8, "phase_deg": 42}],
    },
]


class SolveQuestion(_SolveSettings):
    model_config = ConfigDict(json_schema_extra={"examples": [{"runs": _EXAMPLE_RUNS}]})

    runs: list[GivenRun] = Field(min_length=1, max_length=MAX_RUNS, examples=[_EXAMPLE_RUNS])
    """The runs, oldest first: the rotor as it came, the trial runs, and any after a correction."""
    influence: list[GivenInfluence] | None = Field(None, min_length=1, max_length=MAX_COEFFICIENTS)
    """Known coefficients, as an earlier answer gave them. One run is then enough. Null or left out: each plane needs a
    trial."""

    @model_validator(mode="after")
    def _alike(self) -> Self:
        sensors = {reading.name for run in self.runs for reading in run.readings}
        if any(len({reading.name for reading in run.readings}) < len(run.readings) for run in self.runs):
            raise ValueError("a run may have only one reading from each sensor")
        if len(sensors) > MAX_SENSORS:
            raise ValueError(f"there may be at most {MAX_SENSORS} sensors")
        if len({(reading.name, reading.unit) for run in self.runs for reading in run.readings}) > len(sensors):
            raise ValueError("give all of a sensor's readings the same unit")
        if len({reading.phase_deg is None for run in self.runs for reading in run.readings}) > 1:
            raise ValueError("give phase_deg for every reading, or for none")
        if len({weight.radius_mm is None for run in self.runs for weight in run.weights}) > 1:
            raise ValueError("give radius_mm for every weight, or for none")
        return self

    def answer(self) -> SolutionView:
        weights = [weight for run in self.runs for weight in run.weights]
        runs = [self._run(run, run.name or f"run {number}") for number, run in enumerate(self.runs, start=1)]
        planes = max((weight.plane for weight in weights), default=1)
        return self.solved(RunTable(runs, planes, any(weight.radius_mm for weight in weights)), self.influence or ())

    def _run(self, run: GivenRun, name: str) -> Run:
        convention = self.convention
        vectors = {r.name: (r.amplitude, convention.phase_deg(r.phase_deg or 0)) for r in run.readings}
        reading = typed_reading(vectors, run.rpm, self.precision_percent / 100)
        channels = tuple(replace(v, unit=r.unit) for v, r in zip(reading.channels, run.readings, strict=True))
        weights = tuple(
            Weight(w.plane, w.mass_g, convention.angle_deg(w.angle_deg), w.radius_mm or 1.0)
            for w in sorted(run.weights, key=lambda weight: weight.plane)
            if w.mass_g
        )
        return Run(replace(reading, channels=channels, has_phase=run.readings[0].phase_deg is not None), weights, name)
