"""Settles each column's role, by what it holds where its heading leaves that open."""

import re
from collections.abc import Sequence
from itertools import pairwise

from balancer.vibration import vibration_unit
from balancer.worksheet.tables import values
from balancer.worksheet.tables.account import Account, quoted
from balancer.worksheet.tables.header import Column
from balancer.worksheet.tables.headings import NUMERIC
from balancer.worksheet.tables.words import (
    BROADBAND,
    POINT_WORDS,
    ROLE_OF,
    RUN_WORDS,
    SUMMARY,
    Role,
    is_runout,
    plain,
    plane_key,
    point_key,
)
from daq.errors import InputError
from daq.files.table import Line

_PARTNERS = {"mass": "angle", "angle": "mass", "amplitude": "phase", "phase": "amplitude"}
_COUNT = re.compile(r"[0-9]{1,3}")
_MOST_HOLES = 36
_ROWS_JUDGED = 300


def filled(column: Column, lines: Sequence[Line]) -> list[str]:
    return [cell for line in lines[:_ROWS_JUDGED] if not values.is_blank(cell := line.cell(column.index))]


def holds_vectors(column: Column, lines: Sequence[Line]) -> bool:
    cells = [cell for cell in filled(column, lines) if not values.is_ditto(cell)]
    return 2 * sum(bool(values.vectors(cell)) for cell in cells) >= len(cells) > 0


def settle_roles(source: str, columns: list[Column], lines: list[Line], account: Account) -> list[Column]:
    """The columns that may be of use. Those of unknown role hold text. `lines` are those that look like runs."""
    columns = [column for column in columns if _is_in_use(column, columns, lines, account)]
    bare = next((line for line in lines if not any(map(is_runout, line.cells[:3]))), lines[0])
    if not any(column.role in ("angle", "phase") for column in columns):  # one merged heading over size and angle
        for size, column in pairwise(columns):
            if size.title and not column.title and size.role != "run" and _is_numeric(column, lines):
                column.role = "angle"
    for i, column in enumerate(columns):
        before, after = columns[i - 1] if i else None, next(iter(columns[i + 1 :]), None)
        if SUMMARY.fullmatch(plain(column.title)) and column.role == "unknown":
            column.role = "unused"
        if column.role not in ("note", "unused", "file", "unit") and not (column.literal and column.title):
            column.role = _role(source, column, before, after, lines, bare)
    _set_broadband_aside(columns)
    _choose_names(columns, lines)
    _settle_places(columns, lines, bare)
    for column in columns:
        if column.role == "unknown" and any(map(values.is_value, filled(column, lines))) and _is_numeric(column, lines):
            if column.title:
                raise InputError(
                    f"{source}: unknown column {quoted(column.title)} holds numbers. Head it as a mass, angle, radius, "
                    "amplitude, phase, speed or point, as in amplitude_A. If it is not needed, call it note."
                )
            line = next(line for line in lines if values.is_value(line.cell(column.index)))
            stray = quoted(line.cell(column.index))
            raise InputError(f"{source}, {line.name}: {stray} stands in {column.name}, which has no heading.")
    return columns


def _set_broadband_aside(columns: list[Column]) -> None:
    """An overall level or a harmonic is of no use beside the 1×. But beside 1Y and 2Y, 1X and 2X are probes."""
    has_probes = any(re.search(r"\b\d y\b", plain(column.title)) for column in columns)
    broad = []
    for column in columns:
        if has_probes and (probe := re.search(r"\b\dX\b", column.title)):
            column.owner = column.owner or probe[0]
        elif BROADBAND.search(plain(column.title)) and not column.literal:
            broad.append(column)
    if any(column.role == "amplitude" and column not in broad for column in columns):
        for column in broad:
            column.role = "unused"


def _is_in_use(column: Column, columns: list[Column], lines: list[Line], account: Account) -> bool:
    if not column.title and not filled(column, lines):
        return False
    if column.index and re.match(r"(#|//) ?[^\W\d]", column.title) and column.role in NUMERIC:
        account.leave_out(column.name, "", "it is commented out")
        return False
    if not column.hidden:
        return True
    seen = {other.role for other in columns if not other.hidden and point_key(other.owner) == point_key(column.owner)}
    if column.role not in seen and (column.role in ("run", "rpm", "radius") or _PARTNERS.get(column.role) in seen):
        account.say(f"The hidden {column.name} is used, since the others need it.")
        return True
    account.leave_out(column.name, "", "it is hidden")
    return False


def _is_numeric(column: Column, lines: list[Line]) -> bool:
    cells = filled(column, lines)
    return 2 * sum(map(values.is_value, cells)) >= len(cells) > 0


