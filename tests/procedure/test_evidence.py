"""What a pass needs, in whole jobs on `sim-shop`, judged by the simulator's truth. benchmarks/faults.py has more."""

from dataclasses import replace
from datetime import timedelta

import numpy as np
import pytest

from balancer.reports.certificate import certificate_html
from balancer.station import sitting
from balancer.station.job import Job
from balancer.station.loading import load_rotor
from benchmarks.faults import Fault, faulty_job, slipping
from benchmarks.shop import fan, machine, shop


@pytest.fixture
def working():
    with shop() as fresh:
        yield fresh


def kinds(outcome):
    return ["test" if record.test else record.kind for record in outcome.job.state.records]


def grounds(outcome):
    return [ground.code for ground in outcome.job.view.judgement.rests_on]


def test_a_sound_job_says_what_its_pass_rests_on_and_which_warnings_it_had(working):
    outcome = working.balance(machine(), fan(), 0, slipping("weight_missing", 0))
    assert (outcome.passed, outcome.share_of_limit < 1, outcome.job.view.warnings) == (True, True, [])
    assert grounds(outcome) == ["measured", "scale_confirmed", "sensors_alive", "repeatability"]
    page = certificate_html(outcome.job.view)
    assert "acted as predicted" in page and "Earlier in the job (weight_missing)" in page


@pytest.mark.parametrize(
    ("mishaps", "learnt", "spin", "code"),
    [
        ({"unplugged": "B"}, False, 1, "sensor_silent"),
        ({"unplugged": "A"}, False, 3, "sensor_silent"),
        ({"unplugged": "A"}, False, 4, "sensor_silent"),
        ({"unplugged": "B"}, True, 1, "sensor_silent"),
        ({"no_rotor": True}, True, 1, "sensor_silent"),
        ({"tach_ratio": 1.5}, False, 1, "tach_not_on_rotor"),
        ({"tach_ratio": 2}, False, 3, "tach_not_on_rotor"),
        ({"tach_ratio": 1.5}, False, 4, "tach_not_on_rotor"),
        ({"tach_ratio": 2}, True, 1, "tach_not_on_rotor"),
        ({"rotor_left_on": True}, True, 1, "same_as_last_rotor"),
        ({"gain": (0.05, 0.05)}, True, 1, "far_below_usual"),
    ],
)
def test_a_fault_that_quietens_the_readings_stops_the_job_and_is_named(working, mishaps, learnt, spin, code):
    outcome = faulty_job(working, Fault([mishaps], learnt, [spin]), seed=2, rig="volts")
    assert (outcome.stopped, code in outcome.codes) == (True, True)


@pytest.mark.parametrize(
    ("mishaps", "learnt", "spin", "seed"),
    [
        ({"weights_ratio": 10, "to_spin": 3}, False, 1, 1),
        ({"weights_ratio": 28.35, "to_spin": 3, "weights_at_mm": 120}, False, 1, 1),
        ({"cables_swapped": True}, False, 3, 1),
        ({"tape_moved_deg": 90}, True, 1, 1),
        ({"gain": (1, 0.1)}, True, 1, 1),
        ({"gain": (1, 0.1)}, True, 1, 13),
        ({"gain": (1, 0.1)}, True, 1, 39),
        ({"gain": (0.1, 0.1)}, False, 3, 0),
        ({"tach_leak_n": 36}, False, 1, 1),
    ],
)
def test_a_fault_that_new_trials_can_get_round_ends_in_a_true_pass_or_none(working, mishaps, learnt, spin, seed):
    fault = Fault([mishaps], learnt, [spin], machine={"full_scale_n": 5000, "adc_bits": 20})
    outcome = faulty_job(working, fault, seed, rig="volts")
    assert outcome.codes and not (outcome.passed and outcome.share_of_limit > 1.1)


def test_a_steady_harmonic_shows_a_gain_that_halves_at_the_very_last_spin(working):
    outcome = faulty_job(working, Fault([{"gain": (0.5, 0.5)}], spins=[4]), seed=0)
    assert (kinds(outcome)[:5], outcome.passed) == (["initial", "trial", "trial", "check", "test"], False)


def test_a_sensor_that_is_plugged_in_again_costs_only_its_silent_runs(working):
    outcome = working.balance(machine(mishaps={"unplugged": "B", "from_spin": 3}), fan(), 2)
    job, last = outcome.job, outcome.job.state.records[-1]
    sound = working.balance(machine(), fan(), 2, calibration="none").job.state.records[2]
    progress = job.state.method.assess(
        [*job.state.records, replace(sound, number=4, weights=last.weights, trial=last.trial)]
    )
    found = [-np.exp(1j * np.radians(c.angle_deg)) * c.mass_g * c.radius_mm for c in progress.corrections]
    assert found == pytest.approx(outcome.planted_gmm, abs=200)


def test_a_miss_that_is_not_put_right_starts_afresh_and_never_orders_the_same_weight(working):
    outcome = working.balance(machine(), fan(), 0, lambda told: told[-1][2:] if len(told) > 3 else told[-1])
    assert kinds(outcome)[3:7] == ["check", "check", "trial", "trial"]
    assert ({"weight_missing", "coefficients_disproved"} <= outcome.codes, outcome.share_of_limit < 1) == (True, True)


