"""The REST service on loopback: its rate, its delay during a measurement, and its growth with the store."""

import asyncio
import contextlib
import json
import subprocess
import sys
import tempfile
import time
from collections.abc import AsyncIterator, Awaitable, Callable, Iterator
from functools import partial
from urllib.parse import urlsplit

import numpy as np
import sqlalchemy as sa
from fastapi import FastAPI
from fastapi.testclient import TestClient

from balancer.api import server
from balancer.api.app import create_app
from balancer.reports.views import JobView
from balancer.station.loading import load_rig, load_rotor
from balancer.station.simulation import Setup
from balancer.station.status import Heartbeat, LiveView
from balancer.store import Store
from balancer.store.schema import jobs
from benchmarks.common import best_times_s, unattended_session

_STATUS = "/api/v1/status"
_CLIENTS, _POLL_HZ, _MEASURING_S = 50, 5, 12


def serve_a_constant() -> None:
    """The yardstick: a bare FastAPI app under the same server settings."""
    app = FastAPI()

    @app.get(_STATUS)
    async def constant() -> dict[str, bool]:
        return {"ok": True}

    listener = server.listen("127.0.0.1", 0)
    print(json.dumps({"url": server.url_of(listener)}), flush=True)
    server.run(app, listener)


@contextlib.contextmanager
def _python(*arguments: object) -> Iterator[subprocess.Popen[str]]:
    with subprocess.Popen([sys.executable, *map(str, arguments)], stdout=subprocess.PIPE, text=True) as child:
        try:
            yield child
        finally:
            child.kill()


def _said(child: subprocess.Popen[str]) -> dict:
    return json.loads(child.stdout.readline())


@contextlib.asynccontextmanager
async def _connection(url: str) -> AsyncIterator[Callable[[], Awaitable[bytes]]]:
    """A bare client, because httpx costs more than the servers that it would compare."""
    reader, writer = await asyncio.open_connection("127.0.0.1", urlsplit(url).port)

    async def get() -> bytes:
        writer.write(f"GET {_STATUS} HTTP/1.1\r\nHost: 127.0.0.1\r\n\r\n".encode())
        head = await reader.readuntil(b"\r\n\r\n")
        assert head.startswith(b"HTTP/1.1 200"), head
        return await reader.readexactly(int(head.partition(b"content-length: ")[2].partition(b"\r")[0]))

    with contextlib.closing(writer):
        yield get


async def _requests_per_s(url: str, clients: int = 8, each: int = 125) -> float:
    async def ask() -> None:
        async with _connection(url) as get:
            for _ in range(each):
                await get()

    started_s = time.perf_counter()
    await asyncio.wait_for(asyncio.gather(*(ask() for _ in range(clients))), 20)
    return clients * each / (time.perf_counter() - started_s)


def rate(url: str) -> None:
    with _python("-c", f"from {__name__} import serve_a_constant; serve_a_constant()") as bare:
        urls = url, _said(bare)["url"]
        ours, theirs = np.median([[asyncio.run(_requests_per_s(each)) for each in urls] for _ in range(9)], axis=0)
    print(f"status: {ours:.0f} requests/s, a constant route {theirs:.0f}: {ours / theirs:.2f} (target 0.5 or more)")


async def _delays_s(url: str, measuring: subprocess.Popen[str]) -> list[float]:
    """From when each request was due, so that a stall counts against all the requests that it held up."""
    delays_s, start_s = [], time.perf_counter() + 0.5

    async def poll(offset_s: float) -> None:
        async with _connection(url) as get:
            for step in range(_POLL_HZ * (_MEASURING_S + 20)):
                due_s = start_s + offset_s + step / _POLL_HZ
                await asyncio.sleep(due_s - time.perf_counter())
                if measuring.poll() is not None:
                    return
                await get()
                delays_s.append(time.perf_counter() - due_s)

    offsets_s = np.random.default_rng(0).uniform(0, 1 / _POLL_HZ, _CLIENTS)
    await asyncio.wait_for(asyncio.gather(*map(poll, offsets_s)), _MEASURING_S + 25)
    return delays_s


