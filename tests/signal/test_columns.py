import numpy as np
import pytest
from scipy.signal import lfilter

from balancer.signal.columns import choose_columns, left_out
from daq.errors import InputError
from daq.recording import Channel, Recording

RATE_HZ = 8000
TURNS = np.arange(16_000) / RATE_HZ * 24.7


def noise(size, seed=0):
    return np.random.default_rng(seed).normal(0, size, len(TURNS))


def pulses(duty):
    return (duty > TURNS % 1) * 1.0


def ac_coupled(signal, corner_hz):
    return lfilter([1, -1], [1, -np.exp(-2 * np.pi * corner_hz / RATE_HZ)], signal)


SINE = np.cos(2 * np.pi * TURNS - 1)
TACHS = {
    "square": pulses(0.5) + noise(0.02),
    "active low": 5 - 5 * pulses(0.05),
    "narrow in noise": pulses(0.008) + noise(0.08),
    "sagging": ac_coupled(pulses(0.5), 10) + noise(0.01),
    "sound card": ac_coupled(pulses(0.1), 20) + noise(0.01),
    "spikes both ways": ac_coupled(pulses(0.3), 300) + noise(0.01),
    "rounded": np.exp(-(((TURNS % 1 - 0.5) / 0.03) ** 2)) + noise(0.01),
}
SENSORS = {
    "sine": SINE + noise(0.05, 1),
    "noise": noise(1, 2),
    "dead": np.zeros(len(TURNS)),
    "harmonics": SINE + 0.6 * np.cos(4 * np.pi * TURNS) + 0.4 * np.cos(6 * np.pi * TURNS),
    "random spikes": 0.2 * SINE + (noise(1, 3) > 2.7) * noise(10, 4),
    "ringing impacts": 0.05 * SINE + np.exp(-(TURNS % 1) * 60) * np.sin(TURNS % 1 * 250),
    "uneven knocks": 0.1 * SINE + pulses(0.004) * (6 + noise(2, 5)),
    "ramp": TURNS,
}


def recording(**columns):
    return Recording(tuple(map(Channel, columns)), np.array(list(columns.values())), RATE_HZ)


@pytest.mark.parametrize("tach", TACHS)
def test_a_tach_is_found_by_shape_among_all_kinds_of_sensor(tach):
    assert choose_columns(recording(**SENSORS, CH9=TACHS[tach]), None, None)[0] == len(SENSORS)


@pytest.mark.parametrize("sensor", SENSORS)
def test_no_sensor_is_taken_for_a_tach(sensor):
    with pytest.raises(InputError, match=r"No column looks like a tach.*the parameter tach"):
        choose_columns(recording(CH1=SENSORS[sensor], CH2=SINE), None, None)


def test_two_tachs_are_named():
    with pytest.raises(InputError, match=r"CH1 and CH3.*the parameter tach"):
        choose_columns(recording(CH1=TACHS["square"], CH2=SINE, CH3=TACHS["sound card"]), None, None)


def test_a_likely_name_does_not_beat_the_shape_and_speed_is_no_sensor():
    found = recording(ref=SINE, CH2=TACHS["square"], tach_rpm=1480 + noise(1))
    assert choose_columns(found, None, None) == (1, [0])
    assert "tach_rpm" in left_out(found, "CH2", None)[0]
