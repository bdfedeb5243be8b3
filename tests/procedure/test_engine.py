"""The engine between a procedure and a front end."""

import pytest

from balancer.procedure.requests import Answer, Ask, Choose
from balancer.station.engine import Engine
from balancer.station.front_end import FrontEnd, Quit


class Replies(FrontEnd):
    """Each reply is which of the prompts seen so far it answers, and its value."""

    unattended = False

    def __init__(self, *replies):
        self.replies, self.ids, self.told = list(replies), [], []

    def answer(self, prompt):
        self.ids += [prompt.id] * (prompt.id not in self.ids)
        which, value = self.replies.pop(0)
        return Answer(self.ids[which], value)

    def tell(self, what, tone="plain"):
        self.told.append(what)


def twice():
    request = Choose("guard", "Close the guard.", "go", {"go": "measure", "wait": "wait"}, unattended="skip")
    return (yield request), (yield request)


def test_a_doubled_answer_does_not_answer_the_next_request():
    assert Engine(Replies((0, "go"), (0, "go"), (0, "quit"), (1, "wait"))).run(twice()) == ("go", "wait")


def test_only_what_was_offered_reaches_the_procedure():
    front = Replies((0, "vouch"), (0, "skip"), (0, (None,)), (0, "back"), (1, "go"))
    assert (Engine(front).run(twice()), len(front.told)) == (("back", "go"), 3)
    assert Engine(Replies((0, "x"), (0, "12"))).carry_out(Ask("setting", "How many?", "", int)) == 12


def test_quit_leaves_the_procedure_where_it_stands():
    with pytest.raises(Quit):
        Engine(Replies((0, "go"), (1, "quit"))).run(twice())
