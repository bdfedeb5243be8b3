"""Influence coefficients as JSON: a flat list, by point and then by plane."""

from collections.abc import Mapping, Sequence

from pydantic import BaseModel

from balancer.solve.fit import Fit
from balancer.vectors import Convention, Phase, angle_of_deg


class InfluenceView(BaseModel):
    """What one gram at 0° in a plane adds to a point's reading."""

    point: str
    """The sensor's name. With several speeds each is a point of its own, named like `A@1500`."""
    plane: int
    """The correction plane, counted from 1."""
    plane_name: str = ""
    """What a table called that plane, in lower case. Empty if it gave no name."""
    amplitude_per_g: float
    """The size of the change, in `unit` per gram at `radius_mm`."""
    phase_deg: float | None
    """Its phase in degrees, as lag or lead: `phase` says which. Null if the readings had no phase."""
    phase: Phase
    """Whether `phase_deg` is a lag or a lead."""
    radius_95: float
    """The uncertainty: the true coefficient lies within this distance 95% of the time, in `unit` per gram."""
    radius_mm: float | None
    """Where the gram is, in mm from the axis. Null if no radius was given: it is then at the trial weight's."""
    unit: str
    """The readings' unit. It says RMS, peak or peak to peak only if that is known. Empty if no unit is."""
    mass_unit: str = ""
    """The unit of a table's masses, such as oz, for `balancer solve` to answer in. The figures here are per gram all
    the same. Empty if it named none."""
    length_unit: str = ""
    """The same for its radii."""
    rpm: float | None
    """The speed for which it holds, in rpm. Null if none was given."""


def influence_views(
    fit: Fit,
    radii_mm: Sequence[float | None],
    convention: Convention,
    units: Mapping[str, str],
    speeds_rpm: Mapping[str, float | None],
) -> list[InfluenceView]:
    """`radii_mm` is by plane, with None where the weights had none. `units` and `speeds_rpm` are by point."""
    values, doubts = fit.influence.value.tolist(), fit.influence.radius_95.tolist()
    return [
        InfluenceView(
            point=point,
            plane=column + 1,
            amplitude_per_g=abs(values[row][column]) * (radius_mm or 1),
            phase_deg=convention.phase_deg(angle_of_deg(values[row][column])) if fit.has_phase else None,
            phase=convention.phase,
            radius_95=doubts[row][column] * (radius_mm or 1),
            radius_mm=radius_mm,
            unit=units.get(point, ""),
            rpm=speeds_rpm.get(point),
        )
        for row, point in enumerate(fit.sensors)
        for column, radius_mm in enumerate(radii_mm)
    ]
