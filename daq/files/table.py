"""Small tables that people type."""

import csv
import io
import math
import re
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from daq.errors import InputError
from daq.files import cells
from daq.files.columns import check_size
from daq.files.sheet import is_workbook, read_sheet
from daq.files.text import read_bytes, read_text

MAX_TABLE_BYTES = 1 << 20
MAX_UNPACKED_BYTES = 16 << 20

_TITLE_LINES = 50


@dataclass(frozen=True)
class Row:
    place: str
    """The file and line, for errors."""
    cells: dict[str, str]
    decimal: str | None = "."
    """The table's decimal mark, if its numbers show it."""

    def number(self, column: str) -> float | None:
        """None for an empty cell."""
        text = self.cells.get(column, "")
        try:
            return None if text in ("", "-", "–", "—") else cells.number(text.rstrip("°º "), self.decimal)
        except cells.AmbiguousNumberError as error:
            raise InputError(f"{self.place}, column {column}: {error}", "ambiguous_number") from None
        except ValueError:
            raise InputError(f"{self.place}, column {column}: {text[:40]!r} is not a number.") from None


def parse_number(text: str) -> float:
    """A finite number, with a decimal point or comma. Raises ValueError."""
    value = float(text.replace(",", ".").replace("_", "?"))
    if not math.isfinite(value):
        raise ValueError(text)
    return value


def read_rows(path: Path, holds_numbers: Callable[[str], object] = bool) -> list[Row]:
    """`holds_numbers` knows such a column by its name. That finds the header under any titles, and the separator.

    A row of units under the header joins its names, as in "mass (g)".
    """
    if is_workbook(path, read_bytes(path, MAX_TABLE_BYTES)):
        title, text = read_sheet(path, MAX_UNPACKED_BYTES)
        source = f"{path}, sheet {title}"
    else:
        source, text = str(path), read_text(path, MAX_TABLE_BYTES)
    titles = [line[:10_000] for line in text.split("\n", _TITLE_LINES)[:_TITLE_LINES]]
    separator, skipped = max(
        ((separator, i) for i in range(len(titles)) for separator in ",;\t| "),
        key=lambda at: sum(bool(holds_numbers(cell)) for cell in cells.split(titles[at[1]], at[0])),
    )
    lines = _lines(text, separator, skipped, source)
    if len(lines) < 2:
        raise InputError(f"{source} needs a header line and at least one row under it.")
    header = lines.pop(0)[1]
    check_size(source, len(header), 0)
    units = dict(enumerate(lines[0][1]))
    of_numbers = [unit for i, name in enumerate(header) if holds_numbers(name) and (unit := units.get(i))]
    if len(lines) > 1 and of_numbers and all(map(cells.is_unit, of_numbers)):
        lines.pop(0)
        units = {i: unit.strip("()[]-") for i, unit in units.items()}
        header = [f"{n} [{units[i]}]" if units.get(i) and holds_numbers(n) else n for i, n in enumerate(header)]
    if twice := [name for name in header if name and header.count(name) > 1]:
        raise InputError(f"{source}: there are two columns called {twice[0]!r}.")

    least = max((i + 1 for i, name in enumerate(header) if holds_numbers(name)), default=0)
    for line, row in lines:
        if len(row) < least or any(row[len(header) :]):
            hint = " A number with a decimal comma needs quotes." if separator == "," and len(row) > least else ""
            raise InputError(f"{source}, line {line}: {len(row)} cells, but the header has {len(header)}.{hint}")
        # A first column with no name only numbers the rows.
        if stray := [cell for name, cell in zip(header[1:], row[1:], strict=False) if cell and not name]:
            raise InputError(f"{source}, line {line}: {stray[0][:40]!r} stands in a column with no name.")
    named = [
        (line, {name: row[i] if i < len(row) else "" for i, name in enumerate(header) if name}) for line, row in lines
    ]
    numeric = [name for name in header if name and holds_numbers(name)]
    marks = cells.decimal_marks(row[name] for _, row in named for name in numeric) or {"." if separator == "," else ""}
    decimal = marks.pop() or None if len(marks) == 1 else None
    return [Row(f"{source}, line {line}", row, decimal) for line, row in named]


def _lines(text: str, separator: str, skipped: int, source: str) -> list[tuple[int, list[str]]]:
    """The rows with their line numbers, without blank ones and # comments."""
    text = text.split("\n", skipped)[-1]
    if separator == " ":
        text = re.sub(r"(?m)^ +", "", text)
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
    try:
        rows = [(skipped + reader.line_num, [cell.strip() for cell in row]) for row in reader]
    except csv.Error as error:
        raise InputError(f"{source}, line {skipped + reader.line_num}: {error}.") from error
    return [(line, row) for line, row in rows if any(row[1:]) or (any(row) and not row[0].startswith("#"))]
