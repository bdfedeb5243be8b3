"""Influence coefficients that are given, and not found from trials."""

import json
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Literal, Self

import numpy as np
from pydantic import Field

from balancer.reading import Notice
from balancer.settings.files import Document
from balancer.solve import Run, Weight
from balancer.solve.estimate import RADIUS_95_PER_RMS, Estimate
from balancer.units import LENGTHS, MASSES, LengthSymbol, MassSymbol
from balancer.vectors import Convention, Phase, polar
from balancer.vibration import measure_assumed, vibration_unit
from balancer.worksheet.fields import Name, Number, Plane, Positive, Question, Size, Speed, UnitName
from balancer.worksheet.run_table import RunTable
from balancer.worksheet.speeds import point_name
from balancer.worksheet.tables import MAX_PLANES, MAX_SENSORS
from balancer.worksheet.tables.words import plane_key
from daq.errors import InputError
from daq.files.text import read_text

MAX_COEFFICIENTS = 2 * MAX_PLANES * MAX_SENSORS
_MAX_BYTES = 4 << 20
_USUAL_RADIUS, _LEAST_RADIUS = 0.1, 1e-6  # of the point's largest coefficient
_MISMATCH = "influence_mismatch"


class GivenInfluence(Question):
    """What one gram at 0° in a plane adds to a point's reading, as an answer's `influence` has it."""

    point: Name
    """The sensor's name. With several speeds each is a point of its own, named like `A@1500`."""
    plane: Plane
    """The correction plane, counted from 1."""
    plane_name: str = Field("", max_length=200)
    """What a table may call that plane, besides its number."""
    amplitude_per_g: Size
    """The size of the change, in the readings' unit per gram at `radius_mm`."""
    phase_deg: Number | None
    """Its phase in degrees. Null, as from readings without phase, is refused."""
    phase: Phase | None = None
    """Whether `phase_deg` is a lag or a lead. Null or left out: the same as the readings."""
    radius_95: Size | None = None
    """How sure it is (95%), in its own unit. Null or left out: a tenth of the point's largest coefficient."""
    radius_mm: Positive | None = None
    """Where the gram is, in mm from the axis. Null or left out: where the plane's weights go."""
    unit: UnitName = ""
    """The readings' unit, if it is known. Unless it says RMS, peak or p-p, mm/s is RMS; in/s, g and m/s² are peak;
    and µm, mm and mils are peak to peak. A conversion that rests on this has the warning `unit_assumed`."""
    mass_unit: MassSymbol | Literal[""] = ""
    """The unit of mass that `balancer solve` prints its answer in, if the table names none. It changes no figure."""
    length_unit: LengthSymbol | Literal[""] = ""
    """The same for radii."""
    rpm: Speed | None = None
    """The speed for which it holds, in rpm. Null or left out: that of the runs."""


class _File(Question):
    influence: list[GivenInfluence] = Field(max_length=MAX_COEFFICIENTS)


def read_influence(path: Path) -> list[GivenInfluence]:
    """From what `solve --json` printed, or from just its list."""
    try:
        content = json.loads(read_text(path, _MAX_BYTES))
    except (ValueError, RecursionError):
        content = None
    if not (listed := content.get("influence") if isinstance(content, dict) else content):
        raise InputError(f"{path} holds no coefficients. Give what `balancer solve --json` printed, or its influence.")
    return Document(str(path), {"influence": listed}).as_model(_File).influence


