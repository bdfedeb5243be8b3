"""Gives each row its time, from a fixed rate, a wrapping time column or intervals, and finds the losses."""

import numpy as np
from numpy.typing import NDArray

from daq.errors import DeviceError
from daq.recording import Floats
from daq.text.settings import TICKS_S, TextSettings

_GAP_STEPS = 5  # a pause this many usual steps long is a loss, not jitter
_LONGEST_PAUSE_S = 10  # a longer one is a broken stamp or a restart
_LATEST_EVENT_S = 1


class Clock:
    """It counts in the column's own ticks, so that sums of whole numbers stay exact."""

    def __init__(self, settings: TextSettings, first_values: Floats) -> None:
        """`first_values` are the time column's, and show the usual step. At a fixed rate each is 1."""
        self._column = settings.time_column
        self._wrap = settings.time_wrap
        self.stamped = (self._column or "").startswith("time")
        self.tick_s = TICKS_S[self._column] if self._column else 1 / (settings.rate_hz or 1)
        steps = self._forwards(np.diff(first_values)) if self.stamped else first_values
        # A clock that is coarser than the samples often stands still.
        moving = steps[steps > 0]
        longest = _GAP_STEPS * float(np.median(moving)) if len(moving) else 0.0
        if not 1e-9 < longest * self.tick_s <= _LONGEST_PAUSE_S:
            raise DeviceError(
                f"The {self._column} column does not count time. Check the order of the columns and the unit, "
                "or run `balancer doctor`.",
                "device_mismatch",
            )
        self._longest = longest
        self._usual = float(np.mean(steps[(steps >= 0) & (steps <= longest)]))
        self._last_value: float | None = None
        self._now = 0.0
        self._regular_ticks, self._regular_steps = self._usual, 1

    @property
    def rate_hz(self) -> float:
        """The mean so far."""
        return self._regular_steps / self._regular_ticks / self.tick_s

    def advance(self, values: Floats, broken: NDArray[np.int64]) -> tuple[Floats, NDArray[np.int64]]:
        """Each row's time, and how many samples were lost before it. `broken` counts the bad lines before it."""
        if self.stamped:
            raw = np.diff(values, prepend=values[0] if self._last_value is None else self._last_value)
            steps = self._forwards(raw)
            # The stamps tell whether a bad line was a sample or only a message.
            gap = (steps > self._longest) | ((broken > 0) & (steps > 1.5 * self._usual)) | (steps < 0)
            unknown = gap & ((raw < 0) | (steps * self.tick_s > _LONGEST_PAUSE_S))
        else:
            steps = values
            unknown = (steps < 0) | (steps > self._longest)
            gap = unknown | (broken > 0)
            steps = steps + broken * self._usual
        steps = np.where(unknown, 2 * self._usual, steps)
        regular = ~gap
        if self._last_value is None:
            steps[0], gap[0], regular[0] = 0, False, False
        lost = np.where(gap, np.maximum(1, np.rint(steps / self._usual) - 1), 0).astype(np.int64)
        ticks = np.cumsum(np.append(self._now, steps))[1:]
        self._now, self._last_value = float(ticks[-1]), float(values[-1])
        self._regular_ticks += float(steps[regular].sum())
        self._regular_steps += int(regular.sum())
        return ticks * self.tick_s, lost

    def offset_s(self, stamp: float, row_stamp: float) -> float | None:
        """How long after a row an event was stamped. None if it is too far away to be true."""
        after, before = self._forwards(np.array([stamp - row_stamp, row_stamp - stamp])).tolist()
        if 0 <= after <= self._longest:
            return float(after * self.tick_s)
        return -before * self.tick_s if 0 <= before * self.tick_s <= _LATEST_EVENT_S else None

    def _forwards(self, steps: Floats) -> Floats:
        """A counter that went back has wrapped, by default at 16 or 32 bits."""
        wrap = self._wrap or np.where(steps > -(2.0**16), 2.0**16, 2.0**32)
        return np.where(steps < 0, steps + wrap, steps)
