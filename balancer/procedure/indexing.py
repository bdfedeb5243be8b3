"""Tells an arbor's error from the unbalance of the rotor on it."""

from balancer.calibration.lesson import Lesson
from balancer.calibration.records import Tooling
from balancer.procedure.requests import Flow
from balancer.procedure.routines import Routine
from balancer.solve.tooling import arbor_error


def index(routine: Routine) -> Flow[Lesson]:
    """The rotor as mounted, turned on its arbor, and turned back, which shows how well it seats."""
    convention, turn_deg = routine.method.rig.display.convention, routine.draft.turn_deg
    turn = f"{convention.angle_deg(turn_deg):g}° {convention.direction}"
    spins = []
    for angle_deg, title in (
        (0.0, "Index run 1 of 3: put the tach mark on the arbor, and mark how the rotor sits on it. Spin"),
        (turn_deg, f"Index run 2 of 3: turn the rotor on its arbor to {turn} from where it sat first. Spin"),
        (0.0, "Index run 3 of 3: turn the rotor back to where it sat first. Spin"),
    ):
        spins.append((angle_deg, (yield from routine.spin(title, index_deg=angle_deg))))
    arbor = arbor_error([(angle_deg, routine.method.prepared(spin.readings)) for angle_deg, spin in spins])
    return Lesson(record=Tooling(**routine.conditions(spins[0][1].readings[0]), arbor=arbor.channels))
