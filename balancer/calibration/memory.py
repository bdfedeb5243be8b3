"""What a rig remembers from job to job, besides its calibrations. No I/O."""

import base64
import zlib
from datetime import datetime
from typing import Literal, Self

import numpy as np
from pydantic import AwareDatetime, BaseModel

from balancer.calibration.records import shape_of
from balancer.reading import Notice, Reading
from balancer.settings import Rig, Rotor
from balancer.solve.repeatability import HAND_SHARES, Repeatability
from daq.recording import Floats

_EVIDENCE_STEP = 0.125


class Scatter(BaseModel, frozen=True):
    """`Repeatability`, as it is stored."""

    floors_gmm: list[float]
    packed_evidence: str
    """Every job's record holds a copy, so it is a byte for each point of the grid, deflated and in base 64."""
    spare_readings: int
    rotor: str
    rotor_mass_kg: float

    @classmethod
    def of(cls, learnt: Repeatability, rotor: Rotor) -> Self:
        steps = np.rint(learnt.log_evidence / _EVIDENCE_STEP).clip(-128, 127).astype(np.int8)
        return cls(
            floors_gmm=[float(f"{floor_gmm:.5g}") for floor_gmm in learnt.floors],
            packed_evidence=base64.b64encode(zlib.compress(steps.tobytes())).decode(),
            spare_readings=learnt.spare_readings,
            rotor=rotor.name,
            rotor_mass_kg=rotor.mass_kg,
        )

    @property
    def log_evidence(self) -> Floats:
        steps = np.frombuffer(zlib.decompress(base64.b64decode(self.packed_evidence)), np.int8)
        return _EVIDENCE_STEP * steps.reshape(len(HAND_SHARES), len(self.floors_gmm), -1).astype(np.float64)


class LastRotor(BaseModel, frozen=True):
    job_id: int
    serial: str | None
    reading: Reading
    """As it left the machine."""


class TypeMemory(BaseModel, frozen=True):
    """What is usual for one type of rotor. It starts afresh when the type's figures change."""

    figures: tuple[float, ...] = ()
    first_readings: tuple[tuple[float, ...], ...] = ()
    """The amplitudes of the newest rotors' first readings."""
    sound_readings: tuple[Reading, ...] = ()
    """The loudest and the last of each of the newest jobs in which a known weight acted as predicted."""
    proven_gmm: float = 0
    """The heaviest weight that has done so."""
    vouched: tuple[Notice, ...] = ()
    """The doubts about this type that an operator has set aside."""


class Memory(BaseModel, frozen=True):
    """One is kept for each rig and type of rotor. The newest of a rig's speaks for the rig."""

    format_version: Literal[1] = 1
    rig: str
    rotor: str
    simulated: bool
    usual: TypeMemory
    scatter: Scatter | None = None
    last_rotor: LastRotor | None = None
    confirmed_at: AwareDatetime | None = None
    """When the newest job ended in which a known weight acted as predicted."""

    @classmethod
    def recalled(cls, rig: Rig, rotor: Rotor, simulated: bool, of_type: Self | None, of_rig: Self | None) -> Self:
        figures = (*shape_of(rotor), *(plane.radius_mm for plane in rotor.plane), *rotor.speeds_rpm)
        same = of_type if of_type and of_type.usual.figures == figures else None
        return cls(
            rig=rig.name,
            rotor=rotor.name,
            simulated=simulated,
            usual=same.usual if same else TypeMemory(figures=figures),
            scatter=(same and same.scatter) or (of_rig and of_rig.scatter),
            last_rotor=of_rig and of_rig.last_rotor,
            confirmed_at=of_rig and of_rig.confirmed_at,
        )


def repeatability_for(rotor: Rotor, memory: Memory | None) -> Repeatability:
    start = Repeatability.unknown(min(rotor.permissible().bearings_gmm), rotor.geometry.levers)
    if not memory or not (scatter := memory.scatter):
        return start
    same_type = (scatter.rotor, scatter.rotor_mass_kg) == (rotor.name, rotor.mass_kg)
    mass_ratio = None if same_type else rotor.mass_kg / scatter.rotor_mass_kg
    return start.recalling(np.array(scatter.floors_gmm), scatter.log_evidence, scatter.spare_readings, mass_ratio)


class Confirmation(BaseModel, frozen=True):
    """A known weight acted as predicted in this job."""

    job_id: int
    at: datetime
    least_gains: tuple[float, ...]
    """For each sensor, the least share of the truth that it can have read."""
    rotors_ago: int = 1
