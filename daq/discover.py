"""Finds out what is on a port by listening. Only a silent port is sent anything."""

import time

from pydantic import ValidationError

from daq import dataq
from daq.device import DeviceSettings
from daq.errors import DeviceError
from daq.pace import Pace
from daq.port import Port, has_baud
from daq.recognise import kind_of, last_line
from daq.spelling import option
from daq.text import TextSettings
from daq.text.guess import guess_layout

USUAL_BAUDS = (115_200, 500_000, 9600, 57_600, 250_000, 230_400, 38_400, 19_200, 1_000_000, 460_800, 921_600, 2_000_000)

_BOOT_S = 2.5  # opening the port restarts an Arduino
_TRY_S = 0.3
_STUDY_S = 2.5
_TELLING_BYTES = 2048
_STUDY_BYTES = 1 << 18


def discover(url: str, baud: int | None = None, start: str = "") -> DeviceSettings:
    """`baud` is tried first. `start` is the command that a sketch waits for, and is sent at each baud rate tried."""
    bauds = list(dict.fromkeys([baud or USUAL_BAUDS[0], *USUAL_BAUDS]))
    port = Port(url, bauds[0])
    try:
        heard = _listen(port, _BOOT_S, _TELLING_BYTES)[0]
        if not heard and not start:
            if dataq.answers(port):
                return DeviceSettings(port=url, protocol="dataq")
            raise _silent(url)
        if not has_baud(url):
            del bauds[1:]
        any_heard = bool(heard)
        for baud in bauds:
            if baud != bauds[0]:
                if not port.set_baud(baud):
                    continue
                port.discard_input()
                heard = b""
            if start and len(heard) < _TELLING_BYTES:
                port.write(start.encode())
            heard += _listen(port, _TRY_S, _TELLING_BYTES)[0]
            any_heard |= bool(heard)
            if (kind := kind_of(heard)) == "framed":
                return DeviceSettings(port=url, baud=baud)
            if kind == "text":
                return DeviceSettings(port=url, protocol="text", baud=baud, text=_study(port, heard, start))
    finally:
        port.close()
    if not any_heard:
        raise _silent(url)
    tried = f" at any usual baud rate ({min(bauds)} to {max(bauds)})" if len(bauds) > 1 else ""
    raise DeviceError(
        f"{url} sends bytes that make no sense{tried}. Find the sketch's baud rate and give it with "
        f"{option('baud')}, or set it on the network adapter. If this is a DATAQ unit, unplug it for a moment.",
        "device_garbled",
    )


def _listen(port: Port, seconds: float, enough_bytes: int) -> tuple[bytes, float | None]:
    """What comes, and how many bytes a second."""
    heard, pace = b"", Pace()
    deadline = time.monotonic() + seconds
    while len(heard) < enough_bytes and time.monotonic() < deadline:
        if data := port.read():
            heard += data
            pace.add(time.monotonic(), len(data))
    return heard, pace.per_s


def _study(port: Port, earlier: bytes, start: str) -> TextSettings:
    heard, bytes_per_s = _listen(port, _STUDY_S, _STUDY_BYTES)
    if (layout := guess_layout(heard, bytes_per_s)) is None:
        raise DeviceError(
            f'{port.url} sends text such as "{last_line(earlier + heard)}", but no steady lines of numbers. If it '
            f"waits for a command, give that with {option('start')}.",
            "device_mismatch",
        )
    try:
        return TextSettings.model_validate(layout | ({"start": start} if start else {}))
    except ValidationError:
        raise DeviceError(
            f'{port.url} sends lines such as "{last_line(heard)}", but their rate cannot be told. Try '
            f"`balancer measure --protocol text --columns {','.join(layout['columns'])} --rate HZ`, "
            "with the sketch's rate.",
            "device_mismatch",
        ) from None


def _silent(url: str) -> DeviceError:
    return DeviceError(
        f"{url} sends nothing, and does not answer as a DATAQ unit. Check that the instrument has power and that "
        f"this is its port (`balancer ports`). If its sketch waits for a command, give that with {option('start')}.",
        "device_silent",
    )
