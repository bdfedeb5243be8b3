"""What a wire protocol must provide."""

from typing import Protocol

from daq.port import Port
from daq.recording import Recording


class Decoder(Protocol):
    """Turns bytes into blocks of samples, with no I/O and a bounded buffer."""

    def feed(self, data: bytes) -> list[Recording]:
        """The blocks that these bytes complete. One that follows a loss has 0 in its `gaps`."""


class WireProtocol(Protocol):
    def start(self, port: Port) -> Decoder:
        """Get the instrument streaming, and return a fresh decoder for what it will send."""

    def remind(self, port: Port) -> None:
        """Called each second until data comes: a board that was restarting has missed what `start` sent."""

    def stop(self, port: Port) -> None:
        """Leave the instrument idle."""
