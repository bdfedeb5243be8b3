"""Asks which machine a field job is for, and what has to be known of it."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from functools import partial
from typing import Any

from balancer.calibration.records import RotorCoefficients
from balancer.procedure.field import figures
from balancer.procedure.field.coefficients import still_hold
from balancer.procedure.field.description import Description, answers_of, limit_in
from balancer.procedure.field.wording import FieldWording
from balancer.procedure.requests import BACK, Choose, Entry, Fill, Flow, Tell
from balancer.quantities import Mistyped, number_and_unit
from balancer.reading import Notice
from balancer.settings.installed import InstalledRotor, Meter
from balancer.vibration import limit_assumed
from daq.errors import InputError
from daq.spelling import option

_REFUSED = "calibration_refused"
_SET_UP = ("planes", "rpm", "unit", "measure", "phase", "angles", "points", "radius")
"""The answers that coefficients depend on."""


@dataclass(frozen=True)
class Machine:
    meter: Meter
    rotor: InstalledRotor
    last_balanced: datetime | None = None
    coefficients: RotorCoefficients | None = None
    """Those kept from an earlier job with just this set-up."""

    @property
    def figures(self) -> list[str]:
        return list(FieldWording(self.meter, self.rotor).figures())


@dataclass(frozen=True)
class Past:
    """What the store knows of a machine."""

    offered: Machine
    taught: Machine | None = None
    """With its newest coefficients, as it was described when they were made. They may have been retired since."""
    open_job: int | None = None


def set_up(given: Mapping[str, str], known: Sequence[str], recall: Callable[[str], Past | None]) -> Flow[Machine]:
    """`given` answers questions by their keys: "radius" answers "radius 1" and "radius 2". `known` names machines."""
    naming = Entry("machine", "The machine's name", "", figures.name, keys="text")
    while True:
        if known and "machine" not in given:
            yield Tell(f"Balanced lately: {'; '.join(known)}.")
        if (named := (yield from _ask("Which machine?", [naming], given))) is None:
            continue
        naming, name = replace(naming, default=named["machine"][0]), named["machine"][1]
        past = recall(name)
        if machine := (yield from _again(past, given) if past else _describe(name, given, {})):
            return machine


def _again(past: Past, given: Mapping[str, str]) -> Flow[Machine | None]:
    """None if the operator goes back."""
    before, declined = past.offered, False
    if past.open_job:
        message = (
            f"Job {past.open_job} on this machine is still open, and this starts another. To carry that one on "
            f'instead, leave now and resume it: balancer field --resume --machine "{before.rotor.name}"'
        )
        yield Tell(Notice("job_open", message))
    if not given.keys() - {"machine", "limit"}:
        machine = replace(before, rotor=(yield from _with_limit(before.rotor, given)))
        answer = yield from _confirm(machine, past)
        if answer != "no":
            return None if answer == BACK else replace(machine, coefficients=_kept(past, machine, answer))
        declined = _kept(past, before) is not None
    usual = answers_of(before.meter, before.rotor)
    if given.get("zones", usual["zones"]) != usual["zones"]:
        del usual["limit"]  # the new zones suggest their own
    if not (described := (yield from _describe(before.rotor.name, given, usual))) or described.rotor.coefficients:
        return described
    if not _kept(past, described):
        yield from _why_not_kept(past, described)
        return described
    if declined:
        message = (
            "You said that something has changed, so the kept coefficients are not used. If it is only the limit, the "
            "rotor's weight or the trial mass, start again and give that as an option, such as --limit."
        )
        yield Tell(Notice(_REFUSED, message))
        return described
    machine = replace(described, last_balanced=before.last_balanced)
    if (answer := (yield from _confirm(machine, past, may_describe=False))) == BACK:
        return None
    return replace(machine, coefficients=_kept(past, machine, answer))


def _kept(past: Past, machine: Machine, answer: str = "yes") -> RotorCoefficients | None:
    kept = past.taught.coefficients if past.taught and answer == "yes" else None
    return kept if kept and still_hold(kept, machine.meter, machine.rotor) else None


def _why_not_kept(past: Past, machine: Machine) -> Flow[None]:
    if not (past.taught and (kept := past.taught.coefficients)):
        return
    why = f"they were retired: {kept.retired}. Trial runs make new ones."
    if not kept.retired:
        now, then = (answers_of(one.meter, one.rotor) for one in (machine, past.taught))
        changed = [
            f"{key.replace('radius ', 'radius of plane ')}: {text}"
            for key, text in then.items()
            if key.partition(" ")[0] in _SET_UP and now.get(key) != text
        ]
        why = (
            f"they hold for another set-up ({'; '.join(changed) or 'a radius or the speed'}). If the machine is still "
            "so, describe it so, and they are offered again. Otherwise trial runs make new ones."
        )
    made = f"{kept.created_at.astimezone():%Y-%m-%d}"
    yield Tell(Notice(_REFUSED, f"The coefficients of {made} are not used, since {why}"))


def _confirm(machine: Machine, past: Past, *, may_describe: bool = True) -> Flow[str]:
    """Shows what will be applied, and what of it is new."""
    assert machine.last_balanced
    yield from map(Tell, now := machine.figures)
    yield from (Tell(f"  Last time: {line.strip()}") for line in past.offered.figures if line not in now)
    choices = {"yes": "yes: use its coefficients", "trials": "yes, but make new trial runs"}
    if not _kept(past, machine):
        choices = {"yes": "yes: as before"}
        yield from _why_not_kept(past, machine)
    question = (
        f"{machine.rotor.name} was last worked on {machine.last_balanced.astimezone():%Y-%m-%d}. Are the meter, the "
        "points, the tach's mark, the radius and the speed as they were then?"
    )
    choices["no"] = "no: describe it again" if may_describe else "no: make new trial runs"
    answer: str = yield Choose("machine", question, "yes", choices)
    return answer


def _with_limit(rotor: InstalledRotor, given: Mapping[str, str]) -> Flow[InstalledRotor]:
    if "limit" not in given:
        return rotor
    entry = Entry("limit", "", "", partial(limit_in, unit=rotor.tolerance.unit, rpm=rotor.balancing_rpm))
    limit = _obeyed(entry, given["limit"])
    yield from map(Tell, limit_assumed(number_and_unit(given["limit"])[1], rotor.tolerance.unit))
    return rotor.model_copy(update={"tolerance": rotor.tolerance.model_copy(update={"vibration": limit})})


def _obeyed(entry: Entry, text: str) -> object:
    try:
        return entry.read(text)
    except Mistyped as error:
        raise InputError(f"{option(entry.key.partition(' ')[0])}: {error}") from None


def _ask(question: str, entries: Sequence[Entry], given: Mapping[str, str]) -> Flow[dict[str, tuple[str, Any]] | None]:
    """Each entry's text and value, or None if the operator goes back."""
    texts = {entry: given.get(entry.key, given.get(entry.key.partition(" ")[0])) for entry in entries}
    answers = {entry.key: (text, _obeyed(entry, text)) for entry, text in texts.items() if text is not None}
    if open_ := tuple(entry for entry in entries if entry.key not in answers):
        if (typed := (yield Fill("machine", question, "", open_))) == BACK:
            return None
        answers |= typed
    return answers


