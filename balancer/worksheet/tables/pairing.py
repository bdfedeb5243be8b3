"""Pairs each mass with its angle and radius, and each amplitude with its phase."""

import re
from dataclasses import dataclass, field

from balancer.worksheet.tables.account import MAX_PLANES, MAX_SENSORS, Account, quoted
from balancer.worksheet.tables.header import Column
from balancer.worksheet.tables.roles import filled, holds_vectors
from balancer.worksheet.tables.values import is_value
from balancer.worksheet.tables.words import ROLE_OF, Role, plain, plane_key, point_key
from daq.errors import InputError
from daq.files.table import Line


@dataclass
class Pair:
    """The columns of one weight or one reading. With no `angle`, `size` holds vectors, or amplitudes alone."""

    size: Column
    in_one_cell: bool
    owner: str
    angle: Column | None = None
    radius: Column | None = None
    unit: Column | None = None

    def key(self, owner: str) -> str:
        return plane_key(owner) if self.size.role == "mass" else point_key(owner)


@dataclass
class Columns:
    weights: list[Pair]
    readings: list[Pair]
    by_role: dict[Role, list[Column]] = field(default_factory=dict)
    has_phase: bool = True

    def all(self, *roles: Role) -> list[Column]:
        return sorted((c for role in roles for c in self.by_role.get(role, [])), key=lambda column: column.index)


def pair_columns(source: str, columns: list[Column], lines: list[Line], account: Account) -> Columns:
    pairs = [Pair(c, holds_vectors(c, lines), c.owner) for c in columns if c.role in ("mass", "amplitude")]
    found = Columns([p for p in pairs if p.size.role == "mass"], [p for p in pairs if p.size.role == "amplitude"])
    for column in columns:
        found.by_role.setdefault(column.role, []).append(column)
    if len(found.weights) > 4 * MAX_PLANES or len(found.readings) > MAX_SENSORS:
        raise InputError(f"{source} has more than {MAX_PLANES} planes or {MAX_SENSORS} sensors.")
    # "Phase" is seldom said of a weight, so those are placed before "Angle", which is said of both.
    spare_angles = len(found.all("angle")) > sum(not pair.in_one_cell for pair in found.weights)
    for column in (*found.all("phase"), *found.all("angle")):
        sizes = pairs if column.role == "phase" or spare_angles else found.weights
        free = [pair for pair in sizes if not pair.angle and not pair.in_one_cell]
        if not (pair := _partner(column, free)):
            raise _unpaired(source, column, columns)
        pair.angle, pair.owner = column, pair.owner or column.owner
    found.readings.sort(key=lambda pair: min(pair.size.index, (pair.angle or pair.size).index))
    for column in found.all("radius"):
        if filled(column, lines):
            _place_radius(source, column, found)
    for column in found.all("unit"):
        if before := [pair for pair in pairs if pair.size.index < column.index]:
            for pair in before[-1:] if before[-1].size.index + 1 == column.index else found.readings:
                pair.unit = column
    for role in ("rpm", "file", "plane"):
        if len(twins := found.all(role)) > 1:
            raise InputError(f"{source}: columns {quoted(twins[0].title)} and {quoted(twins[1].title)} mean the same.")
    found.has_phase = any(pair.in_one_cell or (pair.angle and filled(pair.angle, lines)) for pair in found.readings)
    _require_whole(source, found, lines)
    _name_owners(source, found, account)
    return found


def _partner(column: Column, free: list[Pair]) -> Pair | None:
    """The size with the same owner, or else the one that it stands beside."""
    is_phase = column.role == "phase"
    kind = [pair for pair in free if pair.size.role == "amplitude" or not is_phase]
    same = [pair for pair in kind if column.owner and pair.key(pair.owner) == pair.key(column.owner)]
    unnamed = [pair for pair in kind if not (column.owner and pair.owner)]
    beside = [pair for pair in free if pair.size.index + 1 == column.index and "_" not in column.title]
    if not same and beside and is_phase and not column.owner and beside[0] not in kind:
        return beside[0]
    for candidates in (same, unnamed):
        if before := [pair for pair in candidates if pair.size.index < column.index]:
            return next(pair for pair in before if pair.size.role == before[-1].size.role)
        if candidates:
            return candidates[0]
    return next((pair for pair in beside if _is_short_for(column.owner, pair.owner)), None)


