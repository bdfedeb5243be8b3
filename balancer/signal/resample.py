"""Resampling by shaft angle.

Each bin is a triangle-weighted mean of the held samples, two bins wide. Every sample counts equally, so no
averaging is lost, and the triangle keeps high orders from folding onto the 1×. Such a mean is the second
divided difference of the signal's double integral.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from balancer.signal.shaft import Track
from daq.recording import Floats, Recording

_CHUNK_SAMPLES = 1 << 15  # stays in the cache, and keeps the double integral precise
_LEAST_BIN_RATE_HZ = 500  # mains hum must be seen in the bins to be taken out


@dataclass(frozen=True)
class Revolutions:
    values: Floats
    """Channel × revolution × bin. Bin 0 is at the mark."""
    times_s: Floats
    """Revolution × bin."""
    widths_s: Floats
    """The time that each bin stands for."""

    @property
    def periods_s(self) -> Floats:
        return np.asarray(self.widths_s.sum(axis=1))

    def longest_run(self, most: int) -> slice:
        """Up to `most` revolutions that follow one another with none left out."""
        skips = self.times_s[1:, 0] - self.times_s[:-1, -1] > 2 * self.widths_s[1:, 0]
        borders = np.flatnonzero(np.concatenate([[True], skips, [True]]))
        at = np.diff(borders).argmax()
        return slice(int(borders[at]), int(min(borders[at + 1], borders[at] + most)))

    def samples_of(self, recording: Recording, rows: slice) -> slice:
        """From the first bin of these revolutions to the end of the last."""
        times_s, widths_s = self.times_s[rows], self.widths_s[rows]
        ends_s = np.array([times_s[0, 0], times_s[-1, -1] + widths_s[-1, -1]])
        if recording.times_s is None:
            return slice(*np.ceil((ends_s - recording.start_s) * recording.rate_hz).astype(np.intp))
        return slice(*np.searchsorted(recording.times_s, ends_s))

    def turns_of(self, recording: Recording, rows: slice) -> tuple[NDArray[np.intp], Floats]:
        """The samples that lie in these revolutions, and the angle of each in turns from the first's mark."""
        span = self.samples_of(recording, rows)
        index = np.arange(span.start, min(span.stop, len(recording)))
        times_s = recording.time_at(index.astype(np.float64))
        knots_s, widths_s = self.times_s[rows].ravel(), self.widths_s[rows].ravel()
        before = np.interp(times_s, knots_s, np.arange(len(knots_s))).astype(np.intp)
        into = (times_s - knots_s[before]) / widths_s[before]
        inside = into < 1.1
        return index[inside], (before + into)[inside] / self.times_s.shape[1]


def bins_per_revolution(period_s: float, rate_hz: float) -> int:
    samples = period_s * rate_hz
    return 16 if samples < 40 else max(32, 2 ** math.ceil(math.log2(min(samples, _LEAST_BIN_RATE_HZ * period_s))))


def by_angle(pieces: list[tuple[Recording, Track]], columns: list[int], bins: int) -> Revolutions:
    """The whole revolutions of each track that lie inside its unbroken recording."""
    chunks: list[tuple[Recording, Floats]] = []
    for segment, track in pieces:
        knots_s = track.times_at(np.arange(-1, bins + 1) / bins)
        first_s, last_s = segment.time_at(np.array([0.0, len(segment) - 1]))
        knots_s = knots_s[slice(np.searchsorted(knots_s[:, 0], first_s), np.searchsorted(knots_s[:, -1], last_s))]
        if len(knots_s) and np.all(knots_s[:, 1:] > knots_s[:, :-1]):
            count = math.ceil((knots_s[-1, -1] - knots_s[0, 0]) * segment.rate_hz / _CHUNK_SAMPLES)
            chunks += [(segment, part) for part in np.array_split(knots_s, min(count, len(knots_s)))]
    if not chunks:
        return Revolutions(np.empty((len(columns), 0, bins)), np.empty((0, bins)), np.empty((0, bins)))
    values = np.concatenate([_triangle_means(segment, columns, part) for segment, part in chunks], axis=1)
    knots_s = np.concatenate([part for _, part in chunks])
    return Revolutions(values, knots_s[:, 1:-1], (knots_s[:, 2:] - knots_s[:, :-2]) / 2)


def _triangle_means(segment: Recording, columns: list[int], knots_s: Floats) -> Floats:
    """Time is counted in samples here. A sample holds from halfway back to halfway on."""
    if segment.times_s is None:
        knots = (knots_s - segment.start_s) * segment.rate_hz + 0.5
        cells = knots.astype(np.intp)
        first, stop, into, widths = cells[0, 0], cells[-1, -1] + 1, knots - cells, None
        cells -= first
    else:
        first, stop = np.searchsorted(segment.times_s, [knots_s[0, 0], knots_s[-1, -1]]) + np.array([-1, 1])
        first = max(first, 0)
        times = (segment.times_s[first:stop] - knots_s[0, 0]) * segment.rate_hz
        borders = np.concatenate([times[:1], (times[1:] + times[:-1]) / 2, times[-1:]])
        knots = (knots_s - knots_s[0, 0]) * segment.rate_hz
        cells = np.clip(np.searchsorted(borders, knots) - 1, 0, len(times) - 1)
        into, widths = knots - borders[cells], np.diff(borders)

    # Two channels ride as one complex number: a running sum takes the same time for both.
    pairs = np.zeros((math.ceil(len(columns) / 2), stop - first, 2))
    for slot, column in enumerate(columns):
        pairs[slot // 2, :, slot % 2] = segment.samples[column, first:stop]
    held = pairs.view(np.complex128)[..., 0]
    once = np.cumsum(held if widths is None else held * widths, axis=1)  # at each cell's end
    twice = np.cumsum(once if widths is None else (once - held * widths / 2) * widths, axis=1)
    value, single = held.take(cells, axis=1), once.take(cells, axis=1)
    left = (1.0 if widths is None else widths[cells]) - into
    double = twice.take(cells, axis=1) - single * (left + (0.5 if widths is None else 0)) + value * (left**2 / 2)
    means = np.diff(np.diff(double) * (1 / np.diff(knots))) * (2 / (knots[:, 2:] - knots[:, :-2]))
    return np.array([(means.real, means.imag)[slot % 2][slot // 2] for slot in range(len(columns))])


def hold_s(segments: list[Recording]) -> float:
    """The even sample interval whose hold droops as much as these samples' does."""
    if segments[0].times_s is None:
        return 1 / segments[0].rate_hz
    steps_s = np.concatenate([np.diff(segment.sample_times_s()) for segment in segments])
    return math.sqrt(np.sum(steps_s**3) / np.sum(steps_s))


def droop(orders: Floats, bins: int, hold_turns: float) -> Floats:
    """The share of each order that the triangle and the sample hold let through."""
    return np.sinc(orders / bins) ** 2 * np.sinc(np.minimum(orders * hold_turns, 0.5))
