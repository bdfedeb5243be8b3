"""Reading a user's text file, however it was saved."""

import codecs
from pathlib import Path

from daq.errors import InputError


def read_bytes(path: Path, max_bytes: int) -> bytes:
    try:
        with path.open("rb") as file:
            data = b"" if path.stat().st_size > max_bytes else file.read(max_bytes)
            if file.read(1):
                raise InputError(f"{path} is larger than the limit of {max_bytes >> 20} MiB.")
            return data
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from error


def read_text(path: Path, max_bytes: int) -> str:
    """UTF-8 or UTF-16 by its byte-order mark, else UTF-8, else the Western Windows code page."""
    data = read_bytes(path, max_bytes)
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return data.decode("utf-16", errors="replace")
    try:
        return data.decode("utf-8-sig")
    except UnicodeDecodeError:
        return data.decode("cp1252", errors="replace")
