"""A whole job on the simulator, with what was found beside what was planted."""

from typing import Any

from balancer.cli.terminal import Terminal
from balancer.station.job import Job
from balancer.station.simulation import Setup, true_unbalance_gmm
from balancer.units import degrees, figure
from balancer.vectors import angle_of_deg


def compare(setup: Setup, job: Job) -> dict[str, Any]:
    """`planted` is the correction that cancels the planted unbalance exactly. If none, `reduction` is None."""
    bench, convention = setup.bench(job.seed), setup.rig.display.convention
    before = true_unbalance_gmm(bench, setup.rotor, ())
    first_correction = next((record.weights for record in job.state.used if record.kind == "check"), ())
    after = true_unbalance_gmm(bench, setup.rotor, first_correction)
    rounding_gmm = 1e-9 * max(map(abs, before))
    before = [unbalance if abs(unbalance) > rounding_gmm else 0j for unbalance in before]
    return {
        "corrections": job.view.corrections,
        "planted": [
            {
                "plane": number,
                "mass_g": abs(unbalance) / plane.radius_mm,
                "angle_deg": convention.angle_deg(angle_of_deg(-unbalance)),
                "heavy_spot_deg": convention.angle_deg(angle_of_deg(unbalance)),
            }
            for number, (plane, unbalance) in enumerate(zip(setup.rotor.plane, before, strict=True), start=1)
        ],
        "reduction": [
            max(0.0, 1 - abs(left) / abs(planted)) if planted else None
            for planted, left in zip(before, after, strict=True)
        ],
        "verdict": job.view.verdict,
        "angles": convention.angles,
        "seed": job.seed,
        "job_id": job.view.id,
    }


def show(terminal: Terminal, comparison: dict[str, Any]) -> None:
    terminal.say(
        f"\nThe simulator's secret (seed {comparison['seed']}), angles {comparison['angles'].replace('-', ' ')}:",
        "bold",
    )
    terminal.table(
        ("Plane", "Correction found", "Exact, as planted", "Removed by the first correction"),
        (
            (
                str(found.plane),
                f"{figure(found.mass_g, 4)} g at {degrees(found.angle_deg)}",
                f"{figure(planted['mass_g'], 4)} g at {degrees(planted['angle_deg'])}" if planted["mass_g"] else "none",
                "nothing to remove" if reduction is None else f"{reduction:.1%}",
            )
            for found, planted, reduction in zip(
                comparison["corrections"], comparison["planted"], comparison["reduction"], strict=False
            )
        ),
    )
