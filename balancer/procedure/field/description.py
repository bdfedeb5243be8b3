"""What has been said of a machine so far: the forms that ask for the rest, and the settings that it makes."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

from balancer.procedure.field import figures
from balancer.procedure.field.figures import NONE
from balancer.procedure.field.readings import amplitude_in
from balancer.procedure.requests import Entry
from balancer.quantities import parse_angle_deg
from balancer.settings.installed import MOST_PLANES, InstalledRotor, Meter
from balancer.settings.plane import MAX_POSITIONS
from balancer.solve.quality import trial_unbalance_gmm
from balancer.units import LENGTHS, MASSES, UNITS, Unit, figure
from balancer.vectors import Convention
from balancer.vibration import ZONE_EDGES, ZONE_UNIT, VibrationUnit, names_its_measure

_FIELD_PLACEMENT_ERROR = 0.1  # within about 10°
_UNITS = {"mm/s": "mm/s", "ips": "ips", "µm": "µm", "mils": "mils", "g": "g"}
_MEASURES = {"RMS": "RMS", "peak": "peak", "peak to peak": "peak to peak"}
_CLASSES = {
    NONE: "no: a limit of my own",
    "medium-rigid": "medium machine, rigid foundation",
    "medium-flexible": "medium machine, flexible foundation",
    "large-rigid": "large machine, rigid foundation",
    "large-flexible": "large machine, flexible foundation",
}
_PHASES = {"lag": "as lag, or I am not sure", "lead": "as lead", NONE: "not at all"}
_ANGLES = {"against-rotation": "against rotation", "with-rotation": "with rotation"}


@dataclass(frozen=True)
class Description:
    """Each form may rest on the answers to those before it."""

    said: Mapping[str, Any]

    def forms(self) -> Iterator[tuple[str, tuple[Entry, ...]]]:
        said = self.said
        yield (
            "The machine and the meter",
            (
                Entry("planes", "Correction planes", "1", partial(figures.whole, least=1, most=MOST_PLANES)),
                Entry("rpm", "Speed in rpm, if you know it", NONE, figures.speed_rpm),
                Entry("unit", "The meter reads in", "mm/s", _unit_as_named, options=_UNITS),
                Entry("phase", "It shows phase", "lag", options=_PHASES),
                Entry("angles", "You count a weight's angle from the mark", "against-rotation", options=_ANGLES),
            ),
        )
        unit, named_its_measure = said["unit"]
        measure = Entry(f"measure {unit.symbol}", f"Its {unit.symbol} are", unit.measure, options=_MEASURES)
        points = Entry(
            "points",
            "Measuring points, such as DE H, NDE H",
            ", ".join("ABCDEFGH"[: said["planes"]]),
            partial(figures.points, least=said["planes"]),
            keys="code",
        )
        zones = Entry("zones", "Take the limit from ISO 20816-3?", NONE, self._machine_class, options=_CLASSES)
        yield "Where it is measured", (*[measure] * (not named_its_measure), points, zones)
        yield "The limit, and the rotor if you know it", (self.limit_entry(), *self._rotor_entries())
        how = "Angles in degrees, and weights added at any angle?"
        yield "How weights go on", (Entry("usual", how, "yes", options={"yes": "yes", "no": "no: ask me"}),)
        if said["usual"] == "no":
            yield "How weights go on", tuple(self._placing_entries())
        if said["phase"] != NONE:
            ways = {"trials": "from trial runs", "typed": "I know them, and will type them"}
            yield "Coefficients", (Entry("coefficients", "Influence coefficients", "trials", options=ways),)
        yield "The trial weight" if said.get("coefficients") != "typed" else "Weights", (self._trial_entry(),)
        if said.get("coefficients") == "typed":
            yield "What a weight does. Leave out those that you do not know.", tuple(self._coefficient_entries())

    @property
    def unit(self) -> VibrationUnit:
        unit: VibrationUnit = self.said["unit"][0]
        return VibrationUnit(unit.symbol, self.said.get(f"measure {unit.symbol}", unit.measure))

    @property
    def _planes(self) -> range:
        return range(1, self.said["planes"] + 1)

    def _machine_class(self, text: str) -> str:
        if text not in _CLASSES:
            raise ValueError(f"Choose one of {', '.join(_CLASSES)}.")
        if text != NONE and ZONE_UNIT.in_units_of(self.said["unit"][0], self.said["rpm"]) is None:
            raise ValueError(f"The zones are in mm/s. To give them in {self.unit.symbol}, go back and type the speed.")
        return text

    def limit_entry(self) -> Entry:
        unit, rpm = self.unit, self.said["rpm"]
        label, default, parse = f"Limit, in {unit}", "", partial(limit_in, unit=str(unit), rpm=rpm)
        if (machine := self.said["zones"]) != NONE:
            new, lasting, _ = (edge * (ZONE_UNIT.in_units_of(unit, rpm) or 0) for edge in ZONE_EDGES[machine])
            label += f". Zone A, as new, ends at {figure(new)}, and zone B, for long running, at {figure(lasting)}"
            default = figure(lasting)
        return Entry("limit", label, default, parse)

    @property
    def _imperial(self) -> bool:
        return self.unit.symbol in ("ips", "mils")

    def _rotor_entries(self) -> Iterator[Entry]:
        mass, length = (MASSES["lb"], LENGTHS["in"]) if self._imperial else (MASSES["kg"], LENGTHS["mm"])
        parse_mass = partial(figures.optional_mass_g, usual=mass)
        yield Entry("rotor_mass", f"The rotor's weight ({mass.symbol})", NONE, parse_mass, keys="figure")
        for number in self._planes:
            label = f"Plane {number}: radius of the weights, not diameter ({length.symbol})"
            yield Entry(
                f"radius {number}", label, NONE, partial(figures.optional_length_mm, usual=length), keys="figure"
            )

    def _placing_entries(self) -> Iterator[Entry]:
        hours = f"clock positions, with 12 at the mark and the hours running {_ANGLES[self.said['angles']]}"
        yield Entry("clock", "Angles and phase are", "degrees", options={"degrees": "degrees", "clock": hours})
        yield Entry("correct", "Correct by", "add", options={"add": "adding weights", "remove": "removing metal"})
        for number in self._planes:
            label = f"Plane {number}: how many blades or holes, with number 1 at the mark and the rest as angles run"
            yield Entry(f"positions {number}", label, NONE, _positions)

    @property
    def _radii_mm(self) -> list[float]:
        return [self.said[f"radius {number}"][0] for number in self._planes]

    def _trial_entry(self) -> Entry:
        (rotor_g, rotor_unit), rpm = self.said["rotor_mass"], self.said["rpm"]
        usual = MASSES["oz" if rotor_unit.symbol == "lb" else "g"]
        label, default = f"Trial mass, in {usual.symbol} or with its unit", ""
        if rotor_g and rpm:
            trial_gmm = trial_unbalance_gmm(rotor_g / 1000, rpm)
            if all(self._radii_mm):
                label += ". The one suggested pulls with a tenth of the rotor's weight"
                default = usual.text(trial_gmm / max(self._radii_mm), 2)
            else:
                length: Unit = self.said["radius 1"][1]
                product = f"{figure(trial_gmm / usual.size / length.size, 2)} {usual.symbol}·{length.symbol}"
                label += f". A fair one is {product} divided by its radius"
        if self.said.get("coefficients") == "typed":
            label += ". It is used only if the coefficients prove wrong"
        return Entry("trial_mass", label, default, partial(figures.mass_g, usual=usual), keys="figure")

    def _coefficient_entries(self) -> Iterator[Entry]:
        mass: Unit = self.said["trial_mass"][1]
        parse = partial(figures.reading_per_g, usual=mass, ours=self.unit, rpm=self.said["rpm"])
        for number in self._planes:
            for index, point in enumerate(self.said["points"]):
                where = f"Plane {number} at {point}"
                label = f"{where}: sensitivity, in {mass.symbol} per {self.unit.symbol}"
                yield Entry(f"sensitivity {number} {index}", label, NONE, parse, keys="figure")
                label = f"{where}: {self.said['phase']}, the phase that a weight at 0° would read by itself"
                yield Entry(f"lag {number} {index}", label, NONE, _optional_angle_deg, keys="reading")

    def objection(self) -> tuple[str, str] | None:
        """The key of an answer that does not go with the others, and what to do."""
        said = self.said
        if "radius 1" in said and any(self._radii_mm) and not all(self._radii_mm):
            return f"radius {self._radii_mm.index(0) + 1}", "Give the radius of every plane, or of none."
        if "trial_mass" in said and (rotor_g := said["rotor_mass"][0]) and said["rpm"]:
            times = said["trial_mass"][0] * max(self._radii_mm) / trial_unbalance_gmm(rotor_g / 1000, said["rpm"], 1)
            if times > 1:
                return "trial_mass", (
                    f"That trial would pull with {figure(times, 2)} times the rotor's weight, and could wreck the "
                    "machine. Check each figure and unit. If you know it to be safe, leave the rotor's weight out."
                )
        sizes = {key.partition(" ")[2]: said[key][0] for key in said if key.startswith("sensitivity ")}
        for where, size in sizes.items():
            if bool(size) != (said[f"lag {where}"] is not None):
                return f"sensitivity {where}", "Give both a sensitivity and its phase, or neither."
        for part, what, count in ((0, "plane", said["planes"] + 1), (1, "point", len(said.get("points", ())))):
            given = {int(where.split()[part]) for where, size in sizes.items() if size}
            if sizes and given != set(range(1 - part, count)):
                return (
                    "sensitivity 1 0",
                    f"Every {what} needs at least one coefficient. Or go back, and make trial runs.",
                )
        return None

    def settings(self) -> tuple[Meter, InstalledRotor]:
        said, has_phase = self.said, self.said["phase"] != NONE
        (trial_g, mass), radii_mm = said["trial_mass"], self._radii_mm
        convention = Convention(said["angles"], said["phase"] if has_phase else "lag")
        meter = {
            "points": said["points"],
            "display": {"angles": convention.angles, "phase": convention.phase}
            | {"units": "imperial" if said["rotor_mass"][1].symbol == "lb" else "metric"},
            "mass_unit": mass.symbol,
            "length_unit": said["radius 1"][1].symbol,
            "clock": said.get("clock") == "clock",
            "has_radii": all(radii_mm),
        }
        planes = [
            {"radius_mm": radius_mm or 1, "trial_mass_g": trial_g}
            | ({"positions": n, "positions_run": convention.angles} if (n := said.get(f"positions {number}")) else {})
            for number, radius_mm in zip(self._planes, radii_mm, strict=True)
        ]
        coefficients = [
            {"point": point, "plane": n, "reading_per_g": size, "lag_deg": convention.phase_deg(said[f"lag {n} {i}"])}
            for i, point in enumerate(said["points"])
            for n in self._planes
            if (size := said.get(f"sensitivity {n} {i}", [0])[0])
        ]
        zones = None if said["zones"] == NONE else said["zones"]
        rotor = {
            "name": said["machine"],
            "mass_kg": said["rotor_mass"][0] / 1000,
            "balancing_rpm": said["rpm"],
            "placement_error": _FIELD_PLACEMENT_ERROR,
            "tolerance": {"vibration": said["limit"], "unit": str(self.unit), "machine_class": zones},
            "solver": {"method": "least-squares" if has_phase else "four-run"},
            "plane": planes,
            "remove_metal": said.get("correct") == "remove",
            "coefficients": coefficients,
        }
        return Meter.model_validate(meter), InstalledRotor.model_validate(rotor)


def answers_of(meter: Meter, rotor: InstalledRotor) -> dict[str, str]:
    """What would be typed to describe this machine again. Every figure has its unit."""
    unit, limit, plane = figures.meter_unit(rotor.tolerance.unit), rotor.tolerance, rotor.plane[0]
    mass, length, heavy = MASSES[meter.mass_unit], LENGTHS[meter.length_unit], UNITS[meter.display.units].rotor_mass
    unusual = meter.clock or rotor.remove_metal or any(plane.positions for plane in rotor.plane)
    answers = {
        "planes": str(len(rotor.plane)),
        "rpm": f"{rotor.balancing_rpm:g}" if rotor.balancing_rpm else NONE,
        "unit": unit.symbol,
        f"measure {unit.symbol}": unit.measure,
        "phase": NONE if rotor.solver.method == "four-run" else meter.display.phase,
        "angles": meter.display.angles,
        "points": ", ".join(meter.points),
        "zones": limit.machine_class or NONE,
        "limit": f"{limit.vibration:g} {unit}",
        "rotor_mass": heavy.text(rotor.mass_kg, 6) if rotor.mass_kg else NONE,
        "usual": "no" if unusual else "yes",
        "clock": "clock" if meter.clock else "degrees",
        "correct": "remove" if rotor.remove_metal else "add",
        "trial_mass": mass.text(plane.trial_mass_g or 0, 6),
    }
    for number, plane in enumerate(rotor.plane, start=1):
        answers[f"radius {number}"] = length.text(plane.radius_mm, 6) if meter.has_radii else NONE
        answers[f"positions {number}"] = str(plane.positions or NONE)
    return answers


def limit_in(text: str, unit: str, rpm: float) -> float:
    if not (limit := amplitude_in(text, unit, rpm)):
        raise ValueError("The limit must be above 0.")
    return limit


def _unit_as_named(text: str) -> tuple[VibrationUnit, bool]:
    return figures.meter_unit(text), names_its_measure(text)


def _positions(text: str) -> int:
    if text == "2":
        raise ValueError("Two opposite blades cannot make every angle. Leave this out, and put weights on the hub.")
    return 0 if text.lower() in ("", NONE) else figures.whole(text, 3, MAX_POSITIONS)


def _optional_angle_deg(text: str) -> float | None:
    try:
        return None if text.lower() in ("", NONE) else parse_angle_deg(text)
    except ValueError:
        raise ValueError("Type degrees from 0 to 360, or a clock position such as 4:30.") from None
