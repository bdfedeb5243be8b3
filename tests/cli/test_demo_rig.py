from balancer.cli.demo_rig import running
from balancer.station.status import read_status
from balancer.store import JobFilter, Store
from tests.support import eventually


def test_it_quietly_balances_one_rotor_after_another(tmp_path, capfd):
    with Store(str(tmp_path / "demo.sqlite")) as store:
        with running(store, real_time=False):
            eventually(lambda: len(store.jobs(JobFilter(verdict="pass"))) >= 2)
        jobs = store.jobs()
        assert all(job.simulated and job.calibration_id is None for job in jobs)
        assert len({job.serial for job in jobs}) == len(jobs)
    assert capfd.readouterr() == ("", "")


def test_it_stops_in_the_middle_of_a_spin_and_leaves_nothing_to_resume(tmp_path, capfd):
    with Store(str(tmp_path / "demo.sqlite")) as store:
        with running(store):
            eventually(lambda: any(rig.state == "waiting_for_speed" for rig in read_status(store).rigs))
        assert [(job.status, job.spins, job.abandoned) for job in store.jobs()] == [("finished", 0, True)]
        assert [rig.state for rig in read_status(store).rigs] == ["offline"]
    assert capfd.readouterr() == ("", "")
