"""From the times of the reference mark to the shaft's angle at any time."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray
from scipy.linalg import solveh_banded

from daq.recording import Flags, Floats

_NEIGHBOURS = 4
_ON_BEAT_TURNS = 0.04
_LARGEST_STEP = 0.15  # in speed, from one turn to the next
_LEAST_STRAY_TURNS = 0.005
_LONGEST_BRIDGE_TURNS = 5
_RIPPLE_TURNS = 0.002  # less than this does no harm when taken for jitter
_FEWEST_FOR_SPECTRUM = 24
_LEVEL_ERROR = 0.005  # of a sample: an edge's half height is itself an estimate
_STIFFNESS_LADDER = 10.0 ** np.arange(-3, 11)


@dataclass(frozen=True)
class Track:
    """An unbroken run of whole revolutions."""

    mark_times_s: Floats
    """Smoothed, with missing marks filled in."""
    jitter_s: float
    """The scatter of a single mark, rounding by the sampling left out."""
    seen: NDArray[np.intp]
    """Which of the marks were really seen."""

    @property
    def marks_used(self) -> int:
        return len(self.seen)

    def times_at(self, turns: Floats) -> Floats:
        """The times at these fractions of a turn (columns) in each revolution (rows)."""
        t = self.mark_times_s
        period_s = np.diff(t)
        slope_s = np.gradient(t, edge_order=2 if len(t) > 2 else 1)
        if len(t) > 4:  # fourth order, for a speed that swings within a few revolutions
            slope_s[2:-2] = (8 * (t[3:-1] - t[1:-3]) - (t[4:] - t[:-4])) / 12
        start_s, end_s = slope_s[:-1], slope_s[1:]
        cubic = [t[:-1], start_s, 3 * period_s - 2 * start_s - end_s, start_s + end_s - 2 * period_s]
        return np.asarray(np.transpose(cubic) @ turns ** np.arange(4)[:, None])


def follow(times_s: Floats, rounding_s: float) -> list[Track]:
    """Tracks through the marks that keep the beat. Strays are dropped, and a few missing marks bridged."""
    if len(times_s) < 2:
        return []
    period_s = _local_period_s(times_s)
    slack_turns = _ON_BEAT_TURNS + rounding_s / period_s
    if np.any(np.abs(np.diff(times_s) / period_s[1:] - 1) > slack_turns[1:]):
        kept = _on_beat(times_s, period_s, slack_turns) | _in_stride(times_s, period_s)
        times_s, period_s, slack_turns = times_s[kept], period_s[kept], slack_turns[kept]
    turns = np.diff(times_s) / period_s[1:]
    steps = np.rint(turns).astype(np.intp)
    lost = (steps > _LONGEST_BRIDGE_TURNS) | (np.abs(turns - steps) > 0.25)
    pieces = np.split(np.arange(len(times_s)), np.flatnonzero(lost) + 1)
    numbers = np.append(0, np.cumsum(steps))
    return [
        _track(numbers[piece] - numbers[piece[0]], times_s[piece], rounding_s)
        for piece in pieces
        if len(piece) > 1 and numbers[piece[-1]] > numbers[piece[0]]
    ]


def _local_period_s(times_s: Floats) -> Floats:
    """For each mark, the median of the intervals round the one that it ends."""
    intervals_s = np.diff(times_s, prepend=2 * times_s[0] - times_s[1])
    if np.all(np.abs(np.diff(intervals_s)) < _LARGEST_STEP * intervals_s[1:]):
        return intervals_s
    reach = min(7, (len(intervals_s) - 2) // 2)
    middle_s = np.median(sliding_window_view(intervals_s[1:], 2 * reach + 1), axis=1)
    return np.pad(middle_s, (reach + 1, reach), mode="edge")


def _on_beat(times_s: Floats, period_s: Floats, slack_turns: Floats) -> Flags:
    """Which marks lie a whole number of turns from at least half of their neighbours."""
    padded_s = np.pad(times_s, _NEIGHBOURS, constant_values=np.nan)
    turns = np.abs(sliding_window_view(padded_s, 2 * _NEIGHBOURS + 1) - times_s[:, None]) / period_s[:, None]
    whole = np.rint(turns)
    votes = (whole > 0) & (np.abs(turns - whole) < slack_turns[:, None] * (1 + whole) / 2)
    return np.asarray(votes.sum(axis=1) >= 0.4 * (np.isfinite(turns).sum(axis=1) - 1))


def _in_stride(times_s: Floats, period_s: Floats) -> Flags:
    """Which marks lie between two like turns. Ripple takes these off the beat of their farther neighbours."""
    turns = np.diff(times_s) / period_s[1:]
    whole = np.abs(turns - 1) < _LARGEST_STEP
    return np.pad(whole[:-1] & whole[1:] & (np.abs(np.diff(turns)) < _LARGEST_STEP / 2), 1)


def _track(numbers: NDArray[np.intp], times_s: Floats, rounding_s: float) -> Track:
    line_s = times_s[0] + (times_s[-1] - times_s[0]) * np.arange(numbers[-1] + 1) / numbers[-1]
    period_s = line_s[1] - line_s[0]
    offsets_s = times_s - line_s[numbers]
    rounding_sd_s = rounding_s / math.sqrt(12)
    for _ in range(6):
        # Rounding can alternate from mark to mark, and then looks twice its size in high differences.
        jitter_s = math.sqrt(max(0.0, _scatter_s(numbers, offsets_s) ** 2 - 4 * rounding_sd_s**2))
        kept = ~_strays(numbers, offsets_s, max(5 * jitter_s + 1.1 * rounding_s, _LEAST_STRAY_TURNS * period_s))
        if kept.all() or kept.sum() < 4:
            break
        numbers, offsets_s = numbers[kept], offsets_s[kept]
    if jitter_s > _RIPPLE_TURNS * period_s:
        jitter_s = min(jitter_s, _unrepeating_scatter_s(numbers, offsets_s))
    scatter_s = max(math.hypot(rounding_sd_s, jitter_s), 1e-7 * period_s)
    smooth_s = _smooth(numbers, offsets_s, len(line_s), scatter_s)
    variance_s2 = max(scatter_s**2, float(np.mean((offsets_s - smooth_s[numbers]) ** 2))) - rounding_sd_s**2
    marks_s = (line_s + smooth_s)[numbers[0] : numbers[-1] + 1]
    return Track(marks_s, math.sqrt(max(variance_s2, 0.0)), np.flatnonzero(np.bincount(numbers - numbers[0])))


def _roughness_s(numbers: NDArray[np.intp], offsets_s: Floats, order: int) -> Floats:
    """Divided differences over each `order` + 1 marks, scaled so that white jitter keeps its size."""
    if np.all(np.diff(numbers) == 1):
        return np.diff(offsets_s, order) / math.sqrt(math.comb(2 * order, order))
    # Two marks in one turn are nudged apart, so that their disagreement shows as roughness.
    turns = sliding_window_view(numbers + 1e-3 * (np.diff(numbers, prepend=-1) == 0).cumsum(), order + 1)
    weights = 1 / np.prod(turns[:, :, None] - turns[:, None, :] + np.eye(order + 1), axis=2)
    weights /= np.linalg.norm(weights, axis=1, keepdims=True)
    return np.asarray(np.sum(weights * sliding_window_view(offsets_s, order + 1), axis=1))


def _scatter_s(numbers: NDArray[np.intp], offsets_s: Floats) -> float:
    """High differences hide the real changes of speed, and leave the jitter. Strays are capped."""
    if (order := min(6, len(numbers) - 1)) < 2:
        return 0.0
    rough_s = np.abs(_roughness_s(numbers, offsets_s, order))
    return math.sqrt(np.mean(np.minimum(rough_s, 4 * np.median(rough_s)) ** 2))


def _unrepeating_scatter_s(numbers: NDArray[np.intp], offsets_s: Floats) -> float:
    """A bound on the jitter, which fills the spectrum of the marks. A quick ripple of the speed is a few lines."""
    run_s = max(np.split(offsets_s, np.flatnonzero(np.diff(numbers) != 1) + 1), key=len)
    if len(run_s) < _FEWEST_FOR_SPECTRUM:
        return math.inf
    bends_s = np.diff(run_s, 2)
    window = np.hanning(len(bends_s) + 2)[1:-1]
    first = len(bends_s) // 8
    gains = 4 * np.sin(math.pi * np.fft.rfftfreq(len(bends_s))[first:]) ** 2
    floor_s = np.median(np.abs(np.fft.rfft(bends_s * window))[first:] / gains) / np.linalg.norm(window)
    # Long and short turns by turns are no ripple, but two marks.
    alternating_s = abs(bends_s @ (window * (-1) ** np.arange(len(window)))) / window.sum() / 2
    return float(max(2 * floor_s, alternating_s))


def _strays(numbers: NDArray[np.intp], offsets_s: Floats, limit_s: float) -> Flags:
    """The marks at the centre of a local peak of roughness."""
    strays = np.zeros(len(numbers), dtype=np.bool_)
    if len(numbers) < 7:
        return strays
    # Nothing vouches for an end mark that stands apart.
    strays[[0, -1]] = numbers[2] - numbers[0] > 2, numbers[-1] - numbers[-3] > 2
    rough_s = np.abs(_roughness_s(numbers, offsets_s, 4))
    if rough_s.max() < limit_s:
        return strays
    # Near an end the blame cannot be placed, so the last three marks share it.
    rough_s = np.pad(rough_s, 2, mode="edge")
    peak_s = sliding_window_view(np.pad(rough_s, 2), 5).max(axis=1)
    return np.asarray(strays | (rough_s > limit_s) & (rough_s >= peak_s) & ~_at_speed_steps(numbers, offsets_s))


def _at_speed_steps(numbers: NDArray[np.intp], offsets_s: Floats) -> Flags:
    """A misplaced mark bends the track one way and both its neighbours the other. A step in speed does not."""
    bends_s = sliding_window_view(np.diff(offsets_s, 2), 3)
    before_s, at_s, after_s = bends_s.T
    zigzag = np.maximum(before_s * at_s, after_s * at_s) < -0.2 * at_s**2
    unbroken = sliding_window_view(np.diff(numbers) == 1, 4).all(axis=1)
    steps = unbroken & ~zigzag
    steps[[0, -1]] = False  # these share the blame for the end marks
    return np.pad(steps, 2)


def _smooth(numbers: NDArray[np.intp], offsets_s: Floats, count: int, scatter_s: float) -> Floats:
    """A discrete smoothing spline: the stiffest that stays within the marks' own scatter."""

    def fits(curve_s: Floats) -> bool:
        return bool(
            np.mean(np.minimum(np.abs(offsets_s - curve_s[numbers]), 3 * scatter_s) ** 2) <= (1.1 * scatter_s) ** 2
        )

    hits = np.bincount(numbers, minlength=count).astype(np.float64)
    sums_s = np.bincount(numbers, offsets_s, minlength=count)
    if np.count_nonzero(hits) < 4:
        return np.interp(np.arange(count), numbers, offsets_s)
    # The ladder's top still follows slow steps of rounding, and a steady shaft needs none of its freedom.
    slope_s, start_s = np.polyfit(numbers, offsets_s, 1)
    steady_s: Floats = start_s + slope_s * np.arange(count)
    if fits(steady_s):
        return steady_s
    third_difference = (-1.0, 3.0, -3.0, 1.0)
    penalty = np.zeros((4, count))
    for band in range(4):
        for row in range(4 - band):
            penalty[band, row : row + count - 3] += third_difference[row] * third_difference[row + band]

    def with_stiffness(stiffness: float) -> Floats:
        bands = stiffness * penalty
        bands[0] += hits
        return np.asarray(solveh_banded(bands, sums_s, lower=True, check_finite=False), dtype=np.float64)

    best, softer, stiffer = None, 0, len(_STIFFNESS_LADDER)
    while stiffer - softer > 1:
        rung = (softer + stiffer) // 2
        trial = with_stiffness(_STIFFNESS_LADDER[rung])
        if fits(trial):
            best, softer = trial, rung
        else:
            stiffer = rung
    return with_stiffness(_STIFFNESS_LADDER[0]) if best is None else best


def timing_sd_s(tracks: list[Track], rounding_s: float, rate_hz: float) -> float:
    """The standard error of the mean time of the mark.

    Rounding is a sawtooth in the mark's place between samples. Each of its harmonics averages out only as
    far as those places spread, so not at all when the shaft is locked to the sample clock.
    """
    marks = sum(track.marks_used for track in tracks)
    variance_s2 = sum(track.jitter_s**2 * track.marks_used for track in tracks) / marks**2
    if rounding_s:
        places = np.concatenate([track.mark_times_s[track.seen] for track in tracks]) * rate_hz % 1
        cells = 256
        spread = np.bincount((places * cells).astype(np.intp), minlength=cells) / len(places)
        bunching = np.abs(np.fft.rfft(spread)[1:]) ** 2
        harmonics = np.arange(1, len(bunching) + 1)
        variance_s2 += rounding_s**2 * (float(np.sum(bunching / harmonics**2)) / (2 * math.pi**2) + _LEVEL_ERROR**2)
    return math.sqrt(variance_s2)
