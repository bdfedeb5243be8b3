"""Reads what is typed about a machine. Each function raises ValueError with what to type instead."""

import re
from collections.abc import Callable

from balancer.procedure.records import label
from balancer.quantities import length_unit, mass_unit, number_and_unit
from balancer.settings.installed import MOST_POINTS
from balancer.units import Unit
from balancer.vibration import VibrationUnit, vibration_unit
from daq.errors import InputError

NONE = "none"
_LONGEST_POINT = 40
_COMMA_AND_THREE_DIGITS = re.compile(r"[1-9]\d{0,2},\d{3}(?!\d)")


def name(text: str) -> str:
    if not (given := label(" ".join(text.split()))):
        raise InputError("Type a name, such as Boiler fan 2. Next year's job finds the machine by it.")
    return given


def whole(text: str, least: int, most: int) -> int:
    if not (text.isdecimal() and len(text) < 6 and least <= int(text) <= most):
        raise ValueError(f"Type a whole number from {least} to {most}.")
    return int(text)


def points(text: str, least: int) -> tuple[str, ...]:
    names = tuple(" ".join(part.split()) for part in re.split("[,;]", label(text) or "") if part.strip())
    if len(names) == 1 and names[0].isdecimal():  # a count
        names = tuple("ABCDEFGHIJKLMNOP"[: whole(names[0], least, MOST_POINTS)])
    if not least <= len(names) <= MOST_POINTS:
        raise ValueError(f"Name {least} to {MOST_POINTS} points, with commas between. Each plane needs one.")
    if len({name.casefold() for name in names}) < len(names) or max(map(len, names)) > _LONGEST_POINT:
        raise ValueError(f"Give each point a name of its own, of at most {_LONGEST_POINT} characters.")
    return names


def meter_unit(text: str) -> VibrationUnit:
    if not (unit := vibration_unit(text)):
        raise ValueError("Type mm/s, ips, um, mils or g.")
    return unit


def _figure(text: str, hint: str) -> tuple[float, str]:
    if _COMMA_AND_THREE_DIGITS.match(text):
        raise ValueError(f"{text[:20]} can be read in two ways. Leave the comma out, or use a decimal point.")
    try:
        size, named = number_and_unit(text)
    except ValueError:
        raise ValueError(f"Type {hint}.") from None
    if not 1e-6 <= size <= 1e9:
        raise ValueError(f"Type {hint}. It must be above 0.")
    return size, named


def speed_rpm(text: str) -> float:
    """0 if it is not known."""
    if text.lower() in ("", NONE):
        return 0
    hint = "the speed in rpm, from 10 to 1000000"
    size, named = _figure(re.sub(r"^([1-9]\d{0,2})[,. ](\d{3})(?!\d)", r"\1\2", text), hint)
    if not 10 <= (rpm := size * {"": 1, "rpm": 1, "cpm": 1, "hz": 60}.get(named.lower(), 0)) <= 1e6:
        raise ValueError(f"Type {hint}.")
    return rpm


def _measure(text: str, usual: Unit, unit_named: Callable[[str], Unit | None], hint: str) -> tuple[float, Unit]:
    size, named = _figure(text, hint)
    if not (unit := unit_named(named) if named else usual):
        raise ValueError(f"Type {hint}.")
    return size * unit.size, unit


def mass_g(text: str, usual: Unit) -> tuple[float, Unit]:
    """With the unit that it was typed in."""
    return _measure(text, usual, mass_unit, "a mass, such as 25 g, 3 oz or 1.5 kg")


def optional_mass_g(text: str, usual: Unit) -> tuple[float, Unit]:
    return (0, usual) if text.lower() in ("", NONE) else mass_g(text, usual)


def optional_length_mm(text: str, usual: Unit) -> tuple[float, Unit]:
    if text.lower() in ("", NONE):
        return 0, usual
    return _measure(text, usual, length_unit, "a radius, such as 300 mm or 12 in")


def reading_per_g(text: str, usual: Unit, ours: VibrationUnit, rpm: float) -> tuple[float, Unit]:
    """From a chart's "12 g per ips" or a sensitivity's "0.08 ips/g". 0 if it is not known.

    A bare number is a mass for each unit of reading.
    """
    if text.lower() in ("", NONE):
        return 0, usual
    hint = f"a figure such as 12 {usual.symbol} per {ours.symbol}, or 0.08 {ours.symbol} per {usual.symbol}"
    size, named = _figure(text, hint)
    if not named:
        return 1 / (size * usual.size), usual
    for mark in re.finditer(r"\bper\b|/", named):
        first, second = named[: mark.start()], named[mark.end() :]
        for mass_text, reading_text, power in ((first, second, -1), (second, first, 1)):
            mass, theirs = mass_unit(mass_text), vibration_unit(reading_text)
            if theirs and theirs.symbol == ours.symbol:
                theirs = vibration_unit(reading_text, ours.measure)
            if mass and theirs and (per := theirs.in_units_of(ours, rpm)):
                return size**power * per / mass.size, mass
    raise ValueError(f"Type {hint}.")
