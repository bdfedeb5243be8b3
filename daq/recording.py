"""A stretch of samples, timed by the clock of the device that took them."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from daq.errors import InputError

Floats: TypeAlias = NDArray[np.float64]
Flags: TypeAlias = NDArray[np.bool_]


@dataclass(frozen=True)
class Channel:
    """One input: its `name`, its `unit`, its `skew_s` in seconds, and its converter's `limits` in that unit."""

    name: str
    unit: str = ""
    skew_s: float = 0.0
    """How long after the nominal sample time this channel is really sampled."""
    limits: tuple[float, float] | None = None
    """The lowest and highest value the converter can give, if known."""


@dataclass(frozen=True, eq=False)
class Edges:
    """Tach transitions in time order: `times_s` in seconds, whether each is `rising`, and their `resolution_s`."""

    times_s: Floats
    rising: Flags
    resolution_s: float = 0.0
    """The step to which the times are rounded, where it is coarse enough to matter."""

    def between(self, start_s: float, stop_s: float) -> "Edges":
        """Those from `start_s` up to `stop_s`, in seconds."""
        inside = slice(*np.searchsorted(self.times_s, [start_s, stop_s]))
        return Edges(self.times_s[inside], self.rising[inside], self.resolution_s)


@dataclass(frozen=True, eq=False)
class Recording:
    """`samples` has a row for each of the `channels`, taken at `rate_hz` from `start_s` seconds on.

    `times_s` gives uneven times, and `edges` a tach that the device timed. `gaps` are the indices after a loss, and
    `lost_samples` and `skipped_lines` count what was lost. `simulated` marks a simulator's.
    `angle_column` names the encoder's column if the edges are its zeros. With `by_angle` the file had no time:
    all seconds are then turns of the shaft.

    >>> Recording((Channel("A", "N"),), np.zeros((1, 500)), rate_hz=1000).duration_s
    0.5
    """

    channels: tuple[Channel, ...]
    samples: Floats
    """A row per channel."""
    rate_hz: float
    """The mean rate, where `times_s` is given."""
    start_s: float = 0.0
    times_s: Floats | None = None
    """The time of each sample. None means evenly spaced from `start_s`."""
    edges: Edges | None = None
    """Tach edges timed by the device. None means that the tach is one of the channels."""
    gaps: tuple[int, ...] = ()
    """The index of each sample that follows a loss. Nothing is ever joined across one."""
    lost_samples: int = 0
    simulated: bool = False
    skipped_lines: int = 0
    """Banners and broken lines in a stream of text."""
    angle_column: str | None = None
    by_angle: bool = False

    def __len__(self) -> int:
        return int(self.samples.shape[1])

    @property
    def names(self) -> list[str]:
        """Of the channels."""
        return [channel.name for channel in self.channels]

    @property
    def duration_s(self) -> float:
        """The time covered by samples, gaps left out."""
        return len(self) / self.rate_hz

    def time_at(self, positions: Floats) -> Floats:
        """The time in seconds at `positions`, which are fractional sample indices."""
        if self.times_s is None:
            return self.start_s + positions / self.rate_hz
        before = np.clip(positions.astype(np.intp), 0, len(self) - 1)
        after = np.minimum(before + 1, len(self) - 1)
        return self.times_s[before] + (positions - before) * (self.times_s[after] - self.times_s[before])

    def sample_times_s(self) -> Floats:
        """Each sample's time in seconds."""
        return self.time_at(np.arange(len(self), dtype=np.float64))

    def part(self, first: int, stop: int) -> "Recording":
        """The samples from the index `first` up to `stop`."""
        start_s, last_s = self.time_at(np.array([first, stop - 1.0]))
        gaps = tuple(gap - first for gap in self.gaps if first < gap < stop)
        return replace(
            self,
            samples=self.samples[:, first:stop],
            start_s=float(start_s),
            times_s=None if self.times_s is None else self.times_s[first:stop],
            edges=None if self.edges is None else self.edges.between(start_s, last_s),
            gaps=gaps,
            lost_samples=self.lost_samples if gaps else 0,
        )

    def segments(self) -> Iterator["Recording"]:
        """The unbroken stretches between gaps."""
        return (self.part(first, stop) for first, stop in pairwise(sorted({0, *self.gaps, len(self)})))


