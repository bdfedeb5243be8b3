"""Tells from a stretch of bytes what is talking, and explains why it is not what was expected."""

import re
from typing import Literal

from daq.errors import DeviceError
from daq.framed import FramedDecoder

_COLOURS = re.compile(rb"\x1b\[[0-9;]*[A-Za-z]")  # a menu may be drawn with a terminal's codes
_GARBAGE = re.compile(r"[\x00-\x08\x0b\x0e-\x1f\x7f-\x9f\ufffd]")
_PROMPT = re.compile(r"[A-Za-z]{2} [A-Za-z]{2}|[A-Za-z][aeiou][a-z]{2}|\d[,;\t ]-?\d")
_TELLING_RUN = 24  # legible characters in a row, which a wrong baud rate does not give
_JUDGED_BYTES = 512


def kind_of(heard: bytes) -> Literal["framed", "text"] | None:
    """None is silence or garbage."""
    decoder = FramedDecoder()
    decoder.feed(heard)
    if decoder.skipped_bytes + decoder.buffered_bytes < len(heard):
        return "framed"
    # A boot loader may have talked first, at another baud rate.
    last = _legible(heard[-_JUDGED_BYTES:])
    *spoilt, clean = _GARBAGE.split(last)
    judged = last if len(spoilt) < 0.05 * len(last) else clean if len(clean) >= _TELLING_RUN else ""
    return "text" if "\n" in judged or "\r" in judged or _PROMPT.search(judged) else None


def _legible(heard: bytes) -> str:
    return _COLOURS.sub(b"", heard).decode("utf-8", "replace")


def last_lines(heard: bytes, count: int = 1) -> str:
    """To be quoted. A tab is shown as a rig file spells it."""
    lines = [line for line in _legible(heard).splitlines(True) if line.strip() and not line.startswith("# ")]
    if count == 1 and len(lines) > 1 and not lines[-1].endswith(("\r", "\n")):
        lines.pop()  # half a line would mislead
    return " / ".join(line.strip()[:80].replace("\t", "\\t") for line in lines[-count:])


def explain_no_data(heard: bytes, url: str, protocol: str, baud: int, waited_s: float) -> DeviceError:
    if not heard:
        return DeviceError(
            f"{url} sent nothing for {waited_s:g} s. Check that the instrument has power and that this is its "
            "port. If it waits for a command, `balancer doctor` tells how to go on.",
            "device_silent",
        )
    if (kind := kind_of(heard)) is None:
        return DeviceError(
            f"{url} sends bytes that make no sense at {baud} baud, so the baud rate is probably wrong. Run "
            f"`balancer doctor --port {url}`, which tries the usual ones.",
            "device_garbled",
        )
    what = f'text such as "{last_lines(heard)}"' if kind == "text" else "the framed protocol"
    if kind == protocol == "framed":
        return DeviceError(
            f"{url} sends {what}, but no usable samples. Check its firmware: samples count only after a description "
            "frame that fits them, and only in frames whose CRC is right, low byte first.",
            "device_mismatch",
        )
    trouble = "which does not fit the columns and prefix given"
    if kind != protocol:
        trouble = f"but the protocol is set to {protocol}"
    return DeviceError(
        f"{url} sends {what}, {trouble}. Run `balancer doctor --port {url}` for settings that fit.", "device_mismatch"
    )
