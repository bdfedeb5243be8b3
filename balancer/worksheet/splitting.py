"""One weight as several that fit the holes. Angles stay as typed, since the sums are the same either way."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Self, TypeVar

from balancer.quantities import parse_angle_deg, parse_mass_g
from balancer.reading import Notice
from balancer.settings.plane import MAX_POSITIONS
from balancer.solve.placement.split import split
from balancer.solve.placement.stock import MAX_SIZES, best_stock
from balancer.units import Unit, degrees
from balancer.vectors import Angles, angle_of_deg, polar, wrap_deg
from daq.errors import InputError

_Item = TypeVar("_Item")
_POOR_MATCH = 0.1
_WASTEFUL_RATIO = 3


@dataclass(frozen=True)
class Placed:
    mass_g: float
    angle_deg: float
    position: int


@dataclass(frozen=True)
class SplitView:
    weights: list[Placed]
    error_g: float
    error_angle_deg: float
    """Where the mass that is still missing would go."""
    error_share: float
    angles: Angles
    warnings: list[Notice]


@dataclass(frozen=True)
class Request:
    target_g: complex
    angles_deg: list[float]
    limits_g: list[float]
    stock_g: list[float]
    good_enough_g: float

    @classmethod
    def parse(
        cls,
        weight: str,
        holes: str,
        stock: str | None,
        max_mass: str | None,
        blocked: str | None,
        good_enough: str,
        unit: Unit,
    ) -> Self:
        def mass_g(text: str, least_g: float = 1e-6) -> float:
            if not least_g <= (value := parse_mass_g(text, unit)) <= 1e9:
                raise ValueError(text)
            return value

        def vector_g(text: str) -> complex:
            mass, angle = text.split("@")
            return polar(mass_g(mass, 0), parse_angle_deg(angle))

        target_g = _read("The weight", weight, vector_g, "a mass and an angle up to 360, such as 15@40")
        angles_deg = _holes_deg(holes)
        count = len(angles_deg)
        limits_g = _read_list("--max-mass", max_mass, mass_g, "a mass above 0") or [math.inf]
        if len(limits_g) not in (1, count):
            raise InputError(f"--max-mass lists {len(limits_g)} limits for {count} holes. Give one, or one for each.")
        limits_g *= count // len(limits_g)
        for number in _read_list("--blocked", blocked, int, "a hole's number"):
            if not 1 <= number <= count:
                raise InputError(f"--blocked names hole {number}, and the holes are numbered 1 to {count}.")
            limits_g[number - 1] = 0
        stock_g = _read_list("--stock", stock, mass_g, "a mass above 0")
        if len(set(stock_g)) > MAX_SIZES:
            raise InputError(f"--stock takes at most {MAX_SIZES} sizes.")
        if not any(limits_g):
            raise InputError("--blocked leaves no hole to use.")
        if stock_g and min(stock_g) > max(limits_g):
            raise InputError("Every size in --stock is over --max-mass.")
        good_enough_g = _read("--good-enough", good_enough, lambda text: mass_g(text, 0), "a mass")
        return cls(target_g, angles_deg, limits_g, stock_g, good_enough_g)

    def solve(self, max_weights: int | None, angles: Angles, unit: Unit) -> SplitView:
        problem, wanted_g = (self.target_g, self.angles_deg, self.limits_g), abs(self.target_g)
        warnings = []
        if self.stock_g:
            best = best_stock(*problem, self.stock_g, max_weights, self.good_enough_g)
            masses_g = list(best.masses_g)
            if not best.proven:
                message = "There are too many combinations to try, so a better one may exist. Lower --max-weights."
                warnings.append(Notice("not_proven_best", message))
        else:
            masses_g = split(*problem, max_weights, self.good_enough_g)
        numbered = enumerate(zip(masses_g, self.angles_deg, strict=True), start=1)
        weights = [Placed(mass_g, angle_deg, number) for number, (mass_g, angle_deg) in numbered if mass_g]
        missing_g = self.target_g - sum(polar(weight.mass_g, weight.angle_deg) for weight in weights)
        if abs(missing_g) < 1e-9 * wanted_g:
            missing_g = 0
        if abs(missing_g) > max(self.good_enough_g, _POOR_MATCH * wanted_g if self.stock_g else 1e-6 * wanted_g):
            message = (
                f"The weight cannot be made within these limits: {unit.text(abs(missing_g))} is left over. "
                "Allow more holes, weights or sizes, or more mass a hole."
            )
            warnings.append(Notice("out_of_reach", message))
        if sum(masses_g) > _WASTEFUL_RATIO * wanted_g:
            message = (
                f"These weights come to {unit.text(sum(masses_g))} and mostly cancel, so a small error in one matters. "
                "Use nearer holes if you can, or ask for fewer weights with --max-weights or --good-enough."
            )
            warnings.append(Notice("weights_oppose", message))
        share = abs(missing_g) / wanted_g if wanted_g else 0
        return SplitView(weights, abs(missing_g), angle_of_deg(missing_g), share, angles, warnings)


def _holes_deg(text: str) -> list[float]:
    expected = f"a count from 2 to {MAX_POSITIONS}, or as many angles, such as 0,60,150"
    if "," in text:
        angles_deg = [wrap_deg(angle) for angle in _read_list("--holes", text, parse_angle_deg, "an angle up to 360")]
        count = len(angles_deg)
    else:
        count = _read("--holes", text, int, expected)
        angles_deg = [360 * index / count for index in range(min(count, MAX_POSITIONS))]
    if not 2 <= count <= MAX_POSITIONS:
        raise InputError(f"--holes must be {expected}.")
    if len(set(angles_deg)) < count:
        raise InputError(f"--holes has {degrees(max(angles_deg, key=angles_deg.count))} twice.")
    return angles_deg


def _read(name: str, text: str, parse: Callable[[str], _Item], expected: str) -> _Item:
    try:
        return parse(text)
    except ValueError:
        raise InputError(f"{name}: {text!r:.60} is not {expected}.") from None


def _read_list(name: str, text: str | None, parse: Callable[[str], _Item], expected: str) -> list[_Item]:
    return [] if text is None else [_read(name, item, parse, expected) for item in text.removesuffix(",").split(",")]
