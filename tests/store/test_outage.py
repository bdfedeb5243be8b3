"""A rig goes on while its store is frozen, down, moved or deleted, and nothing is lost."""

import os
import shutil
import signal
import sqlite3
import threading
from contextlib import closing
from pathlib import Path

import pytest

from balancer.calibration.lesson import Lesson
from balancer.console.console import Console
from balancer.station.job import Job
from balancer.store import JobFilter, Store, StoreError, engines
from balancer.store.backup import back_up
from tests.api.serving import client, refusal
from tests.support import cli, codes, eventually, posix_only

pytestmark = posix_only


def is_whole(store, job):
    number = job.view.id
    signals = [store.packed_recording(number, run.number) for run in job.state.records]
    return (store.job(number), tuple(store.run_records(number))) == (job.view, job.state.records) and all(signals)


def test_a_frozen_server_costs_one_wait_and_ctrl_c_loses_no_run(server, script, monkeypatch):
    monkeypatch.setattr(engines, "SAVE_WAIT_S", 0.3)
    url, told = server.new_database(), []
    with Store(f"{url}&connect_timeout=2") as store:
        store.spool.warn = told.append
        job = script.start(store)
        with server.frozen():
            script.spin(job)
            with monkeypatch.context() as patch:
                patch.setattr(store.database, "follow", lambda: pytest.fail("it waits again"))
                script.spin(job)
        assert codes(told) == ["kept_locally"]
        store.beat("rig", None, None)  # which shows that it is back
        script.spin(job)
        assert is_whole(store, job)
    monkeypatch.setattr(engines, "SAVE_WAIT_S", 600)
    with Store(url) as store:
        job = Job.resume(store, 1)
        with server.frozen(), pytest.raises(KeyboardInterrupt):
            previous = signal.signal(signal.SIGUSR1, signal.default_int_handler)
            threading.Timer(1, os.kill, [os.getpid(), signal.SIGUSR1]).start()
            script.spin(job)
        signal.signal(signal.SIGUSR1, previous)
    assert cli("jobs", "--json", "--db", url).json["spins"] == 4


def test_a_rig_starts_and_resumes_jobs_in_an_outage_and_catches_up(server, old, tmp_path, monkeypatch):
    url = server.new_database()
    at_rig = ("balance", "--rig", old / "rig.toml", "--rotor", old / "rotor.toml", "--json", "--db", url)
    cli("calibrations", "import", old / "calibration.json", "--db", url)
    assert cli(*at_rig, "--yes", "--seed", 2).json["id"] == 1
    with server.stopped():
        outcome = cli(*at_rig, "--yes", "--seed", 3, "--count", 2)
        first, second = outcome.lines
        assert outcome.err.count("working_offline") == 1 and "a temporary number" in outcome.err
        assert [(job["verdict"], job["spins"]) for job in outcome.lines] == [("pass", 2)] * 2
        assert first["calibration_id"] == 2 and second["calibration_id"] > first["id"] > 10**9
        left = cli(*at_rig, "--seed", 5, "--serial", "LEFT", script=[("correct", "q")]).json
        resumed = cli("balance", "--resume", "--yes", "--json", "--db", url).json
        assert (resumed["id"], resumed["verdict"]) == (left["id"], "pass")
        for refused in (("jobs",), ("balance", "--resume"), ("balance", "--rig", "sim-hard", "--rotor", "fan", "-y")):
            assert cli(*refused, "--json", "--db", url).json["error"]["code"] == "store_fault"
    with monkeypatch.context() as elsewhere:
        elsewhere.setenv("BALANCER_DATA", str(tmp_path / "office"))
        cli("calibrations", "retire", 2, "--db", url)
        cli("calibrations", "import", old / "calibration.json", "--db", url)
    outcome = cli("jobs", "--json", "--db", url)
    assert [(job["id"], job["calibration_id"]) for job in outcome.lines] == [(4, 5), (3, 4), (2, 2), (1, 1)]
    assert f"Job {first['id']} is now job 2" in outcome.err and outcome.err.count("Measure that rotor again") == 1
    stored = cli("jobs", "show", second["id"], "--json", "--db", url).json
    assert stored == second | {"id": 3, "calibration_id": 4}


