"""The one driver interface: a port, a protocol and a reader thread."""

import queue
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Literal, Self

from pydantic import Field

from daq.errors import DeviceError
from daq.framed import Framed
from daq.model import Settings
from daq.port import Port
from daq.protocol import Decoder, WireProtocol
from daq.recording import Recording

_QUEUED_READS = 256  # at most 4 MB, and five seconds of a real port


class DeviceSettings(Settings):
    port: str = Field(min_length=1)
    protocol: Literal["framed"] = "framed"
    baud: int = Field(500_000, gt=0, le=100_000_000)
    timeout_s: float = Field(4.0, gt=0)
    """How long to wait for valid data. Many boards restart when their port is opened."""

    def wire_protocol(self) -> WireProtocol:
        return Framed()


class Device:
    """An open instrument.

    with Device(DeviceSettings(port="COM3")) as device, device.stream() as blocks:
        first = next(blocks)
    """

    def __init__(self, settings: DeviceSettings) -> None:
        self.settings = settings
        self._protocol = settings.wire_protocol()
        self.port = Port(settings.port, settings.baud)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.port.close()

    @contextmanager
    def stream(self, *, discard_input: bool = True) -> Iterator[Iterator[Recording]]:
        """Blocks of samples from now on. What arrived earlier is stale, and by default thrown away."""
        if discard_input:
            self.port.discard_input()
        decoder = self._protocol.start(self.port)
        reads: queue.Queue[bytes | DeviceError] = queue.Queue(_QUEUED_READS)
        done = threading.Event()
        reader = threading.Thread(target=self._read, args=(reads, done), name="port reader", daemon=True)
        reader.start()
        try:
            yield self._decode(reads, decoder)
        finally:
            done.set()
            with suppress(queue.Empty):  # frees a reader that waits on a full queue
                reads.get_nowait()
            reader.join()
            with suppress(DeviceError):
                self._protocol.stop(self.port)

    def _read(self, reads: "queue.Queue[bytes | DeviceError]", done: threading.Event) -> None:
        while not done.is_set():
            try:
                if data := self.port.read():
                    reads.put(data)
            except DeviceError as error:
                reads.put(error)
                return

    def _decode(self, reads: "queue.Queue[bytes | DeviceError]", decoder: Decoder) -> Iterator[Recording]:
        while True:
            deadline = time.monotonic() + self.settings.timeout_s
            blocks: list[Recording] = []
            heard_bytes = 0
            while not blocks:
                if time.monotonic() > deadline:
                    raise self._explain_no_data(heard_bytes)
                try:
                    data = reads.get(timeout=0.1)
                except queue.Empty:
                    continue
                if isinstance(data, DeviceError):
                    raise data
                heard_bytes += len(data)
                blocks = decoder.feed(data)
            yield from blocks

    def _explain_no_data(self, heard_bytes: int) -> DeviceError:
        settings = self.settings
        if not heard_bytes:
            return DeviceError(
                f"{settings.port} sent nothing for {settings.timeout_s:g} s. Check that the instrument "
                "has power and that this is its port.",
                "device_silent",
            )
        return DeviceError(
            f"{settings.port} sent {heard_bytes} bytes that are not the {settings.protocol} protocol. "
            f"Check the baud rate (now {settings.baud}) and the protocol.",
            "device_garbled",
        )
