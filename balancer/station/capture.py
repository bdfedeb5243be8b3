"""Takes a reading from a stream: waits for a steady speed, then measures only as long as needed."""

import math
import time
from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import chain
from typing import Literal, TypeAlias

import numpy as np

from balancer.procedure.goal import LOOK_AGAIN_AFTER, Goal
from balancer.reading import Notice, Reading
from balancer.signal import SignalOptions, analyze, has_stopped, speed_profile_rpm
from balancer.signal.ripple import is_ripple, is_steady
from balancer.station.ready_made import average_lines
from daq.errors import InputError
from daq.recording import Floats, Recording, join
from daq.text.occasional import Offer
from daq.text.vectors import Drawn

TICK_S = 0.25
QUIET_S = 3.0
NO_READING = frozenset({"no_tach", "erratic_tach", "too_few_revolutions"})
"""The codes of errors that are about the spin, and not about the settings."""

_STEADY_WITHIN = 0.004
_STEADY_REVOLUTIONS = 4
_CALM_WITHIN = 0.03
_RIPPLE_SPANS_S = (2.0, 4.0, 8.0)
_LEAST_FALL, _STEADILY = 0.015, 0.9
_LIVE_S = 4.0

State: TypeAlias = Literal["idle", "waiting_for_speed", "measuring", "coasting", "disconnected"]


@dataclass(frozen=True)
class Live:
    state: State
    rpm: float | None = None
    progress: float = 0.0
    """The share of the time limit used."""
    reading: Reading | None = None
    trouble: tuple[Notice, ...] = ()
    """Why there is no reading."""
    advice: str = ""
    """In a sweep: what the operator is to do now."""
    urgent: bool = False


class Screen:
    """Work done only to be shown is skipped when the stream outruns the eye, as a simulator's does."""

    def __init__(self) -> None:
        self._shown_s = time.monotonic()

    def is_due(self) -> bool:
        if due := time.monotonic() - self._shown_s > TICK_S / 2:
            self._shown_s = time.monotonic()
        return due


def ticks(blocks: Iterator[Recording]) -> Iterator[Recording]:
    """The stream in pieces of about TICK_S, by the device's clock."""
    pending: list[Recording] = []
    held_s = 0.0
    for block in blocks:
        pending.append(block)
        held_s += block.duration_s
        if held_s > 0.99 * TICK_S:
            yield join(pending)
            pending, held_s = [], 0.0


def recent(stream: Iterator[Recording], seconds: float) -> Iterator[Recording]:
    """At each tick, up to the last `seconds` of the stream."""
    window: deque[Recording] = deque()
    for tick in stream:
        window.append(tick)
        while sum(held.duration_s for held in window) - window[0].duration_s > 0.99 * seconds:
            window.popleft()
        yield join(window)


def try_analyze(recording: Recording, options: SignalOptions) -> Reading | None:
    try:
        return analyze(recording, options)
    except InputError as error:
        if error.code not in NO_READING:
            raise
        return None


def without_stream(
    first: Recording, blocks: Iterator[Recording], options: SignalOptions, goal: Goal, report: Callable[[Live], None]
) -> Recording | None:
    """The measurement, if the `first` block shows a rig that sends a burst or ready-made vectors."""

    def show(rpm: float, progress: float | None) -> None:
        report(Live("waiting_for_speed" if progress is None else "measuring", rpm or None, progress or 0))

    if isinstance(first, Offer):
        report(Live("measuring", advice="Waiting for the rig's burst of samples."))
        return first.take()
    return average_lines(chain([first], blocks), options, goal, show) if isinstance(first, Drawn) else None


def capture(
    blocks: Iterator[Recording], options: SignalOptions, goal: Goal, report: Callable[[Live], None]
) -> Recording:
    if whole := without_stream(first := next(blocks), blocks, options, goal, report):
        return whole
    stream = ticks(chain([first], blocks))
    if not goal.wait_s:
        return _measure(stream, options, goal, report)
    # Ripple can hold a run-up level for long enough to pass for steady.
    for _ in range(math.ceil(goal.wait_s / goal.longest_s)):
        _wait_for_speed(stream, options, goal, report)
        recording = _measure(stream, options, goal, report)
        if not _is_running_up(speed_profile_rpm(recording, options)):
            break
    return recording


def _is_running_up(speeds_rpm: Floats) -> bool:
    if len(speeds_rpm) < _STEADY_REVOLUTIONS:
        return False
    first, *_, last = np.array_split(speeds_rpm, 3)
    return bool(last.mean() > (1 + _CALM_WITHIN) * first.mean()) and not is_steady(60 / speeds_rpm)


