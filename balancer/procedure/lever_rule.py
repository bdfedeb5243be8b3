"""On hard bearings a weight's force is its unbalance × ω², shared by the lever rule. Newtons can be held to that."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np

from balancer.procedure import safety
from balancer.reading import Notice, Reading
from balancer.settings import Rig, Rotor
from balancer.solve.fit import Fit
from balancer.solve.slips import MISTYPED, MISTYPED_BY
from balancer.units import figure, rad_per_s

LEVER_RULE = "lever_rule_broken"
_SLACK = 0.35  # sensors' gains and flexing supports may be off by this much together
_GROSS = 4  # no trial weight left on makes so much difference


@dataclass(frozen=True)
class LeverCheck:
    ratios: tuple[float, ...]
    """For each plane, the force that its weights make over the force that they should."""
    broken: int | None
    """The plane that is farthest off, if any is beyond what sensors and supports can account for."""

    @classmethod
    def of(cls, rig: Rig, rotor: Rotor, reading: Reading, fit: Fit) -> Self | None:
        """None unless two hard bearings are read in newtons."""
        if safety.forces_gmm(rig, rotor, reading) is None or len(reading.channels) != 2 * len(rotor.speeds_rpm):
            return None
        allowed = np.vstack([np.abs(rotor.geometry.levers) for _ in rotor.speeds_rpm])
        per_gmm = np.repeat([1e-6 * rad_per_s(rpm) ** 2 for rpm in rotor.speeds_rpm], 2)[:, None]
        found, doubt = np.abs(fit.influence.value) / per_gmm, fit.influence.radius_95 / per_gmm
        off = np.max(np.abs(found - allowed) - doubt / 2, axis=0) / allowed.max(axis=0)
        ratios = (np.linalg.norm(found, axis=0) / np.linalg.norm(allowed, axis=0)).clip(1e-9)
        return cls(tuple(ratios.tolist()), int(off.argmax()) + 1 if off.max() > _SLACK else None)

    @property
    def gross(self) -> bool:
        return self.broken is not None and not 1 / _GROSS < self.ratios[self.broken - 1] < _GROSS

    @property
    def notices(self) -> tuple[Notice, ...]:
        """The doubt, and after it the likely cause, if the ratio points to one."""
        if self.broken is None:
            return ()
        ratio = self.ratios[self.broken - 1]
        what = "is shared between the bearings otherwise than its place allows"
        if abs(math.log(ratio)) > math.log(1.25):
            what = f"makes {figure(ratio, 2)} times the force that its mass, radius and speed allow"
        doubt = Notice(
            LEVER_RULE,
            f"A weight in plane {self.broken} {what}. Check that its mass was typed rightly and in the right unit, "
            "that no other trial weight was left on, the plane's radius and position in the rotor's file, and that "
            "sensor A is at bearing A and reads true newtons.",
        )
        if all(abs(abs(math.log(ratio)) - math.log(by)) > _SLACK for by in MISTYPED_BY):
            return (doubt,)
        cause = "That looks like a slipped decimal point, or ounces for grams. Weigh the trial weight again."
        return doubt, Notice(MISTYPED, cause)
