"""Field jobs on a planted machine, through the real procedure and store."""

from dataclasses import replace

import numpy as np
import pytest

from balancer.store import Store
from tests.field.engineer import Engineer, Plant
from tests.support import codes, vector


@pytest.fixture
def store(tmp_path):
    with Store(str(tmp_path / "jobs.sqlite")) as store:
        yield store


def engineer_at(planes=1, points=None, seed=0, **habits):
    rng = np.random.default_rng(seed)
    return Engineer(Plant.draw(rng, planes, points), rng, **habits)


def kinds(job):
    return [run.kind for run in job.runs]


def in_turn(*answers):
    left = iter(answers)
    return lambda prompt: next(left, None)


@pytest.mark.parametrize(("planes", "points"), [(1, 1), (1, 2), (2, 2), (2, 4), (3, 3)])
def test_a_job_reaches_its_limit_and_accuses_nobody(store, planes, points):
    engineer = engineer_at(planes, points, seed=points)
    job = engineer.work(store)
    assert (job.verdict, engineer.accused, engineer.left_share < 0.1) == ("pass", set(), True)
    assert job.corrections_made <= 3 and kinds(job).count("trial") == planes
    trim, true_g = engineer.offers[0]
    assert all(abs(vector(c.mass_g, c.angle_deg) - true_g[c.plane - 1]) < c.radius_95_g for c in trim)
    for found, true in zip(job.vibration.influence, engineer.plant.influence.ravel(), strict=True):
        assert abs(vector(found.amplitude_per_g, found.phase_deg) - true) < found.radius_95
    assert (job.rig, job.simulated, job.rpm, job.weights[0].radius_mm, job.bearings) == ("field", False, None, None, [])


@pytest.mark.parametrize("phase_sign", [1, -1])
def test_next_year_takes_no_trial_even_if_the_meter_counts_the_other_way(store, phase_sign):
    first = engineer_at(seed=2, phase_sign=phase_sign, answers={"doubt": "vouch"})
    job = first.work(store)
    assert (job.verdict, kinds(job).count("trial")) == ("pass", 1)
    assert ("phase_reversed" in codes(job.warnings)) == (phase_sign < 0) == ("angle_mirrored" in first.accused)
    later = Engineer(Plant(first.plant.influence, first.plant.unbalance_g * 0.8j), first.rng, phase_sign=phase_sign)
    job = later.work(store, machine="FAN 7")
    assert (job.rotor, job.verdict, job.calibration_id, later.accused) == ("fan 7", "pass", 1, set())
    assert later.topics[:4] == ["machine", "reading", "fit", "reading"] and later.levels[1][1] < later.levels[0][1] / 4


def test_coefficients_are_not_used_with_another_set_up_and_stale_ones_give_way(store):
    first = engineer_at(seed=2)
    first.work(store)
    moved_tape = Plant(first.plant.influence * vector(1, 100), first.plant.unbalance_g)
    stale = Engineer(moved_tape, first.rng, answers={"doubt": "vouch"})
    job = stale.work(store, machine="fan 7")
    assert (job.verdict, "calibration_stale" in codes(job.warnings_had), "trial" in kinds(job)) == ("pass", True, False)
    assert store.calibrations.get(1).retired
    again = Engineer(moved_tape, first.rng)
    assert "trial" not in kinds(again.work(store, **moved_tape.given()))  # the same options as before
    job = again.work(store, machine="fan 7", radius="200")
    assert ("trial" in kinds(job), job.verdict, "calibration_refused" in codes(again.notices)) == (True, "pass", True)


@pytest.mark.parametrize(
    ("sensitivity", "phase", "lag"),
    [("5 g per mm/s", "lag", "70"), ("0.2 mm/s/g", "lead", "290"), ("3.168 oz/ips", "lag", "2:20"), ("5", "lag", "70")],
)
def test_typed_coefficients_give_the_correction_from_one_run(store, sensitivity, phase, lag):
    plant = Plant(np.array([[vector(0.2, 70)]]), np.array([vector(40, 200)]))
    answers = {"coefficients": "typed", "sensitivity 1 0": sensitivity, "lag 1 0": lag}
    engineer = Engineer(plant, np.random.default_rng(0), 0, 0, 0, 1 if phase == "lag" else -1, answers)
    job = engineer.work(store, **plant.given(phase=phase))
    assert (kinds(job), [(w.mass_g, w.angle_deg) for w in job.weights]) == (["initial", "check"], [(40, 20)])


def test_a_mistyped_coefficient_cannot_order_a_dangerous_weight(store):
    plant = Plant(np.array([[vector(0.2, 70)]]), np.array([vector(40, 200)]))
    answers = {"coefficients": "typed", "sensitivity 1 0": "500", "lag 1 0": "70", "fit": "quit"}
    given = plant.given(rpm="3000", rotor_mass="100", radius="100")
    job = Engineer(plant, np.random.default_rng(0), answers=answers).work(store, **given)
    force_n = job.to_fit[0].mass_g * 1e-4 * (100 * np.pi) ** 2
    assert (force_n, codes(job.warnings)) == (pytest.approx(0.5 * 981, rel=0.01), ["weight_limited"])


