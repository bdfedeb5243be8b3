"""The sentences that the operator acts on, the same in the terminal and on the dashboard."""

from dataclasses import dataclass

from balancer.procedure.progress import Step
from balancer.settings import Rig, Rotor
from balancer.solve import Weight
from balancer.units import UNITS, Units, degrees

DIGITS = 4
"""One more than suggestions are rounded to, so that ounces and stock sizes are shown truly too."""


@dataclass(frozen=True)
class Wording:
    rig: Rig
    rotor: Rotor

    @property
    def units(self) -> Units:
        return UNITS[self.rig.display.units]

    def place(self, weight: Weight) -> str:
        """The blade or hole by its number, if it has one, and always the angle."""
        convention = self.rig.display.convention
        angle = f"{degrees(convention.angle_deg(weight.angle_deg))}, {convention.direction}"
        name = self.rotor.plane[weight.plane - 1].position_name
        return f"{name} {weight.position} ({angle})" if weight.position else angle

    def weight(self, weight: Weight) -> str:
        plane, length = self.rotor.plane[weight.plane - 1], self.units.length
        mass = self.units.mass.text(abs(weight.mass_g), DIGITS)
        if plane.drill and weight.depth_mm:
            hole = f"{length.text(plane.drill.diameter_mm, DIGITS)} {plane.drill.direction} hole"
            radius = f", radius {length.text(plane.radius_mm, DIGITS)}" if plane.drill.direction == "axial" else ""
            depth = f"{length.text(weight.depth_mm, DIGITS)} deep at the tip"
            removed = self.units.mass.text(-weight.mass_g)
            if plane.drill.bore(plane.radius_mm).depth_before_mm(weight):
                return f"the {hole} at {self.place(weight)}{radius}, on to {depth} ({removed} more out)"
            return f"one {hole} at {self.place(weight)}{radius}, {depth} ({removed} out)"
        if plane.ring_mass_g:
            return f"the {mass} ring weight at {self.place(weight)}"
        return f"{mass} at {self.place(weight)}, radius {length.text(weight.radius_mm, DIGITS)}"

    def order(self, weight: Weight) -> str:
        if self.rotor.plane[weight.plane - 1].ring_mass_g:
            return f"Plane {weight.plane}: move one ring weight to {self.place(weight)}"
        verb = "drill" if weight.depth_mm else "add" if weight.mass_g > 0 else "remove"
        return f"Plane {weight.plane}: {verb} {self.weight(weight)}"

    def take_off(self, weight: Weight) -> str:
        verb = "loosen" if self.rotor.plane[weight.plane - 1].ring_mass_g else "take off"
        return f"Plane {weight.plane}: {verb} {self.weight(weight)}"

    def step(self, step: Step) -> str:
        speed = f"at {' and '.join(f'{rpm:g}' for rpm in self.rotor.speeds_rpm)} rpm"
        rings = any(plane.ring_mass_g for plane in self.rotor.plane)
        bare = "the rotor, with each ring's two weights opposite," if rings else "the bare rotor"
        match step.kind:
            case "runout":
                return f"Slow roll: turn {bare} at {self.rotor.solver.slow_roll_rpm:g} rpm."
            case "initial":
                return f"Initial run: spin {bare} {speed}."
            case "trial" if step.test:
                return f"Test run: fit the test weights, then spin {speed}."
            case "take_trial_off" if step.test:
                return (
                    f"{'Set the ring weights back' if rings else 'Take the test weights off'}: all as before the test."
                )
            case "question":
                return "Check that before going on. The rotor cannot pass until someone has."
            case "trial":
                return f"Trial run: fit a trial weight in plane {step.change.add[0].plane}, then spin {speed}."
            case "take_trial_off":
                number = step.change.take_off[0].plane
                if self.rotor.plane[number - 1].ring_mass_g:
                    return f"Set the ring weights of plane {number} opposite again, or say that they stay."
                return f"Take the trial weight off plane {number}, or say that it stays."
            case "check" if step.change.add or step.change.take_off:
                return f"Check run: make the correction, then spin {speed}."
            case "check":
                return f"Check run: add nothing, and spin again {speed}."
            case "stuck":
                return "These runs give no safe answer. Mend the cause, then repeat or undo the run, or start again."
            case "done":
                return "Done. Take the rotor off the machine."
