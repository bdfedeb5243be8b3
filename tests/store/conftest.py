import shutil
import sys
from pathlib import Path

import pytest

from balancer.station.job import Job
from balancer.store import Store, engines
from daq.files import native
from tests.store.postgresql import Server

FIXTURES = Path(__file__).parents[1] / "fixtures"


@pytest.fixture(autouse=True)
def _short_waits(monkeypatch):
    monkeypatch.setattr(engines, "LOCK_WAIT_S", 0.1)


@pytest.fixture(scope="session")
def server():
    if sys.platform == "win32":
        pytest.skip("needs a Unix socket")
    server = Server()
    yield server
    server.stop()
    shutil.rmtree(server.folder)


@pytest.fixture(params=["sqlite", "postgresql"])
def url(request, tmp_path):
    if request.param == "sqlite":
        return str(tmp_path / "jobs.sqlite")
    return request.getfixturevalue("server").new_database()


@pytest.fixture
def old(request, tmp_path):
    """A copy of the files in the first format, or in the one that the test asks for."""
    return shutil.copytree(FIXTURES / getattr(request, "param", "format-1"), tmp_path / "old")


class Script:
    """Plays the fixtures' finished job into any store, with no simulator."""

    def __init__(self, store):
        self._job = Job.resume(store, 1)
        self.recording = native.from_bytes(store.packed_recording(1, 1), "fixture")
        self.calibration = store.calibrations.get(2)

    def start(self, store):
        return Job.start(store, self._job.state.method, simulated=True, seed=self._job.seed)

    def spin(self, job):
        run = self._job.state.records[len(job.state.records)]
        job.commit(job.state.with_run(run.kind, run.weights, [run.reading], run.trial), self.recording)
        if run.kind == "trial":
            job.commit(job.state.with_trial_settled(False))


@pytest.fixture
def script(old):
    with Store(str(old / "store.sqlite")) as store:
        return Script(store)
