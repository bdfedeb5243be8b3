"""Makes runs of the spins: numbers the planes, names the points, and brings each point to one unit."""

from dataclasses import dataclass, field, replace
from itertools import product

from balancer.reading import Reading
from balancer.solve import Run, Weight, typed_reading
from balancer.vibration import measure_assumed, names_its_measure, vibration_unit
from balancer.worksheet.tables.account import MAX_RUNS, MAX_SENSORS, Account, listed, quoted
from balancer.worksheet.tables.entries import Entry, Measured, same_speed
from balancer.worksheet.tables.layout import Layout
from balancer.worksheet.tables.pairing import Columns
from balancer.worksheet.tables.recordings import Recordings
from balancer.worksheet.tables.spins import Spin, too_many_runs
from balancer.worksheet.tables.words import DIRECTION, plain
from daq.errors import InputError


@dataclass
class RunMaker:
    layout: Layout
    columns: Columns
    precision: float
    recordings: Recordings
    account: Account
    units: dict[str, str] = field(default_factory=dict)
    """Of each point, in the order in which they were met."""
    bare_units: dict[str, str] = field(default_factory=dict)
    """See `RunTable`."""
    _order: dict[str, int] = field(default_factory=dict)

    def runs(self, spins: list[Spin], planes: dict[str, int]) -> list[Run]:
        labels = list(dict.fromkeys(e.labels for spin in spins if not spin.runout for e in spin.read if e.readings))
        grid = product(labels[: MAX_SENSORS + 1], self.columns.readings)
        self._order = {self._point(pair.owner, each): i for i, (each, pair) in enumerate(grid)}
        runs: list[Run] = []
        for number, spin in enumerate(spins, start=1):
            weights = tuple(Weight(planes[w.plane], w.mass_g, w.angle_deg, w.radius_mm) for w in spin.weights)
            name = "runout" if spin.runout else spin.name or f"run {number}"
            if spin.runout and spin.name != name:
                self.account.say(f"{quoted(spin.name)} is the runout, and is subtracted from the other runs.")
            for group in _by_speed(spin):
                if file := group[0].file:
                    readings = self.recordings.readings(self.layout.place(group[0].line), file)
                else:
                    readings = [self._typed(group, labels)]
                runs += [Run(reading, weights, name) for reading in readings]
            if len(runs) > MAX_RUNS:
                raise too_many_runs(self.layout)
        return runs

    def _typed(self, group: list[Entry], all_labels: list[tuple[str, ...]]) -> Reading:
        vectors = {}
        for entry in group:
            for labels in self._points_of(entry, all_labels):
                for owner, measured in entry.readings.items():
                    point = self._point(owner, labels)
                    vectors[point] = self._amplitude(point, measured), measured.phase_deg
        if len(self.units) > MAX_SENSORS:
            raise InputError(f"{self.layout.grid.source} has more than {MAX_SENSORS} sensors or points.")
        reading = typed_reading(vectors, next((entry.rpm for entry in group if entry.rpm), None), self.precision)
        channels = sorted(reading.channels, key=lambda vector: self._order.get(vector.name, MAX_SENSORS))
        channels = [replace(vector, unit=self.units[vector.name]) for vector in channels]
        return replace(reading, channels=tuple(channels), has_phase=self.columns.has_phase)

    def _points_of(self, entry: Entry, all_labels: list[tuple[str, ...]]) -> list[tuple[str, ...]]:
        """A runout that names no state is that of every state."""
        if not entry.runout or entry.labels in all_labels:
            return [entry.labels]
        alike = [ls for ls in all_labels if all(a in ("", b) for a, b in zip(entry.labels, ls, strict=True))]
        if len(alike) > 1:
            self.account.warn(
                f"The runout in {entry.line.name} was subtracted at each of {listed(map(' '.join, alike))}. If those "
                "are different sensors, give each a runout row of its own."
            )
        return alike or [entry.labels]

    def _point(self, owner: str, labels: tuple[str, ...]) -> str:
        """A bearing comes before its direction, and both before a state."""
        owners = [pair.owner for pair in self.columns.readings]
        if len(owners) == 1 and any(labels):
            owner = ""
        directions = any(labels) and all(DIRECTION.fullmatch(plain(each)) for each in owners)
        return " ".join(filter(None, (*labels, owner) if directions else (owner, *labels))) or "A"

    def _amplitude(self, point: str, measured: Measured) -> float:
        unit = self.units.setdefault(point, measured.unit)
        if unit == measured.unit and unit not in self.bare_units and not names_its_measure(measured.written_unit):
            self.bare_units[unit] = measured.written_unit
        if unit.lower() == measured.unit.lower():
            return measured.amplitude
        ours, theirs = vibration_unit(measured.unit), vibration_unit(unit)
        # Not between a velocity and a displacement, even at a known speed: meters differ in how they turn the phase.
        if not (factor := ours and theirs and ours.in_units_of(theirs)):
            place = self.layout.place(measured.cell.line, measured.cell.column.name)
            raise InputError(
                f"{place} is in {measured.unit or 'no unit'}, but {quoted(point)} was first read in "
                f"{unit or 'no unit'}. Give all its readings in one unit."
            )
        self.account.say(f"Readings of {quoted(point)} in {measured.unit} are converted to {unit}.")
        self.account.warnings += measure_assumed("readings", measured.written_unit, self.bare_units.get(unit, unit))
        return measured.amplitude * factor


def _by_speed(spin: Spin) -> list[list[Entry]]:
    """A row without a speed has that of the row above."""
    groups: list[list[Entry]] = []
    rpm = None
    for entry in spin.read:
        entry.rpm = rpm = entry.rpm or rpm
        typed = (group for group in groups if not group[0].file and not entry.file)
        if group := next((g for g in typed if spin.runout or same_speed(g[0].rpm, rpm)), None):
            group.append(entry)
        else:
            groups.append([entry])
    return groups