def test_a_rig_that_keeps_changing_is_given_up_on(working):
    def restless(told):
        return [replace(w, angle_deg=w.angle_deg + 70) if w.angle_deg else w for w in told[-1]]

    outcome = working.balance(machine(), fan(), 0, restless)
    assert (outcome.stopped, "Twice now" in outcome.job.view.warnings[-1].message) == (True, True)


def test_a_first_spin_passes_only_on_a_recent_confirmation_in_the_same_sitting(working, monkeypatch):
    good = fan(unbalance_gmm=[10, 40])
    assert working.balance(machine(), good, 0).passed
    assert working.balance(machine(), good, 1).passed
    quiet = working.balance(machine(), good, 3)
    assert (kinds(quiet), "scale_confirmed_earlier" in grounds(quiet)) == (["initial"], True)

    with working.session.store.database.writing() as connection:
        connection.exec_driver_sql("UPDATE jobs SET status = 'open', view = replace(view, 'finished', 'open')")
    assert Job.resume(working.session.store, quiet.job.view.id).state.progress.step.test
    monkeypatch.setattr(sitting, "_LONGEST", timedelta(0))
    assert kinds(working.balance(machine(), good, 5)) == ["initial", "test", "check"]


def test_a_failed_confirmation_lists_the_passes_since_the_last_good_one(working):
    rig = machine(steady_harmonics_n=[])
    for seed in range(3):
        assert working.balance(rig, fan(unbalance_gmm=[30, 60]), seed).passed
    assert kinds(working.last) == ["initial"]
    working.sitting = sitting.Sitting()
    outcome = working.balance(
        machine(steady_harmonics_n=[], mishaps={"gain": (0.5, 0.5)}), fan(unbalance_gmm=[60, 90]), 7
    )
    (listed,) = (notice.message for notice in outcome.job.view.warnings_had if notice.code == "passes_in_doubt")
    assert ("job 3" in listed, "job 1" in listed) == (True, False)


def test_the_repeatability_is_learnt_and_kept_for_the_rig(working):
    for seed in range(14):
        learnt = working.balance(machine(scatter=0.04), fan(), seed, calibration="none").job.view.repeatability
    assert (learnt.known, learnt.scatter_percent) == (True, pytest.approx(4, rel=0.35))
    other = working.balance(machine(scatter=0.04), fan().model_copy(update={"name": "other"}), 0)
    assert other.views[0].repeatability.scatter_percent == pytest.approx(learnt.scatter_percent, rel=0.15)


def test_a_verdict_that_hangs_on_an_unknown_repeatability_gets_one_more_spin(working):
    outcome = next(
        o
        for seed in range(20)
        if "repeatability_unknown" in (o := working.forget() or working.balance(machine(), fan(), seed)).codes
    )
    assert outcome.job.state.records[4].weights == outcome.job.state.records[3].weights


def test_a_rig_too_loose_for_the_tolerance_is_said_to_be(working):
    for seed in range(3):
        outcome = working.balance(machine(reseating_gmm=90), fan(), seed)
    assert "rig_too_loose" in outcome.codes


@pytest.mark.parametrize("to_spin", [1, 2])
def test_runs_made_with_the_tach_on_a_pulley_are_dropped_once_it_is_mended(working, to_spin):
    rig = machine(mishaps={"tach_ratio": 1.5, "to_spin": to_spin})
    job = working.balance(rig, fan(), 4).job
    sound = working.balance(machine(), fan(), 4, calibration="none").job.state.records[1]
    progress = job.state.method.assess([*job.state.records[:to_spin], replace(sound, number=to_spin + 1)])
    assert (progress.step.kind, progress.warnings[0].code) == ("initial", "tach_not_on_rotor")


def test_masses_30_percent_heavier_than_typed_pass_no_rotor_that_the_newtons_condemn(working):
    rotor = fan(unbalance_gmm=None, static_gmm=[295, 40])
    rig = machine(mishaps={"weights_ratio": 1.3}, reseating_gmm=2, scatter=0.005)
    outcomes = [working.balance(rig, rotor, seed) for seed in range(10)]
    assert 0 < max(o.share_of_limit for o in outcomes if o.passed) < 1.1


def test_a_rotor_that_came_in_good_is_not_drilled(working):
    rotor = load_rotor("flywheel").model_copy(update={"simulator": {"unbalance_gmm": [10, 30]}})
    outcome = working.balance(machine(), rotor, 1)
    assert (outcome.passed, outcome.job.view.weights) == (True, [])


def test_after_a_miss_an_earlier_rotors_confirmation_no_longer_counts(working):
    for seed in range(3):
        job = working.balance(machine(), fan(unbalance_gmm=[10, 40]), seed).job
    (first,) = job.state.records
    jolted = replace(first.reading, channels=tuple(replace(v, amplitude=60) for v in first.reading.channels))
    again = [replace(first, number=2, reading=jolted), replace(first, number=3)]
    assert job.state.method.assess([first, *again]).step.test


def test_a_neighbour_that_swings_a_quiet_reading_stops_no_job_but_a_loose_rotor_does(working):
    outcomes = [working.balance(machine(faults={"neighbour_n": 0.6}), fan(), seed) for seed in range(12)]
    assert (all(o.passed for o in outcomes), any("wandering_phase" in o.codes for o in outcomes)) == (True, True)
    assert working.balance(machine(faults={"phase_wander_deg": 30}), fan(), 0).stopped
