"""What the operator does to one plane, and which of the weights already on it should come off."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from typing import TypeAlias

from balancer.solve.runs import Weight, without

Fitter: TypeAlias = Callable[[complex, Sequence[Weight]], tuple[Weight, ...]]
"""The weights to add for an unbalance in g·mm, beside those that stay on the plane."""

_ROUNDING_SHARE = 0.015
"""What three digits and whole degrees may miss by. No weight comes off to gain less."""
_CLEARLY_BETTER = 1.25


def total_gmm(weights: Iterable[Weight]) -> complex:
    return sum((weight.unbalance_gmm for weight in weights), 0j)


@dataclass(frozen=True)
class Change:
    take_off: tuple[Weight, ...] = ()
    add: tuple[Weight, ...] = ()

    def __bool__(self) -> bool:
        return bool(self.take_off or self.add)

    @property
    def unbalance_gmm(self) -> complex:
        """What it adds to the plane."""
        return total_gmm(self.add) - total_gmm(self.take_off)


def shown_g(mass_g: float, most_g: float = math.inf, digits: int = 3) -> float:
    """Rounded as it will be shown, and never up past the limit."""
    mass_g = min(mass_g, most_g)
    if mass_g < 1e-6:
        return 0.0
    decimals = digits - 1 - math.floor(math.log10(mass_g))
    nearest_g = round(mass_g, decimals)
    return nearest_g if nearest_g <= most_g + 1e-9 else round(nearest_g - 10.0**-decimals, decimals)


def removable(weights: Iterable[Weight]) -> tuple[Weight, ...]:
    return tuple(weight for weight in weights if weight.mass_g > 0)


def replacing(fit: Fitter, trim_gmm: complex, on_plane: Sequence[Weight], off: Sequence[Weight]) -> Change:
    """New weights that make up for `off` and add the trim. One that would only go back where it was stays on."""
    add = fit(trim_gmm + total_gmm(off), without(on_plane, off))
    staying = [weight for weight in off if replace(weight, error=0.0) in add]
    return Change(without(off, staying), without(add, (replace(weight, error=0.0) for weight in staying)))


def least_work(changes: Iterable[Change], trim_gmm: complex, good_enough_gmm: float) -> Change:
    """The shortest change that is good enough, or else about as good as the best. Empty if none helps."""
    misses = {change: abs(trim_gmm - change.unbalance_gmm) for change in changes}
    misses = {change: miss for change, miss in misses.items() if miss < abs(trim_gmm) * (1 - 1e-6)}
    if not misses:
        return Change()
    bar_gmm = max(good_enough_gmm, _ROUNDING_SHARE * abs(trim_gmm))
    if min(misses.values()) > bar_gmm:
        bar_gmm = _CLEARLY_BETTER * min(misses.values())
    near = (change for change, miss in misses.items() if miss <= bar_gmm)
    return min(near, key=lambda change: (len(change.take_off) + len(change.add), misses[change]))


def best_change(fit: Fitter, trim_gmm: complex, on_plane: Sequence[Weight], good_enough_gmm: float) -> Change:
    """Only adds if that will do. Otherwise also tries taking off each weight, and all of them."""
    adding = replacing(fit, trim_gmm, on_plane, ())
    changes = [adding]
    if not adding or abs(trim_gmm - adding.unbalance_gmm) > max(good_enough_gmm, _ROUNDING_SHARE * abs(trim_gmm)):
        loose = removable(on_plane)
        choices = dict.fromkeys([*((weight,) for weight in loose), loose])
        changes += [replacing(fit, trim_gmm, on_plane, off) for off in choices if off]
    return least_work(changes, trim_gmm, good_enough_gmm)
