"""`--verbose`: a log on standard error, to send with a bug report. It holds no password or token."""

import logging
import platform
import sys
from importlib.metadata import version

from balancer.reports.text import printable

_OURS = ("balancer", "daq", "simulator")
_SECRET_FLAGS = ("--db", "--token")
_LIBRARIES = ("rotor-balancer", "numpy", "scipy", "pydantic", "pyserial", "sqlalchemy", "typer")


class _OnStandardError(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        # Looked up each time, since a live status line puts its own stream in place.
        print(*map(printable, self.format(record).split("\n")), sep="\n", file=sys.stderr)


def start_log() -> None:
    handler = _OnStandardError()
    handler.setFormatter(logging.Formatter("%(asctime)s %(levelname)s %(name)s: %(message)s"))
    for name in _OURS:
        logging.getLogger(name).handlers = [handler]
        logging.getLogger(name).setLevel(logging.DEBUG)
    log = logging.getLogger(__name__)
    log.info("Python %s on %s", platform.python_version(), platform.platform())
    log.info("%s", ", ".join(f"{name} {version(name)}" for name in _LIBRARIES))
    log.info("command: %s", " ".join(_without_secrets(sys.argv[1:])))


def _without_secrets(words: list[str]) -> list[str]:
    """The store logs its own name."""
    shown = []
    for before, word in zip(["", *words], words, strict=False):
        flag, has_value, _ = word.partition("=")
        if before in _SECRET_FLAGS:
            word = "..."
        elif has_value and flag in _SECRET_FLAGS:
            word = f"{flag}=..."
        shown.append(word)
    return shown
