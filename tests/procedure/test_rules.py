"""Small rules that no whole job pins down."""

from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest

from balancer.calibration.memory import TypeMemory
from balancer.procedure import doubts, holes, safety, standing
from balancer.procedure.amending import amend, fittings, with_weights_amended
from balancer.procedure.lessons import lesson_of
from balancer.procedure.method import Method
from balancer.procedure.records import label
from balancer.procedure.requests import Ask, Tell
from balancer.procedure.speeds import check_speeds
from balancer.reading import Notice, Vector
from balancer.solve import Weight
from balancer.solve.runs import unbalance_by_plane_gmm
from balancer.vectors import polar
from daq.errors import InputError
from tests.procedure.test_balancing import DRILL, FOUR_RUN, Play, scaled
from tests.procedure.test_guards import BAD, FAN, GOOD, HARD, SOFT, Script, fan, known, planes, reading, weights
from tests.support import codes

FACTS = SimpleNamespace(id=1, simulated=True, operator=None)


def test_a_wandering_phase_is_forgiven_only_in_a_quiet_check_run(monkeypatch):
    def read(unbalance_gmm, kind):
        wandering = replace(reading(unbalance_gmm), warnings=(Notice("wandering_phase", ""),), trusted=False)
        monkeypatch.setattr("balancer.procedure.method.analyze", lambda *_: wandering)
        return Method(SOFT, FAN).read(kind, None, None, reading(BAD)).trusted

    assert [read(GOOD, "check"), read(BAD / 2, "check"), read(GOOD, "trial")] == [True, False, False]


def test_a_check_run_ends_early_only_when_it_is_clear_and_every_sensor_shows_itself():
    script = Script(BAD)
    progress = script.trials()

    def enough(a, b, radii=(2, 2)):
        channels = tuple(Vector(name, size, 0, radius) for name, size, radius in zip("AB", (a, b), radii, strict=True))
        return script.procedure.sure_enough(progress, replace(reading(GOOD), channels=channels))

    assert [enough(15, 15), enough(15, 1), enough(15, 113), enough(15, 45, (2, 15))] == [True, False, False, False]


def test_a_rotor_that_comes_in_good_at_only_one_bearing_is_corrected():
    at_bearings = np.linalg.solve(FAN.geometry.levers, [10, 400])
    script = Script(at_bearings, rig=HARD, unit="N")
    assert script.trials().step.change.add


def test_trials_that_break_the_lever_rule_do_not_lift_the_bound_on_a_correction():
    script = Script(10 * BAD, rig=HARD, unit="N", gains=(2, 2))
    script.spin("initial")
    script.spin("trial", weights(5000, 0))
    step = script.spin("trial", weights(0, 5000)).step
    assert 0 < np.abs(unbalance_by_plane_gmm(step.change.add, 2)).max() < 1.01 * safety.by_weight_gmm(FAN, 0.5)


def test_one_hole_among_weights_is_enough_to_be_careful():
    rotor = fan(plane=[planes()[0], planes(drill=DRILL)[1]])
    assert Script(BAD, rig=HARD, rotor=rotor, unit="N", gains=(2, 2)).trials().step.kind == "question"
    hole = Weight(2, -3, 0, 100, depth_mm=5)
    assert holes.drilled(SimpleNamespace(swaps=((Weight(1, 3, 0, 100), ()), (hole, ()))))


def test_the_bounds_follow_the_largest_plane_and_the_largest_force():
    rotor = fan(plane=[planes(radius_mm=20)[0], planes()[1]])
    assert safety.solid_steel_kg(rotor) == pytest.approx(7.85e-6 * np.pi * 100**2 * 500)
    loud = reading(np.linalg.solve(FAN.geometry.levers, [20_000, 10]), unit="N")
    assert safety.heaviest_trial_gmm(HARD, FAN, loud) == pytest.approx(10_000)


def test_min_max_keeps_within_what_a_plane_may_carry():
    progress = Script(BAD, rotor=fan(plane=planes(max_mass_g=6), solver={"method": "min-max"})).trials()
    assert max(correction.mass_g for correction in progress.corrections) == pytest.approx(6, rel=0.01)


def test_four_runs_add_a_trim_to_the_total_and_need_a_fall_that_shows_the_scale():
    play = Play(FOUR_RUN, [("correct", scaled(0.6))])
    (total,) = play.job.progress.corrections
    assert (play.passed, polar(total.mass_g, total.angle_deg)) == (True, pytest.approx(-5j, abs=0.1))
    assert play.job.progress.proven_gmm == pytest.approx(500, rel=0.05)

    def overdone(spin, told):
        """The weight on record is four times what did the work."""
        return [replace(w, mass_g=w.mass_g / 4) for w in told] if spin == 5 else told

    play = Play(FOUR_RUN, [("correct", scaled(4)), ("query", "yes"), ("fit", "quit")], hands=overdone)
    assert play.job.progress.judgement.verdict != "pass"


def test_an_implausible_mass_stops_an_unattended_four_run_job():
    play = Play(FOUR_RUN.model_copy(update={"mass_kg": 8500}))
    assert (play.spins, codes(play.job.progress.warnings)) == (1, [doubts.MASS])


def test_a_slow_roll_is_made_once_and_left_out_of_what_is_remembered():
    def runout(spin, measured):
        channels = tuple(Vector.of(v.name, 300 + v.value * (spin > 1), v.radius_95) for v in measured.channels)
        return replace(measured, channels=channels, rpm=200 if spin == 1 else measured.rpm)

    play = Play(fan(solver={"slow_roll_rpm": 200}), knowledge=known(), spoil=runout)
    assert (play.passed, play.kinds) == (True, ["runout", "initial", "check"])
    assert max(v.amplitude for v in lesson_of(play.job, FACTS)[0].memory.last_rotor.reading.channels) < 20


