"""Takes a run's readings as they are typed from a meter."""

import re
from collections.abc import Callable
from dataclasses import replace
from functools import partial

from balancer.procedure.field.wording import FieldWording
from balancer.procedure.requests import BACK, Entry, Fill, Flow, Tell, Topic
from balancer.quantities import number_and_unit, parse_angle_deg
from balancer.reading import Notice, Reading
from balancer.solve import typed_reading
from balancer.vibration import as_on_the_meter, measure_assumed, vibration_unit

NOT_READ = "-"
_BETWEEN = re.compile(r"\s*(?:[@∠<;]|\bat\b|/(?=\s*[-+\d]))\s*|,?\s+(?=[-+\d])", re.IGNORECASE)
_LARGEST = 1e9


def amplitude_in(text: str, unit: str, rpm: float) -> float:
    """From "6.2", or from "0.3 ips" in a unit that can be converted. Raises ValueError with advice."""
    try:
        size, named = number_and_unit(text)
    except ValueError:
        raise ValueError(f"Type a number, in {unit}.") from None
    if not 0 <= size < _LARGEST or 0 < size < 1 / _LARGEST:
        raise ValueError(f"{size:g} is no possible amplitude.")
    if not named or not (ours := vibration_unit(unit)):
        return size
    theirs = vibration_unit(as_on_the_meter(named, unit))
    if not theirs or (per := theirs.in_units_of(ours, rpm)) is None:
        raise ValueError(f"Type it in {unit}." + " Another kind of unit needs the machine's speed." * bool(theirs))
    return size * per


def _assumed_in(amplitude: str, unit: str) -> tuple[Notice, ...]:
    """What `amplitude_in` took for granted in a reading that it has accepted."""
    return measure_assumed("a reading", as_on_the_meter(number_and_unit(amplitude)[1], unit), unit)


def typed_vector(
    text: str,
    unit: str,
    rpm: float,
    has_phase: bool = True,
    angle_deg: Callable[[str], float] = parse_angle_deg,
    hints: tuple[str, str] = ("135", "a number from 0 to 360, or a clock position such as 4:30"),
) -> tuple[float, float] | None:
    """The amplitude in `unit`, and the phase as it was counted. `hints` are an example of a phase, and its form."""
    if is_not_read(text):
        return None
    amplitude, *phase = _BETWEEN.split(text, maxsplit=1)
    if bool(phase) != has_phase or not text:
        what = f"the amplitude and the phase, such as 6.2@{hints[0]}" if has_phase else "the amplitude alone"
        raise ValueError(f"Type {what}, or {NOT_READ} if it was not read.")
    size = amplitude_in(amplitude, unit, rpm)
    try:
        return size, angle_deg(phase[0]) if phase else 0
    except ValueError:
        raise ValueError(f"{phase[0][:20]} is no phase. Type it as {hints[1]}.") from None


def is_not_read(text: str) -> bool:
    return text in (NOT_READ, "–", "—")


def _vector(wording: FieldWording, text: str) -> tuple[float, float] | None:
    rotor, hints = wording.rotor, (wording.angle(135).removesuffix("°"), wording.angle_hint)
    has_phase = rotor.solver.method != "four-run"
    typed = typed_vector(text, rotor.tolerance.unit, rotor.balancing_rpm, has_phase, wording.typed_angle_deg, hints)
    return typed and (typed[0], wording.rig.display.convention.phase_deg(typed[1]))


def ask_readings(
    wording: FieldWording, topic: Topic, question: str, least: int, was: Reading | None = None
) -> Flow[Reading | None]:
    """At least so many points must be read. None if the operator goes back."""
    assert wording.meter
    rotor, has_phase = wording.rotor, wording.rotor.solver.method != "four-run"
    shown = dict.fromkeys(wording.meter.points, NOT_READ if was else "")
    shown |= {vector.name: wording.typed(vector, has_phase) for vector in (was.channels if was else ())}
    what = rotor.tolerance.unit + f" @ phase {wording.rig.display.phase}" * has_phase
    entries = tuple(
        Entry(f"point {number}", f"{point} ({what})", text, partial(_vector, wording), keys="reading")
        for number, (point, text) in enumerate(shown.items(), start=1)
    )
    while (answers := (yield Fill(topic, question, "", entries))) != BACK:
        read = {point: answers[e.key].value for point, e in zip(shown, entries, strict=True) if answers[e.key].value}
        if len(read) >= least:
            texts = (_BETWEEN.split(answer.text.strip())[0] for answer in answers.values() if answer.value)
            yield from map(Tell, dict.fromkeys(n for t in texts for n in _assumed_in(t, rotor.tolerance.unit)))
            reading = typed_reading(read)
            channels = tuple(replace(vector, unit=rotor.tolerance.unit) for vector in reading.channels)
            return replace(reading, channels=channels, has_phase=has_phase)
        yield Tell(
            f"This run needs a reading at {'one point' if least == 1 else f'{least} points'} or more.", "caution"
        )
        entries = tuple(replace(entry, default=answers[entry.key].text) for entry in entries)
    return None
