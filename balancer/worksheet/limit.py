"""How a table's last run, and the readings to expect, stand to a vibration limit."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

from balancer.quantities import number_and_unit
from balancer.reading import Notice, Vector
from balancer.reports.solution import LimitView, Standing
from balancer.solve import Run
from balancer.solve.repeatability import Repeatability
from balancer.solve.typed import rounding
from balancer.solve.verdict import Verdict
from balancer.solve.vibration_verdict import judge_vibration, measured_level
from balancer.units import figure
from balancer.vibration import as_on_the_meter, limit_assumed, measure_assumed, vibration_unit
from balancer.worksheet.run_table import RunTable
from balancer.worksheet.speeds import AtSpeed
from daq.errors import InputError
from daq.spelling import option

STANDINGS: dict[Verdict, Standing] = {"pass": "within", "fail": "over", "inconclusive": "unsure"}


def size_and_unit(text: str) -> tuple[float, str]:
    try:
        size, named = number_and_unit(text)
    except ValueError:
        size, named = 0, ""
    if not 1e-12 < size < 1e12:
        raise InputError(f"{option('limit')}: give a number above 0 and its unit, such as 2.8 mm/s.")
    return size, named


def assumed_in_limit(text: str, table: RunTable) -> list[Notice]:
    named, found = size_and_unit(text)[1], list[Notice]()
    for unit, recorded in dict.fromkeys(
        (v.unit, r.reading.revolutions > 0) for r in table.runs for v in r.reading.channels
    ):
        given = table.as_given(unit)
        found += measure_assumed("the limit", named, given) if recorded else limit_assumed(named, given)
    return list(dict.fromkeys(found))


def limits_by_point(text: str, runs: Sequence[Run]) -> dict[str, float]:
    """For typed readings, each in its point's unit. One that cannot be converted is for `limit_view` to refuse."""
    size, named, limits = *size_and_unit(text), {}
    for vector, rpm in ((vector, run.reading.rpm) for run in runs for vector in run.reading.channels):
        if vector.name not in limits:
            with suppress(InputError):
                limits[vector.name] = _in_unit(size, named, vector.name, vector.unit, rpm, recorded=False)[0]
    return limits


def limit_view(
    text: str, table: RunTable, job: AtSpeed, expected: Sequence[Vector], learnt: Repeatability
) -> LimitView:
    size, named = size_and_unit(text)
    last = job.runs[job.last].reading
    units = {vector.name: vector.unit for run in job.runs for vector in run.reading.channels}
    limits = {
        point: _in_unit(size, named, point, unit, job.rpm_by_point[point], recorded=last.tach_edge is not None)
        for point, unit in units.items()
    }

    def standing(vectors: Sequence[Vector]) -> Standing:
        shares = [
            replace(v, amplitude=v.amplitude / limits[v.name][0], radius_95=v.radius_95 / limits[v.name][0])
            for v in vectors
        ]
        return STANDINGS[judge_vibration(shares, list(limits), 1).verdict]

    understood = " or ".join(dict.fromkeys(f"{figure(size, 4)} {unit}".strip() for _, unit in limits.values()))
    level = measured_level([last], learnt, rounding(run.reading for run in table.runs))
    return LimitView(text=understood, last_run=standing(level), expected=standing(expected))


def _in_unit(size: float, named: str, point: str, unit: str, rpm: float | None, *, recorded: bool) -> tuple[float, str]:
    """The limit in the point's `unit`, and the unit that the limit was taken to have."""
    ours, theirs = vibration_unit(unit, "peak" if recorded else None), vibration_unit(named)
    if not named:
        return size, str(ours or unit)
    if theirs and not unit and not recorded:
        return size, f"{named} (taken as the readings' unit too)"
    if not ours and named.casefold() == unit.casefold():
        return size, unit
    if not recorded:
        theirs = vibration_unit(as_on_the_meter(named, unit))
    if not (ours and theirs and (factor := theirs.in_units_of(ours, rpm))):
        why = " That takes the speed: add rpm to the runs." if ours and theirs else ""
        raise InputError(f"{option('limit')} is in {named}, which cannot be made {point}'s {unit or 'unit'}.{why}")
    return size * factor, str(theirs)
