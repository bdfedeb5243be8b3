"""Tells from a stretch of bytes what is talking, and explains why it is not what was expected."""

from typing import Literal

from daq.errors import DeviceError
from daq.framed import FramedDecoder

_PRINTABLE = bytes(range(32, 127)) + b"\t\r\n"
_JUDGED_BYTES = 512


def kind_of(heard: bytes) -> Literal["framed", "text"] | None:
    """None is silence or garbage."""
    decoder = FramedDecoder()
    decoder.feed(heard)
    if decoder.skipped_bytes + decoder.buffered_bytes < len(heard):
        return "framed"
    # A boot loader may have talked first, at another baud rate.
    last = heard[-_JUDGED_BYTES:]
    has_lines = b"\n" in last or b"\r" in last
    return "text" if has_lines and len(last.translate(None, _PRINTABLE)) < 0.05 * len(last) else None


def last_line(heard: bytes) -> str:
    lines = [line for line in heard.splitlines()[:-1] if line.strip() and not line.startswith(b"# ")]
    return (lines[-1] if lines else heard).strip()[:80].decode("ascii", "replace")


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
    what = f'text such as "{last_line(heard)}"' if kind == "text" else "the framed protocol"
    if kind != protocol:
        trouble = f"but the protocol is set to {protocol}"
    else:
        trouble = "which does not fit the columns and prefix given" if kind == "text" else "but no usable samples"
    return DeviceError(
        f"{url} sends {what}, {trouble}. Run `balancer doctor --port {url}` for settings that fit.", "device_mismatch"
    )