def _measure(
    stream: Iterator[Recording], options: SignalOptions, goal: Goal, report: Callable[[Live], None]
) -> Recording:
    taken: list[Recording] = []
    screen, next_look_s = Screen(), goal.shortest_s
    while True:
        taken.append(next(stream))
        elapsed_s = sum(tick.duration_s for tick in taken)
        if elapsed_s > goal.longest_s - TICK_S / 100:
            return join(taken)
        if may_stop := elapsed_s > next_look_s - TICK_S / 100:
            next_look_s = LOOK_AGAIN_AFTER * elapsed_s
        if not may_stop and not screen.is_due():
            continue
        recording = join(taken if may_stop else taken[-round(_LIVE_S / TICK_S) :])
        reading = try_analyze(recording, options) if goal.shows_vectors else None
        rpm = reading.rpm if reading else next(iter(speed_profile_rpm(recording, options)[::-1].tolist()), None)
        report(Live("measuring", rpm, elapsed_s / goal.longest_s, reading))
        if may_stop and reading and reading.trusted and goal.enough(reading):
            return recording


def _wait_for_speed(
    stream: Iterator[Recording], options: SignalOptions, goal: Goal, report: Callable[[Live], None]
) -> None:
    slowest, fastest = goal.speeds_rpm
    started_s, coasts = None, False
    for window in recent(stream, max(_RIPPLE_SPANS_S[-1], 360 / slowest if slowest else 0)):
        started_s = window.start_s if started_s is None else started_s
        speeds_rpm = speed_profile_rpm(window, options)
        rpm = float(speeds_rpm[-1]) if len(speeds_rpm) else None
        report(Live("waiting_for_speed", rpm))
        coasts = slows_steadily(speeds_rpm) if len(speeds_rpm) > _STEADY_REVOLUTIONS else coasts
        if settled_rpm := _settled_rpm(speeds_rpm):
            rpm = settled_rpm
            if slowest <= rpm <= fastest:
                return
        if window.start_s + window.duration_s - started_s > goal.wait_s:
            if coasts and not settled_rpm:
                raise InputError(
                    f"The rotor slowed down, and its speed did not settle in {goal.wait_s:g} s. To measure one that is "
                    "spun and left to coast, set coast_to = 0.6 under [capture] in the rig's file. Otherwise check "
                    "the drive and the belt.",
                    "unsteady_speed",
                )
            analyze(window, options)  # explains a missing or erratic tach
            raise goal.not_reached(rpm)


def slows_steadily(speeds_rpm: Floats) -> bool:
    """From the speed of each revolution."""
    if len(speeds_rpm) < 3 or speeds_rpm[-1] > (1 - _LEAST_FALL) * speeds_rpm[0]:
        return False
    return bool(np.corrcoef(np.arange(len(speeds_rpm)), speeds_rpm)[0, 1] < -_STEADILY)


def _settled_rpm(speeds_rpm: Floats) -> float | None:
    """From the speed of each revolution. None while the mean speed is changing."""
    if len(speeds_rpm) < _STEADY_REVOLUTIONS:
        return None
    turns_per_s = float(speeds_rpm[-1]) / 60
    count = max(_STEADY_REVOLUTIONS, round(turns_per_s))  # the last second
    before, after = (float(half.mean()) for half in np.array_split(speeds_rpm[-count:], 2))
    # Ripple can make the two halves of a run-up agree by chance.
    calm = np.ptp(speeds_rpm[-count:]) < _CALM_WITHIN * after
    if len(speeds_rpm) >= count and calm and abs(after / before - 1) < _STEADY_WITHIN:
        return after
    for span_s in _RIPPLE_SPANS_S:
        periods_s = 60 / speeds_rpm[-max(round(span_s * turns_per_s), 1) :]
        # The same rate of change as is allowed between two half seconds.
        if periods_s.sum() > 0.8 * span_s and is_ripple(periods_s, 2 * _STEADY_WITHIN * min(span_s, 3)):
            return 60 / float(periods_s.mean())
    return None


def wait_for_standstill(
    blocks: Iterator[Recording],
    while_turning: Recording,
    options: SignalOptions,
    report: Callable[[Live], None],
) -> None:
    """Returns once the tach has been quiet for QUIET_S."""
    screen = Screen()
    for window in recent(ticks(blocks), QUIET_S):
        if has_stopped(window, while_turning, options) and window.duration_s > 0.99 * QUIET_S:
            return
        if screen.is_due():
            speeds_rpm = speed_profile_rpm(window, options)
            report(Live("coasting", float(speeds_rpm[-1]) if len(speeds_rpm) else None))
