"""The runs of a job that was written down, and how they were written."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from balancer.reading import Notice
from balancer.solve import Run
from balancer.units import Unit
from balancer.vibration import as_recorded
from daq.errors import InputError


@dataclass(frozen=True)
class HowRead:
    layout: list[str] = field(default_factory=list)
    """How the table was read: its sheet, its runs and points, and what its headings were taken for, as sentences."""
    left_out: list[str] = field(default_factory=list)
    """Each row or column that was not used, and why."""


@dataclass(frozen=True)
class RunTable:
    runs: Sequence[Run]
    """One for each spin at each speed, with just the points that were read. A "runout" is subtracted from the rest."""
    planes: int
    has_radii: bool = False
    how_read: HowRead | None = None
    warnings: tuple[Notice, ...] = ()
    mass_unit: Unit | None = None
    """As typed, if the table names one. So too `length_unit`."""
    length_unit: Unit | None = None
    clock: bool = False
    """Whether its angles are clock positions."""
    plane_names: tuple[str, ...] = ()
    """Of a table: what it calls each plane, in a form for comparing. A plane with no name has an empty one."""
    ends_unread: bool = False
    """Whether a run after the last of `runs` was left out, since none of its readings could be used."""
    bare_units: Mapping[str, str] = field(default_factory=dict)
    """For each of the runs' units whose RMS, peak or peak to peak the table did not say, as it was written."""

    def as_given(self, unit: str) -> str:
        """A unit of the runs, which names its measure only if that is known."""
        recorded = any(v.unit == unit for run in self.runs if run.reading.revolutions for v in run.reading.channels)
        return as_recorded(unit) if recorded else self.bare_units.get(unit, unit)

    def per_plane(self, name: str, values: Sequence[float]) -> tuple[float, ...] | None:
        """One value stands for every plane. `name` names it in the error."""
        if len(values) not in (0, 1, self.planes):
            raise InputError(f"{name}: give one number, or one for each of the {self.planes} planes.")
        return tuple(values) * (self.planes // len(values)) if values else None
