"""Small tables that people type."""

import csv
import io
import math
from dataclasses import dataclass
from pathlib import Path

from daq.errors import InputError
from daq.files.text import read_text

MAX_TABLE_BYTES = 1 << 20


@dataclass(frozen=True)
class Row:
    place: str
    """The file and line, for errors."""
    cells: dict[str, str]

    def number(self, column: str) -> float | None:
        """None for an empty cell."""
        text = self.cells.get(column, "")
        try:
            return parse_number(text) if text else None
        except ValueError:
            raise InputError(f"{self.place}, column {column}: {text!r} is not a number.") from None


def parse_number(text: str) -> float:
    """A finite number, with a decimal point or comma. Raises ValueError."""
    value = float(text.replace(",", ".").replace("_", "?"))
    if not math.isfinite(value):
        raise ValueError(text)
    return value


def read_rows(path: Path) -> list[Row]:
    text = read_text(path, MAX_TABLE_BYTES)
    reader = csv.reader(io.StringIO(text, newline=None))
    try:
        lines = [(reader.line_num, [cell.strip() for cell in cells]) for cells in reader if any(cells)]
    except csv.Error as error:
        raise InputError(f"{path}, line {reader.line_num}: {error}.") from error
    if len(lines) < 2:
        raise InputError(f"{path} needs a header line and at least one row under it.")
    header = lines[0][1]
    for line, cells in lines:
        if len(cells) != len(header):
            raise InputError(f"{path}, line {line}: {len(cells)} cells, but the header has {len(header)}.")
    return [Row(f"{path}, line {line}", dict(zip(header, cells, strict=True))) for line, cells in lines[1:]]
