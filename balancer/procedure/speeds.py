"""Whether a job's speeds are well chosen, before anything spins."""

from balancer.reading import Notice
from balancer.settings import Rotor
from balancer.signal.health import speed_on_mains
from balancer.signal.interference import MAINS_RPM

_MAINS_CLEARANCE_RPM = 20


def check_speeds(rotor: Rotor) -> tuple[Notice, ...]:
    notices = []
    for rpm in rotor.speeds_rpm:
        for low, high in rotor.avoid_rpm:
            if low <= rpm * (1 + rotor.speed_window) and rpm * (1 - rotor.speed_window) <= high:
                message = (
                    f"{rpm:g} rpm is in or beside {low:.0f} to {high:.0f} rpm, where this rotor resonates. Choose "
                    "another balancing speed, and pass through that band quickly."
                )
                notices.append(Notice("speed_to_avoid", message))
        if any(abs(rpm - mains_rpm) <= _MAINS_CLEARANCE_RPM for mains_rpm in MAINS_RPM):
            notices.append(speed_on_mains(rpm))
    return tuple(notices)