@pytest.mark.parametrize(
    ("slip", "code"),
    [(lambda g: -g, "weight_opposite"), (lambda g: 0 * g, "weight_missing"), (lambda g: g[::-1], "planes_swapped")],
)
def test_a_slip_is_named_and_costs_one_run(store, slip, code):
    engineer = engineer_at(2, seed=5, answers={"doubt": "repeat"})
    engineer.mishap = lambda fitted_g, job: slip(fitted_g) if job.spins == 3 else fitted_g
    job = engineer.work(store)
    assert (engineer.accused, job.verdict, kinds(job).count("trial")) == ({code}, "pass", 2)
    assert job.runs[3].weights == job.runs[4].weights


def test_a_quiet_reading_that_surprises_is_no_pass_until_it_is_vouched_for(store):
    """The weight typed is a tenth of the order, and yet the machine reads balanced."""
    engineer = engineer_at(placement_deg=0)
    engineer.mishap = lambda fitted_g, job: -engineer.plant.unbalance_g * 0.99 if job.spins == 2 else fitted_g
    tenth = lambda prompt: prompt.forecast and tuple(replace(w, mass_g=w.mass_g / 10) for w in prompt.add)  # noqa: E731
    engineer.answers = {"fit": tenth, "query": "yes"}
    job = engineer.work(store)
    assert (job.status, job.verdict, engineer.topics[-1]) == ("open", "inconclusive", "doubt")


def test_a_mistyped_reading_is_amended_and_stays_on_record(store):
    engineer = engineer_at(reading_share=0, reading_deg=0, placement_deg=0)
    right = next(Engineer(engineer.plant, engineer.rng, 0, 0).read_as(engineer.plant.vibration()))
    engineer.answers = {
        "reading": in_turn({"point 1": "3@10"}),
        "trial": in_turn("amend"),
        "amend": in_turn("2", {"point 1": right}),
    }
    job = engineer.work(store)
    assert (job.verdict, job.corrections_made) == ("pass", 1)
    assert [(a.what, a.was, a.now) for a in job.amendments] == [("readings of run 1", "A 3@10", f"A {right}")]


def test_a_weak_trial_is_made_heavier_and_one_that_does_nothing_stops_the_job(store):
    engineer = engineer_at(placement_deg=3)
    job = engineer.work(store, **engineer.plant.given(trial_mass="4"))
    assert ([run.weights[0].mass_g for run in job.runs[1:3]], job.verdict) == ([4, 12], "pass")
    deaf = engineer_at(mishap=lambda fitted_g, job: 0 * fitted_g, reading_share=0.01, reading_deg=0.5)
    job = deaf.work(store, **deaf.plant.given(machine="other"))
    assert (codes(job.warnings), job.spins, job.status) == (["trial_does_nothing"], 4, "open")


def test_what_no_weight_can_cure_is_said_and_never_passed(store):
    plant = Plant(np.array([[0.2], [0.2j]]), np.array([50 + 0j]))
    vibration = plant.vibration
    plant.vibration = lambda fitted_g=0: vibration(fitted_g) + np.array([3, -3j])
    job = Engineer(plant, np.random.default_rng(1)).work(store)
    assert (job.status, job.verdict, codes(job.warnings)) == ("finished", "fail", ["cannot_correct"])
    assert job.corrections_made <= 2


def test_metal_is_removed_at_the_blades_beside_the_heavy_spot(store):
    plant = Plant(np.array([[vector(0.2, 70)]]), np.array([vector(40, 200)]))
    answers = {"usual": "no", "correct": "remove", "positions 1": "8"}
    job = (engineer := Engineer(plant, np.random.default_rng(0), 0, 0, 0, answers=answers)).work(store)
    assert ["removed" in line for line in engineer.said if line.startswith("  plane")] == [False, True, True]
    assert [(w.position, w.mass_g < 0) for w in job.weights] == [(5, True), (6, True)]
    assert sum(vector(w.mass_g, w.angle_deg) for w in job.weights) == pytest.approx(vector(40, 20), abs=1)


@pytest.mark.parametrize(("amplitude", "verdict"), [("2.6", "pass"), ("2.75", None), ("2.9", None)])
def test_only_a_reading_that_is_surely_within_the_limit_passes(store, amplitude, verdict):
    engineer = engineer_at(answers={"reading": {"point 1": f"{amplitude}@10"}, "fit": "quit", "doubt": "vouch"})
    assert engineer.work(store, **engineer.plant.given(limit="2.8")).verdict == verdict
    assert ("already_within_limit" in codes(engineer.notices)) == ("doubt" in engineer.topics) == bool(verdict)


