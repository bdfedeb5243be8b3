"""The files that a job's settings came from, and whether they have changed since."""

import hashlib
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Literal, Self

from balancer.reading import Notice
from balancer.settings import Rig, Rotor, files
from balancer.station.loading import load_rig, load_rotor
from daq.errors import InputError
from daq.files.text import read_bytes

_MOST_NAMED = 5


@dataclass(frozen=True)
class Source:
    kind: Literal["rig", "rotor"]
    path: str
    digest: str = ""
    """Of its bytes. Empty where they are not known."""

    @classmethod
    def of(cls, kind: Literal["rig", "rotor"], name: str) -> Self:
        path = files.find(kind, name).absolute()
        return cls(kind, str(path), _digest(path))

    @classmethod
    def named(cls, rig: str | None, rotor: str | None) -> list[Self]:
        """Files that are named on resuming, to be compared with the settings in use."""
        given: dict[Literal["rig", "rotor"], str | None] = {"rig": rig, "rotor": rotor}
        return [cls(kind, str(files.find(kind, name))) for kind, name in given.items() if name]


def _digest(path: Path) -> str:
    with suppress(InputError):
        return hashlib.sha256(read_bytes(path, files.MAX_SETTINGS_BYTES)).hexdigest()
    return ""


class FileWatch:
    def __init__(self, sources: Sequence[Source], rig: Rig, rotor: Rotor) -> None:
        self._in_use: dict[str, Rig | Rotor] = {"rig": rig, "rotor": rotor}
        self._seen = {source: source.digest for source in sources}

    @property
    def rotor_is_example(self) -> bool:
        """A shipped file, or an unedited copy of one."""
        examples = files.shipped_folder() / "rotors"
        return any(s.kind == "rotor" and s.digest == _digest(examples / Path(s.path).name) != "" for s in self._seen)

    def changes(self) -> list[Notice]:
        """Each is told once. A file that is gone says nothing, since a job may move to another computer."""
        notices = []
        for source, seen in self._seen.items():
            if (digest := _digest(Path(source.path))) and digest != seen:
                self._seen[source] = digest
                if what := self._difference(source):
                    advice = "This work goes on with the old figures. If those were wrong, abandon it and start again."
                    notices.append(Notice("settings_changed", f"{source.path} has changed: {what}. {advice}"))
        return notices

    def _difference(self, source: Source) -> str:
        try:
            now = load_rig(source.path) if source.kind == "rig" else load_rotor(source.path)
        except InputError:
            return "it can no longer be read"
        before, after = (
            dict(_flat(one.model_dump(exclude={"device", "simulator"}))) for one in (self._in_use[source.kind], now)
        )
        changed = [key for key in before | after if before.get(key) != after.get(key)]
        named = [f"{key} was {_shown(before.get(key))} and is now {_shown(after.get(key))}" for key in changed]
        return "; ".join(named[:_MOST_NAMED]) + "; and more" * (len(named) > _MOST_NAMED)


def _flat(value: object, key: str = "") -> Iterator[tuple[str, object]]:
    if isinstance(value, tuple) and value and isinstance(value[0], dict):
        value = dict(enumerate(value, start=1))
    if isinstance(value, dict):
        for name, inner in value.items():
            yield from _flat(inner, f"{key}.{name}".removeprefix("."))
    else:
        yield key, value


def _shown(value: object) -> str:
    return "not given" if value is None else f"{value:g}" if isinstance(value, float) else str(value)
