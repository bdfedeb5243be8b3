"""Whether the sensors are alive and the tach is on the rotor, from all that the readings show besides the 1×."""

from collections.abc import Iterator, Sequence

from balancer.jobs.records import RunRecord
from balancer.reading import Line, Notice, Reading, Vector
from balancer.signal.interference import MAINS_RPM

_LOST_IN_NOISE, _PLAIN = 2, 15  # in radii
_DWARFS = 3
_SAME_ORDER = 0.04
_BESIDE_MAINS = 0.02
_NEW_LINE_SHARE = 0.1  # of the 1× that has gone
_STEADY_WITHIN, _WHILE_1X_MOVED_BY, _FADED_TO = 1.2, 1.5, 0.7
_TACH_ADVICE = "Check that the tach sees the rotor itself, not a pulley or a roller, and just one mark on it."


def _harmonics(reading: Reading, sensor: str) -> dict[float, float]:
    return {line.order: line.amplitude for line in reading.lines if line.sensor == sensor and line.order % 1 == 0}


def _silent(reading: Reading, vector: Vector) -> bool:
    return vector.amplitude < _LOST_IN_NOISE * vector.radius_95 and not _harmonics(reading, vector.name)


def silent_sensors(reading: Reading) -> list[str]:
    """Those with nothing in them that turns with the tach: a perfect bearing, or a dead sensor."""
    return [vector.name for vector in reading.channels if _silent(reading, vector)]


def _size_at(reading: Reading, line: Line) -> float:
    near = (o for o in reading.lines if o.sensor == line.sensor and abs(o.order - line.order) < _SAME_ORDER)
    return max((other.amplitude for other in near), default=0.0)


def _dwarfing(reading: Reading) -> list[Line]:
    """The lines that may be the rotor's true 1×, loudest first."""
    loudest = max(vector.amplitude for vector in reading.channels)
    return sorted((line for line in reading.lines if line.amplitude > _DWARFS * loudest), key=lambda o: -o.amplitude)


def misgivings(
    reading: Reading, own: Sequence[Reading], remembered: Sequence[Reading], matters: float
) -> Iterator[str]:
    """Why a quiet reading may not mean a quiet rotor.

    `own` are this job's earlier readings, and `remembered` sound ones of other rotors of the type. A line smaller than
    `matters` could not be an unbalance worth knowing of.
    """
    for name in silent_sensors(reading):
        yield f"Sensor {name} shows nothing that turns with the rotor"
    for index, vector in enumerate(reading.channels):
        if _faded(reading, index, own) or _faded(reading, index, remembered):
            yield f"Sensor {vector.name} has lost the harmonics that it had before"
    for line in _dwarfing(reading):
        familiar = any(_size_at(other, line) > line.amplitude / 2 for other in (*own[:1], *remembered))
        if not familiar and line.amplitude > matters * min(1, line.order) ** 2:
            yield f"Sensor {line.sensor} shakes far more at {line.order:.2f} times the tach's speed than at that speed"
            return


def _faded(reading: Reading, index: int, earlier: Sequence[Reading]) -> bool:
    """A harmonic that weights do not change is a gauge of the sensor's gain."""
    name, had, has = reading.channels[index].name, 0.0, 0.0
    for order in {order for other in earlier for order in _harmonics(other, name)}:
        seen = [other for other in earlier if _shows(other, name, order)]
        ones = [other.channels[index].amplitude for other in seen]
        sizes = [_harmonics(other, name).get(order, 0) for other in seen]
        steady = max(ones) > _WHILE_1X_MOVED_BY * min(ones) and max(sizes) < _STEADY_WITHIN * min(sizes)
        if steady and _shows(reading, name, order):
            had, has = had + min(sizes), has + _harmonics(reading, name).get(order, 0)
    return has < _FADED_TO * had


def _shows(reading: Reading, sensor: str, order: float) -> bool:
    """Whether the harmonic would be listed if it were there. One that may be mains hum is not."""
    line_rpm = order * (reading.rpm or 0)
    near_mains = any(abs(line_rpm - rpm * round(line_rpm / rpm)) < _BESIDE_MAINS * line_rpm for rpm in MAINS_RPM)
    return order in _harmonics(reading, sensor) or not near_mains


def tach_elsewhere(before: Reading, after: Reading) -> Notice | None:
    """A weight moves the line at the rotor's true speed, and no other."""
    moved = max(abs(b.value - a.value) for b, a in zip(before.channels, after.channels, strict=True))
    for line in _dwarfing(after):
        change = abs(line.amplitude - _size_at(before, line))
        is_new = not _size_at(before, line) and line.amplitude > _NEW_LINE_SHARE * moved
        if is_new or change > max(_DWARFS * moved, line.amplitude / 4):
            message = (
                f"The shaking has changed at {line.order:.2f} times the tach's speed, and there is little at that "
                f"speed. So the rotor is not turning at the speed shown. {_TACH_ADVICE} Then undo the runs "
                "made so, or start again."
            )
            return Notice("tach_not_on_rotor", message)
    return None


def dead_stretches(records: Sequence[RunRecord], planes: int) -> Iterator[tuple[list[RunRecord], Notice]]:
    """Runs in a row in which a sensor was silent, although known weights should have moved it."""
    for index, vector in enumerate(records[0].reading.channels):
        stretch: list[RunRecord] = []
        was = 0.0
        for record in (*records, None):
            if record and _silent(record.reading, record.reading.channels[index]):
                stretch.append(record)
                continue
            if any(
                _should_show(r, stretch, planes, was > _PLAIN * r.reading.channels[index].radius_95) for r in stretch
            ):
                message = (
                    f"Sensor {vector.name} has shown only noise since run {stretch[0].number}, whatever the weights. "
                    "Those runs are not used. Check its plug, cable and power, then repeat the run."
                )
                yield stretch, Notice("sensor_silent", message)
            stretch, was = [], record.reading.channels[index].amplitude if record else 0


def _should_show(record: RunRecord, stretch: Sequence[RunRecord], planes: int, was_plain: bool) -> bool:
    if not record.trial:
        return False
    tried = {weight.plane for other in stretch for weight in other.trial}
    another_is_plain = any(vector.amplitude > _PLAIN * vector.radius_95 for vector in record.reading.channels)
    # One trial may cancel a reading by luck, but only on a noisy sensor is that at all likely.
    return record.test or was_plain or (len(tried) == planes and len(stretch) > 1 and another_is_plain)
