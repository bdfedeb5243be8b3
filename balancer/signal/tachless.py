"""The 1× amplitude without a tach, from the spectrum's peak near a known speed."""

import math

import numpy as np
import scipy.fft
from scipy.special import stdtrit

from balancer.reading import Notice, Reading, Vector
from balancer.signal import health
from daq.errors import InputError
from daq.recording import Floats, Recording

_PARTS = 6
_SEARCH = 0.15
_FEWEST_REVOLUTIONS = 4  # in each part
_SPEED_SWING = 0.03
_METHOD_ERROR = 0.002


def analyze_without_tach(recording: Recording, rpm: float, columns: list[int]) -> Reading:
    """The reading has no phase. Its speed is that of the strongest line within 15% of `rpm`."""
    segment = max(recording.segments(), key=len)
    if segment.duration_s * rpm / 60 < _PARTS * _FEWEST_REVOLUTIONS:
        raise InputError("There are too few revolutions to find the 1×. Measure for longer.", "too_few_revolutions")
    times_s = segment.sample_times_s()
    even_s = np.linspace(times_s[0], times_s[-1], len(segment))[: len(segment) // _PARTS * _PARTS]
    parts = np.array([np.interp(even_s, times_s, segment.samples[c]) for c in columns]).reshape(
        len(columns), _PARTS, -1
    )
    window = np.hanning(parts.shape[2])
    size = scipy.fft.next_fast_len(16 * len(window))  # so finely spaced that no peak falls between lines
    lines_rpm = 60 * scipy.fft.rfftfreq(size, float(even_s[1] - even_s[0]))
    near = np.abs(lines_rpm / rpm - 1) < _SEARCH
    if not near.any():
        raise InputError("The sample rate is too low for this speed. Raise it.", "rate_too_low")
    spectra: Floats = np.abs(scipy.fft.rfft((parts - parts.mean(axis=2, keepdims=True)) * window, size)[..., near])
    peaks = np.sum(spectra**2, axis=0).argmax(axis=1)
    amplitudes = spectra[:, np.arange(_PARTS), peaks] * 2 / window.sum()
    speeds_rpm = lines_rpm[near][peaks]

    spread = float(stdtrit(_PARTS - 1, 0.975)) * amplitudes.std(axis=1, ddof=1) / math.sqrt(_PARTS)
    channels = [recording.channels[column] for column in columns]
    vectors = tuple(
        Vector(channel.name, float(mean), 0.0, math.hypot(doubt, _METHOD_ERROR * mean), channel.unit)
        for channel, mean, doubt in zip(channels, amplitudes.mean(axis=1), spread, strict=True)
    )
    warnings = [n for c in columns for n in health.of_samples(recording.channels[c], segment.samples[c])]
    if found := np.ptp(speeds_rpm) < _SPEED_SWING * rpm:
        found = abs(speeds_rpm.mean() / rpm - 1) < 0.95 * _SEARCH
    if not found:
        message = (
            f"There is no steady 1× near {rpm:g} rpm. The speed is wrong or changing, or too little unbalance is "
            "left to be seen: without a tach these cannot be told apart. Check the speed and run again."
        )
        warnings.append(Notice("unsteady_speed", message))
    return Reading(
        vectors,
        float(speeds_rpm.mean()),
        tuple(warnings),
        trusted=not warnings,
        duration_s=segment.duration_s,
        revolutions=int(segment.duration_s * speeds_rpm.mean() / 60),
        lost_samples=recording.lost_samples,
        has_phase=False,
    )
