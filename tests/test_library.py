"""What a program's own arrays and runs meet, with no command in front to check them."""

from dataclasses import replace

import numpy as np
import pytest

from balancer.reading import Reading, Vector
from balancer.signal import analyze
from balancer.solve import Run, Weight, solve
from daq.errors import InputError
from daq.recording import Channel, Recording, join
from tests.support import codes

TURNS = np.arange(8000) / 200.3
SAMPLES = np.array([1.0 * (TURNS % 1 < 0.1), 3 * np.cos(2 * np.pi * TURNS - 1)])
RECORDING = Recording((Channel("tach"), Channel("A")), SAMPLES, 4000)


@pytest.mark.parametrize("samples", [(4000 * SAMPLES + 30000).astype("uint16"), (4000 * SAMPLES).tolist()])
def test_counts_and_lists_are_read(samples):
    (vector,) = analyze(replace(RECORDING, samples=samples)).channels
    assert vector.value == pytest.approx(12000 * np.exp(1j), rel=2e-3)


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
def test_what_is_no_recording_is_refused():
    spoilt = SAMPLES.copy()
    spoilt[1, 500] = np.nan
    for changes, said in (
        ({"samples": spoilt}, "not numbers"),
        ({"samples": SAMPLES.T}, "a row"),
        ({"rate_hz": 0}, "rate"),
    ):
        with pytest.raises(InputError, match=said):
            analyze(replace(RECORDING, **changes))
    with pytest.raises(InputError, match="one stream"):
        join([RECORDING, replace(RECORDING, rate_hz=2000)])


def test_runs_in_two_units_are_refused_and_an_untrusted_one_is_named():
    def solved(unit="mm/s", amplitude=1.8, trusted=True):
        trial = Reading((Vector("A", amplitude, 42, 0.1, unit),), trusted=trusted)
        return solve([Run(Reading((Vector("A", 3.4, 116, 0.1, "mm/s"),))), Run(trial, (Weight(1, 2, 0),))])

    assert (codes(solved().warnings), codes(solved(trusted=False).warnings)) == ([], ["untrusted_reading"])
    for changes, said in (({"unit": "in/s"}, "one unit"), ({"amplitude": np.nan}, "not a number")):
        with pytest.raises(InputError, match=said):
            solved(**changes)