def _role(
    source: str, column: Column, before: Column | None, after: Column | None, lines: list[Line], bare: Line
) -> Role:
    cells, role = filled(column, lines), column.role
    said = {ROLE_OF.get(word) for word in plain(column.title).split()}
    if holds_vectors(column, lines):
        if role in ("mass", "amplitude"):
            return role
        return "mass" if "mass" in said else "amplitude" if role == "phase" else _size_role(column, cells, bare)
    if not _is_numeric(column, lines):
        if role == "position":
            return "plane" if "mass" in said else "point" if cells else "unknown"
        if role == "rpm" and cells and not any(cell[0].isdigit() for cell in cells):
            return "state"
        is_remark = role == "size" or (
            role == "mass" and re.search(r"\?|\b(on|removed|kept|type)$", column.title, re.I)
        )
        return "unknown" if is_remark and (cells or role == "size") else role
    if role == "rpm":
        return "state" if "%" in column.unit + cells[0] else role
    if role == "angle" and before and before.role == "unused" and not column.owner and _is_size(before):
        return "unused"
    if role in NUMERIC:
        return role
    unit = column.unit or (values.quantity(cells[0]) or ("", "clock"))[1]
    is_angle = values.is_degrees(unit) or values.is_clock_unit(unit)
    if role == "position":
        if before and before.role == "mass" and after and after.role == "angle":
            return "unused"
        if "mass" not in said and not is_angle and not (before and before.role in ("mass", "radius")):
            return "point"
        if not is_angle and all(_COUNT.fullmatch(cell) and 0 < int(cell) <= _MOST_HOLES for cell in cells):
            raise InputError(
                f"{source}, {column.name}: these may be the numbers of holes or blades, clock positions or degrees. "
                "Write each as an angle, such as 90° or 3:00."
            )
        return "angle"
    if is_angle and before and before.role in ("mass", "amplitude"):
        return "angle" if before.role == "mass" else "phase"
    angle_next = after and (after.role in ("angle", "phase", "position") or values.is_degrees(after.unit))
    symbol = plane_key(column.owner) if re.fullmatch(r"\w ?\d+", column.owner) else ""  # the 1 of W1 or V1
    is_paired = after and angle_next and point_key(after.owner) in ("", symbol, point_key(column.owner))
    has_size_unit = (values.weight_unit(unit) or vibration_unit(unit)) and unit != "mm"
    own_word = ROLE_OF.get(plain(column.owner).removesuffix(" no"), "run")
    is_label = role in ("plane", "point", "state", "run") and own_word == role
    if has_size_unit or (is_paired and column.title and not is_label) or (role == "size" and column.index):
        return "amplitude" if is_paired and after and after.role == "phase" else _size_role(column, cells, bare)
    if is_paired and plain(column.title) in ("trial", "test") and values.is_blank(bare.cell(column.index)):
        return "mass"
    steps = {int(b) - int(a) for a, b in pairwise(["0", *cells])} if all(map(_COUNT.fullmatch, cells)) else {-1}
    if role in ("unknown", "size") and not column.index and (steps <= {0, 1} or not column.title):
        return "run" if steps <= {0, 1} and column.title else "unused"
    # "Bearing" heads a column of bearings, but "Bearing 2" one of readings.
    is_one_place = role in ("plane", "point") and re.search(r"\d|\b([a-z]|n?de)$", plain(column.owner))
    return "unknown" if role == "size" or is_one_place else role


def _is_size(column: Column) -> bool:
    return any(ROLE_OF.get(word) in ("mass", "amplitude") for word in plain(column.title).split())


def _size_role(column: Column, cells: list[str], bare: Line) -> Role:
    """A g may be a gram or an acceleration, but the first run has a reading and no weight."""

    def size(cell: str) -> tuple[str, str]:
        return values.quantity(next((vector[0] for vector in values.vectors(cell)), cell)) or ("", "")

    unit = column.unit or size(cells[0])[1]
    if bool(values.weight_unit(unit)) != bool(vibration_unit(unit)):
        return "mass" if values.weight_unit(unit) else "amplitude"
    return "amplitude" if size(bare.cell(column.index))[0].strip("0.,") else "mass"


def _settle_places(columns: list[Column], lines: list[Line], bare: Line) -> None:
    """A place that is given only beside weights is a plane. Numbers under a place's name are read there."""
    roles = {column.role for column in columns}
    masses = [column for column in columns if column.role == "mass"]
    unweighted = [line for line in lines if not any(filled(mass, [line]) for mass in masses)]
    for column in columns:
        if column.role == "plane" and not filled(column, lines):
            column.role = "unused"
        if column.role == "point" and "plane" not in roles and masses and not filled(column, [bare, *unweighted]):
            column.role = "plane" if filled(column, lines) else "unused"
        is_place = POINT_WORDS.search(plain(column.title)) and _is_numeric(column, lines)
        if column.role == "unknown" and is_place and not roles & {"amplitude", "phase", "file"}:
            column.role = "amplitude"


def _choose_names(columns: list[Column], lines: list[Line]) -> None:
    """A column of text names the runs if its words are those of runs, or if it comes first and no other does."""
    for column in columns:
        cells = filled(column, lines)
        named = [other for other in columns if other.role == "run" and not _is_numeric(other, lines)]
        of_runs = 2 * sum(bool(RUN_WORDS.search(plain(cell))) for cell in cells) >= len(cells) > 0
        comes_first = column is columns[0] and column.role == "unknown" and all(c.role != "run" for c in columns)
        could = column.role in ("unknown", "state", "point", "unit") and cells and not _is_numeric(column, lines)
        if could and not named and (of_runs or comes_first):
            column.role = "run"