def test_what_is_retired_in_an_outage_is_not_used_in_it_and_is_retired_after(server, script):
    def newest(records):
        return [(record.kind, record.retired) for record in records.calibrations.newest(9)]

    with Store(server.new_database()) as store:
        store.calibrations.add(script.calibration)
        store.consult(newest, "rig")
        job = script.start(store)
        with server.stopped():
            store.save_record(script.calibration)
            latest = store.consult(lambda records: records.calibrations.newest(1)[0], "rig")
            job.commit(job.state.ended(), lesson=Lesson(retire={latest.id: "wrong"}))
            assert store.consult(newest, "rig") == [("machine", "wrong"), ("machine", None)]
        assert store.consult(newest) == [("machine", "wrong"), ("machine", None)]
        store.calibrations.retire(1, "old")
        with server.stopped():
            assert store.consult(newest, "rig") == [("machine", "wrong"), ("machine", "old")]


def test_work_kept_in_an_outage_never_overwrites_another_programs(server, script, tmp_path):
    url = server.new_database()
    with Store(url) as store, Store(url, local=tmp_path / "another computer") as elsewhere:
        job = script.start(store)
        rival = Job.resume(elsewhere, 1)
        rival.commit(rival.state.with_serial("THEIRS"))
        with server.stopped():
            script.spin(job)
        with pytest.raises(StoreError, match="Another program"):
            script.spin(job)
        assert (store.job(1).serial, store.run_records(1)) == ("THEIRS", [])


@pytest.mark.parametrize("then", ["moved back", "a new store", "a backup"])
@pytest.mark.parametrize("during_the_job", [True, False])
def test_a_job_outlives_its_stores_file(tmp_path, script, then, during_the_job):
    path, told = tmp_path / "jobs.sqlite", []

    def replace_it():
        if then == "a new store":
            with Store(str(path), local=tmp_path / "another user") as new:
                script.start(new)  # which takes the job's number
        else:
            (tmp_path / ("away" if then == "moved back" else "backup")).rename(path)

    with Store(str(path)) as store:
        store.spool.warn = told.append
        script.spin(job := script.start(store))
        back_up(store, tmp_path / "backup")
        script.spin(job)
        path.rename(tmp_path / "away")
        script.spin(job)
        assert codes(told) == ["kept_locally"] and "moved or deleted" in told[0].message and not path.exists()
        with closing(sqlite3.connect(tmp_path / "away")) as moved:  # its log stayed behind
            assert moved.execute("SELECT count(*) FROM runs").fetchone() == (2,)
        if during_the_job:
            replace_it()
        script.spin(job)
    if not during_the_job:
        replace_it()
    with Store(str(path)) as store:
        store.spool.catch_up()
        job.view.id = 2 if then == "a new store" else 1
        assert is_whole(store, job) and len(store.jobs()) == job.view.id


def test_a_store_deleted_at_a_prompt_is_noticed_on_leaving_and_at_the_next_start(tmp_path, script):
    path = tmp_path / "jobs.sqlite"
    with Store(str(path)) as store:
        store.consult(lambda records: None, "rig")
        script.spin(script.start(store))
        for file in tmp_path.glob("jobs.sqlite*"):
            file.unlink()
    outcome = cli("jobs", "--json")
    assert outcome.json["spins"] == 1 and "store_replaced" in outcome.err
    assert not cli("jobs").err


def test_the_service_follows_the_path(old):
    path = old / "store.sqlite"
    with Store(str(path)) as store, client(store) as http:
        assert len(http.get("/api/v1/jobs").json()["jobs"]) == 2
        path.rename(old / "away")
        for route in ("jobs", "status", "jobs/export"):
            assert refusal(http.get(f"/api/v1/{route}")) == (503, "store_vanished")
        assert cli("jobs", "--db", path).status == 0
        assert http.get("/api/v1/jobs").json()["jobs"] == []
        (old / "away").replace(path)
        assert len(http.get("/api/v1/jobs").json()["jobs"]) == 2