@pytest.mark.parametrize("planes", [1, 2])
def test_a_meter_with_no_phase_takes_three_trials_in_each_plane(store, planes):
    engineer = engineer_at(planes, seed=1, phase_sign=0, placement_deg=3)
    job = engineer.work(store, **engineer.plant.given(phase="none"))
    assert (job.verdict, kinds(job).count("trial"), engineer.left_share < 0.1) == ("pass", 3 * planes, True)
    assert job.vibration.points[0].path[0].phase_deg is None and store.calibrations.newest(1) == []


def test_a_point_may_be_left_out_of_a_run_but_not_of_a_pass(store):
    engineer = engineer_at(1, 2, reading_share=0, reading_deg=0, placement_deg=0)

    def reading(prompt):
        texts = dict(zip(("point 1", "point 2"), engineer.read(), strict=True))
        return texts | {"point 2": "-"} if engineer.job.spins in (1, 2) else texts

    engineer.answers = {"reading": reading}
    job = engineer.work(store)
    assert ([len(run.reading.channels) for run in job.runs], job.verdict) == ([2, 1, 1, 2], "pass")
    assert job.runs[2].weights == job.runs[3].weights


def test_a_trial_reading_ten_times_too_large_is_questioned_and_if_vouched_for_is_got_round(store):
    engineer = engineer_at(reading_share=0.01, placement_deg=2)

    def reading(prompt):
        size, phase = next(engineer.read()).split("@")
        return {"point 1": f"{float(size) * (10 if engineer.job.spins == 1 else 1):.2f}@{phase}"}

    engineer.answers = {"reading": reading, "doubt": "vouch"}
    job = engineer.work(store)
    assert ("reading_jumped" in codes(engineer.notices), job.verdict, engineer.left_share < 0.1) == (True, "pass", True)


@pytest.mark.parametrize(
    ("run", "dead"),
    [(4, ["0@0", "0@0"]), (4, ["0.4@10", "0.005@0"]), (2, ["8@10", "0.05@0"]), (1, ["0@0", "9@10"])],
)
def test_a_meter_that_reads_nothing_is_no_pass_and_its_run_is_marked(store, run, dead):
    def reading(prompt):
        return engineer.job.spins == run - 1 and {"point 1": dead[0], "point 2": dead[1]}

    engineer = engineer_at(2, seed=5, answers={"reading": reading, "doubt": "quit"})
    job = engineer.work(store)
    assert (job.status, job.verdict == "pass", codes(job.warnings)) == ("open", False, ["reading_too_quiet"])
    engineer = engineer_at(2, seed=5, answers={"reading": reading, "doubt": "repeat"})
    job = engineer.work(store, **engineer.plant.given(machine="other"))
    assert (job.verdict, engineer.left_share < 0.1, engineer.accused) == ("pass", True, set())
    assert [one.number for one in job.runs if one.slip] == [run]


def test_a_first_run_within_the_limit_gives_way_to_a_loud_repeat(store):
    engineer = engineer_at(answers={"reading": in_turn({"point 1": "0.1@0"}), "doubt": "repeat"})
    job = engineer.work(store)
    assert (job.verdict, job.corrections_made <= 2, job.runs[0].slip.code) == ("pass", True, "reading_too_quiet")
    assert job.vibration.points[0].path[0].amplitude == pytest.approx(abs(engineer.plant.vibration()[0]), rel=0.04)


def test_a_quiet_run_that_is_vouched_for_is_no_surer_than_its_last_digit(store):
    plant = Plant(np.array([[vector(0.2, 70)]]), np.array([vector(41, 200)]))
    typed = in_turn(*({"point 1": text} for text in ("8.2@270", "3.3@308", "0@0")))
    job = Engineer(plant, np.random.default_rng(0), answers={"reading": typed, "doubt": "vouch"}).work(store)
    assert (job.verdict, job.vibration.points[0].path[-1].radius_95) == ("pass", pytest.approx(0.05))


def test_a_job_that_was_left_is_not_taken_for_last_years_and_a_new_limit_is_shown(store):
    first = engineer_at(seed=2)
    first.work(store, **first.plant.given(radius="450"))
    left = Engineer(first.plant, first.rng, answers={"fit": "quit"})
    assert left.work(store, machine="fan 7", radius="900").spins == 1
    assert "radius of plane 1: 450 mm" in next(n.message for n in left.notices if n.code == "calibration_refused")
    later = Engineer(first.plant, first.rng)
    job = later.work(store, machine="fan 7", limit="4.5")
    assert (job.calibration_id, job.weights[0].radius_mm, "job_open" in codes(later.notices)) == (1, 450, True)
    assert "4.5 mm/s" in next(line for line in later.said if "may be" in line)
