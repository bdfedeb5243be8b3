"""The names that a rig file gives to an instrument's inputs."""

from collections.abc import Sequence
from typing import Annotated

from pydantic import AfterValidator, Field

MAX_COLUMNS = 32
TACH = "tach"
SKIP = "-"


def _each_once(names: tuple[str, ...]) -> tuple[str, ...]:
    used = [name.casefold() for name in names if name != SKIP]
    if not all(used) or len(set(used)) < len(used):
        raise ValueError(f"give each column a name of its own, or {SKIP} to skip it")
    return tuple(TACH if name.casefold() == TACH else name for name in names)


Columns = Annotated[tuple[str, ...], Field(min_length=1, max_length=MAX_COLUMNS), AfterValidator(_each_once)]


def skews_s(names: Sequence[str], step_s: float) -> list[float]:
    """For inputs that are converted one after another. Phase counts from the tach, so skew does too."""
    first = names.index(TACH) if TACH in names else 0
    return [(place - first) * step_s for place in range(len(names))]
