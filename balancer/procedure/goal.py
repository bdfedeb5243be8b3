"""At what speed, and for how long, a run is measured."""

import math
from collections.abc import Callable
from dataclasses import dataclass

from balancer.curves import Direction
from balancer.reading import Reading
from balancer.solve.runs import largest_amplitude
from daq.errors import InputError

_PRECISION = 0.003

LOOK_AGAIN_AFTER = 1.4  # times as long. Frequent looks would stop on an uncertainty that is small by luck.


def precise(reading: Reading) -> bool:
    """Whether every radius is small against the largest amplitude."""
    return max(v.radius_95 for v in reading.channels) <= _PRECISION * largest_amplitude(reading)


@dataclass(frozen=True)
class Goal:
    shortest_s: float
    longest_s: float
    wait_s: float
    """How long to wait for a steady speed. 0 starts at once, as for a run-up."""
    speeds_rpm: tuple[float, float] = (0, math.inf)
    enough: Callable[[Reading], bool] = precise
    direction: Direction | None = None
    """Of a sweep between `speeds_rpm`. If their top is not given, the first is a share of the top that is reached."""
    too_rough: Callable[[Reading], bool] | None = None
    """Whether a run-up must be broken off."""
    shows_vectors: bool = True
    """False where the channels' 1× means nothing, so it takes all of `longest_s`."""

    def not_reached(self, rpm: float | None) -> InputError:
        """For when the wait is over, and `rpm` is the last steady speed, if there was one."""
        slowest, fastest = self.speeds_rpm
        if rpm and not slowest <= rpm <= fastest:
            return InputError(
                f"The speed is {rpm:.0f} rpm, and must be {slowest:.0f} to {fastest:.0f} rpm. Set the speed and run "
                "again.",
                "speed_outside_window",
            )
        message = f"The speed did not settle in {self.wait_s:g} s. Check the drive and the belt."
        return InputError(message, "unsteady_speed")
