"""Wording that screens, pictures and papers share."""

import re

from balancer.procedure.records import Amendment
from balancer.procedure.wording import left_of
from balancer.reading import Notice
from balancer.reports.readings import VectorView
from balancer.reports.views import FIRST_TEMPORARY_NUMBER, JobSummary, PlaneView, WeightView
from balancer.units import Units, degrees, figure

_UNPRINTABLE = re.compile(r"[\x00-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]")


def printable(text: str) -> str:
    """XML forbids control characters, and a direction override would turn the figures after it around."""
    return _UNPRINTABLE.sub("\ufffd", text)


def one_line(text: str) -> str:
    return text.replace("\n", " / ")


def past_text(notice: Notice) -> str:
    """What a warning found, without the advice that follows, which is no longer to be acted on."""
    return re.sub(r"\bseems?\b", "seemed", notice.message.partition(". ")[0]).removesuffix(".") + "."


def fitted_text(weight: WeightView) -> str:
    """A weight's own text has no sign, unless it is a drilled hole."""
    return f"removed {weight.text}" if weight.mass_g < 0 and not weight.depth_mm else weight.text


def vector_text(vector: VectorView, phase: str) -> str:
    unit = f" {vector.unit}" if vector.unit else ""
    size = f"{figure(vector.amplitude, 4)} ± {figure(vector.radius_95, 2)}{unit}"
    return f"{vector.name}: {size}" + ("" if vector.phase_deg is None else f" at {degrees(vector.phase_deg)} {phase}")


def job_title(job: JobSummary) -> str:
    serial = f", serial {job.serial}" if job.serial else ""
    serial += f", calibration {job.calibration_id}" if job.calibration_id else ""
    serial += f", tooling {job.tooling_id}" if job.tooling_id else ""
    where = "in the field" if job.is_typed else f"on {job.rig}"
    number = f"{job.id} (a temporary number)" if job.id >= FIRST_TEMPORARY_NUMBER else job.id
    return f"Job {number}: {job.rotor} {where}{serial}{' (SIMULATED)' if job.simulated else ''}"


def job_result(job: JobSummary) -> str:
    closed = "abandoned" if job.abandoned else job.verdict or "no verdict"
    return ("open" if job.status == "open" else closed) + (" (simulated)" if job.simulated else "")


def plane_text(plane: PlaneView, units: Units) -> str:
    """What a judged job has left in the plane, as a mass at its radius. Empty for a job of the first release."""
    if plane.allowed_gmm is None or plane.radius_mm is None or not plane.path:
        return ""
    left_gmm, radius_mm = plane.path[-1].unbalance_gmm, plane.radius_mm
    mass = left_of(
        left_gmm / radius_mm, plane.path[-1].radius_95_gmm / radius_mm, plane.allowed_gmm / radius_mm, units.mass
    )
    return f"{mass} ({figure(left_gmm / units.unbalance.size)} of {units.unbalance.text(plane.allowed_gmm)})"


def amendment_text(amendment: Amendment) -> str:
    by = f" by {amendment.operator}" if amendment.operator else ""
    why = f" Reason: {amendment.reason}" if amendment.reason else ""
    when = f"{amendment.at.astimezone():%Y-%m-%d %H:%M}"
    return one_line(f"Amended {when}{by}: {amendment.what}: was {amendment.was}; now {amendment.now}.{why}")
