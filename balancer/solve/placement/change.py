"""What the operator does to one plane."""

from dataclasses import dataclass

from balancer.solve.runs import Weight


@dataclass(frozen=True)
class Change:
    take_off: tuple[Weight, ...] = ()
    add: tuple[Weight, ...] = ()

    def __bool__(self) -> bool:
        return bool(self.take_off or self.add)

    @property
    def unbalance_gmm(self) -> complex:
        """What it adds to the plane."""
        return sum((w.unbalance_gmm for w in self.add), 0j) - sum((w.unbalance_gmm for w in self.take_off), 0j)
