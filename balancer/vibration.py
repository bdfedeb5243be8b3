"""Vibration in its own units, and the zones of ISO 20816-3."""

import math
import re
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal, TypeAlias

from balancer.reading import Notice, Vector
from balancer.units import GRAVITY_M_S2, rad_per_s

Measure: TypeAlias = Literal["RMS", "peak", "peak to peak"]

_PEAK_PER: dict[Measure, float] = {"RMS": math.sqrt(2), "peak": 1, "peak to peak": 0.5}
_MEASURE_WORDS: dict[Measure, str] = {
    "peak to peak": r"(peak|pk|p)[ -]*(to|2|-|/)?[ -]*(peak|pk|p)",
    "peak": r"((0|o|zero)[ -]*(to|-)?[ -]*)?(peak|pk|p)",
    "RMS": r"r\.?m\.?s|eff",
}


@dataclass(frozen=True)
class _Kind:
    words: str
    size_si: float
    derivative: int
    """Of displacement by time."""
    usual: Measure


_KINDS = {
    "mm/s": _Kind("mm ?/ ?s(ec)?|mmps", 1e-3, 1, "RMS"),
    "ips": _Kind("ips|in(ch(es)?)? ?/ ?s(ec)?", 0.0254, 1, "peak"),
    "µm": _Kind("[µμu]m|microns?|micromet(re|er)s?", 1e-6, 0, "peak to peak"),
    "mm": _Kind("mm", 1e-3, 0, "peak to peak"),
    "mils": _Kind("mils?|thou", 25.4e-6, 0, "peak to peak"),
    "g": _Kind("g'?s?", GRAVITY_M_S2, 2, "peak"),
    "m/s²": _Kind(r"m ?/ ?s(ec)?(²|\^?2)", 1, 2, "peak"),
}


@dataclass(frozen=True)
class VibrationUnit:
    symbol: str
    measure: Measure

    def __str__(self) -> str:
        return f"{self.symbol} {self.measure}"

    @property
    def derivative(self) -> int:
        """0 for a displacement, 1 for a velocity and 2 for an acceleration."""
        return _KINDS[self.symbol].derivative

    def in_units_of(self, other: "VibrationUnit", rpm: float | None = None) -> float | None:
        """How much of `other` one of this is, in a pure 1×. None if that takes the speed, and it is not known.

        >>> round(VibrationUnit("ips", "peak").in_units_of(VibrationUnit("mm/s", "RMS")), 2)
        17.96
        """
        if (steps := other.derivative - self.derivative) and not rpm:
            return None
        ours, theirs = (_KINDS[unit.symbol].size_si * _PEAK_PER[unit.measure] for unit in (self, other))
        return ours / theirs * rad_per_s(rpm or 1) ** steps


def vibration_unit(text: str, measure: Measure | None = None) -> VibrationUnit | None:
    """From "mm/s RMS", "mils p-p" or "ips". One that names no measure has `measure`, or else its usual one."""
    text = " ".join(re.sub(r"[(),_]", " ", text.lower()).split()).removesuffix(".")
    for symbol, kind in _KINDS.items():
        if re.fullmatch(kind.words, text):
            return VibrationUnit(symbol, measure or kind.usual)
        for named, words in _MEASURE_WORDS.items():
            if re.fullmatch(f"({kind.words})[ -]?({words})|({words}) ({kind.words})", text):
                return VibrationUnit(symbol, named)
    return None


def names_its_measure(text: str) -> bool:
    """True too of what is no unit of vibration."""
    return vibration_unit(text, "RMS") == vibration_unit(text, "peak")


def as_recorded(unit: str) -> str:
    """A recording's amplitudes are from zero to peak."""
    return unit if names_its_measure(unit) else f"{unit} peak"


def as_on_the_meter(named: str, meters: str) -> str:
    """A bare "mm/s" beside a meter's "mm/s peak" is the meter's own."""
    theirs, ours = vibration_unit(named), vibration_unit(meters)
    return meters if theirs and ours and theirs.symbol == ours.symbol and not names_its_measure(named) else named


def measure_assumed(what: str, one: str, other: str) -> tuple[Notice, ...]:
    """A warning, if converting `what` from `one` unit to the `other` rests on a measure that was not named."""
    ours, theirs = vibration_unit(one), vibration_unit(other)
    bare = {text: unit for text, unit in ((one, ours), (other, theirs)) if unit and not names_its_measure(text)}
    if not (ours and theirs and bare) or ours == theirs or (len(bare) == 2 and ours.measure == theirs.measure):
        return ()
    taken = " and ".join(f"{text} as {unit.measure}" for text, unit in bare.items())
    message = (
        f"Converting {what} from {one} to {other} took {taken}. If that is not so, the figure is off by 1.4 times or "
        "more. Write RMS, peak or p-p after each unit."
    )
    return (Notice("unit_assumed", message),)


def limit_assumed(named: str, meters: str) -> tuple[Notice, ...]:
    """A limit comes from elsewhere than the meter, so its bare "ips" may be peak though the meter's is RMS."""
    taken = as_on_the_meter(named, meters)
    if (usual := vibration_unit(named)) and usual != vibration_unit(taken):
        message = f"The limit's {named} was taken as {taken}, as the readings are. If it is {usual.measure}, write so."
        return (Notice("unit_assumed", message),)
    return measure_assumed("the limit", taken, meters)


def static_and_couple(vectors: Iterable[Vector]) -> list[tuple[Vector, Vector]]:
    """Half the sum and half the difference of each pair of points, both named "A and B".

    Among more than two points, a pair is the only two whose names end alike, as "DE H" and "NDE H" do.
    """
    vectors, ends = list(vectors), dict[str, list[Vector]]()
    for vector in vectors:
        ending = re.split(r"[ _@-]", vector.name.casefold(), maxsplit=1)[1:]
        ends.setdefault("".join(ending) * (len(vectors) > 2), []).append(vector)
    parts = []
    for a, b in (pair for pair in ends.values() if len(pair) == 2):
        name, radius_95 = f"{a.name} and {b.name}", math.hypot(a.radius_95, b.radius_95) / 2
        static, couple = (Vector.of(name, (a.value + sign * b.value) / 2, radius_95, a.unit) for sign in (1, -1))
        parts.append((static, couple))
    return parts


MachineClass: TypeAlias = Literal["medium-rigid", "medium-flexible", "large-rigid", "large-flexible"]

ZONE_UNIT = VibrationUnit("mm/s", "RMS")
ZONE_EDGES: dict[MachineClass, tuple[float, float, float]] = {
    "medium-rigid": (1.4, 2.8, 4.5),
    "medium-flexible": (2.3, 4.5, 7.1),
    "large-rigid": (2.3, 4.5, 7.1),
    "large-flexible": (3.5, 7.1, 11),
}
"""Between zones A, B, C and D, by the machine's size and its foundation. They are meant for the broadband level."""


def zone_of(mm_s_rms: float, machine: MachineClass) -> str:
    return "ABCD"[sum(mm_s_rms > edge for edge in ZONE_EDGES[machine])]
