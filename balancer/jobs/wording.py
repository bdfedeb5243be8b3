"""The sentences that the operator acts on, the same in the terminal and on the dashboard."""

from dataclasses import dataclass

from balancer.jobs.procedure import Step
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
        speed = f"at {self.rotor.balancing_rpm:g} rpm"
        match step.kind:
            case "initial":
                return f"Initial run: spin the bare rotor {speed}."
            case "trial":
                return f"Trial run: fit a trial weight in plane {step.add[0].plane}, then spin {speed}."
            case "take_trial_off":
                return f"Take the trial weight off plane {step.add[0].plane}, or say that it stays."
            case "check" if step.add:
                return f"Check run: make the correction, then spin {speed}."
            case "check":
                return f"Check run: change nothing, and spin again {speed}."
            case "stuck":
                return "These runs give no safe answer. Undo the last trial, or start again."
            case "done":
                return "Done. Take the rotor off the machine."
