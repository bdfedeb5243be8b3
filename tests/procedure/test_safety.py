"""No weight is ordered that could hurt. The fan's own weight is the force of 4,900 g·mm."""

import pytest

from benchmarks.faults import Fault, faulty_job, slipping
from benchmarks.shop import fan, machine, shop

HALF_ITS_WEIGHT_GMM = 2460
WIDE = {"full_scale_n": 5000, "adc_bits": 20}


@pytest.fixture
def working():
    with shop() as fresh:
        yield fresh


def soft(**changes):
    return machine("sim-soft", full_scale_n=100, adc_bits=20, **changes)


def test_trials_move_the_readings_by_about_their_own_size(working):
    initial, *trials = (
        record.reading.channels for record in working.balance(machine(), fan(), 1).job.state.records[:3]
    )
    for trial in trials:
        moved = max(abs(after.value - before.value) for before, after in zip(initial, trial, strict=True))
        assert moved == pytest.approx(max(vector.amplitude for vector in initial), rel=0.2)


def test_a_trial_typed_ten_times_too_large_orders_no_tenfold_correction(working):
    def lighter_trials(told):
        return (
            told[-1] if len(told) > 3 else [type(w)(w.mass_g / 10, 100, w.angle_deg, w.position_mm) for w in told[-1]]
        )

    rotor = fan().model_copy(update={"plane": tuple(p.model_copy(update={"trial_mass_g": 48}) for p in fan().plane)})
    outcome = working.balance(soft(), rotor, 1, lighter_trials)
    first = next(view for view in outcome.views if view.corrections)
    assert max(c.mass_g for c in first.corrections) > 100
    assert max(w.mass_g * w.radius_mm for w in first.to_fit) <= HALF_ITS_WEIGHT_GMM
    assert "weight_limited" in outcome.codes


def test_a_correction_is_held_to_the_force_found_even_if_the_weight_would_allow_more(working):
    rotor = fan(unbalance_gmm=None, static_gmm=[4000, 0]).model_copy(update={"force_limit": 2})
    outcome = working.balance(machine(mishaps={"weights_ratio": 0.3}), rotor, 1)
    first = next(view for view in outcome.views if view.corrections)
    assert max(w.mass_g for w in first.to_fit) < 0.9 * max(c.mass_g for c in first.corrections)


def test_a_rotor_that_truly_needs_more_gets_it_in_steps_or_by_a_setting(working):
    rotor = fan(unbalance_gmm=[4000, 5000])
    stepped = working.balance(soft(), rotor, 1)
    assert (stepped.passed, stepped.share_of_limit < 1, "weight_limited" in stepped.codes) == (True, True, True)
    working.forget()
    raised = working.balance(soft(), rotor.model_copy(update={"force_limit": 2}), 1)
    assert (raised.passed, "weight_limited" in raised.codes) == (True, False)


def test_a_heavier_trial_that_still_does_nothing_stops_the_job(working):
    outcome = working.balance(soft(), fan().model_copy(update={"force_limit": 100}), 1, lambda told: [])
    assert (outcome.stopped, "trial_does_nothing" in outcome.codes, outcome.heaviest_gmm < 2600) == (True, True, True)


def test_a_weak_trial_is_not_raised_past_the_bound(working):
    outcome = working.balance(soft(mishaps={"weights_ratio": 0.04}), fan().model_copy(update={"force_limit": 0.3}), 1)
    trials_gmm = [w.mass_g * w.radius_mm for record in outcome.job.state.records for w in record.trial]
    assert max(trials_gmm) == pytest.approx(0.6 * HALF_ITS_WEIGHT_GMM, rel=0.04)


def test_a_correction_that_made_things_much_worse_stops_the_job(working):
    outcome = working.balance(machine(**WIDE), fan(), 1, slipping("mass_mistyped", 1))
    assert (outcome.stopped, outcome.job.view.spins, {"made_worse", "mass_mistyped"} <= outcome.codes) == (
        True,
        4,
        True,
    )


def test_a_mass_given_in_grams_is_questioned_and_swells_no_weight(working):
    rotor = fan().model_copy(update={"mass_kg": 8500})
    outcome = working.balance(machine(stiffness_n_per_m=1e12), rotor, 1)
    assert (outcome.stopped, "rotor_mass_implausible" in outcome.codes) == (True, True)
    outcome.job.commit(outcome.job.state.vouching(outcome.job.state.progress.step.doubt))
    assert outcome.job.view.to_fit[0].mass_g < 100


def test_coefficients_that_the_lever_rule_forbids_are_questioned_before_a_pass(working):
    outcome = faulty_job(working, Fault([{"weights_ratio": 2, "weights_at_mm": 120}]), seed=1)
    assert (outcome.stopped, outcome.job.state.progress.step.doubt.code) == (True, "lever_rule_broken")


def test_a_calibrated_job_that_is_made_worse_is_not_also_told_to_go_on(working):
    working.balance(machine(**WIDE), fan(), 0)
    outcome = working.balance(machine(mishaps={"weights_ratio": 5}, **WIDE), fan(), 1)
    assert [notice.code for notice in outcome.job.view.warnings] == ["made_worse"]
