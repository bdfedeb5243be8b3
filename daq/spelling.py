"""Advice names a setting as its reader knows it: a flag, a key in a file, or a parameter."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar

_SPELLINGS: ContextVar[Mapping[str, str]] = ContextVar("spellings")


def option(name: str) -> str:
    """What the front end calls the parameter `name`. By default, just that."""
    return _SPELLINGS.get({}).get(name, name)


@contextmanager
def spelled(spellings: Mapping[str, str]) -> Iterator[None]:
    token = _SPELLINGS.set(spellings)
    try:
        yield
    finally:
        _SPELLINGS.reset(token)
