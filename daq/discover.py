"""Finds out what is on a port by listening. Only a port that is silent, or waits for a key, is sent anything."""

import re
import time
from collections.abc import Callable
from typing import Any

from pydantic import ValidationError

from daq import dataq
from daq.device import DeviceSettings
from daq.errors import DeviceError
from daq.pace import Pace
from daq.port import Port, has_baud
from daq.recognise import kind_of, last_lines
from daq.spelling import option
from daq.text import TextSettings, guess
from daq.text.bursts import FEWEST_LINES, PAUSE_S
from daq.text.occasional import BOOT_S
from daq.text.settings import TICKS_S

USUAL_BAUDS = (115_200, 500_000, 9600, 57_600, 250_000, 230_400, 38_400, 19_200, 1_000_000, 460_800, 921_600, 2_000_000)

_TRY_S = 0.3
_STUDY_S = 2.5
_SLOW_STUDIES = 5  # for lines that are seconds apart
_BURST_S = 45  # the longest wait for one, and for its end
_TELLING_BYTES = 2048
_SPARSE_BYTES = 400
_STUDY_BYTES = 1 << 18
_SOME_ROWS = 8  # more than come in _TRY_S from a sketch that works out vectors
_LINE_END = re.compile(rb"[^\r\n][\r\n]")
_ANY_KEY = "\n"
_ASKS_FOR_A_KEY = re.compile(rb"(?i)\b(any ?(key|char|thing)|(press|hit|send) (a )?(key|char|enter|return))")
_MAY_MOVE = re.compile(rb"(?i)motor|spin|throttle|\besc\b|\barm")


class _Listener:
    def __init__(self, port: Port) -> None:
        self.port = port
        self.heard = b""
        self.asked = False
        self.longest_silence_s = 0.0
        """Since the sketch was asked."""
        self._last_s = time.monotonic()

    @property
    def is_quiet(self) -> bool:
        return time.monotonic() - self._last_s > PAUSE_S

    def ask(self, command: str) -> None:
        self.port.write(command.encode())
        self.asked, self.longest_silence_s, self._last_s = True, 0.0, time.monotonic()

    def listen(self, seconds: float, most_bytes: int, until: Callable[[], object] = bool) -> float | None:
        """How many lines came a second, if that can be told."""
        pace, enough = Pace(), len(self.heard) + most_bytes
        began_s = looked_s = time.monotonic()
        while len(self.heard) < enough and (now_s := time.monotonic()) - began_s < seconds:
            if data := self.port.read():
                lines = len(_LINE_END.findall(self.heard[-1:] + data))
                self.heard += data
                self.longest_silence_s = max(self.longest_silence_s, now_s - self._last_s)
                self._last_s = time.monotonic()
                pace.add(self._last_s, lines)
            if now_s - looked_s > _TRY_S / 3:
                looked_s = now_s
                if until():
                    break
        return pace.per_s


def discover(url: str, baud: int | None = None, start: str = "", rate_hz: float | None = None) -> DeviceSettings:
    """`baud` is tried first. `start` is the command that a sketch waits for, and is sent at each baud rate tried.

    `rate_hz` is for lines that carry no time.
    """
    bauds = list(dict.fromkeys([baud or USUAL_BAUDS[0], *USUAL_BAUDS]))
    port = Port(url, bauds[0])
    try:
        (ear := _Listener(port)).listen(BOOT_S, _TELLING_BYTES)
        if not ear.heard and not start:
            if dataq.answers(port):
                return DeviceSettings(port=url, protocol="dataq")
            ear.listen(BOOT_S, _TELLING_BYTES)
            if not ear.heard:
                raise _silent(url)
            if guess.count_rows(ear.heard) > _SOME_ROWS:  # the question did for a key
                start, ear.asked = _ANY_KEY, True
        if not has_baud(url):
            del bauds[1:]
        any_heard = bool(ear.heard)
        patience_s = BOOT_S if 0 < len(ear.heard) < _SPARSE_BYTES else _TRY_S
        for baud in bauds:
            if baud != bauds[0]:
                if not port.set_baud(baud):
                    continue
                port.discard_input()
                ear = _Listener(port)
            if start and not ear.asked and len(ear.heard) < _TELLING_BYTES:
                ear.ask(start)
            if not ear.heard:
                ear.listen(_BURST_S if baud == bauds[0] else patience_s, 1)
            ear.listen(_TRY_S, _TELLING_BYTES)
            any_heard |= bool(ear.heard)
            if (kind := kind_of(ear.heard)) == "framed":
                return DeviceSettings(port=url, baud=baud)
            if kind == "text":
                return _study(ear, DeviceSettings(port=url, baud=baud), start, rate_hz)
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


