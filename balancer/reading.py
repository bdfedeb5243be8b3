"""What one spin tells: a 1× vector for each sensor."""

from dataclasses import dataclass
from typing import Literal, Self, TypeAlias

from balancer.vectors import angle_of_deg, polar

Edge: TypeAlias = Literal["rising", "falling"]


@dataclass(frozen=True)
class Notice:
    """A warning. `code` is stable, and `message` says what to do."""

    code: str
    message: str


@dataclass(frozen=True)
class Vector:
    name: str
    amplitude: float
    """Zero to peak."""
    phase_deg: float
    """Lag."""
    radius_95: float
    """The radius of the circle about this vector that holds the true one 95% of the time."""
    unit: str = ""

    @classmethod
    def of(cls, name: str, value: complex, radius_95: float, unit: str = "") -> Self:
        return cls(name, float(abs(value)), angle_of_deg(value), float(radius_95), unit)

    @property
    def value(self) -> complex:
        return polar(self.amplitude, self.phase_deg)


@dataclass(frozen=True)
class Line:
    """A spectral line other than the 1× and the mains, which stands clear of the noise."""

    sensor: str
    order: float
    """Its frequency over the tach's. A whole number exactly for a harmonic."""
    amplitude: float


@dataclass(frozen=True)
class Reading:
    channels: tuple[Vector, ...]
    rpm: float | None = None
    warnings: tuple[Notice, ...] = ()
    trusted: bool = True
    """False when a warning means that the vectors may be wrong by more than their radius."""
    tach: str | None = None
    """The column used as the tach, or None for edges timed by the device."""
    tach_edge: Edge | None = None
    """None for a typed reading."""
    revolutions: int = 0
    duration_s: float = 0.0
    lost_samples: int = 0
    has_phase: bool = True
    """False with no tach: only the amplitudes mean anything."""
    lines: tuple[Line, ...] = ()
    """What else the sensors show. It tells a balanced rotor from a dead sensor, or from a tach on another shaft."""
