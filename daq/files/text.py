"""Reading a user's file, however it was saved."""

import codecs
import io
import stat
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TextIO

from daq.errors import InputError

_SNIFFED_BYTES = 1 << 20
_MARKS = (
    ((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE), "utf-32"),
    ((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE), "utf-16"),
)


@contextmanager
def open_bytes(path: Path, max_bytes: int) -> Iterator[io.BufferedReader]:
    if "\0" in str(path):
        raise InputError(f"{str(path)!r} is not a file's name.")
    try:
        status = path.stat()
        if not stat.S_ISREG(status.st_mode):
            raise InputError(f"Cannot read {path}: it is a folder, pipe or device. Give a saved file.")
        if status.st_size > max_bytes:
            raise InputError(f"{path} is larger than the limit of {max_bytes >> 20} MiB.", "too_large")
        with path.open("rb") as file:
            yield file
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from error


def read_bytes(path: Path, max_bytes: int) -> bytes:
    with open_bytes(path, max_bytes) as file:
        return file.read()


@contextmanager
def open_text(path: Path, max_bytes: int) -> Iterator[TextIO]:
    """Every kind of line end reads as a line feed."""
    with open_bytes(path, max_bytes) as file:
        encoding = _encoding(file.read(_SNIFFED_BYTES))
        file.seek(0)
        with io.TextIOWrapper(file, encoding, errors="replace") as text:
            yield text


def read_text(path: Path, max_bytes: int) -> str:
    with open_text(path, max_bytes) as text:
        return text.read().lstrip("\ufeff").rstrip("\x1a\0")


def _encoding(start: bytes) -> str:
    """Unicode by its byte-order mark or its zero bytes, else UTF-8, else the Western Windows code page."""
    for marks, encoding in _MARKS:
        if start.startswith(marks):
            return encoding
    even, odd = (start[first:400:2].count(0) > len(start[:400]) / 4 for first in (0, 1))
    if even != odd:
        return "utf-16-be" if even else "utf-16-le"
    try:
        codecs.getincrementaldecoder("utf-8")().decode(start, final=len(start) < _SNIFFED_BYTES)
    except UnicodeDecodeError:
        return "utf-8-sig" if start.startswith(codecs.BOM_UTF8) else "cp1252"
    return "utf-8-sig"
