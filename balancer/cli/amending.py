"""Turns the options of `jobs amend` into an amendment."""

from collections.abc import Callable
from dataclasses import dataclass, replace

from balancer.procedure.amending import Fitting, fittings, with_weights_amended
from balancer.procedure.state import JobState
from balancer.quantities import parse_angle_deg, parse_length_mm, parse_mass_g
from balancer.solve import Weight
from balancer.solve.placement.drilling import apart_deg
from daq.errors import InputError

_AT_A_POSITION_DEG = 0.6


@dataclass(frozen=True)
class WeightOptions:
    run: int | None
    plane: int | None
    weight: int | None
    mass: str | None
    angle: str | None
    radius: str | None
    depth: str | None

    def applied(self, job: JobState) -> JobState:
        if all(text is None for text in (self.mass, self.angle, self.radius, self.depth)):
            raise InputError("Say what the weight really was, with --mass, --angle, --radius or --depth.")
        fitting = self._chosen(job)
        return with_weights_amended(job, [(fitting, self._really(job, fitting.weight))])

    def _chosen(self, job: JobState) -> Fitting:
        listed = list(enumerate(fittings(job), start=1))
        found = [
            fitting
            for number, fitting in listed
            if self.weight in (None, number)
            and self.plane in (None, fitting.weight.plane)
            and self.run in (None, *fitting.runs)
        ]
        # A trial that stayed on is in the later runs too, but is seldom the one meant.
        found = [fitting for fitting in found if fitting.runs[0] == self.run] or found
        if len(found) != 1:
            lines = "".join(f"\n  --weight {n}: {f.name}: {job.method.wording.weight(f.weight)}" for n, f in listed)
            raise InputError(
                f"{len(found) or 'No'} weights match. " + (f"Choose one:{lines}" if listed else "It has none.")
            )
        return found[0]

    def _really(self, job: JobState, weight: Weight) -> Weight | None:
        plane, units = job.method.rotor.plane[weight.plane - 1], job.method.wording.units
        given = {"--mass": self.mass, "--radius": self.radius, "--depth": self.depth}
        allowed = ["--depth"] if weight.depth_mm else [] if plane.ring_mass_g else ["--mass", "--radius"]
        for flag in (flag for flag, text in given.items() if text is not None and flag not in allowed):
            raise InputError(
                f"{flag} does not apply to that. It takes {', '.join(['--angle', *allowed])}.", "option_unused"
            )
        if self.angle is not None:
            angle_deg = job.method.rig.display.convention.angle_deg(
                _number("--angle", self.angle, parse_angle_deg, -360, 360)
            )
            weight = plane.turned(replace(weight, angle_deg=angle_deg), 0)
            if apart_deg(weight.angle_deg, angle_deg) > _AT_A_POSITION_DEG:
                weight = replace(weight, angle_deg=angle_deg, position=None)
        if self.radius is not None:
            radius_mm = _number(
                "--radius",
                self.radius,
                lambda text: parse_length_mm(text, units.length),
                plane.radius_mm / 20,
                20 * plane.radius_mm,
            )
            weight = replace(weight, radius_mm=radius_mm)
        if self.mass is not None:
            mass_g = _number(
                "--mass", self.mass, lambda text: parse_mass_g(text, units.mass), 0, 1000 * job.method.rotor.mass_kg
            )
            return replace(weight, mass_g=mass_g if weight.mass_g > 0 else -mass_g) if mass_g >= 1e-6 else None
        if self.depth is not None and plane.drill:
            bore = plane.drill.bore(plane.radius_mm)
            depth_mm = _number(
                "--depth", self.depth, lambda text: parse_length_mm(text, units.length), 0, plane.deepest_typed_mm
            )
            if depth_mm <= (from_mm := bore.depth_before_mm(weight)) + 1e-3:
                return None
            return replace(
                bore.hole(weight.plane, depth_mm, weight.angle_deg, weight.position, from_mm), error=weight.error
            )
        return weight


def _number(flag: str, text: str, parse: Callable[[str], float], least: float, most: float) -> float:
    try:
        if least <= (value := parse(text)) <= most:
            return value
    except ValueError:
        pass
    raise InputError(f"{flag} {text}: that is not a number that fits this rotor.")
