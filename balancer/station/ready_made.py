"""Takes a reading from a sketch that prints ready-made vectors: their mean, as sure as their scatter allows."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from balancer.procedure.goal import LOOK_AGAIN_AFTER, Goal
from balancer.signal import SignalOptions, analyze
from daq.errors import InputError
from daq.recording import Edges, Recording
from daq.text.vectors import SAMPLES_PER_TURN, Drawn, cosines, radii_95

FEWEST_LINES = 8
"""Fewer say too little about their own scatter."""
_SAME_SPEED = 0.03
_FEWEST_TURNS, _MOST_TURNS = 8, 20_000


def average_lines(
    blocks: Iterator[Recording], options: SignalOptions, goal: Goal, show: Callable[[float, float | None], None]
) -> Recording:
    """`show` is given the speed, and the progress once that speed will do."""
    if goal.direction:
        raise InputError("A rig that prints ready-made vectors needs a steady speed. Do without coast_to or [sweep].")
    (slowest, fastest), next_look = goal.speeds_rpm, float(FEWEST_LINES)
    steady: list[Drawn] = []
    waited_s = 0.0
    for block in blocks:
        assert isinstance(block, Drawn)
        rpm = block.line.rpm
        speeds = [rpm, *(one.line.rpm for one in steady)]
        will_do = rpm > 0 and slowest <= rpm <= fastest
        if not will_do or max(speeds) > (1 + _SAME_SPEED) * min(speeds):
            waited_s += block.duration_s + sum(one.duration_s for one in steady)
            if waited_s > goal.wait_s:
                if not rpm:
                    raise InputError(
                        "The sketch reports 0 rpm. Check that the rotor is turning, and the tach.", "no_tach"
                    )
                raise goal.not_reached(rpm)
            steady, next_look = [], FEWEST_LINES
        if not will_do:
            show(rpm, None)
            continue
        steady.append(block)
        kept = steady[1:]  # the sketch began on the first before the speed was right
        elapsed_s = sum(one.duration_s for one in kept)
        show(rpm, min(len(kept) / FEWEST_LINES, elapsed_s / goal.longest_s))
        if len(kept) >= FEWEST_LINES and elapsed_s >= goal.longest_s:
            break
        if len(kept) >= next_look and elapsed_s >= goal.shortest_s:
            next_look = LOOK_AGAIN_AFTER * len(kept)
            if goal.enough(analyze(mean_of(kept), options)):
                break
    return mean_of(steady[1:])


def mean_of(blocks: Sequence[Drawn]) -> Recording:
    """A signal that reads as the lines' mean and its radius, now and whenever the stored run is read again."""
    lines = [block.line for block in blocks]
    turns_per_s = float(np.mean([line.rpm for line in lines])) / 60
    count = int(np.clip(round(turns_per_s * sum(block.duration_s for block in blocks)), _FEWEST_TURNS, _MOST_TURNS))
    turns = (np.arange((count + 1) * SAMPLES_PER_TURN) + 0.5) / SAMPLES_PER_TURN - 0.5
    edges = Edges((np.arange(count + 1) - turns[0]) / turns_per_s, np.ones(count + 1, np.bool_))
    # The noise has no part that repeats with the turns that are read, so it leaves the mean alone.
    noise = np.random.default_rng(0).standard_normal((count, SAMPLES_PER_TURN))
    floor = np.pad((noise - noise.mean(axis=0)).ravel(), SAMPLES_PER_TURN // 2)
    recording = Recording(blocks[0].channels[:1], floor[None], SAMPLES_PER_TURN * turns_per_s, edges=edges)
    floors = np.outer(
        radii_95(lines) / analyze(recording, SignalOptions(channels=(recording.names[0],))).channels[0].radius_95, floor
    )
    mean = np.mean([line.values for line in lines], axis=0)
    return replace(recording, channels=blocks[0].channels, samples=cosines(mean, turns) + floors)
