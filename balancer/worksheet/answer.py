"""Turns a table's solution into its JSON view."""

import re

from balancer.calibration.repeatability import RepeatabilityView
from balancer.reading import Notice
from balancer.reports.influence import InfluenceView, influence_views
from balancer.reports.readings import vector_views
from balancer.reports.solution import RemovalView, SolutionView, TableView
from balancer.reports.views import correction_views
from balancer.vectors import Convention
from balancer.worksheet.checking import Checked
from balancer.worksheet.limit import limit_view
from balancer.worksheet.parts import correction_parts, opposite, reading_parts
from balancer.worksheet.run_table import RunTable
from balancer.worksheet.speeds import AtSpeed


def solution_view(
    table: RunTable, found: Checked, convention: Convention, remove: bool, warnings: list[Notice]
) -> SolutionView:
    solution, fit = found.solution, found.solution.fit
    assert fit.repeatability
    corrections, trim = correction_views(solution.corrections, convention), correction_views(solution.trim, convention)
    for correction in () if table.has_radii else (*corrections, *trim):
        correction.radius_mm = None
    residual = vector_views(solution.residual, found.as_on_the_meter(convention))
    for vector in () if fit.has_phase else residual:
        vector.phase_deg = None
    is_split = any(re.search("static|couple", name) for name in table.plane_names)
    return SolutionView(
        corrections=corrections,
        trim=trim,
        residual=residual,
        warnings=warnings,
        angles=convention.angles,
        phase=convention.phase,
        repeatability=RepeatabilityView.of(fit.repeatability),
        influence=[],
        initial_parts=[],
        residual_parts=[],
        correction_parts=None if is_split else correction_parts(corrections),
        removal=RemovalView(corrections=opposite(corrections), trim=opposite(trim)) if remove else None,
        limit=None,
        table=TableView(**vars(table.how_read)) if table.how_read else None,
    )


def with_points(view: SolutionView, table: RunTable, job: AtSpeed, found: Checked, limit: str | None) -> SolutionView:
    """With what only runs at single speeds have."""
    solution, fit, convention = found.solution, found.solution.fit, Convention(view.angles, view.phase)
    of_meter = found.as_on_the_meter(convention)
    assert fit.repeatability
    if limit is not None:
        view.limit = limit_view(limit, table, job, solution.residual, fit.repeatability)
    if fit.has_phase:
        view.initial_parts = reading_parts(job.runs[0].reading.channels, convention)
        view.residual_parts = reading_parts(solution.residual, of_meter)
    units, radii_mm = {v.name: v.unit for v in view.residual}, [c.radius_mm for c in view.corrections]
    return with_influence(view, table, found, influence_views(fit, radii_mm, of_meter, units, job.rpm_by_point))


def with_influence(view: SolutionView, table: RunTable, found: Checked, influence: list[InfluenceView]) -> SolutionView:
    view.influence = influence if found.by_plane else []
    for one in view.influence if len(table.plane_names) == table.planes else ():
        one.plane_name = name if (name := table.plane_names[one.plane - 1]) != str(one.plane) else ""
    for one in view.influence:
        one.unit = table.as_given(one.unit)
        one.mass_unit = table.mass_unit.symbol if table.mass_unit else ""
        one.length_unit = table.length_unit.symbol if table.length_unit else ""
    if view.limit and table.ends_unread:
        view.limit.last_run = "unsure"
    return view
