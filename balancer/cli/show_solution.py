"""What `solve` prints."""

from collections.abc import Iterator

from balancer.cli.show import angle, corrections, unsure_in_a_set
from balancer.cli.terminal import Terminal
from balancer.reports.curves_text import curves_lines
from balancer.reports.readings import VectorView
from balancer.reports.solution import LimitView, SolutionView, Standing
from balancer.reports.text import vector_text
from balancer.reports.views import CorrectionView
from balancer.units import Units, degrees, figure
from balancer.vibration import names_its_measure
from balancer.worksheet.parts import opposite
from balancer.worksheet.run_table import HowRead

_LAST_RUN: dict[Standing, str] = {
    "within": "The last run's 1× was within it at every point.",
    "over": "The last run was over it.",
    "unsure": "The last run does not settle it: a reading is too near it to call, in doubt, or missing.",
}
_EXPECTED: dict[Standing, str] = {
    "within": "The expected readings would be within it.",
    "over": "The expected readings would still be over it.",
    "unsure": "The expected readings may or may not be within it.",
}


def how_read(terminal: Terminal, account: HowRead) -> None:
    for line in account.layout:
        terminal.say(line, "dim")
    for line in account.left_out:
        terminal.say(f"Left out: {line}", "yellow")
    terminal.say()


def solution(terminal: Terminal, view: SolutionView, units: Units, hours: bool) -> None:
    """With `hours`, each weight's angle is also given as a clock position."""
    answers, verb = view.removal or view, "remove" if view.removal else "add"
    terminal.say("With every trial and other weight taken off:")
    corrections(terminal, answers.corrections, view.angles, units, verb, hours)
    if view.trim != view.corrections:
        terminal.say("Or, with the last run's weights left on:")
        corrections(terminal, answers.trim, view.angles, units, verb, hours)
    if unsure := unsure_in_a_set(answers.corrections):
        terminal.say(
            f"To do without plane {unsure[0]}, solve again with --drop-plane {unsure[0]}: the others then change."
        )
    terminal.say(f"Expected readings afterwards{', at the worst speed' * bool(view.curves)}:")
    for vector in view.residual:
        none = f"{vector.name}: 0 ± {figure(vector.radius_95, 2)} {vector.unit}".strip()
        terminal.say(f"  {none if _is_none(vector) else vector_text(vector, view.phase)}")
    for line in curves_lines(view.curves, units.unbalance) if view.curves else ():
        terminal.say(line)
    if parts := list(_parts(view, units, hours)):
        terminal.say("\n  ".join(["Static and couple parts:", *parts]))
    if view.limit:
        terminal.say(_limit(view.limit), "bold")
    if view.curves and not all(names_its_measure(vector.unit) for vector in view.residual):
        terminal.say("Amplitudes are from zero to peak.", "dim")
    terminal.say("Each ± is an uncertainty: the true value lies within it 95% of the time.", "dim")
    terminal.say(view.repeatability.text(units.unbalance), "dim")
    terminal.warn(view.warnings)


def _is_none(vector: VectorView) -> bool:
    return vector.amplitude <= vector.radius_95 / 1000


def _parts(view: SolutionView, units: Units, hours: bool) -> Iterator[str]:
    def reading(vector: VectorView) -> str:
        size = f"{figure(vector.amplitude)} {vector.unit}".strip()
        return "0" if _is_none(vector) else f"{size} at {degrees(vector.phase_deg or 0)} {view.phase}"

    def weights(pair: list[CorrectionView], where: str) -> str:
        first, second = opposite(pair) if view.removal else pair
        if first.mass_g <= first.radius_95_g / 1000:
            return "0"
        masses = " and ".join(dict.fromkeys(units.mass.text(c.mass_g) for c in (first, second)))
        return f"{masses} at {angle(first.angle_deg, hours)} {where}"

    for when, pairs in (("first run", view.initial_parts), ("expected", view.residual_parts)):
        for pair in pairs:
            yield f"{pair.static.name}, {when}: static {reading(pair.static)}; couple {reading(pair.couple)}"
    if parts := view.correction_parts:
        static, couple = weights(parts.static, "in both planes"), weights(parts.couple, "in plane 1, opposite in 2")
        yield f"The total to {'remove' if view.removal else 'add'}: static {static}; couple {couple}"


def _limit(limit: LimitView) -> str:
    return (
        f"The limit is {limit.text}. {_LAST_RUN[limit.last_run]}\n"
        f"{_EXPECTED[limit.expected]} That is a forecast: only a run with the correction on can show it."
    )
