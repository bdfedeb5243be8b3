"""What each row says by itself: its name, weights, speed and readings."""

import re
from dataclasses import dataclass, field
from functools import lru_cache

from balancer.solve.runs import SPEED_WINDOW
from balancer.vectors import Convention, polar
from balancer.vibration import as_on_the_meter, vibration_unit
from balancer.worksheet.tables import values
from balancer.worksheet.tables.account import Account, quoted
from balancer.worksheet.tables.numbers import Cell, Numbers
from balancer.worksheet.tables.pairing import Columns, Pair
from balancer.worksheet.tables.words import is_runout, plain
from daq.files.table import Line

_REPEATS_AGREE_WITHIN = 0.25
_TAKEN_AWAY = re.compile(r"\b(removed|drilled)\b")
_NO_WEIGHT = re.compile(r"removed|off|bare|(trial|weights?) (removed|off)", re.IGNORECASE)
_SEVERAL_PLANES = re.compile(r"\b(both|all|and)\b|[+&,/]", re.IGNORECASE)


@dataclass(frozen=True)
class Fitted:
    """A weight whose plane has no number yet."""

    plane: str
    mass_g: float
    angle_deg: float
    radius_mm: float


@dataclass(frozen=True)
class Measured:
    amplitude: float
    phase_deg: float
    unit: str
    cell: Cell = field(compare=False)
    written_unit: str = field(compare=False)


@dataclass
class Entry:
    line: Line
    name: str
    weights: tuple[Fitted, ...]
    readings: dict[str, Measured]
    """By the point that the column names."""
    rpm: float | None
    file: str
    says_none: bool
    """Whether it has a weight of 0, which unlike an empty cell cannot mean "as above"."""
    runout: bool
    labels: tuple[str, ...] = ()
    """The parts of the point's name that the row gives."""

    @property
    def is_read(self) -> bool:
        return bool(self.readings or self.file)


def read_entry(line: Line, columns: Columns, numbers: Numbers, convention: Convention, account: Account) -> Entry:
    names = [text for column in columns.all("run") if (text := line.cell(column.index)).strip("-–—")]
    file = "".join(cell.text for column in columns.all("file") if not (cell := Cell.at(line, column)).blank)
    readings = {}
    for pair in [] if file else columns.readings:
        if measured := _measured(line, pair, columns, numbers, convention, account):
            readings[pair.owner] = measured
    weights = tuple(w for pair in columns.weights for w in _fitted(line, pair, columns, numbers, convention))
    speeds = [Cell.at(line, column) for column in columns.all("rpm")]
    rpm = next((numbers.rpm(c) for c in speeds if not c.blank and (readings or values.is_value(c.text))), None)
    says_none = all(line.cell(pair.size.index).strip("-–—") for pair in columns.weights) and not weights
    name = " ".join(names)
    runout = is_runout(name) and (not weights or len(plain(name).replace(" ", "")) <= len("slowroll"))
    return Entry(line, name, weights, readings, rpm, file, says_none, runout)


def _parts(line: Line, pair: Pair) -> list[tuple[Cell, Cell | None, str]]:
    """The size, angle and plane of each vector that the pair's cells hold."""
    size = Cell.at(line, pair.size)
    angle = Cell.at(line, pair.angle) if pair.angle else None
    if (not angle or angle.blank) and (vectors := values.vectors(size.text)):
        return [(Cell(line, pair.size, s), Cell(line, pair.size, a), plane) for s, a, plane in vectors]
    return [(size, angle, "")]


def _unit(line: Line, pair: Pair) -> str:
    return "" if not pair.unit or (cell := Cell.at(line, pair.unit)).blank else cell.text


def _angle_deg(angle: Cell, pair: Pair, numbers: Numbers) -> float:
    return numbers.angle_deg(angle, "" if angle.column is pair.size else angle.column.unit)


def _fitted(line: Line, pair: Pair, columns: Columns, numbers: Numbers, convention: Convention) -> list[Fitted]:
    weights = []
    for size, angle, plane in _parts(line, pair):
        if size.blank or _NO_WEIGHT.fullmatch(size.text):
            if angle and not angle.blank and _angle_deg(angle, pair, numbers):
                raise numbers.error(angle, f" is filled in, but {pair.size.title} is empty.")
        elif mass_g := numbers.mass_g(size, _unit(line, pair)):
            if not angle:
                raise numbers.error(size, f": {quoted(size.text)} has no angle. Write it like 2.5@90.")
            mass_g = -abs(mass_g) if _TAKEN_AWAY.search(plain(pair.size.title)) else mass_g
            radius_mm = numbers.radius_mm(Cell.at(line, pair.radius)) if pair.radius else 1.0
            angle_deg = convention.angle_deg(_angle_deg(angle, pair, numbers))
            weights.append(Fitted(plane or _plane(line, pair, columns, numbers), mass_g, angle_deg, radius_mm))
    return weights


def _plane(line: Line, pair: Pair, columns: Columns, numbers: Numbers) -> str:
    if not columns.all("plane") or len({each.owner for each in columns.weights}) > 1:
        return pair.owner
    cell = Cell.at(line, columns.all("plane")[0])
    if _SEVERAL_PLANES.search(cell.text) and not cell.blank:
        raise numbers.error(cell, f": {quoted(cell.text)} is not one plane. Give each weight a row of its own.")
    return "" if cell.blank else cell.text


def _measured(
    line: Line, pair: Pair, columns: Columns, numbers: Numbers, convention: Convention, account: Account
) -> Measured | None:
    (size, phase, _), *more = _parts(line, pair)
    if more:
        raise numbers.error(size, " holds several readings. Give each a row or a column of its own.")
    has_phase = phase and not phase.blank and phase.text.lower() not in ("?", "unstable", "unsteady")
    if not has_phase and (size.blank or size.text == "?"):
        return None
    if not has_phase and size.text.startswith("<"):
        account.leave_out(f"{line.name}, {size.column.name}", size.text, "it was too small to read")
        account.unusable.add(line.name)
        return None
    amplitude, unit = numbers.size(size, _unit(line, pair))
    if columns.has_phase and amplitude and not has_phase:
        account.leave_out(f"{line.name}, {size.column.name}", size.text, "it has no phase")
        account.unusable.add(line.name)
        message = f"The reading in {line.name}, {size.column.name} has no phase, unlike the others, and was left out."
        account.warn(message, "reading_left_out")
        return None
    phase_deg = convention.phase_deg(_angle_deg(phase, pair, numbers)) if phase and has_phase else 0
    written, in_full = _vibration_unit(unit, pair.size.unit)
    return Measured(amplitude, phase_deg, in_full, size, written)


@lru_cache(maxsize=256)
def _vibration_unit(unit: str, headed: str) -> tuple[str, str]:
    """As written, and in full. A cell's "mm/s" under the heading "mm/s peak" is peak."""
    written = as_on_the_meter(unit, headed)
    return written, str(vibration_unit(written) or written)


def same_speed(a: float | None, b: float | None) -> bool:
    return not a or not b or abs(a - b) <= SPEED_WINDOW * a


def disagree(a: Entry, b: Entry) -> bool:
    """Whether two rows differ by more than repeats of one reading would."""
    pairs = [
        (polar(m.amplitude, m.phase_deg), polar(other.amplitude, other.phase_deg))
        for point, m in a.readings.items()
        if (other := b.readings.get(point)) and other.unit == m.unit
    ]
    return sum(abs(x - y) for x, y in pairs) > _REPEATS_AGREE_WITHIN * sum(max(abs(x), abs(y)) for x, y in pairs)
