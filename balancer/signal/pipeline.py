"""The 1× pipeline: tach edges, shaft angle, resampling by angle, FFT, uncertainty and health."""

import cmath
import math
from dataclasses import dataclass, replace
from typing import get_args

import numpy as np
import scipy.fft

from balancer.reading import Edge, Line, Reading, Vector
from balancer.signal import health, resample, ripple, timebase
from balancer.signal.columns import choose_columns
from balancer.signal.interference import Separator
from balancer.signal.leak import LeakFinder
from balancer.signal.lines import LineFinder
from balancer.signal.miswiring import of_tach_input
from balancer.signal.noise import NoiseGauge
from balancer.signal.saturation import check_sensor, of_saturation
from balancer.signal.shaft import Track, follow, timing_sd_s
from balancer.signal.tach import Marks, reference_marks
from balancer.signal.trigger import edges_of, levels
from daq.errors import InputError
from daq.recording import Edges, Floats, Recording

_METHOD_ERROR = 2e-4  # of the amplitude: what the resampling itself may leave
_BIAS_MARGIN = 1.5
ROUNDING_AS_JITTER = 0.2  # a smoothed track may miss rounded marks by this much of a step more than rounding does


@dataclass(frozen=True)
class SignalOptions:
    """The column of the `tach`, those of the sensors as `channels`, the leading `edge` and the `marks_per_revolution`.

    Whatever is left out is found from the recording. `sensor_range` is the lowest and highest value that the sensors
    can give, in their channels' unit, and `sensor_filter_hz` the corner of a first-order low-pass filter behind them.
    With these, saturation is seen even where the filter has rounded it.
    """

    tach: str | None = None
    """The tach's column. By default the device's timed edges, or a column found by name or shape."""
    channels: tuple[str, ...] | None = None
    edge: Edge | None = None
    """By default the start of the shorter level, or the rising edge between 35% and 65% duty."""
    marks_per_revolution: int = 1
    sensor_range: tuple[float, float] | None = None
    sensor_filter_hz: float | None = None

    def __post_init__(self) -> None:
        if self.edge not in (None, *get_args(Edge)) or self.marks_per_revolution < 1 or isinstance(self.channels, str):
            raise InputError(
                "edge is rising or falling, channels a tuple of names, and marks_per_revolution 1 or more."
            )
        check_sensor(self.sensor_range, self.sensor_filter_hz)


