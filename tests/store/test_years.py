"""What a store needs as it grows: quick statistics, an export that streams, and an archive."""

import csv
import json
import tracemalloc
import zipfile

import pytest
import sqlalchemy as sa

from balancer.reports import export
from balancer.store import JobFilter, NotFoundError, Store, archive, schema
from tests.support import cli


def test_statistics_are_the_same_from_kept_outcomes_and_follow_an_amendment(url, script):
    which = JobFilter(simulated=True)
    with Store(url) as store:
        for abandoned in (False, False, True):
            job = script.start(store)
            for _ in range(4):
                script.spin(job)
            job.commit(job.state.ended("abandoned") if abandoned else job.state.ended())
        kept = store.statistics(which)
        assert (kept.finished, kept.rotors[0].spins_per_rotor) == (2, 4)
        true = store.job(1).planes[1].path[0]
        mean = kept.rotors[0].planes[1].mean
        assert (mean.unbalance_gmm, mean.angle_deg) == pytest.approx((true.unbalance_gmm, true.angle_deg))
        with store.database.writing() as connection:
            connection.execute(schema.jobs.update().values(outcome=None))  # as after an upgrade
        assert store.statistics(which) == kept
        with store.database.writing() as connection:
            connection.execute(schema.jobs.update().where(schema.jobs.c.id == 2).values(view="is not read again"))
        assert store.statistics(which) == kept
        assert cli("jobs", "amend", 1, "--weight", 1, "--angle", 33, "--db", url).status == 0
        assert store.statistics(which).rotors[0].planes[0].mean != kept.rotors[0].planes[0].mean


def test_an_export_holds_one_page_of_jobs_at_a_time(old, tmp_path, monkeypatch):
    monkeypatch.setattr(export, "_PAGE", 7)
    with Store(str(old / "store.sqlite")) as store:
        job = store.job(1)

    def peak_bytes(count):
        jobs = (job.model_copy(update={"id": number}) for number in range(count, 0, -1))
        with (tmp_path / "jobs.csv").open("wb") as file:
            tracemalloc.start()
            export.write_jobs(jobs, file, workbook=False, decimal_comma=False)
            peak = tracemalloc.get_traced_memory()[1]
            tracemalloc.stop()
        return peak

    assert peak_bytes(30) * 1.5 > peak_bytes(300)
    with (tmp_path / "jobs.csv").open(encoding="utf-8-sig") as file:
        rows = csv.DictReader(file)
        assert [int(row["job"]) for row in rows] == list(range(1, 301))
    # Where the first release had them
    assert (rows.fieldnames.index("bearing_a_limit_gmm"), rows.fieldnames.index("plane_2_residual_gmm")) == (22, 45)


def test_old_signals_move_to_an_archive_and_the_records_stay(url, script, tmp_path, monkeypatch):
    monkeypatch.setattr(archive, "_FILE_BYTES", 1)
    (folder := tmp_path / "archive").mkdir()

    def move(before, *options):
        return cli("archive", folder, "--before", before, "--json", "--db", url, *options).json

    with Store(url) as store:
        for finished in (True, True, False):
            script.spin(job := script.start(store))
            script.spin(job)
            if finished:
                job.commit(job.state.ended())
        signal, records = store.packed_recording(2, 2), (store.job(2), store.run_records(2))
        assert move("2020-01-01")["runs"] == 0
        assert move("2999-01-01", "--dry-run")["bytes"] == 4 * len(signal) and not list(folder.iterdir())
        with monkeypatch.context() as patch:
            patch.setattr(zipfile.ZipFile, "testzip", lambda self: "job1-run1.npz")
            assert "still in the store" in move("2999-01-01")["error"]["message"]
        moved = move("2999-01-01", *["--shrink"] * ("://" not in url))
        assert (moved["jobs"], moved["runs"], len(moved["files"]), move("2999-01-01")["runs"]) == (2, 4, 2, 0)
        with store.database.reading() as connection:
            assert connection.scalar(sa.select(sa.func.sum(sa.func.length(schema.runs.c.recording)))) == 2 * len(signal)
        with zipfile.ZipFile(moved["files"][1]) as file:
            assert file.read("job2-run2.npz") == signal == store.packed_recording(2, 2)
            assert json.loads(file.read("contents.json"))["format_version"] == 1
        folder.rename(tmp_path / "unplugged")
        assert (store.job(2), store.run_records(2)) == records
        with pytest.raises(NotFoundError, match=r"archived as job2-run2\.npz in .*jobs-000002"):
            store.packed_recording(2, 2)
        assert "no folder" in move("2999-01-01")["error"]["message"]
