"""Checks a stated rate against this computer's clock. No sample is ever timed by it."""

_WINDOW_S = 0.25
_SHORTEST_S = 0.5


class Pace:
    """How fast a count grows. Data is only ever late, so the promptest arrival of each window is believed."""

    def __init__(self, expected_per_s: float | None = None) -> None:
        """With no rate to expect, the last arrival of each window stands for it."""
        self._expected_per_s = expected_per_s
        self._count = 0.0
        self._window_ends_s: float | None = None
        self._promptest: tuple[float, float, float] | None = None  # lateness, time, count
        self._kept: list[tuple[float, float, float]] = []  # of the first, second and latest window

    def add(self, now_s: float, count: float) -> None:
        if self._window_ends_s is None or now_s > self._window_ends_s:
            if self._promptest:
                self._kept[2:] = [self._promptest]
            self._window_ends_s, self._promptest = now_s + _WINDOW_S, None
        self._count += count
        arrival = (now_s - self._count / self._expected_per_s if self._expected_per_s else -now_s, now_s, self._count)
        self._promptest = min(arrival, self._promptest or arrival)

    @property
    def span_s(self) -> float:
        # The first window is left out, because it may hold a backlog.
        return self._kept[2][1] - self._kept[1][1] if len(self._kept) > 2 else 0.0

    @property
    def per_s(self) -> float | None:
        """None until there is enough to tell."""
        return (self._kept[2][2] - self._kept[1][2]) / self.span_s if self.span_s >= _SHORTEST_S else None

    def is_near(self, per_s: float) -> bool:
        """Within 2% and 60 ms, which a ceramic resonator and a busy computer need."""
        return self.per_s is None or abs(self.per_s / per_s - 1) < 0.02 + 0.06 / self.span_s