@pytest.mark.parametrize("old", ["format-1", "format-5"], indirect=True)
@pytest.mark.parametrize("with_log", [False, True])
def test_a_store_on_read_only_media_is_read_and_left_as_it_is(old, tmp_path, monkeypatch, with_log):
    (disc := tmp_path / "disc").mkdir()
    with closing(sqlite3.connect(old / "store.sqlite", isolation_level=None)) as live:
        live.execute("UPDATE jobs SET serial = 'LOGGED' WHERE id = 1")
        for ending in ("", "-wal")[: 1 + with_log]:
            shutil.copy(old / f"store.sqlite{ending}", disc)
    before = {file: file.read_bytes() for file in disc.iterdir()}
    access = os.access  # root may write whatever a file's mode says
    monkeypatch.setattr(
        os, "access", lambda file, *a, **k: access(file, *a, **k) and disc not in Path(file, "x").parents
    )
    on_disc = ("--json", "--db", disc / "store.sqlite")
    with Store(str(disc / "store.sqlite")) as store:
        assert len(store.jobs(JobFilter(serial="LOGGED"))) == with_log
        assert set(disc.iterdir()) == set(before)
    assert cli("stats", "--simulated", *on_disc).json["finished"] == 1
    assert cli("backup", tmp_path / "copy", *on_disc).json["jobs"] == 2
    for change in (("balance", "--resume", "-y"), ("jobs", "amend", 1, "--serial", "X"), ("calibrations", "retire", 1)):
        assert cli(*change, *on_disc).json["error"]["code"] == "store_read_only"
    assert {file: file.read_bytes() for file in disc.iterdir()} == before


def test_a_database_in_a_narrow_encoding_keeps_any_text(server, script):
    with Store(server.new_database("ENCODING WIN1252 TEMPLATE template0")) as store:
        job = script.start(store)
        job.commit(job.state.with_serial("é-Ω-\\u03a9-🌀"))
        script.spin(job)
        store.beat("σ rig", 1, None)
        assert is_whole(store, job) and store.beats()[0][0] == "σ rig"
        assert [len(store.jobs(JobFilter(search=text))) for text in ("é-Ω", "é-Σ", "1f3")] == [1, 0, 0]


def test_nothing_more_is_written_to_a_store_that_was_found_damaged(tmp_path, script):
    path = tmp_path / "jobs.sqlite"
    with Store(str(path)) as store:
        store.consult(lambda records: None, "rig")
        back_up(store, tmp_path / "backup")
        with store.database.reading() as connection:
            page = connection.exec_driver_sql("SELECT rootpage FROM sqlite_master WHERE name = 'letterhead'").scalar()
    with path.open("r+b") as file:  # where no save looks
        file.seek(4096 * (page - 1))
        file.write(bytes(8))
    with Store(str(path)) as store:
        with pytest.raises(StoreError, match="damaged"):
            store.letterhead()
        script.spin(job := script.start(store))
    assert cli("jobs", "--json").lines == []
    shutil.copy(tmp_path / "backup", path)
    assert cli("jobs", "--json").json["spins"] == job.view.spins == 1


def test_a_job_says_when_a_restore_has_taken_its_number_and_its_calibration(old, tmp_path):
    path = tmp_path / "jobs.sqlite"
    setup = ("--rig", old / "rig.toml", "--rotor", old / "rotor.toml", "--json")
    cli("balance", *setup, "--db", tmp_path / "other", "--yes", "--seed", 1)  # its own job 1 and calibration 1
    cli("calibrations", "import", old / "calibration.json")
    cli("balance", *setup, "--seed", 3, script=[("correct", "q")])
    with Store(str(path)) as store:
        Job.resume(store, 1)
        path.rename(tmp_path / "away")
    (tmp_path / "other").rename(path)
    outcome = cli("balance", "--resume", "--yes", "--json")
    assert (outcome.json["verdict"], "Job 1 is now job 2" in outcome.err) == ("pass", True)
    assert "calibration_lost" in codes(cli("jobs", "show", 2, "--json").json["warnings_had"])
    assert len(cli("calibrations", "--json").lines) == 1
    (tmp_path / "away").replace(path)  # the job's own store gets what was done meanwhile
    job = cli("jobs", "--json").json
    assert (job["id"], job["verdict"], job["spins"]) == (1, "pass", outcome.json["spins"])
    assert "calibration_lost" not in codes(job["warnings_had"])
    assert "store_new" in cli("jobs", "--db", tmp_path / "mistyped").err


def test_the_console_shows_an_outage_for_as_long_as_it_lasts(tmp_path, script, monkeypatch):
    monkeypatch.setattr("balancer.console.console._CATCH_UP_S", 0.05)
    path = tmp_path / "jobs.sqlite"
    with Store(str(path)) as store, Console(store, "sim-hard") as console:
        path.rename(tmp_path / "away")
        assert store.consult(lambda records: records.jobs(), "sim-hard") == []  # so its first job can start
        script.start(store)
        assert console.board.now().store_away
        (tmp_path / "away").rename(path)
        eventually(lambda: not console.board.now().store_away)
        assert len(store.jobs()) == 1