def _study(ear: _Listener, device: DeviceSettings, start: str, rate_hz: float | None) -> DeviceSettings:
    def has_numbers() -> bool:
        return guess.count_rows(ear.heard) >= FEWEST_LINES or bool(guess.guess_vectors(ear.heard))

    def waits_for_a_key() -> bool:
        # Starting a motor is for the operator to decide.
        return ear.is_quiet and bool(_ASKS_FOR_A_KEY.search(ear.heard)) and not _MAY_MOVE.search(ear.heard)

    if not start:
        ear.listen(_SLOW_STUDIES * _STUDY_S, _STUDY_BYTES, lambda: has_numbers() or waits_for_a_key())
        start = _ANY_KEY if not has_numbers() and waits_for_a_key() else ""
    if start and not has_numbers():
        if not ear.asked:
            ear.ask(start)
        ear.listen(_BURST_S, _STUDY_BYTES, has_numbers)
    layout = (_vectors(ear) or _samples(ear)) if guess.count_rows(ear.heard) else None
    if layout is None:
        advice = "Check the command given with" if start else "If it waits for a command, give that with"
        raise DeviceError(
            f'{device.port} sends text such as "{last_lines(ear.heard, 6)}", but no steady lines of numbers. '
            f"{advice} {option('start')}.",
            "device_mismatch",
        )
    if rate_hz and "vector_phase" not in layout and not set(layout["columns"]) & set(TICKS_S):
        layout["rate_hz"] = rate_hz
    try:
        text = TextSettings.model_validate(layout | ({"start": start} if start else {}))
    except ValidationError:
        raise DeviceError(
            f'{device.port} sends lines such as "{last_lines(ear.heard)}", whose columns seem to be '
            f"{','.join(layout['columns'])}, but their rate cannot be told. Give the samples that the sketch takes "
            f"a second with {option('rate_hz')}.",
            "device_mismatch",
        ) from None
    # A sketch may take its time to begin, as when it finds its sensor's zero.
    waits_s = 0 if text.burst_wait_s or text.vector_phase or not start else round(ear.longest_silence_s)
    return device.model_copy(update={"protocol": "text", "text": text, "timeout_s": device.timeout_s + waits_s})


def _vectors(ear: _Listener) -> dict[str, Any] | None:
    if (rows := guess.count_rows(ear.heard)) >= FEWEST_LINES:
        return None
    ear.listen(_TRY_S, _STUDY_BYTES)
    return guess.guess_vectors(ear.heard) if guess.count_rows(ear.heard) - rows < _SOME_ROWS else None


def _samples(ear: _Listener) -> dict[str, Any] | None:
    earlier, wait_s = len(ear.heard), ear.longest_silence_s
    lines_per_s = ear.listen(_STUDY_S, _STUDY_BYTES, lambda: ear.is_quiet)
    streamed = ear.heard[earlier:]
    if guess.guess_alternating(ear.heard) or (ear.asked and wait_s > BOOT_S):
        ear.listen(_BURST_S / 2, 8 * _STUDY_BYTES, lambda: ear.is_quiet)
    alternating = guess.guess_alternating(ear.heard)
    if not ear.is_quiet and not alternating:
        return guess.guess_layout(streamed, lines_per_s)
    # How fast a burst is printed says nothing of how fast it was taken.
    if layout := alternating or guess.guess_layout(ear.heard, None):
        if not set(layout["columns"]) & set(TICKS_S):
            layout["rate_hz"] = guess.stated_rate_hz(ear.heard)
        layout["burst_wait_s"] = round(1.5 * wait_s + 10) if ear.asked else 2 * _BURST_S
    return layout


def _silent(url: str) -> DeviceError:
    return DeviceError(
        f"{url} sends nothing, and does not answer as a DATAQ unit. Check that the instrument has power and that "
        f"this is its port (`balancer ports`). If its sketch waits for a command, give that with {option('start')}.",
        "device_silent",
    )
