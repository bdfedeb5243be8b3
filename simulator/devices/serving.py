"""Offers an instrument to other programs, on a TCP port or a pty."""

import os
import select
import socket
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from typing import Protocol

from daq.errors import DeviceError, InputError


class FarEnd(Protocol):
    def receive(self, data: bytes) -> None: ...

    def transmit(self) -> bytes: ...


@contextmanager
def on_tcp(instrument: FarEnd, port: int = 0) -> Iterator[str]:
    """Serve one client at a time on loopback, and yield the URL. Port 0 picks a free one."""
    try:
        listener = socket.create_server(("127.0.0.1", port))
    except OSError as error:
        raise DeviceError(f"Cannot listen on port {port}: {error.strerror}. Choose another.") from error

    def serve(done: threading.Event) -> None:
        while not done.is_set():
            if select.select([listener], [], [], 0.05)[0]:
                with suppress(OSError), listener.accept()[0] as client:
                    client.setblocking(False)
                    # A small buffer keeps a fast simulator from running minutes ahead of its reader.
                    client.setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, 1 << 15)
                    _pump(instrument, client.fileno(), client.recv, client.send, done)

    with listener, _in_background(serve):
        yield f"socket://127.0.0.1:{listener.getsockname()[1]}"


@contextmanager
def on_pty(instrument: FarEnd) -> Iterator[str]:
    """Serve on a pseudo-terminal, and yield its path."""
    if sys.platform == "win32":
        raise InputError("Windows has no ptys. Use --tcp 0.")
    import tty

    ours, theirs = os.openpty()
    tty.setraw(theirs)
    os.set_blocking(ours, False)
    try:
        with _in_background(partial(_pump, instrument, ours, partial(os.read, ours), partial(os.write, ours))):
            yield os.ttyname(theirs)
    finally:
        os.close(ours)
        os.close(theirs)


def _pump(
    instrument: FarEnd,
    handle: int,
    read: Callable[[int], bytes],
    write: Callable[[bytes], int],
    done: threading.Event,
) -> None:
    outgoing = b""
    while not done.is_set():
        outgoing = outgoing or instrument.transmit()
        readable, writable, _ = select.select([handle], [handle] if outgoing else [], [], 0.01)
        with suppress(BlockingIOError):
            if readable:
                if not (data := read(4096)):
                    return
                instrument.receive(data)
            if writable:
                outgoing = outgoing[write(outgoing) :]


@contextmanager
def _in_background(work: Callable[[threading.Event], None]) -> Iterator[None]:
    done = threading.Event()
    thread = threading.Thread(target=work, args=(done,), name="simulator", daemon=True)
    thread.start()
    try:
        yield
    finally:
        done.set()
        thread.join()
