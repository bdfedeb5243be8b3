"""Which columns of a recording are the tach and the sensors."""

import re
from collections.abc import Sequence

import numpy as np

from balancer.signal.tach import levels
from daq.errors import InputError
from daq.recording import Floats, Recording

_TACH_NAME = re.compile(
    r"(?<![a-z])(tach[a-z]*|key ?phasor|kp|trig|trigger|ir|opto|hall|pulse|sync|mark|ref)(?![a-z])",
    re.IGNORECASE,
)


def choose_columns(
    recording: Recording, tach: str | None, channels: Sequence[str] | None
) -> tuple[int | None, list[int]]:
    """The tach's index (None where the device timed the edges) and the sensors' indices."""
    wanted = None if channels is None else [_find(recording, name, "--channels") for name in channels]
    if tach is not None:
        tach_index = _find(recording, tach, "--tach")
    elif recording.edges is None:
        tach_index = _guess_tach(recording, [i for i in range(len(recording.channels)) if i not in (wanted or [])])
    else:
        tach_index = None
    sensors = wanted or [i for i in range(len(recording.channels)) if i != tach_index]
    if not sensors or tach_index in sensors or len(set(sensors)) < len(sensors):
        raise InputError("Give a tach column and at least one other column, each once (--tach, --channels).")
    return tach_index, sensors


def sensor_columns(recording: Recording, tach: str | None, channels: Sequence[str] | None) -> list[int]:
    """The sensors' indices, where there need be no tach."""
    if channels:
        return [_find(recording, name, "--channels") for name in channels]
    return [i for i, name in enumerate(recording.names) if name != tach and not _TACH_NAME.search(name)] or [0]


def _find(recording: Recording, name: str, option: str) -> int:
    """By name in any letter case, or else by number from 1."""
    for fold in (str, str.casefold):
        matches = [i for i, have in enumerate(recording.names) if fold(have) == fold(name.strip())]
        if len(matches) == 1:
            return matches[0]
    if name.isdecimal() and 1 <= int(name) <= len(recording.names):
        return int(name) - 1
    raise InputError(f"{option}: no single column is called {name!r}. There are: {', '.join(recording.names)}.")


def _guess_tach(recording: Recording, candidates: list[int]) -> int:
    named = [i for i in candidates if _TACH_NAME.search(recording.names[i])]
    found = named if len(named) == 1 else [i for i in named or candidates if _has_two_levels(recording.samples[i])]
    if len(found) == 1:
        return found[0]
    if found:
        names = " and ".join(recording.names[i] for i in found)
        raise InputError(f"Columns {names} each look like a tach. Name the right one with --tach.", "tach_ambiguous")
    raise InputError(
        f"No column looks like a tach. Name it with --tach. There are: {', '.join(recording.names)}.",
        "no_tach",
    )


def _has_two_levels(signal: Floats) -> bool:
    low, high = levels(signal)
    # A sine spends a third of its time in the middle half of its swing, and a pulse train almost none.
    return bool(np.mean(np.abs(signal - (low + high) / 2) < (high - low) / 4) < 0.1) and high > low