def test_a_calibration_is_doubted_and_not_built_on_only_once_it_has_missed():
    sound, fresh = Play(knowledge=known()), Play()
    assert [play.job.progress.calibration_doubted for play in (sound, fresh)] == [False, False]
    turned = Play(knowledge=known(), hands=lambda spin, told: [replace(w, angle_deg=w.angle_deg + 40) for w in told])
    lessons = [lesson_of(play.job, FACTS)[0] for play in (sound, turned)]
    assert [(lesson.record.jobs, bool(lesson.retire)) for lesson in lessons] == [(10, False), (1, True)]


def test_far_below_usual_is_measured_against_the_median_and_the_quietest():
    def kind(*usual):
        memory = TypeMemory(first_readings=tuple((size, size) for size in usual))
        return Script(GOOD, known(memory)).spin("initial").step.kind

    assert [kind(900, 900, 900), kind(900, 900, 25), kind(70, 70, 70)] == ["question", "done", "done"]


@pytest.mark.parametrize(
    ("changes", "doubted"),
    [
        ({"cg_mm": 700}, False),
        ({"cg_mm": 800}, True),
        ({"cg_mm": -240}, False),
        ({"cg_mm": -400, "plane": [planes(position_mm=-100)[0]]}, False),
        ({"cg_mm": 650, "plane": [planes(position_mm=600)[0], planes(position_mm=750)[0]]}, False),
        ({"service_rpm": 1450}, False),
    ],
)
def test_an_overhung_rotor_is_no_cause_for_doubt(changes, doubted):
    assert bool(list(doubts.of_figures(fan(**changes)))) == doubted


def test_only_a_band_that_the_speed_may_reach_is_warned_of():
    bands = ([1000, 1400], [1000, 1450], [1510, 1600], [1540, 1600])
    assert [bool(check_speeds(fan(avoid_rpm=[band]))) for band in bands] == [False, True, True, False]


def test_amending_an_old_trial_leaves_a_like_weight_that_is_on_now():
    job = Play(script=[("fit", "yes"), ("fit", "quit")]).job
    (fitting,) = fittings(job)
    job = job.with_run("initial", (), [job.records[0].reading]).with_fitted((fitting.weight,))
    assert with_weights_amended(job, [(fitting, replace(fitting.weight, mass_g=5))]).fitted == (fitting.weight,)
    request = next(request for request in amend(job) if not isinstance(request, Tell))
    assert isinstance(request, Ask)
    for text in ("0", "2", "x"):
        with pytest.raises(ValueError, match="number in the list"):
            request.parse(text)


@pytest.mark.parametrize("text", ["x" * 201, "a\0b", "\ud800"], ids=["long", "NUL", "surrogate"])
def test_a_serial_that_cannot_be_stored_is_refused(text):
    with pytest.raises(InputError):
        label(text)


def test_each_speed_of_a_run_is_announced():
    play = Play(fan(solver={"other_speeds_rpm": [2200]}), [("guard", "go"), ("guard", "quit")])
    assert "Set the speed to 1480 rpm.\nSet the speed to 2200 rpm." in play.said


def test_the_heaviest_proven_weight_is_remembered():
    lessons = (lesson_of(Play(knowledge=known(TypeMemory(proven_gmm=gmm))).job, FACTS)[0] for gmm in (0, 900))
    assert [lesson.memory.usual.proven_gmm for lesson in lessons] == pytest.approx([500, 900], rel=0.02)


def test_a_correction_within_reach_is_not_said_to_be_out_of_it():
    assert "cannot_correct" not in Play().said


def test_a_good_rotor_whose_trial_weight_stays_on_is_corrected():
    script = Script(GOOD, rig=HARD, unit="N")
    assert not script.trials().step.change
    script.records[-1] = replace(script.records[-1], trial_stayed_on=True)
    assert script.procedure.assess(script.records).step.change


def test_a_pass_allows_for_the_plane_whose_newtons_say_most(monkeypatch):
    """Plane 1's weights are 30% heavier than typed, so the typed masses understate what is left."""
    allowed_for = []
    monkeypatch.setattr(standing, "gains_at_worst", lambda least: allowed_for.append(least.max()) or least)
    script = Script(BAD, rig=HARD, unit="N", harmonics=(0.1, 0.1))
    script.spin("initial")
    script.spin("trial", weights(1000, 0), really=np.array([1300, 0]))
    order = script.spin("trial", weights(0, 1000)).step.change.add
    script.spin("check", order, really=unbalance_by_plane_gmm(order, 2) * [1.3, 1])
    assert allowed_for == [pytest.approx(1 / 1.3, rel=0.02)]


def test_a_correction_too_small_to_show_the_scale_passes_no_four_run_job():
    def noisy(spin, measured):
        return replace(measured, channels=tuple(replace(v, radius_95=8) for v in measured.channels))

    play = Play(FOUR_RUN, [("correct", scaled(0.4)), ("query", "yes"), ("fit", "quit")], np.array([90j]), spoil=noisy)
    left = play.job.progress.judgement.bearings_gmm[0]
    assert (left.amplitude + left.radius_95 < 112, play.job.progress.judgement.verdict) == (True, "inconclusive")
    assert play.job.progress.proven_gmm == 0
