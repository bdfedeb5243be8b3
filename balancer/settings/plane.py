"""A correction plane, and how weights can go onto it."""

from pydantic import PositiveFloat

from daq.model import Settings


class Plane(Settings):
    position_mm: float
    radius_mm: PositiveFloat
    trial_mass_g: PositiveFloat | None = None