def _is_short_for(short: str, name: str) -> bool:
    """As IB is for Inboard, and 1 for V1."""
    letters = iter(name.lower())
    return bool(short) and all(letter in letters for letter in short.lower())


def _unpaired(source: str, column: Column, columns: list[Column]) -> InputError:
    if sum(other.title == column.title for other in columns) > 1 and column.owner:
        return InputError(f"{source}: there are two columns called {quoted(column.title)}.")
    size = "amplitude" if column.role == "phase" else "mass"
    return InputError(f"{source}: column {size}_{column.owner or 1} is missing, to go with {quoted(column.title)}.")


def _place_radius(source: str, column: Column, found: Columns) -> None:
    free = [pair for pair in found.weights if not pair.radius]
    if column.owner:
        owners = [pair for pair in free if plane_key(pair.owner or "1") == plane_key(column.owner)]
    elif len(found.all("radius")) == 1:
        owners = free
    else:
        owners = free[:1]
    if not owners:
        raise _unpaired(source, column, found.all("radius"))
    for pair in owners:
        pair.radius = column


def _require_whole(source: str, found: Columns, lines: list[Line]) -> None:
    if not found.readings and not found.all("file"):
        raise InputError(f"{source} needs a file column, or amplitude_A and phase_A columns.")
    for pair in found.weights + found.readings * found.has_phase:
        if not pair.angle and not pair.in_one_cell and filled(pair.size, lines):
            for line in (line for line in lines if _is_garbled(line.cell(pair.size.index))):
                raise InputError(
                    f"{source}, {line.name}, {pair.size.name}: {quoted(line.cell(pair.size.index))} cannot be read. "
                    "Write just a size and an angle, such as 25 g @ 210, with a minus sign for metal removed. "
                    "Put any remark in a column headed note."
                )
            hint = " Give a hole or a blade as its angle." * (pair.size.role == "mass")
            missing = f"angle_{pair.owner or 1}" if pair.size.role == "mass" else f"phase_{pair.owner or 'A'}"
            raise InputError(f"{source}: column {missing} is missing, to go with {quoted(pair.size.title)}.{hint}")


def _is_garbled(cell: str) -> bool:
    return bool(re.search(r"[\d@]", cell)) and not is_value(cell)


def _name_owners(source: str, found: Columns, account: Account) -> None:
    """Pairs under the same bare headings are planes or points in their order."""
    for pairs, kind in ((found.weights, "planes"), (found.readings, "points")):
        for pair in pairs:
            if ROLE_OF.get(plain(pair.owner)) in ("plane", "point"):
                pair.owner = ""
        alike = len({pair.size.title for pair in pairs}) == 1 or kind == "points"
        if len(pairs) > 1 and alike and not any(pair.owner for pair in pairs) and not found.all("plane"):
            account.say(f"The columns headed {quoted(pairs[0].size.title)} are {kind} 1 to {len(pairs)}, in order.")
            for number, pair in enumerate(pairs, start=1):
                pair.owner = str(number)
        seen: dict[str, Pair] = {}
        for pair in pairs:
            # A plane may have several weights, such as a trial and a correction.
            title = re.sub(r"[(\[].*", "", pair.size.title)
            totals = [p for p in pairs if p.owner == pair.owner and "total" in plain(p.size.title).split()]
            if totals and totals[0] is not pair and kind == "planes":
                raise InputError(
                    f"{source}: {quoted(totals[0].size.title)} may already count {quoted(pair.size.title)}. Keep the "
                    "columns that give all the weights on the rotor, and call the others note."
                )
            twin = seen.setdefault(f"{pair.owner.upper()}/{plain(title) * (kind == 'planes')}", pair)
            if twin is not pair and (pair.owner or kind == "points"):
                first, second = quoted(twin.size.title), quoted(pair.size.title)
                raise InputError(f"{source}: two columns, {first} and {second}, mean the same. Name them apart.")
