"""Our own recording format: a numpy .npz that keeps timed tach edges, gaps, skew and limits."""

import io
import json
import zipfile
import zlib
from dataclasses import asdict
from typing import Any

import numpy as np

from daq.errors import InputError
from daq.recording import Channel, Edges, Recording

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
        edges = Edges(arrays["edge_times_s"], arrays["edge_rising"]) if "edge_rising" in arrays else None
        return Recording(samples=arrays["samples"], times_s=arrays.get("times_s"), edges=edges, **header)
    except (zipfile.BadZipFile, zlib.error, EOFError, KeyError, TypeError, ValueError) as error:
        raise InputError(f"{source} is damaged, or is not a recording saved by this program.") from error
