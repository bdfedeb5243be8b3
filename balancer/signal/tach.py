"""From a tach signal to the times of the reference mark."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from balancer.reading import Edge
from daq.recording import Edges, Flags, Floats, Recording

_LOW, _HIGH = 0.3, 0.7  # the trigger's hysteresis, as shares of the swing
_LEVEL_BLOCKS = 9
_NOISE_ROUGHNESS = 0.15  # of the swing: pure noise has 0.27, and a sine of 16 samples 0.05
_SQUARE_DUTY = 0.65
_BOUNCE_SHARE = 0.15
_DISTINCT_MARKS = 1.15


@dataclass(frozen=True)
class Marks:
    times_s: Floats
    edge: Edge
    ambiguous: bool = False
    """There are several marks, and nothing tells the reference from the others."""


def levels(signal: Floats) -> tuple[float, float]:
    """The low and high level. Percentiles would miss a narrow pulse, and extremes would follow a spike."""
    starts = np.linspace(0, len(signal), _LEVEL_BLOCKS, endpoint=False).astype(np.intp)
    lows, highs = np.minimum.reduceat(signal, starts), np.maximum.reduceat(signal, starts)
    return float(np.sort(lows)[2]), float(np.sort(highs)[-3])


def edges_of(recording: Recording, column: int) -> tuple[Edges, float]:
    """A sampled tach's transitions, and the step in s to which the sampling rounds them."""
    signal = recording.samples[column]
    low, high = levels(signal)
    swing = high - low
    if np.median(np.abs(np.diff(signal[:4096], 2))) > _NOISE_ROUGHNESS * swing:
        return Edges(np.empty(0), np.empty(0, dtype=np.bool_)), 0.0
    ups, downs = _entries(signal > low + _HIGH * swing), _entries(signal < low + _LOW * swing)
    order = np.argsort(entries := np.concatenate([ups, downs]), kind="stable")
    rising = order < len(ups)
    # The first entry is only the level at which the recording starts.
    flips = np.flatnonzero(rising[1:] != rising[:-1]) + 1
    index, rising = entries[order][flips], rising[flips]
    if not len(index):
        return Edges(np.empty(0), rising), 0.0

    positions, sharpness = np.empty(len(index)), 0.0
    for sign, which in ((1, rising), (-1, ~rising)):
        if which.any():
            positions[which], step = _half_heights(signal, index[which], sign, swing)
            sharpness = max(sharpness, step)
    # Interpolation is exact on an edge two samples long, and tells nothing of one that jumps.
    rounding_s = min(1.0, 1.5 * sharpness**3) / recording.rate_hz
    return Edges(recording.time_at(np.maximum.accumulate(positions)), rising), rounding_s


def _half_heights(signal: Floats, index: NDArray[np.intp], sign: int, swing: float) -> tuple[Floats, float]:
    """Where the edges triggered at `index` pass half their height, and the share of it climbed in a sample.

    The height is that of the typical edge, not the signal's swing: an AC-coupled tach sags between edges.
    """
    step = float(np.mean(sign * (signal[index] - signal[index - 1])))
    reach = min(math.ceil(swing / step) + 1, len(signal) // len(index))
    around = sign * signal.take(index[:, None] + np.arange(-reach, reach + 1), mode="clip")
    some = np.sort(around[:: len(around) // 256 + 1], axis=0)
    shape = some[len(some) // 2]
    foot, top = shape[:reach].min(), shape[reach:].max()
    first = np.flatnonzero(shape[:reach] <= foot + (top - foot) / 10)[-1]
    last = reach + np.flatnonzero(shape[reach:] >= top - (top - foot) / 10)[0]
    if shape[reach] - shape[reach - 1] > 0.7 * (top - foot):  # a jump, and what lies beyond it is sag
        foot, top = some[len(some) // 10, reach - 1], some[-1 - len(some) // 10, reach]
    # Counting the samples below half is unbiased on a slow, noisy edge. The first crossing would be early.
    half = (foot + top) / 2
    after = first + 1 + np.count_nonzero(around[:, first + 1 : last] < half, axis=1)
    below, above = (around[np.arange(len(index)), at] for at in (after - 1, after))
    back = np.clip((above - half) / np.maximum(above - below, 1e-9 * swing), 0, 1)
    return index - reach + after - back, float(np.mean(above - below) / (top - foot))


def _entries(inside: Flags) -> NDArray[np.intp]:
    entries = np.flatnonzero(inside[1:] > inside[:-1]) + 1
    return np.append(0, entries) if inside[0] else entries


def reference_marks(edges: Edges, edge: Edge | None, marks_per_revolution: int) -> Marks:
    """The leading edges of the reference mark. The leading edge starts the shorter level, unless given."""
    edge = edge or _leading_edge(edges)
    index = np.flatnonzero(edges.rising == (edge == "rising"))
    if len(index) < 3:
        return Marks(edges.times_s[index], edge)
    # A real edge follows a long quiet level, and a bounce a very short one.
    quiet_s = np.diff(edges.times_s, prepend=-np.inf)[index]
    index = index[quiet_s > _BOUNCE_SHARE * _typical_s(quiet_s[1:])]
    times_s = edges.times_s[index]
    if marks_per_revolution == 1 or len(index) < 2 * marks_per_revolution:
        return Marks(times_s, edge)
    widths_s = np.diff(edges.times_s, append=np.inf)[index]
    spacing_s = np.diff(times_s, prepend=times_s[0])
    for size_s in (widths_s, spacing_s):  # the widest mark, or else the one after the longest space
        other_s, largest_s = np.quantile(size_s[1:-1], 1 - np.array([1.5, 0.5]) / marks_per_revolution)
        if largest_s > _DISTINCT_MARKS * other_s and _recurs(size_s > (other_s + largest_s) / 2, marks_per_revolution):
            return Marks(times_s[size_s > (other_s + largest_s) / 2], edge)
    return Marks(times_s[::marks_per_revolution], edge, ambiguous=True)


def _recurs(chosen: Flags, every: int) -> bool:
    """Whether it is the same mark each time, and not the sampling that rounds widths up and down."""
    return bool(np.mean(np.diff(np.flatnonzero(chosen)) == every) > 0.7) if chosen.sum() > 1 else False


def _leading_edge(edges: Edges) -> Edge:
    if edges.rising.all() or not edges.rising.any():
        return "rising" if edges.rising.all() else "falling"
    lengths_s = _without_standstill(np.diff(edges.times_s))
    return "falling" if lengths_s[edges.rising[:-1]].sum() > _SQUARE_DUTY * lengths_s.sum() else "rising"


def _without_standstill(lengths_s: Floats) -> Floats:
    return np.minimum(lengths_s, np.quantile(lengths_s, 0.95, method="lower"))


def _typical_s(lengths_s: Floats) -> float:
    """The median by time spent, which any number of short bounces cannot move."""
    ordered_s = np.sort(_without_standstill(lengths_s))
    return float(ordered_s[np.searchsorted(np.cumsum(ordered_s), ordered_s.sum() / 2)])
