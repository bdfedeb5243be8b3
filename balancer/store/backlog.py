"""A folder of changes that wait for one store, a file each, in order."""

import secrets
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from balancer.reports.views import FIRST_TEMPORARY_NUMBER
from balancer.store.change import Change
from balancer.store.errors import RefusedError
from daq.files.durable import write_whole


@dataclass(frozen=True)
class Backlog:
    folder: Path

    def waiting(self) -> list[Path]:
        return sorted(self.folder.glob(f"{'[0-9]' * 9}-*.zip"))

    def add(self, change: Change) -> tuple[Path, int]:
        """Its file and its temporary number. Each outage starts at random, so that rigs' numbers differ."""
        turn = 1 + max((int(path.name[:9]) for path in self.waiting()), default=secrets.randbelow(9 * 10**8))
        change = change.model_copy(update={"temporary_id": (number := FIRST_TEMPORARY_NUMBER + turn)})
        return _write(change, self.folder / f"{turn:09}-{change.key}.zip"), number

    def set_aside(self, refused: Change | Path, error: RefusedError) -> RefusedError:
        """The error, which then says where."""
        with suppress(OSError):
            if isinstance(refused, Change):
                path = _write(refused, self.folder / "refused" / f"{refused.key}.zip")
            else:
                (self.folder / "refused").mkdir(exist_ok=True)
                path = refused.replace(self.folder / "refused" / refused.name)
            return RefusedError(f"{error} What could not be stored is in {path}.", error.code)
        return error


def key_of(path: Path) -> str:
    return path.stem[10:]


def _write(change: Change, path: Path) -> Path:
    path.parent.mkdir(parents=True, exist_ok=True)
    write_whole(path, change.to_bytes())
    return path
