"""The sentences that the operator acts on, the same in the terminal and on the dashboard."""

from dataclasses import dataclass

from balancer.jobs.procedure import Step
from balancer.settings import Rig, Rotor
from balancer.solve import Weight
from balancer.units import degrees, figure


@dataclass(frozen=True)
class Wording:
    rig: Rig
    rotor: Rotor

    def weight(self, weight: Weight) -> str:
        convention = self.rig.display.convention
        return (
            f"{figure(abs(weight.mass_g), 4)} g at {degrees(convention.angle_deg(weight.angle_deg))}, "
            f"{convention.direction}, radius {figure(weight.radius_mm, 4)} mm"
        )

    def order(self, weight: Weight) -> str:
        return f"Plane {weight.plane}: {'add' if weight.mass_g > 0 else 'remove'} {self.weight(weight)}"

    def take_off(self, weight: Weight) -> str:
        return f"Plane {weight.plane}: take off {self.weight(weight)}"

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
