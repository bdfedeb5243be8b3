"""Builds the simulated bench that a rig and a rotor file describe."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from balancer.cli.checking import load_check
from balancer.settings import Rig, Rotor, files
from balancer.solve import Weight
from daq.errors import InputError
from simulator.bench import Bench, PointMass
from simulator.checks.rotor import RotorCheck
from simulator.machine import Machine
from simulator.specimen import Specimen

_DRAWING_AGREES_WITHIN = 0.005
"""Of the mass, and of the bearing span for its centre."""


@dataclass(frozen=True)
class Setup:
    rig: Rig
    rotor: Rotor

    def bench(self, seed: int) -> Bench:
        rotor = self.rotor
        specimen = Specimen.model_validate(rotor.simulator)
        rigid = specimen.build(rotor.mass_kg, rotor.cg_mm, rotor.bearing_span_mm, rotor.geometry.planes_mm, seed)
        machine = Machine.model_validate(self.rig.simulator)
        return Bench(machine, rigid, rotor.bearing_span_mm / 1e3, rotor.balancing_rpm, seed)


def load_rig(name: str) -> Rig:
    """With its [simulator] table checked too."""
    document = files.read("rig", name)
    document.as_model(Machine, "simulator")
    return document.as_model(Rig)


def load_rotor(name: str) -> Rotor:
    """A drawing in [simulator] is replaced by its figures, so that a stored job needs no other file."""
    document = files.read("rotor", name)
    rotor = document.as_model(Rotor)
    table = dict(rotor.simulator)
    if (drawing := table.pop("drawing", None)) is not None:
        try:
            drawn = _as_drawn(rotor, drawing, Path(document.source).parent)
        except InputError as error:
            raise InputError(f"{document.source}: simulator.drawing: {error}") from None
        if twice := sorted(table.keys() & drawn.keys()):
            raise InputError(f"{document.source}: the drawing already gives simulator.{twice[0]}. Delete one of them.")
        table |= drawn
    files.Document(document.source, {"simulator": table}).as_model(Specimen, "simulator")
    return rotor.model_copy(update={"simulator": table})


def _as_drawn(rotor: Rotor, drawing: object, folder: Path) -> dict[str, Any]:
    if not isinstance(drawing, str):
        raise InputError("Give the name or path of a rotor check, in quotes.")
    is_path = Path(drawing).name != drawing or drawing.lower().endswith((".toml", ".txt"))
    design = load_check(str(folder / drawing) if is_path else drawing)
    if not isinstance(design, RotorCheck):
        raise InputError(f'{drawing!r} is not of kind = "rotor".')
    rigid = design.body.as_rotor()
    for key, stated, drawn, scale in (
        ("mass_kg", rotor.mass_kg, rigid.mass_kg, rigid.mass_kg),
        ("cg_mm", rotor.cg_mm, 1e3 * rigid.cg_m - design.bearings_mm[0], rotor.bearing_span_mm),
    ):
        if abs(stated - drawn) > _DRAWING_AGREES_WITHIN * scale:
            origin = " from bearing A" if key == "cg_mm" else ""
            raise InputError(f"{key} is {stated:g} here, but {drawn:.5g}{origin} on the drawing. Correct one of them.")
    if min(rigid.transverse_kgm2, rigid.polar_kgm2) <= 0:
        raise InputError("The drawing has no inertia to simulate. Add a solid part.")
    # About the centre as stated, so that a rounded cg_mm does not move the unbalance along the shaft.
    rigid = replace(rigid, cg_m=(design.bearings_mm[0] + rotor.cg_mm) / 1e3)
    return Specimen.like(rigid).model_dump(mode="json", exclude_none=True)


def point_masses(rotor: Rotor, weights: tuple[Weight, ...]) -> list[PointMass]:
    return [PointMass(w.mass_g, w.radius_mm, w.angle_deg, rotor.plane[w.plane - 1].position_mm) for w in weights]


def true_unbalance_gmm(bench: Bench, rotor: Rotor, weights: tuple[Weight, ...]) -> list[complex]:
    """In each plane of a two-plane rotor, with these weights on. The bench is left with them on."""
    bench.fit(point_masses(rotor, weights))
    first_m, second_m = (plane.position_mm / 1e3 for plane in rotor.plane)
    return [1e6 * unbalance for unbalance in bench.rotor.unbalance_in_planes_kgm(first_m, second_m)]
