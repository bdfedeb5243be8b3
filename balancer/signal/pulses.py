"""Whether a column has the shape of a tach signal."""

import numpy as np
from numpy.typing import NDArray

from balancer.signal.tach import reference_marks
from balancer.signal.trigger import edges_of, levels
from daq.recording import Floats, Recording

_MOST_MARKS = 16
_PULSES_STUDIED = 200


def tach_likeness(recording: Recording, column: int) -> int:
    """2 for a regular train of like pulses, 1 for any other signal with two flat levels, and else 0."""
    signal = recording.samples[column]
    low, high = levels(signal)
    if len(signal) < 8 or high <= low:
        return 0
    edges = edges_of(recording, column)[0]
    times_s = reference_marks(edges, None, 1).times_s if len(edges.times_s) > 1 else np.empty(0)
    if recording.times_s is None:
        marks = np.ceil((times_s - recording.start_s) * recording.rate_hz).astype(np.intp)
    else:
        marks = np.searchsorted(recording.times_s, times_s)
    flat = _has_two_flat_levels(signal[:: len(signal) // 200_000 | 1], low, high)
    if _is_regular(np.diff(marks)) and (flat or _are_like_pulses(signal, marks, high - low)):
        return 2
    return int(flat)


def _has_two_flat_levels(signal: Floats, low: float, high: float) -> bool:
    # A sine spends a third of its time in the middle half of its swing, and a pulse train almost none.
    swing, middle = high - low, (low + high) / 2
    rarer = min(signal[signal > middle], signal[signal <= middle], key=len)
    if len(rarer) < 3 or np.mean(np.abs(signal - middle) < swing / 4) > 0.1:
        return False
    usual_spread = np.ptp(np.quantile(signal[(signal > middle) != (rarer[0] > middle)], [0.25, 0.75]))
    return bool(max(np.ptp(np.quantile(rarer, [0.25, 0.75])), usual_spread) < 0.1 * swing)


def _is_regular(periods: NDArray[np.intp]) -> bool:
    """Each period is about that of one turn before, however many marks there are and as the speed changes."""
    return any(
        np.mean(np.abs(periods[lag:] - periods[:-lag]) <= 0.1 * periods[lag:] + 1) > 0.7
        for lag in range(1, min(_MOST_MARKS, len(periods) // 3) + 1)
    )


def _are_like_pulses(signal: Floats, marks: NDArray[np.intp], swing: float) -> bool:
    """Sudden, all of one height, and with no ringing. Sagging or noisy levels do not matter; impacts fail."""
    period = float(np.median(np.diff(marks)))
    marks = marks[:: len(marks) // _PULSES_STUDIED + 1]
    reach = max(2, round(period / 25))
    offsets = np.arange(-reach, max(reach, round(period / 4)) + 1, reach // 100 + 1)
    around = signal.take(marks[:, None] + offsets, mode="clip")
    lower, height, upper = np.quantile(np.ptp(around[:, offsets <= reach], axis=1), [0.15, 0.5, 0.85])
    anywhere = np.linspace(0, len(signal) - 1, 1999).astype(np.intp)
    usual = np.median(np.abs(signal.take(anywhere + 2 * reach, mode="clip") - signal[anywhere]))
    shape = np.median(around[:, offsets >= 0], axis=0) - np.median(signal[anywhere])
    sides = np.sign(shape[np.abs(shape) > 0.15 * np.abs(shape).max()])
    rings = np.count_nonzero(np.diff(sides)) > 1
    return bool(height > max(0.4 * swing, 6 * usual) and upper - lower < 0.3 * height and not rings)
