"""The serial ports that this computer has."""

from dataclasses import dataclass

from serial.tools.list_ports import comports

# USB vendor numbers, from the USB-IF's register.
_HINTS = {
    0x0683: "DATAQ: protocol dataq",
    0x2341: "Arduino",
    0x2A03: "Arduino",
    0x1A86: "CH340 adapter, as on many Arduino copies",
    0x0403: "FTDI adapter",
    0x10C4: "CP210x adapter",
}


@dataclass(frozen=True)
class PortInfo:
    device: str
    description: str
    usb_id: str | None
    """Vendor and product, such as 2341:0043. None for a port that is not USB."""
    hint: str | None


def list_ports() -> list[PortInfo]:
    """USB ports first. No port is opened, since that would restart many boards."""
    found = [
        PortInfo(
            port.device,
            "" if port.description == "n/a" else port.description,
            None if port.vid is None else f"{port.vid:04x}:{port.pid or 0:04x}",
            _HINTS.get(port.vid or 0),
        )
        for port in sorted(comports())
    ]
    return sorted(found, key=lambda port: port.usb_id is None)