def _describe(name: str, given: Mapping[str, str], usual: Mapping[str, str]) -> Flow[Machine | None]:
    """The defaults are what was typed before going back, or else the `usual` answers for this machine."""
    answered: list[dict[str, tuple[str, Any]]] = []
    typed: dict[tuple[str, str], str] = {}
    given = {"zones": figures.NONE, **given} if "limit" in given else given

    def description() -> Description:
        return Description({"machine": name} | {key: value for form in answered for key, (_, value) in form.items()})

    while True:
        forms = description().forms()
        for _ in answered:
            next(forms)
        if (form := next(forms, None)) is None:
            return Machine(*description().settings())
        question, entries = form
        # By its label too, so that a figure is not carried over into another unit.
        entries = tuple(
            replace(entry, default=typed.get((entry.key, entry.label), usual.get(entry.key, entry.default)))
            for entry in entries
        )
        if (answers := (yield from _ask(question, entries, given))) is None:
            while answered and all(key.partition(" ")[0] in given for key in answered[-1]):
                answered.pop()
            if not answered:
                return None
            answered.pop()
            continue
        typed |= {(entry.key, entry.label): answers[entry.key][0] for entry in entries}
        answered.append(answers)
        if objection := description().objection():
            key, advice = objection
            if key.partition(" ")[0] in given:
                raise InputError(f"{option(key.partition(' ')[0])}: {advice}")
            yield Tell(advice, "caution")
            answered.pop()
        elif "limit" in answers:
            yield from map(Tell, limit_assumed(number_and_unit(answers["limit"][0])[1], str(description().unit)))
