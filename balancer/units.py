"""Ounces and inches exist only where a person reads or types. Everything else is in g and mm."""

import math
from dataclasses import dataclass
from typing import Literal, TypeAlias

System: TypeAlias = Literal["metric", "imperial"]


def figure(value: float, digits: int = 3) -> str:
    """So many significant digits or every whole one, and never an exponent."""
    decimals = max(0, digits - 1 - math.floor(math.log10(abs(value)))) if value else 0
    text = f"{value:z.{min(decimals, 9)}f}"
    return text.rstrip("0").rstrip(".") if "." in text else text


def rad_per_s(rpm: float) -> float:
    return rpm * math.tau / 60


def degrees(angle_deg: float) -> str:
    return f"{round(angle_deg, 1) % 360:g}°"


def clock(angle_deg: float) -> str:
    """An hour is 30°, and 0° is 12:00."""
    hours, minutes = divmod(round(2 * angle_deg) % 720, 60)
    return f"{hours or 12}:{minutes:02}"


@dataclass(frozen=True)
class Unit:
    symbol: str
    size: float
    """In the metric unit of the same kind."""

    def text(self, metric: float, digits: int = 3) -> str:
        return f"{figure(metric / self.size, digits)} {self.symbol}"


@dataclass(frozen=True)
class Units:
    mass: Unit
    rotor_mass: Unit
    length: Unit
    unbalance: Unit
    couple: Unit

    def with_typed(self, mass: Unit | None, length: Unit | None) -> "Units":
        """Answers come in the units that were typed, in any mixture."""
        mass, length = mass or self.mass, length or self.length
        symbol, size = f"{mass.symbol}·{length.symbol}", mass.size * length.size
        return Units(mass, self.rotor_mass, length, Unit(symbol, size), Unit(f"{symbol}²", size * length.size))


GRAVITY_M_S2 = 9.80665
_OUNCE_G, _POUND_KG, _INCH_MM = 28.349523125, 0.45359237, 25.4

MassSymbol: TypeAlias = Literal["mg", "g", "kg", "oz", "lb"]
LengthSymbol: TypeAlias = Literal["mm", "cm", "m", "in"]
MASSES = {s: Unit(s, g) for s, g in {"mg": 1e-3, "g": 1, "kg": 1e3, "oz": _OUNCE_G, "lb": 1e3 * _POUND_KG}.items()}
LENGTHS = {s: Unit(s, mm) for s, mm in {"mm": 1, "cm": 10, "m": 1e3, "in": _INCH_MM}.items()}

UNITS: dict[System, Units] = {
    "metric": Units(Unit("g", 1), Unit("kg", 1), Unit("mm", 1), Unit("g·mm", 1), Unit("g·mm²", 1)),
    "imperial": Units(
        Unit("oz", _OUNCE_G),
        Unit("lb", _POUND_KG),
        Unit("in", _INCH_MM),
        Unit("oz·in", _OUNCE_G * _INCH_MM),
        Unit("oz·in²", _OUNCE_G * _INCH_MM**2),
    ),
}
