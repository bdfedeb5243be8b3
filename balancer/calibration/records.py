"""What is stored about a rig, as it is exported too. A record is never changed: a new one follows it."""

from datetime import UTC, datetime
from typing import Annotated, Any, Literal, Self, TypeAlias

import numpy as np
from pydantic import AwareDatetime, Field, PositiveFloat, TypeAdapter, model_validator

from balancer.calibration.repeatability import RepeatabilityView
from balancer.reading import Edge, Reading, Vector
from balancer.settings import Rig, Rotor
from balancer.solve.estimate import Estimate
from balancer.solve.runs import Complexes
from balancer.solve.verdict import Verdict
from daq.model import Settings

_Name = Annotated[str, Field(max_length=200, pattern=r"^[^\x00]*$")]
_Matrix: TypeAlias = list[list[tuple[float, float]]]


class _Record(Settings):
    format_version: Literal[1] = 1
    id: int = 0
    """Given by the store."""
    created_at: AwareDatetime = Field(default_factory=lambda: datetime.now(UTC))
    retired: str | None = None
    """Why it is no longer used."""
    rig: _Name
    simulated: bool
    operator: _Name | None = None
    tach_edge: Edge
    sensors: tuple[str, ...] = Field(min_length=1)
    rotor: _Name
    """The rotor that it was made with."""
    rotor_shape: tuple[float, ...]
    """Its mass in kg, then its span, centre of mass and planes in mm."""
    speeds_rpm: tuple[PositiveFloat, ...] = Field(min_length=1)


def shape_of(rotor: Rotor) -> tuple[float, ...]:
    return (rotor.mass_kg, rotor.bearing_span_mm, rotor.cg_mm, *rotor.geometry.planes_mm)


def conditions(rig: Rig, rotor: Rotor, reading: Reading, simulated: bool, operator: str | None) -> dict[str, Any]:
    """The fields that every record has. `reading` is any one taken for it, at a single speed."""
    return {
        "rig": rig.name,
        "simulated": simulated,
        "operator": operator,
        "tach_edge": reading.tach_edge,
        "sensors": tuple(vector.name for vector in reading.channels),
        "rotor": rotor.name,
        "rotor_shape": shape_of(rotor),
        "speeds_rpm": rotor.speeds_rpm,
    }


class Gain(Settings):
    reading_per_n: PositiveFloat
    lag_deg: float
    radius_95: PositiveFloat
    """In reading per N."""


class MachineCalibration(_Record):
    """A hard-bearing rig's sensors, for any rotor."""

    kind: Literal["machine"] = "machine"
    gains: tuple[tuple[Gain, Gain], ...]
    """At bearings A and B, for each speed."""
    support_stiffness_n_per_m: PositiveFloat
    test_rotor_moving_kg: PositiveFloat
    repeatability: RepeatabilityView | None = None
    """As measured while calibrating. The first release did not measure it."""

    @property
    def on_machine_gains(self) -> bool:
        return True

    @model_validator(mode="after")
    def _whole(self) -> Self:
        if len(self.gains) != len(self.speeds_rpm) or np.any(np.diff(self.speeds_rpm) <= 0) or len(self.sensors) != 2:
            raise ValueError("it needs two sensors, and their gains at each of a rising list of speeds")
        return self


class RotorCoefficients(_Record):
    """The influence coefficients of one type of rotor on one rig."""

    kind: Literal["rotor"] = "rotor"
    influence: _Matrix
    """Sensor (for each speed in turn) × plane, in reading per g·mm, as [real, imaginary] with angles as lag."""
    covariance: _Matrix
    jobs: int = Field(ge=1)
    """How many jobs they were learnt from."""
    machine_calibration_id: int | None = None
    """The one that they began from, in the store that made them."""

    @property
    def on_machine_gains(self) -> bool:
        return self.machine_calibration_id is not None

    @property
    def estimate(self) -> Estimate:
        return Estimate(_complex(self.influence), _complex(self.covariance))

    @model_validator(mode="after")
    def _whole(self) -> Self:
        value, covariance = self.estimate.value, self.estimate.covariance
        shape = (len(self.sensors) * len(self.speeds_rpm), len(self.rotor_shape) - 3)
        if value.shape != shape or covariance.shape != (value.size, value.size):
            raise ValueError("influence and covariance do not fit the sensors, speeds and planes")
        if np.linalg.eigvalsh(covariance).min() <= 0:
            raise ValueError("covariance is not positive definite")
        return self


def as_pairs(matrix: Complexes) -> _Matrix:
    return [[(value.real, value.imag) for value in row] for row in matrix.tolist()]


def _complex(pairs: _Matrix) -> Complexes:
    return np.array([[complex(*pair) for pair in row] for row in pairs], dtype=np.complex128)


class Tooling(_Record):
    """What the arbor adds to the reading of one type of rotor."""

    kind: Literal["tooling"] = "tooling"
    arbor: tuple[Vector, ...]
    """For each sensor, for each speed in turn."""

    @model_validator(mode="after")
    def _whole(self) -> Self:
        if len(self.arbor) != len(self.sensors) * len(self.speeds_rpm):
            raise ValueError("arbor needs a vector for each sensor at each speed")
        return self


class ProofRun(Settings):
    test: Literal["umar", "urr", "api"]
    fitted_gmm: list[tuple[float, float]]
    """For each plane: size, and angle against rotation."""
    read_gmm: list[tuple[float, float]]


class Proof(_Record):
    """Each list has an entry for each plane, or is None for a test that was not run."""

    kind: Literal["proof"] = "proof"
    calibration_id: int
    verdict: Verdict
    findings: list[str]
    umar_claimed_gmm: float | None = None
    umar_spread: list[float] | None = None
    urr_claimed: float | None = None
    urr: list[float] | None = None
    api_allowed_gmm: list[float] | None = None
    api_residual_gmm: list[float] | None = None
    runs: list[ProofRun]
    repeatability: RepeatabilityView | None = None


Calibration: TypeAlias = MachineCalibration | RotorCoefficients
Record: TypeAlias = Annotated[MachineCalibration | RotorCoefficients | Tooling | Proof, Field(discriminator="kind")]
RECORD: TypeAdapter[Record] = TypeAdapter(Record)


def origin_of(record: Calibration) -> int | None:
    return record.machine_calibration_id if isinstance(record, RotorCoefficients) else record.id