def end_to_end(recordings: Sequence[Recording]) -> Recording:
    """Separate recordings as one, a second apart and with a gap between each two."""
    laid = [recordings[0]]
    for recording in recordings[1:]:
        shift_s = float(laid[-1].sample_times_s()[-1]) + 1 - recording.start_s
        edges = recording.edges and replace(recording.edges, times_s=recording.edges.times_s + shift_s)
        times_s = recording.sample_times_s() + shift_s
        laid.append(replace(recording, start_s=times_s[0], times_s=times_s, edges=edges, gaps=(0, *recording.gaps)))
    return join(laid)


def taken_apart(recording: Recording) -> list[Recording]:
    """Undoes `end_to_end`. Its joints last just a second, and no samples are counted as lost in them."""
    times_s = recording.times_s
    joints = [
        gap
        for gap in recording.gaps
        if times_s is not None and 0 < gap < len(recording) and abs(times_s[gap] - times_s[gap - 1] - 1) < 1e-6
    ]
    if not joints or recording.lost_samples >= 0.9 * recording.rate_hz * len(joints):
        return [recording]
    return [recording.part(first, stop) for first, stop in pairwise([0, *joints, len(recording)])]


def join(blocks: Sequence[Recording]) -> Recording:
    """One recording from consecutive `blocks` of one stream.

    >>> block = Recording((Channel("A"),), np.zeros((1, 100)), rate_hz=1000)
    >>> len(join([block, block]))
    200
    """
    offsets = np.cumsum([0, *map(len, blocks)])
    gaps = tuple(int(at + gap) for at, block in zip(offsets, blocks, strict=False) for gap in block.gaps)
    even = not any(gaps) and all(block.times_s is None for block in blocks)
    if even and not np.isclose(blocks[0].rate_hz, blocks[-1].rate_hz, rtol=0.01):
        raise InputError(f"Blocks at {blocks[0].rate_hz:g} Hz and {blocks[-1].rate_hz:g} Hz are not of one stream.")
    edges = [block.edges for block in blocks if block.edges is not None]
    return replace(
        blocks[0],
        samples=np.concatenate([block.samples for block in blocks], axis=1),
        rate_hz=blocks[-1].rate_hz,
        times_s=None if even else np.concatenate([block.sample_times_s() for block in blocks]),
        edges=Edges(
            np.concatenate([e.times_s for e in edges]),
            np.concatenate([e.rising for e in edges]),
            max(e.resolution_s for e in edges),
        )
        if edges
        else None,
        gaps=gaps,
        lost_samples=sum(block.lost_samples for block in blocks),
        skipped_lines=sum(block.skipped_lines for block in blocks),
    )


_GAP_INTERVALS = 5  # a pause this many typical intervals long is a loss, not jitter
_EVEN_WITHIN_INTERVALS = 0.1  # rounding in a printed time column


def with_times(channels: tuple[Channel, ...], samples: Floats, times_s: Floats) -> Recording:
    """A recording from a rising time column, which may be even, uneven or have gaps."""
    steps_s = np.diff(times_s)
    is_gap = steps_s > _GAP_INTERVALS * np.median(steps_s)
    step_s = float(np.mean(steps_s, where=~is_gap))
    lost = round(float(steps_s[is_gap].sum()) / step_s) - int(is_gap.sum())
    steps_s -= step_s
    even = np.abs(np.cumsum(steps_s, out=steps_s), out=steps_s).max() < _EVEN_WITHIN_INTERVALS * step_s
    gaps = tuple(int(index) + 1 for index in np.flatnonzero(is_gap))
    # Counting from zero keeps the precision that a calendar time column would eat.
    own_times_s = None if even else times_s - times_s[0]
    return Recording(channels, samples, 1 / step_s, times_s=own_times_s, gaps=gaps, lost_samples=lost)
