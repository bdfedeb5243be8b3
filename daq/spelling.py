"""Advice names a setting as its reader knows it: a flag, a key in a file, or a parameter."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar

_SPELLINGS: ContextVar[Mapping[str, str]] = ContextVar("spellings")


def option(name: str) -> str:
    """What the front end calls the parameter `name`. By default its own name, set off if that is a plain word."""
    return _SPELLINGS.get({}).get(name, name if "_" in name else f"the parameter {name}")


@contextmanager
def spelled(spellings: Mapping[str, str]) -> Iterator[None]:
    token = _SPELLINGS.set(spellings)
    try:
        yield
    finally:
        _SPELLINGS.reset(token)
