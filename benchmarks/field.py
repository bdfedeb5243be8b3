"""Field jobs through the real procedure and store, by an engineer whose meter and hands are not exact."""

import numpy as np

from benchmarks.common import unattended_session
from tests.field.engineer import Engineer, Plant
from tests.support import vector

_SHAPES = ((1, 1), (1, 2), (2, 2), (2, 4))
_SLIPS = {
    "angle_mirrored": np.conj,
    "weight_opposite": np.negative,
    "planes_swapped": np.flip,
    "weight_missing": np.zeros_like,
    "trial_left_on": lambda fitted_g: fitted_g + np.array([0, 30]),
}
_MOST_CORRECTIONS = 3  # the first, and two trims


def _jobs(title: str, count: int, shapes=_SHAPES, given=None, next_year: bool = False, **habits) -> None:
    reached, held, accused, passed_wrongly, passes, runs, too_quiet = [], [], [], 0, 0, [], 0
    for seed in range(count):
        rng = np.random.default_rng(seed)
        plant = Plant.draw(rng, *shapes[seed % len(shapes)])
        with unattended_session() as session:
            engineer = Engineer(plant, rng, answers={"doubt": "vouch"}, **habits)
            job = engineer.work(session.store, **plant.given(**given or {}))
            if next_year:
                drift = 1 + 0.05 * (
                    rng.normal(size=plant.influence.shape) + 1j * rng.normal(size=plant.influence.shape)
                )
                plant = Plant(plant.influence * drift, Plant.draw(rng, len(plant.unbalance_g)).unbalance_g)
                engineer = Engineer(plant, rng, answers={"doubt": "vouch"}, **habits)
                job = engineer.work(session.store, machine="fan 7", limit=plant.given()["limit"])
        first = engineer.levels[0][1]
        checks = [level for kind, level in engineer.levels if kind == "Check"]
        reached.append(min(checks[:_MOST_CORRECTIONS], default=first) <= first / 10)
        # A meter's sense shows only at the first check, and no circle can allow for it before.
        for trim, true_g in engineer.offers[engineer.phase_sign < 0 :]:
            held += [abs(vector(c.mass_g, c.angle_deg) - true_g[c.plane - 1]) <= c.radius_95_g for c in trim]
        accused.append(bool(engineer.accused))
        too_quiet += any(notice.code == "reading_too_quiet" for notice in engineer.notices)
        passes += job.verdict == "pass"
        passed_wrongly += job.verdict == "pass" and engineer.levels[-1][1] > job.vibration.limit
        runs.append(job.spins)
    print(
        f"{title}, {count} jobs: {np.mean(reached):.1%} reach a tenth within two trims; circles hold "
        f"{np.mean(held):.1%}; {np.mean(accused):.1%} questioned; {passes} passed, {passed_wrongly} wrongly; "
        f"{np.mean(runs):.1f} runs a job; {too_quiet} asked whether the meter was reading"
    )


def _slips(code: str, slip, count: int = 60) -> None:
    """Made with the correction of two planes."""
    named = questioned = 0
    for seed in range(count):
        rng = np.random.default_rng(seed)
        engineer = Engineer(Plant.draw(rng, 2), rng, answers={"doubt": "quit", "stuck": "quit"})
        engineer.mishap = lambda fitted_g, job: slip(fitted_g) if job.next_step.startswith("Check") else fitted_g
        with unattended_session() as session:
            job = engineer.work(session.store)
        named += code in engineer.accused
        questioned += bool(engineer.accused) and job.corrections_made == 1
    print(f"{code}, {count} jobs: {questioned / count:.0%} questioned at the first check, {named / count:.0%} named")


def main() -> None:
    _jobs("No slip", 500)
    _jobs("Eight or twelve points", 100, ((1, 8), (2, 12)))
    _jobs("A year later, coefficients drifted by 7%", 100, next_year=True)
    for name, slip in _SLIPS.items():
        _slips(name, slip)
    _jobs("The meter counts lead, and was said to count lag", 100, phase_sign=-1)
    _jobs("No phase", 100, given={"phase": "none"}, phase_sign=0)
