"""Works out a [device.text] table from a few seconds of lines. A person must check it against the sketch."""

import re
from collections import Counter, defaultdict
from dataclasses import dataclass
from typing import Any

import numpy as np

from daq.columns import MAX_COLUMNS, SKIP, TACH
from daq.recording import Floats
from daq.text.lines import LABEL, MAX_LINE_BYTES, NUMBER, SIMULATED

_FEWEST_ROWS = 20
_FEWEST_REPEATS = 3
_LINE = re.compile(rb"([A-Za-z$@>*!#_][A-Za-z_ ]{0,20}+[:=]?)?[ \t,;|]*+(.*)")
_FIELD = re.compile(rb" *+%s(%s) *+" % (LABEL, NUMBER))
_DELIMITERS = (b",", b";", b"\t", b"|", b" ")


@dataclass(frozen=True)
class _Shape:
    prefix: str
    delimiter: str
    count: int


def guess_layout(heard: bytes, bytes_per_s: float | None) -> dict[str, Any] | None:
    """None if no kind of line keeps coming. Without a time column, `rate_hz` is the rate of arrival, if known."""
    shapes: dict[_Shape, list[list[float]]] = defaultdict(list)
    for line in heard.splitlines()[1:-1]:
        if len(line) <= MAX_LINE_BYTES and (parsed := _parse(line.strip())):
            shapes[parsed[0]].append(parsed[1])
    ranked = [shape for shape, _ in Counter({shape: len(rows) for shape, rows in shapes.items()}).most_common()]
    main = next((shape for shape in ranked if 0 < shape.count <= MAX_COLUMNS), None)
    if main is None or len(shapes[main]) < _FEWEST_ROWS:
        return None
    rate_hz = bytes_per_s and bytes_per_s * len(shapes[main]) / len(heard)
    if stated := re.search(re.escape(SIMULATED) + rb" at (%s) Hz" % NUMBER, heard):
        rate_hz = float(stated[1])  # the emulator keeps no pace
    columns = _name_columns(np.array(shapes[main]).T, rate_hz)
    layout: dict[str, Any] = {"columns": columns}
    if rate_hz and not any(name.startswith(("time", "interval")) for name in columns):
        rounded = float(f"{rate_hz:.2g}")
        layout["rate_hz"] = rounded if abs(rounded / rate_hz - 1) < 0.01 else round(rate_hz, 1)
    layout |= {key: value for key, value in (("delimiter", main.delimiter), ("prefix", main.prefix)) if value}
    others = [s for s in ranked if s.prefix not in ("", main.prefix) and len(shapes[s]) >= _FEWEST_REPEATS]
    if not {TACH, "angle_deg"} & set(columns):
        # A speed that is printed now and then is no mark: a mark's line has a rising stamp or nothing.
        events = [s for s in others if not s.count or (s.count == 1 and _counts_up(np.array(shapes[s])[:, 0]))]
        if events:
            layout["event_prefix"] = events[0].prefix
    if messages := {s.prefix for s in others if not main.prefix.startswith(s.prefix)} - {layout.get("event_prefix")}:
        layout["ignore"] = ["# ", *sorted(messages)]
    return layout


def _parse(line: bytes) -> tuple[_Shape, list[float]] | None:
    if not line or line.startswith(b"# ") or not (match := _LINE.fullmatch(line)):
        return None
    prefix, body = (match[1] or b"").decode().strip(), match[2]
    delimiter = next((mark for mark in _DELIMITERS if mark in body), b"")
    fields = [_FIELD.fullmatch(field) for field in body.split(delimiter.strip() or None) if field.strip()]
    values = [float(field[1]) for field in fields if field]
    return (_Shape(prefix, delimiter.decode(), len(values)), values) if len(values) == len(fields) else None


def _name_columns(table: Floats, rate_hz: float | None) -> list[str]:
    names: list[str | None] = [None] * len(table)

    def claim(name: str, place: int) -> None:
        if names.count(None) > 1:  # the last one left is the sensor
            names[place] = name

    for place, values in enumerate(table):
        if _counts_up(values):
            claim(SKIP if any(map(_is_time, names)) else _time_name(values, rate_hz), place)
    for place in (0, len(table) - 1):
        due_us = 1e6 / rate_hz if rate_hz else np.inf
        if not names[place] and not any(map(_is_time, names)) and _is_interval(table[place], due_us):
            claim("interval_us", place)
    for name, fits in (("angle_deg", _is_angle), (TACH, _is_pulsed), (TACH, _is_idle_switch)):
        found = [place for place, values in enumerate(table) if not names[place] and fits(values)]
        if found and not {TACH, "angle_deg"} & set(names):
            claim(name, found[0])
    sensors = (chr(ord("A") + i) if i < 26 else f"S{i + 1}" for i in range(len(names)))
    return [name or next(sensors) for name in names]


def _is_time(name: str | None) -> bool:
    return (name or "").startswith("time")


def _counts_up(values: Floats) -> bool:
    steps = np.diff(values)
    return bool(np.sum(steps < 0) <= 1 + 0.002 * len(steps) and np.mean(steps > 0) > 0.1 and np.ptp(values) > 0)


def _time_name(values: Floats, rate_hz: float | None) -> str:
    steps = np.diff(values)
    step = float(np.mean(steps[(steps >= 0) & (steps <= 5 * np.median(steps[steps > 0]))]))
    if np.mean(steps == 1) > 0.98 and rate_hz and abs(rate_hz / 1000 - 1) > 0.05:
        return SKIP  # the line's number
    return "time_us" if step >= 40 else "time_ms" if step >= 0.05 else "time_s"


def _is_interval(values: Floats, due_us: float) -> bool:
    return bool(abs(values.mean() / due_us - 1) < 0.03 and values.min() > 0.5 * due_us)


def _is_angle(values: Floats) -> bool:
    steps = np.diff(values)
    one_way = max(np.mean(steps > 0), np.mean(steps < 0)) > 0.8
    return bool(one_way and 300 < np.ptp(values) <= 360 and np.sum(np.abs(steps) > 180) > 1)


def _is_pulsed(values: Floats) -> bool:
    """A sine spends a third of its time in the middle half of its swing, and a pulse train almost none."""
    low, high = values.min(), values.max()
    in_between = np.mean(np.abs(values - (low + high) / 2) < (high - low) / 4)
    # A quiet sensor that flickers between two counts is no tach.
    return bool(in_between < 0.05 and high - low > 0.2 * max(abs(low), abs(high)))


def _is_idle_switch(values: Floats) -> bool:
    return bool(np.all(values == 0) or np.all(values == 1))
