import contextlib
import io
import tempfile
import time
from collections.abc import Callable, Iterator

from balancer.cli.session import Session
from balancer.cli.terminal import Terminal
from balancer.store import Store


def best_times_s(*calls: Callable[[], object], repeats: int = 15) -> list[float]:
    """The calls take turns, so that a busy moment hits them all."""
    best = [float("inf")] * len(calls)
    for _ in range(repeats):
        for index, call in enumerate(calls):
            started = time.perf_counter()
            call()
            best[index] = min(best[index], time.perf_counter() - started)
    return best


@contextlib.contextmanager
def unattended_session() -> Iterator[Session]:
    """The CLI's own dialogue, driver and store, with its output thrown away."""
    with (
        tempfile.TemporaryDirectory() as folder,
        Store(f"{folder}/jobs.sqlite") as store,
        contextlib.redirect_stdout(io.StringIO()),
    ):
        yield Session(Terminal(as_json=False, unattended=True), store)