@dataclass(frozen=True)
class Analysis:
    """A reading with the workings behind it."""

    reading: Reading
    revolutions: resample.Revolutions
    hold_turns: float

    def order_spectrum(self) -> tuple[Floats, Floats]:
        """The orders, and a row of amplitudes for each channel."""
        channels, count, bins = self.revolutions.values.shape
        lines = scipy.fft.rfft(self.revolutions.values.reshape(channels, -1))[:, 1 : count * bins * 3 // 8]
        orders = np.arange(1, lines.shape[1] + 1, dtype=np.float64) / count
        return orders, np.abs(lines) * 2 / (count * bins) / resample.droop(orders, bins, self.hold_turns)


@dataclass(frozen=True)
class _Shaft:
    marks: Marks
    edges: Edges
    bias_s: float
    pieces: list[tuple[Recording, Track]]


def _follow_shaft(recording: Recording, tach: int | None, options: SignalOptions) -> _Shaft:
    edges, bias_s = (recording.edges, 0.0) if tach is None else edges_of(recording, tach)
    assert edges is not None
    marks = reference_marks(edges, options.edge, options.marks_per_revolution)
    pieces, inside = [], []
    for segment in recording.segments():
        inside.append(marks.within(segment))
        pieces += [(segment, track) for track in follow(inside[-1], edges.resolution_s)]
    # A lone mark between two gaps is no fault of the tach's.
    followed = [times_s for times_s in inside if len(times_s) > 1] or inside
    return _Shaft(replace(marks, times_s=np.concatenate(followed)), edges, bias_s, pieces)


def followed(recording: Recording, options: SignalOptions) -> list[Track]:
    """Each unbroken run of whole revolutions."""
    shaft = _follow_shaft(recording, choose_columns(recording, options.tach, options.channels)[0], options)
    return [track for _, track in shaft.pieces]


def speed_profile_rpm(recording: Recording, options: SignalOptions | None = None) -> Floats:
    """The speed of each whole revolution. Empty if the shaft stands still."""
    tracks = followed(recording, options or SignalOptions())
    return np.concatenate([np.empty(0), *(60 / np.diff(track.mark_times_s) for track in tracks)])


def has_stopped(recording: Recording, while_turning: Recording, options: SignalOptions) -> bool:
    """Whether the tach is quiet throughout. A sampled one is held against its swing while turning."""
    tach = choose_columns(while_turning, options.tach, options.channels)[0]
    if tach is None:
        return recording.edges is None or not len(recording.edges.times_s)
    low, high = levels(while_turning.samples[tach])
    return bool(np.ptp(recording.samples[tach]) <= 0.4 * (high - low))


def analyze(recording: Recording, options: SignalOptions | None = None) -> Reading:
    """Each sensor's 1× vector in `recording`, in the sensor's unit, with `x = amplitude * cos(shaft_angle - phase)`.

    `options` name the columns. Raises InputError with the code `no_tach`, `erratic_tach` or `too_few_revolutions`.

    >>> from daq.recording import Channel
    >>> turns = np.arange(8000) / 200.3
    >>> tach, force = 1.0 * (turns % 1 < 0.1), 3 * np.cos(2 * np.pi * turns - np.pi / 2)
    >>> recording = Recording((Channel("tach"), Channel("A", "N")), np.array([tach, force]), rate_hz=4000)
    >>> [(round(vector.amplitude, 1), round(vector.phase_deg)) for vector in analyze(recording).channels]
    [(3.0, 90)]
    """
    return analyze_in_detail(_as_needed(recording), options).reading


def _as_needed(recording: Recording) -> Recording:
    """A program's own arrays may be lists, or a converter's counts."""
    samples = np.asarray(recording.samples)
    if samples.ndim != 2 or len(samples) != len(recording.channels):
        raise InputError(
            f"samples needs a row for each of the {len(recording.channels)} channels, not {samples.shape}."
        )
    if not 0 < recording.rate_hz < np.inf:
        raise InputError("rate_hz must be above 0.")
    samples = samples if samples.dtype.kind == "f" else samples.astype(np.float64)
    return recording if samples is recording.samples else replace(recording, samples=samples)


def analyze_in_detail(recording: Recording, options: SignalOptions | None = None) -> Analysis:
    options = options or SignalOptions()
    tach, columns = choose_columns(recording, options.tach, options.channels)
    recording = timebase.with_end_turns(timebase.from_tach(recording, tach))
    shaft = _follow_shaft(recording, tach, options)
    tracks = [track for _, track in shaft.pieces]
    marks_seen = len(shaft.marks.times_s)
    if not tracks:
        raise health.refusal(marks_seen, 0, len(recording.gaps))
    longest = max(tracks, key=lambda track: track.marks_used)
    bins = resample.bins_per_revolution(float(np.diff(longest.mark_times_s).mean()), recording.rate_hz)
    revolutions = resample.by_angle(shaft.pieces, columns, bins)
    periods_s = revolutions.periods_s
    if len(periods_s) < health.FEWEST_REVOLUTIONS or sum(t.marks_used for t in tracks) < marks_seen / 3:
        raise health.refusal(marks_seen, len(periods_s), len(recording.gaps))

    shaft_hz = 1 / float(periods_s.mean())
    hold_turns = resample.hold_s([segment for segment, _ in shaft.pieces]) * shaft_hz
    droop = resample.droop(np.arange(1.0, bins // 2 + 1), bins, hold_turns)
    one_per_rev = np.exp(1j * math.tau * np.arange(bins) / bins) * 2 / (bins * droop[0])
    timing_s = math.hypot(timing_sd_s(tracks, shaft.edges.resolution_s, recording.rate_hz), shaft.bias_s)
    timing_95_rad = 1.96 * math.tau * shaft_hz * timing_s
    relative_95 = math.hypot(timing_95_rad, _METHOD_ERROR, _BIAS_MARGIN * ripple.force_bias(periods_s))
    rounding_turns = shaft.edges.resolution_s * shaft_hz
    warnings = [
        *health.of_tach(
            marks_seen,
            sum(track.marks_used for track in tracks),
            sum(len(track.mark_times_s) for track in tracks),
            max(0.0, longest.jitter_s * shaft_hz - ROUNDING_AS_JITTER * rounding_turns),
            shaft.marks.ambiguous,
        ),
        *health.of_record(periods_s, recording.rate_hz, recording.lost_samples),
    ]

    separator, gauge = Separator(revolutions), NoiseGauge(len(periods_s), bins)
    line_finder = LineFinder(recording, revolutions, hold_turns)
    leak_finder = LeakFinder(recording, shaft.pieces, revolutions, shaft.edges, tach)
    vectors, lines = [], []
    for column, values in zip(columns, revolutions.values, strict=True):
        channel = recording.channels[column]
        separated = separator.separate(values)
        faults = list(health.of_samples(channel, recording.samples[column])) or list(
            of_saturation(recording, column, separated.average, options.sensor_range, options.sensor_filter_hz)
        )
        # A clipped peak can look like a blurred pulse.
        if leak := None if faults else leak_finder.find(column, values, separated):
            separated = separator.separate(leak.cleaned)
        # The FFT gives lead, and its conjugate lag. A channel sampled late seems to peak early.
        deskew = cmath.exp(1j * math.tau * shaft_hz * channel.skew_s)
        orders = np.conj(scipy.fft.rfft(separated.average)[1:]) * 2 / (bins * droop)
        noise_95 = gauge.radius_95(separated.residual, separated.lines_fitted) / droop[0]
        radius_95 = math.hypot(
            noise_95 * math.sqrt(separated.variance_factor),
            abs(orders[0]) * relative_95,
            *(hum.amplitude for hum in separated.hums if hum.lines_away < 1),
        )
        left_95, alias = (leak.radius_95, leak.alias) if leak else (0.0, 0.0)
        vectors.append(Vector.of(channel.name, orders[0] * deskew, math.hypot(radius_95, left_95), channel.unit))
        if leak:
            warnings += health.of_leak(vectors[-1], leak, radius_95)
        warnings += faults or health.of_vector(
            vectors[-1], np.abs(orders), one_per_rev * deskew, separated, 60 * shaft_hz, math.tau * rounding_turns
        )
        lines += [Line(channel.name, *line) for line in line_finder.find(column, separated, (2 * left_95, alias))]
        del separated  # the next channel then reuses its memory
    for vector in vectors:
        if not np.isfinite(vector.amplitude):
            raise InputError(f"Channel {vector.name} has samples that are not numbers. Cut them out, and mark `gaps`.")
    warnings[:0] = of_tach_input(recording, tach, columns, vectors)
    warnings += health.of_lines(lines, vectors, 60 * shaft_hz)

    reading = Reading(
        channels=tuple(vectors),
        rpm=60 * shaft_hz,
        warnings=tuple(warnings),
        trusted=not any(warning.code in health.UNTRUSTED for warning in warnings),
        tach=None if tach is None else recording.names[tach],
        tach_edge=shaft.marks.edge,
        revolutions=len(periods_s),
        duration_s=recording.duration_s,
        lost_samples=recording.lost_samples,
        lines=tuple(lines),
    )
    return Analysis(timebase.checked(reading, recording), revolutions, hold_turns)
