"""Runs the routines that calibrate and prove a rig, and shows their records."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace

import typer

from balancer.calibration.memory import Scatter
from balancer.calibration.prior import Knowledge
from balancer.calibration.records import MachineCalibration, Proof, Record, RotorCoefficients, Tooling
from balancer.cli import show
from balancer.cli.session import Session
from balancer.cli.spinning import Quit, Spinner
from balancer.cli.station import Station
from balancer.cli.terminal import Terminal
from balancer.procedure import routines
from balancer.procedure.method import Procedure
from balancer.procedure.proving import Tests, prove
from balancer.procedure.routines import Routine
from balancer.reports.text import vector_text
from balancer.reports.views import vector_views
from balancer.settings.files import Document
from balancer.settings.rotor import Rotor
from balancer.solve.repeatability import Repeatability
from balancer.station import recall
from balancer.station.simulation import Setup
from balancer.store import StoreError
from balancer.units import UNITS, degrees, figure
from balancer.vectors import Convention

_SLOWER_SHARES = (0.5, 0.75)


@contextmanager
def _at_station(session: Session, setup: Setup, seed: int) -> Iterator[Station]:
    try:
        with session.station(setup, seed) as station:
            yield station
    except (Quit, EOFError):
        session.terminal.say("Stopped before the end, so nothing more was stored.", "bold")
        raise typer.Exit(4) from None


def _routine(session: Session, station: Station, procedure: Procedure) -> Routine:
    return Routine(procedure, Spinner(station, procedure), station.simulated, session.operator)


def _keep(session: Session, setup: Setup, record: Record, learnt: Repeatability) -> Record:
    """The repeatability that was just measured replaces what the rig's jobs had taught."""
    return session.store.save_record(record, Scatter.of(learnt, setup.rotor))


def _at_speeds(rotor: Rotor, speeds_rpm: Sequence[float]) -> Rotor:
    first, *others = speeds_rpm
    content = rotor.model_dump() | {"balancing_rpm": first, "solver": {"other_speeds_rpm": others}}
    return Document("The speeds", content).as_model(Rotor)


def _calibrate(session: Session, station: Station, setup: Setup, speeds_rpm: Sequence[float]) -> Record:
    """By default at the rotor's own speeds. If it has only one, at two slower ones too: never at a faster."""
    speeds_rpm = speeds_rpm or setup.rotor.speeds_rpm
    if len(set(speeds_rpm)) == 1:
        speeds_rpm = [speeds_rpm[0], *(round(share * speeds_rpm[0]) for share in _SLOWER_SHARES)]
    procedure = Procedure(setup.rig, _at_speeds(setup.rotor, sorted(set(speeds_rpm))))
    return _keep(session, setup, *routines.calibrate(_routine(session, station, procedure)))


def calibrate(session: Session, setup: Setup, seed: int, speeds_rpm: Sequence[float] = ()) -> Record:
    with _at_station(session, setup, seed) as station:
        return _calibrate(session, station, setup, speeds_rpm)


def index(session: Session, setup: Setup, seed: int, turn_deg: float) -> Record:
    with _at_station(session, setup, seed) as station:
        routine = _routine(session, station, Procedure(setup.rig, setup.rotor))
        return session.store.save_record(routines.index(routine, turn_deg))


def run_proof(session: Session, setup: Setup, seed: int, tests: Tests, number: int | None) -> Record:
    """A rig with no calibration for this rotor is given one first."""
    with _at_station(session, setup, seed) as station:
        rotor = setup.rotor
        _routine(session, station, Procedure(setup.rig, rotor)).refuse_runout()

        def known() -> Knowledge:
            knowledge, notices = recall.look_up(
                session.store, setup.rig, rotor, station.simulated, number or "newest", to_prove=True
            )
            session.terminal.warn(notices)
            return knowledge

        if not (knowledge := known()).calibration:
            session.terminal.say("There is no calibration to prove yet, so one is made first.", "bold")
            number = _calibrate(session, station, setup, ()).id
            if not number:
                raise StoreError("The calibration is kept. Run `balancer prove` again once the store works.")
            knowledge = known()
        if isinstance(knowledge.calibration, MachineCalibration) and not knowledge.tooling:
            rotor = _at_speeds(rotor, [rotor.balancing_rpm])
        procedure = replace(Procedure(setup.rig, rotor), knowledge=knowledge)
        return _keep(session, setup, *prove(_routine(session, station, procedure), tests))


def show_record(terminal: Terminal, record: Record) -> None:
    simulated = " (SIMULATED)" if record.simulated else ""
    title = f"Record {record.id}" if record.id else "Record, to be numbered once it is stored"
    terminal.say(f"\n{title}: {record.kind}, for {record.rig}{simulated}, made with {record.rotor}", "bold")
    match record:
        case MachineCalibration():
            terminal.table(
                ("rpm", *(f"{name}: reading per N, and lag" for name in record.sensors)),
                (
                    (
                        f"{rpm:g}",
                        *(
                            f"{figure(g.reading_per_n, 4)} ± {figure(g.radius_95, 2)} at {degrees(g.lag_deg)}"
                            for g in pair
                        ),
                    )
                    for rpm, pair in zip(record.speeds_rpm, record.gains, strict=True)
                ),
            )
        case RotorCoefficients():
            terminal.say(f"Learnt from {record.jobs} job(s).")
        case Tooling():
            terminal.say("The arbor's own reading, which is subtracted from now on:")
            for v in vector_views(record.arbor, Convention()):
                terminal.say(f"  {vector_text(v, 'lag')}")
            if any(v.radius_95 > v.amplitude / 2 for v in record.arbor):
                terminal.say(
                    "Each ± is added to every later reading, and the arbor's error hardly stands out of it. A rotor "
                    "that is already balanced gives a far surer index. If the arbor runs true, retire this record.",
                    "yellow",
                )
        case Proof():
            terminal.say(f"Of calibration {record.calibration_id}, after ISO 21940-21 and API 610:")
            for finding in record.findings:
                terminal.say(f"  {finding}")
            show.banner(terminal, record.verdict)
    if isinstance(record, MachineCalibration | Proof) and record.repeatability:
        terminal.say(record.repeatability.text(UNITS["metric"].unbalance))
    if record.retired:
        terminal.say(f"Retired: {record.retired}.", "yellow")


def list_records(terminal: Terminal, records: Iterable[Record]) -> None:
    terminal.table(
        ("No.", "Made", "Kind", "Rig", "Rotor", "rpm", "Note"),
        (
            (
                str(r.id),
                f"{r.created_at.astimezone():%Y-%m-%d %H:%M}",
                r.kind,
                r.rig,
                r.rotor,
                "–".join(dict.fromkeys(f"{rpm:g}" for rpm in (min(r.speeds_rpm), max(r.speeds_rpm)))),
                ", ".join(
                    filter(None, (getattr(r, "verdict", ""), r.retired and "retired", r.simulated * "simulated"))
                ),
            )
            for r in records
        ),
    )
