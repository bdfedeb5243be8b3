"""What the shaft, rod and joint files share. The bounds catch a wrong unit, such as Pa or GPa for MPa."""

import math
from typing import Annotated, Self

from pydantic import Field, model_validator

from daq.model import Settings
from simulator.mechanics.sections import Section

LARGEST_MM = 1e5

Size = Annotated[float, Field(ge=0.05, le=LARGEST_MM)]
Load = Annotated[float, Field(ge=-1e9, le=1e9)]
PositiveLoad = Annotated[float, Field(ge=1e-6, le=1e9)]
Rpm = Annotated[float, Field(ge=1, le=1e6)]
Yield = Annotated[float, Field(ge=1, le=5000)]
Modulus = Annotated[float, Field(ge=500, le=1.2e6)]
Factor = Annotated[float, Field(ge=1, le=100)]
Label = Annotated[str, Field(min_length=1, max_length=40)]


class Round(Settings):
    diameter_mm: Size
    wall_mm: Size | None = None
    """Solid without it."""

    @model_validator(mode="after")
    def _wall_fits(self) -> Self:
        if self.wall_mm and 2 * self.wall_mm > self.diameter_mm:
            raise ValueError("wall_mm is more than half of diameter_mm. Leave it out for a solid section")
        return self

    @property
    def section(self) -> Section:
        return Section(self.diameter_mm, self.diameter_mm - 2 * self.wall_mm if self.wall_mm else 0)


def rounded_up(size_mm: float) -> str:
    """A least size, as it may be machined."""
    return f"{math.ceil(size_mm * 100 - 1e-6) / 100:g} mm"
