"""Whether the sensors are alive and the tach is on the rotor, from all that the readings show besides the 1×."""

from collections.abc import Iterator, Sequence

from balancer.procedure.records import RunRecord
from balancer.reading import Line, Notice, Reading, Vector
from balancer.signal.interference import MAINS_RPM
from balancer.solve.runs import largest_amplitude

_LOST_IN_NOISE, _PLAIN = 2, 15  # in radii
_DWARFS = 3
_SAME_ORDER = 0.04
_BESIDE_MAINS = 0.02
_NEW_LINE_SHARE = 0.1  # of the 1× that has gone
_STEADY_WITHIN, _WHILE_1X_MOVED_BY, _FADED_TO = 1.2, 1.5, 0.7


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
    loudest = largest_amplitude(reading)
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


def void_runs(records: Sequence[RunRecord], planes: int) -> dict[int, Notice]:
    """The numbers of the runs that a known weight has shown not to be of the rotor, and why."""
    found = (*_dead_stretches(records, planes), *_off_the_rotor(records))
    return {record.number: notice for runs, notice in found for record in runs}


def _off_the_rotor(records: Sequence[RunRecord]) -> Iterator[tuple[list[RunRecord], Notice]]:
    for index, record in enumerate(records):
        before = next((other for other in reversed(records[:index]) if not other.trial), None)
        if not (record.trial and before):
            continue
        if line := _true_1x(record.reading, before.reading) or _true_1x(before.reading, record.reading):
            runs = [r for r in records if any(abs(o.order - line.order) < _SAME_ORDER for o in _dwarfing(r.reading))]
            message = (
                f"The rotor seems to have turned at {line.order:.2f} times the speed shown, since run "
                f"{runs[0].number}. Those runs are not used. Check that the tach sees the rotor itself, not a pulley "
                "or a roller, and just one mark on it. Then repeat the run."
            )
            yield runs, Notice("tach_not_on_rotor", message)


def _true_1x(reading: Reading, other: Reading) -> Line | None:
    """A weight moves the line at the rotor's true speed and no other, and a belt's line does not come and go."""
    moved = max(abs(a.value - b.value) for a, b in zip(reading.channels, other.channels, strict=True))
    for line in _dwarfing(reading):
        there = _size_at(other, line)
        only_here = not there and line.amplitude > _NEW_LINE_SHARE * moved and line.order % 1
        changed = abs(line.amplitude - there) > max(_DWARFS * moved, line.amplitude / 4)
        if (only_here or changed) and (there or _shows(other, line.sensor, line.order)):
            return line
    return None


def _dead_stretches(records: Sequence[RunRecord], planes: int) -> Iterator[tuple[list[RunRecord], Notice]]:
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
