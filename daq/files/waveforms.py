"""TDMS and UFF58 files, in which each channel has its own length and timing."""

import logging
from collections import Counter
from dataclasses import dataclass, replace
from logging.handlers import BufferingHandler
from pathlib import Path

import numpy as np

from daq.errors import InputError
from daq.files.cells import seconds_per
from daq.files.columns import Columns, check_size, missing_extra
from daq.recording import Channel, Floats

_TIME_RESPONSE, _GENERAL, _TIME_AXIS = 1, 0, 17  # UFF58's codes


@dataclass(frozen=True)
class _Waveform:
    channel: Channel
    values: Floats
    interval_s: float | None = None
    start_s: float = 0.0


def read_tdms(path: Path) -> Columns:
    try:
        from nptdms import TdmsFile
    except ImportError:
        raise missing_extra(str(path), "tdms") from None
    complaints = BufferingHandler(1000)
    logging.getLogger("nptdms").addHandler(complaints)
    waveforms = []
    with TdmsFile.open(path) as file:
        channels = [channel for group in file.groups() for channel in group.channels() if len(channel)]
        check_size(str(path), len(channels), max(map(len, channels), default=0))
        for channel in channels:
            values, stated = channel[:], channel.properties
            unit = str(stated.get("unit_string", ""))
            if values.dtype.kind == "M":
                values, unit = (values - values[0]) / np.timedelta64(1, "s"), "s"
            if values.dtype.kind in "biuf":
                tick_s = seconds_per(str(stated.get("wf_xunit_string") or "s")) or 0
                # LabVIEW writes 1 where nobody set the interval.
                interval_s = None if (step := stated.get("wf_increment", 1)) == 1 else float(step) * tick_s
                start_s = float(stated.get("wf_start_offset", 0)) * tick_s
                waveforms.append(_Waveform(Channel(channel.name, unit), values.astype(np.float64), interval_s, start_s))
    columns = _on_one_clock(waveforms, path)
    for record in complaints.buffer[:1]:
        columns.warnings.append(("file_damaged", f"Part of the file was not understood: {record.getMessage()}."))
    return columns


def read_uff(path: Path) -> Columns:
    try:
        from pyuff import UFF
    except ImportError:
        raise missing_extra(str(path), "uff") from None
    file = UFF(str(path))
    numbers = [number for number, kind in enumerate(file.get_set_types()) if kind == 58]
    check_size(str(path), len(numbers), 0)
    waveforms: list[_Waveform] = []
    for record in map(file.read_sets, numbers):
        is_time = record["func_type"] == _TIME_RESPONSE or (
            record["func_type"] == _GENERAL and record["abscissa_spec_data_type"] in (_GENERAL, _TIME_AXIS)
        )
        if not is_time or np.iscomplexobj(record["data"]):
            continue
        name, unit = (record[key].strip().removeprefix("NONE") for key in ("id1", "ordinate_axis_units_lab"))
        channel, count = Channel(name or str(len(waveforms) + 1), unit), record["num_pts"]
        if not 0 <= count <= len(record["data"]):
            raise InputError(f"{path}: channel {channel.name} has {len(record['data'])} of its {count} samples.")
        tick_s = seconds_per(record["abscissa_axis_units_lab"].strip()) or 1.0
        if record["abscissa_spacing"]:
            timing = record["abscissa_inc"] * tick_s, record["abscissa_min"] * tick_s
            waveforms.append(_Waveform(channel, record["data"][:count], *timing))
        else:
            waveforms.append(_Waveform(Channel("time", "s"), record["x"][:count] * tick_s))
            waveforms.append(_Waveform(channel, record["data"][:count]))
    return _on_one_clock(waveforms, path)


def _on_one_clock(waveforms: list[_Waveform], path: Path) -> Columns:
    """The channels with the length and interval that hold most of the file's samples."""
    samples: Counter[tuple[int, float | None]] = Counter()
    for waveform in waveforms:
        samples[len(waveform.values), waveform.interval_s] += len(waveform.values)
    if not samples:
        raise InputError(f"{path} holds no samples against time. Save the waveforms, not their spectra.")
    length, interval_s = samples.most_common(1)[0][0]
    kept = [w for w in waveforms if (len(w.values), w.interval_s) == (length, interval_s)]
    if not all(abs(w.start_s - kept[0].start_s) <= (interval_s or 0) for w in kept):
        raise InputError(f"{path}: its channels start at different times. Export them on one time base.")
    columns = Columns(
        [replace(w.channel, skew_s=w.start_s - kept[0].start_s) for w in kept],
        [w.values for w in kept],
        1 / interval_s if interval_s else None,
    )
    if others := [w.channel.name for w in waveforms if not any(w is k for k in kept)]:
        message = f"Left out for having another length or rate: {', '.join(others)}. Export them on one time base."
        columns.warnings.append(("channels_left_out", message))
    return columns