def delay(url: str) -> None:
    place = () if sys.platform != "win32" else ("--tcp", 0)
    with _python("-m", "balancer", "simulate", "--real-time", "--json", *place) as machine:
        options = "--rig", "sim-hard", "--port", _said(machine)["port"], "--seconds", _MEASURING_S, "--json"
        with _python("-m", "balancer", "measure", *options) as measuring:
            delays_ms = 1e3 * np.array(asyncio.run(_delays_s(url, measuring)))
            reading = _said(measuring)
    print(
        f"{_CLIENTS} clients at {_POLL_HZ} Hz, {len(delays_ms)} requests: median {np.median(delays_ms):.1f} ms, "
        f"p99 {np.percentile(delays_ms, 99):.1f} ms (target under 50); "
        f"{reading['lost_samples']} samples lost in {reading['duration_s']:.0f} s of real-time measurement"
    )


def _fill(store: Store, job: JobView, count: int) -> None:
    """Whole copies of one job, a minute apart, of ten rotor types on four rigs. One in fifty fails."""
    store.create_job(job, {})
    with store.database.writing() as connection:
        first = dict(connection.execute(sa.select(jobs)).one()._mapping)
        rows = [
            first
            | {"id": n, "rig": f"rig {n % 4}", "rotor": f"type {n % 10}", "serial": f"S{n}"}
            | {"verdict": "pass" if n % 50 else "fail", "started_s": 1735689600 + 60 * n}
            for n in range(2, count + 1)
        ]
        connection.execute(jobs.insert(), rows)


def growth(folder: str, job: JobView, counts: tuple[int, int] = (1000, 100_000)) -> None:
    queries = ["", "?before_id=500", "?rotor=type 3", "?rig=rig 1&verdict=pass", "?serial=S700"]
    queries += ["?since=2025-01-01", "?until=2025-01-01T10:00Z", "?since=2025-01-01T05:00Z&until=2025-01-01T10:00Z"]
    with contextlib.ExitStack() as stack:
        stores = [stack.enter_context(Store(f"{folder}/{count}.sqlite")) for count in counts]
        for store, count in zip(stores, counts, strict=True):
            _fill(store, job, count)
        apps = [create_app(store, status_cache_s=0) for store in stores]
        clients = [stack.enter_context(TestClient(app, "http://127.0.0.1")) for app in apps]
        for store, count in zip(stores, counts, strict=True):
            store.beat("rig 0", count, LiveView(state="idle").model_dump_json())
        print(f"with {counts[1]:,} jobs against {counts[0]:,}, uncached (target 2 or less):")
        for path in (_STATUS, *(f"/api/v1/jobs{query}" for query in queries)):
            assert all(b'"next_step":"' in client.get(path).content for client in clients), path
            few_s, many_s = best_times_s(*(partial(client.get, path) for client in clients))
            print(f"  {many_s / few_s:.2f}  {1e3 * many_s:.1f} ms against {1e3 * few_s:.1f} ms  {path}")


def main() -> None:
    setup = Setup(load_rig("sim-hard"), load_rotor("fan"))
    with unattended_session() as session:
        job = session.balance(setup, 1).view
    with tempfile.TemporaryDirectory() as folder:
        path = f"{folder}/jobs.sqlite"
        with (
            Store(path) as store,
            Heartbeat(store, setup.rig) as heartbeat,
            _python("-m", "balancer", "serve", "--port", 0, "--db", path, "--token", "", "--json") as service,
        ):
            heartbeat.job_id = store.create_job(job, {}).id  # so that the status carries a whole job
            url = _said(service)["url"]
            rate(url)
            delay(url)
        growth(folder, job)
