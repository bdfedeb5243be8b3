"""Adding mass: anywhere on a circle, or at fixed positions."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from balancer.solve.placement.change import removable, shown_g
from balancer.solve.placement.split import reach, split
from balancer.solve.placement.stock import best_stock
from balancer.solve.runs import Weight
from balancer.vectors import angle_of_deg


@dataclass(frozen=True)
class Position:
    number: int | None
    """None stands for the whole of a plane that has no fixed positions."""
    angle_deg: float
    limit_g: float = math.inf

    def carries_g(self, weights: Sequence[Weight]) -> float:
        return sum(weight.mass_g for weight in removable(weights) if weight.position == self.number)

    def room_g(self, weights: Sequence[Weight]) -> float:
        return max(0.0, self.limit_g - self.carries_g(weights))


@dataclass(frozen=True)
class Anywhere:
    plane: int
    radius_mm: float
    limit_g: float = math.inf
    """For all the weights on the plane together."""

    @property
    def capacity_gmm(self) -> float:
        return self.limit_g * self.radius_mm

    def fit(self, target_gmm: complex, staying: Sequence[Weight], good_enough_gmm: float = 0) -> tuple[Weight, ...]:
        mass_g = shown_g(abs(target_gmm) / self.radius_mm, Position(None, 0, self.limit_g).room_g(staying))
        return (Weight(self.plane, mass_g, round(angle_of_deg(target_gmm)) % 360, self.radius_mm),) if mass_g else ()


@dataclass(frozen=True)
class AtPositions:
    plane: int
    radius_mm: float
    positions: Sequence[Position]
    stock_g: Sequence[float] = ()
    """Without stock, weights are cut to size and may be stacked."""
    max_weights: int | None = None

    @property
    def capacity_gmm(self) -> float:
        limits_g = [position.limit_g for position in self.positions]
        if self.stock_g:
            limits_g = [max((size for size in self.stock_g if size <= limit), default=0) for limit in limits_g]
        return self.radius_mm * reach([position.angle_deg for position in self.positions], limits_g)

    def fit(self, target_gmm: complex, staying: Sequence[Weight], good_enough_gmm: float = 0) -> tuple[Weight, ...]:
        target_g, good_enough_g = target_gmm / self.radius_mm, good_enough_gmm / self.radius_mm
        angles_deg = [position.angle_deg for position in self.positions]
        rooms_g = [_room_g(position, staying, self.stock_g) for position in self.positions]
        if self.stock_g:
            masses_g = best_stock(target_g, angles_deg, rooms_g, self.stock_g, self.max_weights, good_enough_g).masses_g
        else:
            masses_g = tuple(
                map(shown_g, split(target_g, angles_deg, rooms_g, self.max_weights, good_enough_g), rooms_g)
            )
        return tuple(
            Weight(self.plane, mass_g, position.angle_deg, self.radius_mm, position=position.number)
            for position, mass_g in zip(self.positions, masses_g, strict=True)
            if mass_g
        )


def trial_weight(
    plane: int,
    wanted_g: float,
    radius_mm: float,
    positions: Sequence[Position],
    on_plane: Sequence[Weight],
    stock_g: Sequence[float] = (),
) -> tuple[Weight, ...]:
    """One weight as near `wanted_g` as can be, at the first position that takes it, empty ones first."""
    weights = []
    for position in sorted(positions, key=lambda position: any(w.position == position.number for w in on_plane)):
        room_g = _room_g(position, on_plane, stock_g)
        weights += [
            Weight(plane, mass_g, position.angle_deg, radius_mm, position=position.number)
            for mass_g in stock_g or [wanted_g if wanted_g <= room_g else shown_g(room_g, room_g)]
            if 0 < mass_g <= room_g + 1e-9
        ]
    return (min(weights, key=lambda w: max(w.mass_g, wanted_g) / min(w.mass_g, wanted_g)),) if weights else ()


def _room_g(position: Position, on_plane: Sequence[Weight], stock_g: Sequence[float]) -> float:
    return 0.0 if stock_g and position.carries_g(on_plane) else position.room_g(on_plane)
