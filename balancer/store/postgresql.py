"""A PostgreSQL connection that never waits without a limit, and can keep any text."""

import codecs
import re
import selectors
from typing import Any, TypeVar

import psycopg
from psycopg.abc import Buffer, PQGen
from psycopg.types.string import StrDumperUnknown, TextLoader

_Result = TypeVar("_Result")
# Control characters, which JSON escapes and no name or search may hold
_MARK, _DIGITS, _HEX = "\x0f", bytes(range(16, 32)).decode(), "0123456789abcdef"
_MARKED = re.compile(f"{_MARK}([{_DIGITS}]{{6}})")


class Connection(psycopg.Connection[Any]):
    silence_s: float
    """How long the server may say nothing. Its own limits and TCP's do not help when only its process is frozen."""

    def wait(self, gen: PQGen[_Result], *_: Any, **__: Any) -> _Result:
        """psycopg sends every exchange through this. Its own would answer Ctrl-C by waiting for the server again."""
        try:
            events = next(gen)
            while True:
                events = gen.send(self._when_ready(events))
        except StopIteration as end:
            result: _Result = end.value
            return result

    def _when_ready(self, events: int) -> int:
        try:
            with selectors.DefaultSelector() as selector:
                selector.register(self.pgconn.socket, events)
                for _, ready in selector.select(self.silence_s):
                    return ready
            raise psycopg.OperationalError(f"the server has not answered for {self.silence_s:g} s")
        except BaseException:
            self.pgconn.finish()  # in the middle of an exchange, it cannot be used again
            raise

    def keep_any_text(self) -> None:
        """A database in an encoding such as WIN1252 gets what that lacks as a mark and a code, which are read back."""
        if (encoding := self.info.parameter_status("server_encoding")) not in ("UTF8", "SQL_ASCII"):
            self.execute("SELECT set_config('client_encoding', %s, false)", [encoding])
            self.commit()
            self.adapters.register_dumper(str, _Marking)
            self.adapters.register_loader("text", _Unmarking)


def _marked(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeEncodeError)
    codes = "".join(f"{_MARK}{ord(sign):06x}" for sign in error.object[error.start : error.end])
    return codes.translate(str.maketrans(_HEX, _DIGITS)), error.end


codecs.register_error(__name__, _marked)


class _Marking(StrDumperUnknown):
    def dump(self, obj: str) -> Buffer | None:
        assert self.connection
        encoding = self.connection.info.encoding
        return super().dump(obj.encode(encoding, __name__).decode(encoding))


class _Unmarking(TextLoader):
    def load(self, data: Buffer) -> str:
        return _MARKED.sub(
            lambda found: chr(int(found[1].translate(str.maketrans(_DIGITS, _HEX)), 16)), str(super().load(data))
        )
