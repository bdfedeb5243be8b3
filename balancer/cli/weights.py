"""Asks the operator what was really fitted."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace

from balancer.cli.terminal import Terminal
from balancer.jobs.wording import Wording
from balancer.solve import Weight
from balancer.units import figure
from daq.files.table import parse_number


def ask_fitted(terminal: Terminal, wording: Wording, suggested: Sequence[Weight]) -> tuple[Weight, ...]:
    answers = [_ask_one(terminal, wording, weight) for weight in suggested]
    return tuple(weight for weight in answers if weight)


def _ask_one(terminal: Terminal, wording: Wording, weight: Weight) -> Weight | None:
    convention = wording.rig.display.convention
    heaviest_g = 1000 * wording.rotor.mass_kg
    mass_g = terminal.ask(
        f"Plane {weight.plane}: mass really {'fitted' if weight.mass_g > 0 else 'removed'}, in g",
        figure(abs(weight.mass_g), 4),
        _number_between(0, heaviest_g, "Type the mass as a number, such as 2.5, or 0 for none."),
    )
    if not mass_g:
        return None
    angle_deg = terminal.ask(
        f"Plane {weight.plane}: its angle, in degrees {convention.direction}",
        f"{convention.angle_deg(weight.angle_deg):g}",
        _number_between(-360, 360, "Type the angle as a number from 0 to 360."),
    )
    return replace(weight, mass_g=math.copysign(mass_g, weight.mass_g), angle_deg=convention.angle_deg(angle_deg))


def _number_between(least: float, most: float, hint: str) -> Callable[[str], float]:
    def parse(text: str) -> float:
        try:
            value = parse_number(text.removesuffix("°"))
        except ValueError:
            raise ValueError(hint) from None
        if not least <= value <= most:
            raise ValueError(hint)
        return value

    return parse
