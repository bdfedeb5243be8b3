"""Our own recording format: a numpy .npz that keeps timed tach edges, gaps, skew and limits."""

import io
import json
import math
import zipfile
from dataclasses import asdict
from typing import Any

import numpy as np

from daq.errors import InputError
from daq.files.columns import LARGEST_VALUE, MAX_COLUMNS
from daq.recording import Channel, Edges, Floats, Recording

FORMAT_VERSION = 1
MAX_UNPACKED_BYTES = 2 << 30


def to_bytes(recording: Recording) -> bytes:
    header = {
        "format_version": FORMAT_VERSION,
        "channels": [asdict(channel) for channel in recording.channels],
        "rate_hz": recording.rate_hz,
        "start_s": recording.start_s,
        "gaps": recording.gaps,
        "lost_samples": recording.lost_samples,
        "simulated": recording.simulated,
    }
    arrays: dict[str, Any] = {"header": np.array(json.dumps(header)), "samples": recording.samples}
    if recording.times_s is not None:
        arrays["times_s"] = recording.times_s
    if recording.edges is not None:
        arrays |= {"edge_times_s": recording.edges.times_s, "edge_rising": recording.edges.rising}
        if recording.edges.resolution_s:
            arrays["edge_resolution_s"] = np.array(recording.edges.resolution_s)
    packed = io.BytesIO()
    np.savez_compressed(packed, **arrays)
    return packed.getvalue()


def from_bytes(data: bytes, source: str) -> Recording:
    """`source` names the file in errors."""
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            if sum(entry.file_size for entry in archive.infolist()) > MAX_UNPACKED_BYTES:
                raise InputError(f"{source} unpacks to more than {MAX_UNPACKED_BYTES >> 30} GiB.")
        with np.load(io.BytesIO(data), allow_pickle=False) as archive:
            arrays = dict(archive)
        header = json.loads(str(arrays["header"]))
        if header.pop("format_version") > FORMAT_VERSION:
            raise InputError(f"{source} was written by a newer version of this program. Update it.")
        header["gaps"] = tuple(header["gaps"])
        header["channels"] = tuple(
            Channel(**(c | {"limits": c["limits"] and tuple(c["limits"])})) for c in header["channels"]
        )
        resolution_s = float(arrays.get("edge_resolution_s", 0))
        edges = Edges(arrays["edge_times_s"], arrays["edge_rising"], resolution_s) if "edge_rising" in arrays else None
        samples = arrays["samples"].astype(np.float64, casting="safe", copy=False)
        recording = Recording(samples=samples, times_s=arrays.get("times_s"), edges=edges, **header)
        fault = _fault(recording)
    except InputError:
        raise
    except Exception as error:  # zipfile, zlib, numpy and json raise a dozen kinds between them
        raise InputError(f"{source} is damaged, or is not a recording saved by this program.") from error
    if fault:
        raise InputError(f"{source} is damaged: its {fault} cannot be right.")
    return recording


def _fault(recording: Recording) -> str | None:
    """The first part that makes no sense."""
    samples, times_s, edges, gaps = recording.samples, recording.times_s, recording.edges, recording.gaps
    if samples.ndim != 2 or len(samples) != len(recording.channels) or len(samples) > MAX_COLUMNS:
        return "shape"
    sound = {
        "samples": samples.size > 0 and _finite(samples),
        "channels": all(map(_is_sound, recording.channels)),
        "rate": 1e-9 < recording.rate_hz < 1e15 and math.isfinite(recording.start_s),
        "times": times_s is None or (times_s.shape == (len(recording),) and _in_order(times_s, strictly=True)),
        "tach edges": edges is None
        or (edges.rising.dtype == bool and edges.rising.shape == edges.times_s.shape and _in_order(edges.times_s)),
        "tach resolution": edges is None or 0 <= edges.resolution_s < 1e3,
        "gaps": all(type(gap) is int and 0 <= gap <= len(recording) for gap in gaps) and list(gaps) == sorted(gaps),
        "header": type(recording.lost_samples) is int
        and 0 <= recording.lost_samples < 2**63
        and type(recording.simulated) is bool,
    }
    return next((part for part, is_sound in sound.items() if not is_sound), None)


def _finite(values: Floats) -> bool:
    return bool(-LARGEST_VALUE < values.min(initial=0) <= values.max(initial=0) < LARGEST_VALUE)


def _in_order(times_s: Floats, strictly: bool = False) -> bool:
    follows = np.greater if strictly else np.greater_equal
    is_list = times_s.ndim == 1 and times_s.dtype.kind == "f"
    return is_list and _finite(times_s) and bool(follows(times_s[1:], times_s[:-1]).all())


def _is_sound(channel: Channel) -> bool:
    low, high = (0, 1) if channel.limits is None else channel.limits
    named = isinstance(channel.name, str) and isinstance(channel.unit, str)
    return named and abs(channel.skew_s) < 1e3 and -LARGEST_VALUE < low < high < LARGEST_VALUE
