"""Asks the operator what was really fitted."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import TypeVar

from balancer.cli.terminal import Terminal
from balancer.procedure.wording import DIGITS, Wording
from balancer.quantities import parse_angle_deg, parse_length_mm, parse_mass_g
from balancer.reading import Notice
from balancer.settings.drill import Drill
from balancer.settings.plane import Plane
from balancer.solve import Weight
from balancer.units import degrees, figure

_Answer = TypeVar("_Answer")
_FARTHEST_RADIUS_RATIO = 20


def ask_fitted(
    terminal: Terminal, wording: Wording, suggested: Sequence[Weight], on_rotor: Sequence[Weight] = ()
) -> tuple[Weight, ...]:
    """`on_rotor` is what stays on: it counts towards the limits, and a hole in it may be drilled deeper."""
    fitted: list[Weight] = []
    planes = [weight.plane for weight in suggested]
    for index, weight in enumerate(suggested):
        label = f"Plane {weight.plane}"
        if (count := planes.count(weight.plane)) > 1:
            label += f" ({planes[: index + 1].count(weight.plane)} of {count})"
        there = [other for other in (*on_rotor, *fitted) if other.plane == weight.plane]
        questions = _Questions(terminal, wording, wording.rotor.plane[weight.plane - 1], weight, there, label)
        if answer := questions.ask():
            terminal.warn(questions.over_limit(answer))
            fitted.append(answer)
    return tuple(fitted)


@dataclass(frozen=True)
class _Questions:
    terminal: Terminal
    wording: Wording
    plane: Plane
    suggested: Weight
    there: Sequence[Weight]
    label: str

    def ask(self) -> Weight | None:
        if self.plane.ring_mass_g:
            return self._placed(self.suggested, "angle really set")
        if self.plane.drill and self.suggested.depth_mm:
            return self._hole(self.plane.drill, self.suggested.depth_mm)
        weight = self._weighed()
        return self._placed(weight, "its angle") if weight.mass_g else None

    def over_limit(self, weight: Weight) -> list[Notice]:
        units, drill = self.wording.units, self.plane.drill
        where = f"{self.plane.position_name} {weight.position}" if weight.position else "the plane"
        carried_g = sum(w.mass_g for w in (*self.there, weight) if w.position == weight.position and w.mass_g > 0)
        limit_g = self.plane.limit_g(weight.position)
        if weight.position in self.plane.blocked:
            problem = f"{where} is blocked in the rotor's file"
        elif drill and (weight.depth_mm or 0) > drill.max_depth_mm * 1.001:
            problem = f"the hole is deeper than the limit of {units.length.text(drill.max_depth_mm, DIGITS)}"
        elif weight.mass_g > 0 and carried_g > limit_g * 1.001:
            carried, limit = (units.mass.text(mass_g, DIGITS) for mass_g in (carried_g, limit_g))
            problem = f"{where} now carries {carried}, and its limit is {limit}"
        else:
            return []
        advice = "It is recorded as you typed it. Do not spin the rotor unless you know that this is safe."
        return [Notice("over_limit", f"Plane {weight.plane}: {problem}. {advice}")]

    def _weighed(self) -> Weight:
        weight, units = self.suggested, self.wording.units

        def parse(text: str) -> Weight:
            mass, at, radius = text.lower().partition("r")
            mass_g = parse_mass_g(mass, units.mass) if mass.strip() else abs(weight.mass_g)
            radius_mm = parse_length_mm(radius, units.length) if at else weight.radius_mm
            _require(mass_g == 0 or 1e-6 <= mass_g <= 1000 * self.wording.rotor.mass_kg)
            _require(1 / _FARTHEST_RADIUS_RATIO <= radius_mm / weight.radius_mm <= _FARTHEST_RADIUS_RATIO)
            return replace(weight, mass_g=mass_g if weight.mass_g > 0 else -mass_g, radius_mm=radius_mm)

        example = f"2.5 r {figure(0.8 * weight.radius_mm / units.length.size, 2)}"
        return self._ask(
            f"mass really {'fitted' if weight.mass_g > 0 else 'removed'}, in {units.mass.symbol}",
            figure(abs(weight.mass_g) / units.mass.size, DIGITS),
            weight,
            parse,
            f"Type the mass as a number, such as 2.5, 5 g or 0.2 oz, or 0 for none. At another radius: {example}.",
        )

    def _hole(self, drill: Drill, suggested_mm: float) -> Weight | None:
        hole, length, bore = self.suggested, self.wording.units.length, drill.bore(self.plane.radius_mm)
        from_mm = bore.depth_before_mm(hole)
        deepest_mm = self.plane.radius_mm if bore.radial else 10 * drill.max_depth_mm

        def parse(text: str) -> float:
            depth_mm = parse_length_mm(text, length)
            _require(depth_mm == 0 or max(from_mm, 1e-3) <= depth_mm < deepest_mm)
            return depth_mm

        depth_mm = self._ask(
            f"depth really drilled, to the tip ({length.symbol})",
            figure(suggested_mm / length.size, DIGITS),
            suggested_mm,
            parse,
            f"Type the hole's whole depth, from {length.text(from_mm, DIGITS)} to under {length.text(deepest_mm)}, "
            "or 0 if you did not drill.",
        )
        if depth_mm <= from_mm:
            return None
        if not from_mm:
            hole = self._placed(hole, "its angle")
            earlier_mm = (w.depth_mm or 0 for w in self.there if hole.position and w.position == hole.position)
            if depth_mm <= (from_mm := max(earlier_mm, default=0)):
                self.terminal.say("That hole was as deep already, so nothing is recorded.", "yellow")
                return None
        if hole == self.suggested and depth_mm == suggested_mm:
            return hole
        return replace(bore.hole(hole.plane, depth_mm, hole.angle_deg, hole.position, from_mm), error=hole.error)

    def _placed(self, weight: Weight, angle_question: str) -> Weight:
        convention, angles_deg = self.wording.rig.display.convention, self.plane.angles_deg

        def at_position(text: str) -> Weight:
            number = int(text.lower().removeprefix(self.plane.position_name.lower()))
            _require(number in angles_deg)
            return replace(weight, position=number, angle_deg=angles_deg[number])

        if weight.position:
            question, hint = f"its {self.plane.position_name} number", f"Type a number from 1 to {len(angles_deg)}."
            return self._ask(question, str(weight.position), weight, at_position, hint)
        return self._ask(
            f"{angle_question}, in degrees {convention.direction}",
            degrees(convention.angle_deg(weight.angle_deg)).removesuffix("°"),
            weight,
            lambda text: replace(weight, angle_deg=convention.angle_deg(parse_angle_deg(text))),
            "Type the angle as a number from 0 to 360.",
        )

    def _ask(self, question: str, shown: str, kept: _Answer, parse: Callable[[str], _Answer], hint: str) -> _Answer:
        """Enter keeps the suggestion itself, not its rounded text."""

        def answer(text: str) -> _Answer:
            try:
                return kept if text == shown else parse(text)
            except ValueError:
                raise ValueError(hint) from None

        return self.terminal.ask(f"{self.label}: {question}", shown, answer)


def _require(plausible: bool) -> None:
    if not plausible:
        raise ValueError