@dataclass(frozen=True)
class KnownInfluence:
    given: Sequence[GivenInfluence]
    points: tuple[str, ...]
    radii_mm: tuple[float | None, ...]
    """By plane."""

    @classmethod
    def of(cls, given: Sequence[GivenInfluence]) -> Self:
        points, planes = tuple(dict.fromkeys(g.point for g in given)), range(1, max(g.plane for g in given) + 1)
        places = [(g.point, g.plane) for g in given]
        for point, plane in ((point, plane) for point in points for plane in planes):
            if places.count((point, plane)) != 1:
                raise InputError(f"The influence needs one coefficient for {point} and plane {plane}.", _MISMATCH)
        if any(g.phase_deg is None for g in given):
            raise InputError("These coefficients have no phase, so they cannot place a weight.", _MISMATCH)
        if len({g.radius_mm is None for g in given}) > 1:
            raise InputError("Give radius_mm for every coefficient, or for none.", _MISMATCH)
        radii_mm = {g.plane: g.radius_mm for g in given}
        return cls(given, points, tuple(radii_mm[plane] for plane in planes))

    @property
    def speeds_rpm(self) -> tuple[float, ...]:
        return tuple(dict.fromkeys(g.rpm for g in self.given if g.rpm))

    @property
    def named_for_speeds(self) -> bool:
        return all(g.rpm and g.point.endswith(point_name("", g.rpm)) for g in self.given)

    def completing(self, table: RunTable) -> RunTable:
        """The table with these planes, and with their radii for any weights that have none."""
        planes, has_radii = len(self.radii_mm), self.radii_mm[0] is not None
        table = self._with_our_planes(table)
        if table.planes > planes:
            raise InputError(f"The runs have {table.planes} planes, and the coefficients only {planes}.", _MISMATCH)
        if table.has_radii and not has_radii and any(run.weights for run in table.runs):
            message = "The weights have radii, and the coefficients do not. Add radius_mm to each: the trial weight's."
            raise InputError(message, _MISMATCH)
        runs = table.runs
        if has_radii and not table.has_radii:
            runs = [
                replace(run, weights=tuple(replace(w, radius_mm=self.radii_mm[w.plane - 1] or 1) for w in run.weights))
                for run in runs
            ]
        return replace(table, runs=runs, planes=planes, has_radii=has_radii)

    def lending_units(self, table: RunTable) -> RunTable:
        """A table that names no unit of mass or length, and was read as metric, is answered in the coefficients'."""
        mass, length = MASSES.get(self.given[0].mass_unit), LENGTHS.get(self.given[0].length_unit)
        weighted, warnings = any(run.weights for run in table.runs), list(table.warnings)
        for what, written, named, ours, taken in (
            ("masses", weighted, table.mass_unit, mass, "g"),
            ("radii", weighted and table.has_radii, table.length_unit, length, "mm"),
        ):
            if written and not named and ours and ours.symbol != taken:
                message = (
                    f"The table's {what} have no unit and were taken as {taken}, though the coefficients came from a "
                    f"table in {ours.symbol}. Put the unit in the column's heading."
                )
                warnings.append(Notice("unit_assumed", message))
        mass, length = table.mass_unit or mass, table.length_unit or length
        return replace(table, mass_unit=mass, length_unit=length, warnings=tuple(warnings))

    def _with_our_planes(self, table: RunTable) -> RunTable:
        """A table numbers its planes by itself, and may lack some, so they are matched by name."""
        names = {g.plane: plane_key(g.plane_name) for g in sorted(self.given, key=lambda g: g.plane)}
        by_name = {str(plane): plane for plane in names} | {name: plane for plane, name in names.items() if name}
        if len(names) == table.planes == 1 or not table.plane_names:
            return table

        def ours(weight: Weight) -> Weight:
            if (name := table.plane_names[weight.plane - 1]) not in by_name:
                known = ", ".join(f"{n} ({name})" if name not in ("", str(n)) else str(n) for n, name in names.items())
                message = f"The coefficients are for planes {known}, and a weight is in {name or 'no named plane'}."
                raise InputError(f"{message} Head its columns by its number, as mass_2 and angle_2.", _MISMATCH)
            return replace(weight, plane=by_name[name])

        runs = [replace(run, weights=tuple(map(ours, run.weights))) for run in table.runs]
        return replace(table, runs=runs, planes=len(names), plane_names=tuple(names.values()))

    def prior(self, table: RunTable, runs: Sequence[Run], convention: Convention) -> tuple[Estimate, list[Notice]]:
        """Per g·mm, under the runs' names for the points and in their units."""
        units = {vector.name: vector.unit for run in reversed(runs) for vector in run.reading.channels}
        as_given = {unit: table.as_given(unit) for unit in set(units.values())}
        units = {name: as_given[unit] for name, unit in units.items()}
        spelt = {name.casefold(): name for name in units if name not in self.points}
        names = tuple(point if point in units else spelt.pop(point.casefold(), point) for point in self.points)
        unread, unknown = [n for n in names if n not in units], [n for n in units if n not in names]
        if unread and (unknown or len(names) - len(unread) < len(self.radii_mm)):
            message = f"The coefficients are for {', '.join(names)}, and the runs have {', '.join(sorted(units))}."
            raise InputError(f"{message} Read the same points, under the same names and at the same speeds.", _MISMATCH)

        value = np.zeros((len(names), len(self.radii_mm)), dtype=np.complex128)
        radii = np.full(value.shape, np.nan)
        for g in self.given:
            row = self.points.index(g.point)
            per_gmm = _in_unit(g, units.get(names[row], "")) / (g.radius_mm or 1)
            lag_deg = Convention(phase=g.phase or convention.phase).phase_deg(g.phase_deg or 0)
            value[row, g.plane - 1] = polar(g.amplitude_per_g * per_gmm, lag_deg)
            radii[row, g.plane - 1] = np.nan if g.radius_95 is None else g.radius_95 * per_gmm
        if (sizes := np.abs(value).max(axis=0)).min() < 1e-30:
            raise InputError(f"By these coefficients plane {sizes.argmin() + 1} does nothing.", _MISMATCH)
        largest = np.abs(value).max(axis=1, keepdims=True).clip(_LEAST_RADIUS * sizes.max())
        rms = np.where(np.isnan(radii), _USUAL_RADIUS * largest, radii).clip(_LEAST_RADIUS * sizes) / RADIUS_95_PER_RMS
        pairs = dict.fromkeys((g.unit, units.get(names[self.points.index(g.point)], "")) for g in self.given)
        assumed = [notice for pair in pairs for notice in measure_assumed("the coefficients", *pair)]
        return Estimate(value, np.diag(rms.ravel() ** 2 + 0j), names), assumed + self._doubts(unread, convention)

    def _doubts(self, unread: Sequence[str], convention: Convention) -> list[Notice]:
        notices = []
        if unread:
            message = f"{', '.join(unread)}: there is no reading, so the answer rests on the other points alone."
            notices.append(Notice("point_left_out", message))
        if other := next((g.phase for g in self.given if g.phase not in (None, convention.phase)), None):
            message = (
                f"The coefficients count phase as {other}, and these runs are taken as {convention.phase}. That is "
                f"allowed for. But if the meter is the same, the answer is wrong: give the phase as {other}."
            )
            notices.append(Notice("phase_differs", message))
        return notices


def _in_unit(given: GivenInfluence, unit: str) -> float:
    """How much of the readings' `unit` one of the coefficient's is."""
    if not unit or given.unit.casefold() in ("", unit.casefold()):
        return 1.0
    theirs, ours = vibration_unit(given.unit), vibration_unit(unit)
    if not (factor := theirs and ours and theirs.in_units_of(ours)):
        raise InputError(f"{given.point} is read in {unit}, and its coefficients are in {given.unit}.", _MISMATCH)
    return factor
