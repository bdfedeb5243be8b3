"""Everything that the CLI prints or asks goes through here, and users' text stays text."""

import json
import re
import sys
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any, TypeVar

from pydantic_core import to_jsonable_python
from rich.console import Console
from rich.live import Live
from rich.table import Table
from rich.text import Text

from balancer.reading import Notice
from daq.errors import Error, InputError

_CONTROL = re.compile(r"[\x00-\x09\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069\ud800-\udfff]")
_Answer = TypeVar("_Answer")


def as_text(text: str, style: str = "") -> Text:
    """No markup is read and no escape sequence reaches the terminal."""
    return Text(_CONTROL.sub("\ufffd", text), style)


class Terminal:
    """With `as_json`, standard output holds only JSON, and all else goes to standard error."""

    def __init__(self, as_json: bool, unattended: bool = False) -> None:
        self.as_json = as_json
        self.unattended = unattended
        self.console = Console(stderr=as_json, highlight=False)

    def say(self, text: str = "", style: str = "") -> None:
        # Left to the terminal to wrap, so that a path or a sentence is never cut by a line break.
        self.console.print(as_text(text, style), soft_wrap=True)

    def warn(self, notices: Iterable[Notice]) -> None:
        for notice in notices:
            self.say(f"Warning: {notice.message} ({notice.code})", "yellow")

    def table(self, header: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
        self.console.print(make_table(header, rows))

    def result(self, document: object, show: Callable[[], None] | None = None) -> None:
        """One line of JSON, or else what `show` prints."""
        if self.as_json:
            print(json.dumps(to_jsonable_python(document, inf_nan_mode="null")), flush=True)
        elif show:
            show()

    def results(self, documents: Sequence[object], show: Callable[[], None], if_none: str) -> None:
        for document in documents:
            self.result(document)
        if not documents:
            self.say(if_none)
        elif not self.as_json:
            show()

    def error(self, error: Error, **context: Any) -> None:
        self.result({"error": {"code": error.code, "message": str(error)}, **context})
        Console(stderr=True).print(as_text(f"Error: {error} ({error.code})", "red"), soft_wrap=True)

    @contextmanager
    def status_line(self) -> Iterator[Callable[[str], None]]:
        """A line that is rewritten in place, and that a pipe does not get."""
        if not self.console.is_terminal:
            yield lambda text: None
            return
        with Live(console=self.console, transient=True, refresh_per_second=8) as live:
            yield lambda text: live.update(as_text(text, "cyan"))

    def ask(self, question: str, default: str, parse: Callable[[str], _Answer]) -> _Answer:
        """Enter gives the default. `parse` raises ValueError with what to type instead."""
        while not self.unattended:
            self.console.print(
                as_text(f"{question} [{default}]: " if default else f"{question} "), end="", soft_wrap=True
            )
            if not (line := sys.stdin.readline()):
                self.say()
                raise EOFError
            if not sys.stdin.isatty():
                self.say(line.strip())
            try:
                return parse(line.strip() or default)
            except (ValueError, InputError) as error:
                self.say(str(error), "yellow")
        return parse(default)

    def discard_typeahead(self) -> None:
        """An impatient Enter during a spin must not confirm a weight that nobody has fitted yet."""
        if self.unattended or not sys.stdin.isatty():
            return
        if sys.platform == "win32":
            import msvcrt

            while msvcrt.kbhit():
                msvcrt.getwch()
        else:
            import termios

            termios.tcflush(sys.stdin, termios.TCIFLUSH)

    def choose(self, question: str, choices: Mapping[str, str], default: str) -> str:
        """One of the keys of `choices`, each of which may be typed by its first letter."""

        def parse(text: str) -> str:
            for choice in choices:
                if choice.startswith(text.lower()):
                    return choice
            raise ValueError(f"Type {', '.join(choice[0] for choice in choices)} or just Enter.")

        menu = ", ".join(f"{choice[0]} = {meaning}" for choice, meaning in choices.items())
        return self.ask(f"{question} ({menu})", default[0], parse)


def make_table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> Table:
    table = Table(box=None, pad_edge=False)
    for title in header:
        table.add_column(as_text(title), overflow="fold")
    for row in rows:
        table.add_row(*(as_text(cell.replace("\n", " ")) for cell in row))
    return table
