"""Asks the operator what was really fitted."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import TypeVar

from balancer.cli.terminal import Back, Terminal
from balancer.procedure.wording import DIGITS, Wording
from balancer.quantities import parse_angle_deg, parse_length_mm, parse_mass_g
from balancer.settings.drill import Drill
from balancer.settings.plane import Plane
from balancer.solve import Weight
from balancer.units import degrees, figure

_Answer = TypeVar("_Answer")
_FARTHEST_RADIUS_RATIO = 20


def ask_fitted(
    terminal: Terminal, wording: Wording, suggested: Sequence[Weight], on_rotor: Sequence[Weight], ahead: str | None
) -> tuple[Weight | None, ...]:
    """`on_rotor` is what stays on: a hole in it may be drilled deeper. `ahead` answers the first question."""
    answers: list[Weight | None] = []
    planes, typed_ahead = [weight.plane for weight in suggested], [ahead] if ahead else []
    while (index := len(answers)) < len(suggested):
        weight = suggested[index]
        label = f"Plane {weight.plane}"
        if (count := planes.count(weight.plane)) > 1:
            label += f" ({planes[: index + 1].count(weight.plane)} of {count})"
        there = [other for other in (*on_rotor, *answers) if other and other.plane == weight.plane]
        questions = _Questions(
            terminal, wording, wording.rotor.plane[weight.plane - 1], weight, there, label, typed_ahead
        )
        try:
            answers.append(questions.ask())
        except Back:
            if questions.answered:
                continue
            if not answers:
                raise
            answers.pop()
    return tuple(answers)


@dataclass
class _Questions:
    terminal: Terminal
    wording: Wording
    plane: Plane
    suggested: Weight
    there: Sequence[Weight]
    label: str
    typed_ahead: list[str]
    answered: bool = False

    def ask(self) -> Weight | None:
        if self.plane.ring_mass_g:
            return self._placed(self.suggested, "angle really set")
        if self.plane.drill and self.suggested.depth_mm:
            return self._hole(self.plane.drill, self.suggested.depth_mm)
        weight = self._weighed()
        return self._placed(weight, "its angle") if weight.mass_g else None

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
        deepest_mm = self.plane.deepest_typed_mm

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

        with suppress(IndexError, ValueError):
            given, self.answered = answer(self.typed_ahead.pop()), True
            return given
        given, self.answered = self.terminal.ask(f"{self.label}: {question}", shown, answer), True
        return given


def _require(plausible: bool) -> None:
    if not plausible:
        raise ValueError
