"""Turns a table's cells into grams, millimetres, degrees and rpm, and remembers the units that were typed."""

import re
from collections.abc import Callable
from dataclasses import dataclass

from balancer.quantities import clock_deg, length_unit
from balancer.units import Unit, Units
from balancer.worksheet.tables import values
from balancer.worksheet.tables.account import quoted
from balancer.worksheet.tables.header import Column
from balancer.worksheet.tables.layout import Layout
from daq.errors import InputError
from daq.files import cells
from daq.files.table import Line

_LARGEST_NUMBER = 1e12
_LARGEST_ANGLE_DEG = 720  # an unwrapped phase may pass one turn
_LEAST_RPM = 10


@dataclass(frozen=True)
class Cell:
    """A cell, or one part of a vector in it."""

    line: Line
    column: Column
    text: str

    @classmethod
    def at(cls, line: Line, column: Column) -> "Cell":
        return cls(line, column, line.cell(column.index))

    @property
    def blank(self) -> bool:
        return values.is_blank(self.text)


class Numbers:
    def __init__(self, layout: Layout, columns: list[Column], lines: list[Line], usual: Units) -> None:
        self._layout, self._usual = layout, usual
        self._texts = {column.index: dict.fromkeys(line.cell(column.index) for line in lines) for column in columns}
        written = (number for texts in self._texts.values() for text in texts for number in values.numbers_in(text))
        marks = cells.decimal_marks(written) or {"." if layout.grid.separator == "," else ""}
        self._decimal = marks.pop() or None if len(marks) == 1 else None
        self._cell_units: dict[int, set[str]] = {}
        self._clock_columns = {i for i, texts in self._texts.items() if any(clock_deg(t) is not None for t in texts)}
        self.mass_units: dict[Unit | None, Cell] = {}
        """Each with the first cell that is in it. None stands for no unit. So too `length_units`."""
        self.length_units: dict[Unit | None, Cell] = {}
        self.clock = False
        self.bare_angles: list[tuple[Cell, float]] = []
        """Those that were taken for degrees without saying so."""

    def error(self, cell: Cell, what: str, code: str | None = None) -> InputError:
        return InputError(f"{self._layout.place(cell.line, cell.column.name)}{what}", code)

    def mass_g(self, cell: Cell, unit: str) -> float:
        mass, unit = self.size(cell, unit, least=-_LARGEST_NUMBER)
        if not mass:
            return 0
        typed = self._unit(cell, unit, values.weight_unit, "mg, g, kg, oz or lb")
        self.mass_units.setdefault(typed, cell)
        return mass * (typed or self._usual.mass).size

    def radius_mm(self, cell: Cell) -> float:
        """A radius that is written once holds for the whole column."""
        if cell.blank and len(only := list(filter(values.is_value, self._texts[cell.column.index]))) == 1:
            cell = Cell(cell.line, cell.column, only[0])
        radius, unit = self.size(cell, "", least=1e-6)
        typed = self._unit(cell, unit, length_unit, "mm, cm, m or in")
        self.length_units.setdefault(typed, cell)
        return radius * (typed or self._usual.length).size

    def rpm(self, cell: Cell) -> float:
        written, unit = self._quantity(cell)
        if not (per := values.rpm_per(unit or cell.column.unit)):
            raise self.error(cell, " must be in rpm or Hz.")
        if (
            cells.is_ambiguous(written)
            and per == 1
            and (written[-4] != self._decimal or int(written[:-4]) < _LEAST_RPM)
        ):
            written = written[:-4] + written[-3:]
        return per * self._within(cell, self._number(cell, written), least=1)

    def size(self, cell: Cell, unit: str, least: float = 0) -> tuple[float, str]:
        """With its unit: the cell's own, or the given one, or the heading's, or the only one in its column."""
        written, own = self._quantity(cell)
        unit = own or unit or cell.column.unit or self._only_unit(cell)
        return self._within(cell, self._number(cell, written), least), unit

    def angle_deg(self, cell: Cell, unit: str) -> float:
        """As the user counts it."""
        if (angle_deg := clock_deg(cell.text)) is not None:
            self.clock = True
            return angle_deg
        written, own = self._quantity(cell)
        angle_deg, unit = self._number(cell, written), own or unit
        if values.is_clock_unit(unit) or (not unit and cell.column.index in self._clock_columns and angle_deg < 13):
            return self._hours_deg(cell, written)
        if unit and not values.is_degrees(unit):
            raise self.error(cell, " must be in degrees, or be a clock position.")
        if abs(angle_deg) > _LARGEST_ANGLE_DEG:
            raise self.error(cell, f": {cell.text} is not an angle from 0 to 360°. Is it a typo?")
        if not unit or abs(angle_deg) > 360:
            self.bare_angles.append((cell, angle_deg))
        return angle_deg

    def _hours_deg(self, cell: Cell, written: str) -> float:
        hours, _, rest = written.replace(",", ".").partition(".")
        minutes = {"": "00", "0": "00", "5": "30", "75": "45"}.get(rest, rest)
        if (angle_deg := clock_deg(f"{hours}:{minutes}")) is None:
            raise self.error(cell, f": {quoted(cell.text)} is no clear clock position. Write it like 4:30, or 135°.")
        self.clock = True
        return angle_deg

    def _only_unit(self, cell: Cell) -> str:
        if (index := cell.column.index) not in self._cell_units:
            sizes = (size for text in self._texts[index] for size, *_ in values.vectors(text) or [(text, "", "")])
            self._cell_units[index] = {written[1] for size in sizes if (written := values.quantity(size))} - {""}
        units = sorted(self._cell_units[index])
        if len({values.weight_unit(unit) or unit.lower() for unit in units}) > 1:
            raise self.error(cell, f": {cell.text} has no unit, in a column of {' and '.join(units[:3])}. Give it one.")
        return "".join(units[:1])

    def _unit(self, cell: Cell, unit: str, named: Callable[[str], Unit | None], known: str) -> Unit | None:
        if unit and not named(unit):
            raise self.error(cell, f" must be in {known}, and not in {quoted(unit)}.")
        return named(unit) if unit else None

    def _quantity(self, cell: Cell) -> tuple[str, str]:
        if written := values.quantity(cell.text):
            return written
        if re.match(r"[-+]?\d.*\d.*[^\W\d]{3}", cell.text[:200]):
            raise self.error(cell, f": {quoted(cell.text)} cannot be read. Put any remark in a column headed note.")
        raise self.error(cell, " is empty." if cell.blank else f": {quoted(cell.text)} is not a number.")

    def _number(self, cell: Cell, written: str) -> float:
        try:
            return cells.number(written, self._decimal)
        except cells.AmbiguousNumberError as error:
            raise self.error(cell, f": {error}", "ambiguous_number") from None

    def _within(self, cell: Cell, value: float, least: float) -> float:
        if 0 < abs(value) < 1 / _LARGEST_NUMBER:
            raise self.error(cell, f": {value:g} is too small. Write 0, or use a smaller unit.")
        if not least <= value <= _LARGEST_NUMBER:
            raise self.error(cell, f": {value:g} is {'too small' if value < least else 'too large'}.")
        return value
