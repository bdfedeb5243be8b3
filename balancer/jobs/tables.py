"""Reads a readings table: a row per run, with the weights that were on the rotor."""

import re
from dataclasses import dataclass, replace
from pathlib import Path

from balancer.reading import Reading
from balancer.signal import SignalOptions, analyze
from balancer.solve import Run, Weight, typed_reading
from balancer.vectors import Convention
from daq.errors import InputError
from daq.files import read_recording
from daq.files.table import Row, read_rows

MAX_RUNS, MAX_PLANES, MAX_SENSORS = 200, 16, 64
_LARGEST_NUMBER = 1e12

_COLUMN = re.compile(r"(mass|angle|radius)[ _]*(\d{1,3})|(amplitude|phase)[ _]*(.+)", re.IGNORECASE)
_PLAIN_COLUMNS = ("run", "rpm", "file", "note", "notes", "comment", "date")


@dataclass(frozen=True)
class Table:
    runs: list[Run]
    radii_mm: tuple[float, ...]
    """Where each plane's correction goes: at the radius of its last weight."""
    has_radii: bool


@dataclass(frozen=True)
class _Columns:
    """Each maps to the header as it was written."""

    plain: dict[str, str]
    planes: dict[int, dict[str, str]]
    sensors: dict[str, dict[str, str]]


def read_table(
    path: Path, convention: Convention, precision: float, signal: SignalOptions, rate_hz: float | None
) -> Table:
    rows = read_rows(path)
    columns = _columns(path, list(rows[0].cells))
    if len(rows) > MAX_RUNS:
        raise InputError(f"{path} has more than {MAX_RUNS} runs.")
    runs = []
    for number, row in enumerate(rows, start=1):
        if file := row.cells.get(columns.plain.get("file", "")):
            reading = _recorded(row, path.parent / file.replace("\\", "/"), signal, rate_hz)
            signal = replace(signal, edge=reading.tach_edge)  # one edge for the whole job
        else:
            reading = _typed(row, columns, convention, precision)
        name = row.cells.get(columns.plain.get("run", "")) or f"run {number}"
        runs.append(Run(reading, _weights(row, columns, convention), name))
    last_mm = {weight.plane: weight.radius_mm for run in runs for weight in run.weights}
    radii_mm = tuple(last_mm.get(plane, 1.0) for plane in sorted(columns.planes))
    return Table(runs, radii_mm, any("radius" in plane for plane in columns.planes.values()))


def _columns(path: Path, header: list[str]) -> _Columns:
    columns = _Columns({}, {}, {})
    for written in header:
        name = " ".join(written.split())
        if name.lower() in _PLAIN_COLUMNS:
            group, key = columns.plain, name.lower()
        elif not (match := _COLUMN.fullmatch(name)):
            raise InputError(
                f"{path}: unknown column {written!r}. Use run, rpm, mass_1, angle_1, radius_1, ..., and either "
                "amplitude_A, phase_A, ... or file."
            )
        elif match[1]:
            group, key = columns.planes.setdefault(int(match[2]), {}), match[1].lower()
        else:
            group, key = columns.sensors.setdefault(match[4].upper(), {}), match[3].lower()
        if group.setdefault(key, written) != written:
            raise InputError(f"{path}: columns {group[key]!r} and {written!r} mean the same.")
    if len(columns.planes) > MAX_PLANES or len(columns.sensors) > MAX_SENSORS:
        raise InputError(f"{path} has more than {MAX_PLANES} planes or {MAX_SENSORS} sensors.")
    needed = [
        (columns.planes.get(p, {}), k, p) for p in range(1, max(1, len(columns.planes)) + 1) for k in ("mass", "angle")
    ]
    for group, key, owner in (
        *needed,
        *((g, k, s) for s, g in columns.sensors.items() for k in ("amplitude", "phase")),
    ):
        if key not in group:
            raise InputError(f"{path}: column {key}_{owner} is missing.")
    return columns


def _number(row: Row, column: str, least: float = -_LARGEST_NUMBER) -> float:
    if (value := row.number(column)) is None:
        raise InputError(f"{row.place}, column {column} is empty.")
    if not least <= value <= _LARGEST_NUMBER:
        raise InputError(f"{row.place}, column {column}: {value:g} is {'too small' if value < least else 'too large'}.")
    return value


def _weights(row: Row, columns: _Columns, convention: Convention) -> tuple[Weight, ...]:
    weights = []
    for plane, names in columns.planes.items():
        if row.number(names["angle"]) and row.number(names["mass"]) is None:
            raise InputError(f"{row.place}: {names['angle']} is filled in, but {names['mass']} is empty.")
        if row.number(names["mass"]):
            radius_mm = _number(row, names["radius"], least=1e-6) if "radius" in names else 1.0
            angle_deg = convention.angle_deg(_number(row, names["angle"]))
            weights.append(Weight(plane, _number(row, names["mass"]), angle_deg, radius_mm))
    return tuple(weights)


def _typed(row: Row, columns: _Columns, convention: Convention, precision: float) -> Reading:
    if not columns.sensors:
        raise InputError(f"{row.place} needs a file, or amplitude_A and phase_A columns.")
    vectors = {
        sensor: (
            _number(row, names["amplitude"], least=0),
            convention.phase_deg(_number(row, names["phase"])),
        )
        for sensor, names in columns.sensors.items()
    }
    rpm_column = columns.plain.get("rpm", "")
    rpm = None if row.number(rpm_column) is None else _number(row, rpm_column, least=1)
    return typed_reading(vectors, rpm, precision)


def _recorded(row: Row, path: Path, signal: SignalOptions, rate_hz: float | None) -> Reading:
    try:
        return analyze(read_recording(path, rate_hz), signal)
    except InputError as error:
        raise InputError(f"{row.place}: {error}", error.code) from error
