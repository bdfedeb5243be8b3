"""Finds the stored knowledge for a job."""

from datetime import datetime
from typing import Literal

from balancer.calibration.prior import Knowledge, objection
from balancer.calibration.records import Calibration, Proof, RotorCoefficients, Tooling, origin_of
from balancer.procedure.field.coefficients import still_hold
from balancer.reading import Notice
from balancer.settings import Rig, Rotor
from balancer.settings.flexible import FlexibleRotor
from balancer.store import JobFilter, Records
from balancer.store.calibrations import PROOFS_SEARCHED
from daq.errors import InputError

_MOST_PASSES_LISTED = 40


def look_up(
    store: Records,
    rig: Rig,
    rotor: Rotor,
    simulated: bool,
    wanted: int | Literal["newest", "none"],
    *,
    to_prove: bool = False,
) -> tuple[Knowledge, list[Notice]]:
    """The knowledge, and why the newest of a kind was passed over. One that is asked for by number must fit."""
    if isinstance(rotor, FlexibleRotor):
        if isinstance(wanted, int):
            raise InputError("A flexible rotor makes its own trial runs, and uses no calibration.", "option_unused")
        return Knowledge(), []
    if rotor.tolerance.vibration:
        if isinstance(wanted, int):
            raise InputError(
                "A rotor that is judged by vibration uses its newest coefficients, or none.", "option_unused"
            )
        return Knowledge(kept_coefficients(store, rig, rotor, simulated) if wanted == "newest" else None), []
    memory = store.memory(rig, rotor, simulated)
    if rotor.solver.method == "four-run":
        if isinstance(wanted, int):
            raise InputError("The four-run method cannot use a calibration. Leave it out.", "option_unused")
        return Knowledge(memory=memory), []
    notices: list[Notice] = []

    def knowing(calibration: Calibration | None) -> Knowledge:
        since = memory.confirmed_at or (calibration and calibration.created_at)
        passes = _passes(store, rig, simulated, since) if since else ()
        return Knowledge(calibration, tooling, memory, unconfirmed_passes=passes)

    def doubt(record: Calibration) -> Notice | None:
        return objection(record, rig, rotor, simulated) or (None if to_prove else discredited(store, record))

    def fitting(kind: str, rotor_name: str | None) -> Calibration | None:
        for record in store.calibrations.newest(1, kind=kind, rig=rig.name, rotor=rotor_name, simulated=simulated):
            assert isinstance(record, Calibration)
            if not (notice := doubt(record)):
                return record
            notices.append(notice)
        return None

    indexed = store.calibrations.newest(1, kind="tooling", rig=rig.name, rotor=rotor.name, simulated=simulated)
    tooling = next((record for record in indexed if isinstance(record, Tooling) and not record.retired), None)
    # Going on without it would put the arbor's error into the rotor.
    if tooling and (notice := objection(tooling, rig, rotor, simulated)):
        raise InputError(f"{notice.message} If the arbor is no longer used, retire it.", notice.code)
    if isinstance(wanted, int):
        record = store.calibrations.get(wanted)
        if not isinstance(record, Calibration):
            raise InputError(f"Record {wanted} is a {record.kind} record, and not a calibration.")
        if notice := doubt(record):
            raise InputError(notice.message, notice.code)
        return knowing(record), []
    found = [fitting("machine", None), fitting("rotor", rotor.name)] if wanted == "newest" else []
    usable = [record for record in found if record]
    return knowing(max(usable, key=lambda record: record.id, default=None)), [] if usable else notices


def kept_coefficients(store: Records, rig: Rig, rotor: Rotor, simulated: bool) -> RotorCoefficients | None:
    """Of a rotor that is judged by vibration: the newest, if they were made with just this set-up."""
    for record in store.calibrations.newest(1, kind="rotor", rig=rig.name, rotor=rotor.name, simulated=simulated):
        if isinstance(record, RotorCoefficients) and still_hold(record, rig, rotor):
            return record
    return None


def _passes(store: Records, rig: Rig, simulated: bool, since: datetime) -> tuple[str, ...]:
    which = JobFilter(rig.name, status="finished", verdict="pass", simulated=simulated, since=since)
    found = store.jobs(which, _MOST_PASSES_LISTED + 1)
    listed = [f"job {job.id}" + (f" ({job.serial})" if job.serial else "") for job in found[:_MOST_PASSES_LISTED]]
    cut_short = len(found) > len(listed) or store.database.stands_in
    earlier = [f"earlier ones since {since.astimezone():%Y-%m-%d %H:%M}"] * cut_short
    return (*earlier, *reversed(listed))


def discredited(store: Records, record: Calibration) -> Notice | None:
    """A failed URR test discredits all that the rig had learnt before it, and a retired calibration its heirs."""
    proofs = store.calibrations.newest(PROOFS_SEARCHED, kind="proof", rig=record.rig, simulated=record.simulated)
    latest = next((proof for proof in proofs if isinstance(proof, Proof) and proof.urr and not proof.retired), None)
    if latest and latest.id > record.id and min(latest.urr or [1]) < (latest.urr_claimed or 0):
        reason = f"the rig has since failed its URR test (record {latest.id})"
    elif (origin := origin_of(record)) and any(
        r.retired for r in store.calibrations.newest(1, id=origin, kind="machine")
    ):
        reason = f"it came from calibration {origin}, which is retired"
    else:
        return None
    return Notice("calibration_refused", f"Calibration {record.id} is not used: {reason}. Calibrate again.")
