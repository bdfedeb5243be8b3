"""All that the console shows at one moment, as the page and other programs get it."""

from typing import Literal, TypeAlias

from pydantic import BaseModel, ConfigDict

from balancer.calibration.records import Record
from balancer.procedure.paperwork import Paperwork
from balancer.procedure.requests import Topic
from balancer.procedure.typed_weight import Part
from balancer.reading import Notice
from balancer.reports.views import JobSummary, PlaneView, WeightView
from balancer.station.status import LiveView
from balancer.units import MassSymbol, System
from balancer.vectors import Angles

Task: TypeAlias = Literal["balance", "field", "track", "resume", "amend", "abandon", "calibrate", "index", "prove"]
State: TypeAlias = Literal["idle", "asking", "busy", "waiting_for_speed", "measuring", "coasting", "disconnected"]


class Shown(BaseModel):
    model_config = ConfigDict(use_attribute_docstrings=True, frozen=True)


class Choice(Shown):
    key: str
    """Send it as `choice`."""
    label: str
    """What it means, in the operator's words."""


class WeightField(Shown):
    part: Part
    """Its key in an answer."""
    label: str
    """What to type, and in which unit if none is typed."""
    shown: str
    """As ordered."""


class WeightForm(Shown):
    plane: int
    """From 1."""
    text: str
    """The weight or hole as it was ordered or recorded."""
    fields: list[WeightField]
    """What can be said to differ."""


class EntryView(Shown):
    key: str
    """Its key in an answer's `values`."""
    label: str
    """What to type or choose."""
    default: str
    """What stands if it is left out of the answer."""
    options: list[Choice]
    """If any, what to choose from."""
    keys: Literal["number", "figure", "reading", "text", "code"]
    """What sort of text it takes. A `figure` may have a unit, and a `reading` is such as 6.2@140."""


class RequestView(Shown):
    """What can be answered now."""

    id: str
    """Never used twice. An answer must quote it."""
    topic: Topic | Literal["spin", "result"]
    """What it is about. `spin` only lets a run be broken off, and `result` clears the screen."""
    question: str = ""
    """As the operator reads it."""
    choices: list[Choice]
    """Each may be the answer."""
    default: str = ""
    """The suggested choice, or the text that stands now. Empty if there is none."""
    takes_text: bool = False
    """Whether `text` may be the answer. Empty text means none."""
    weights: list[WeightForm] = []
    """If any, `weights` may be the answer, with an item for each."""
    entries: list[EntryView] = []
    """If any, `values` may be the answer."""


class Order(WeightView):
    model_config = Shown.model_config

    round_the_rim: str
    """How to find the angle with a tape, as a sentence. Empty at the mark."""


class Faces(Shown):
    """What is on each plane, and what is to change."""

    angles: Angles
    """Which way the angles here run."""
    units: System
    """Those of the sentences."""
    mass_unit: MassSymbol
    """That of their masses."""
    clock: bool
    """Whether they give angles as clock positions."""
    planes: list[PlaneView]
    """The rotor's correction planes."""
    weights: list[WeightView]
    """What stays on."""
    to_take_off: list[WeightView] = []
    """What must come off."""
    to_fit: list[Order] = []
    """What must be fitted or drilled. Under the topics `holes` and `amend`, what is in question."""


class Details(Shown):
    """What the next jobs are recorded with."""

    model_config = ConfigDict(extra="forbid")

    operator: str | None = None
    """Who works the rig. Null for nobody named."""
    paperwork: Paperwork = Paperwork()
    """For each certificate. It is cleared when a series ends."""


class Screen(Shown):
    version: str = ""
    """Changes whenever anything here does. Send it back as `after` to wait for the next change."""
    rig: str
    """The rig's name."""
    simulated: bool | None = None
    """Whether the instrument is a simulator. Null until it has been reached."""
    store_away: bool = False
    """True while work waits on this computer for the store. Certificates and lists must then wait too."""
    details: Details = Details()
    """For the next jobs."""
    task: Task | None = None
    """What the console is doing. Null when it is free."""
    rotor: str | None = None
    """The type of rotor that it is done with."""
    state: State = "idle"
    """`idle` is free for a task, `asking` waits for an answer, and `busy` soon passes. The rest are of a spin."""
    turning: bool = False
    """The rotor turns, or may still. Show no order then. False is no proof that it stands still."""
    request: RequestView | None = None
    """Null while nothing can be answered."""
    title: str = ""
    """The step in hand, as a sentence."""
    notes: list[str] = []
    """More about the step."""
    orders: list[str] = []
    """At the topic `adjust`: what to do to each blade."""
    warnings: list[Notice] = []
    """Each says what to do. They stand until the next answer."""
    faces: Faces | None = None
    """Null in a step that is not about weights."""
    live: LiveView | None = None
    """Speed, vectors and progress. Null while the instrument is not being read."""
    wanted_rpm: float | None = None
    """The speed to run at. Null outside a spin, and while a rotor with no tach is measured."""
    starts_by_itself: bool = False
    """At the topic `guard`: measuring begins with no answer, once the rotor runs."""
    job: JobSummary | None = None
    """The job in hand, or the one that has just ended."""
    record: Record | None = None
    """The calibration, tooling or proof that has just been made."""
    problem: Notice | None = None
    """Why the last task broke off. Nothing that was saved is lost."""
