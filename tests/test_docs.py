"""The manual must keep telling the truth."""

import doctest
import importlib
import re

import pytest
import typer.main

from balancer.cli.main import app
from tests.support import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
LIBRARY = (ROOT / "docs" / "library.md").read_text(encoding="utf-8")


def test_the_python_example_runs(capsys):
    exec(re.search(r"```python\n(.*?)```", LIBRARY, re.DOTALL)[1], {})
    assert "mass_g=2.01" in capsys.readouterr().out


@pytest.mark.parametrize("module", ["balancer.solve.correction", "balancer.solve.tolerance"])
def test_the_examples_in_docstrings(module):
    results = doctest.testmod(importlib.import_module(module))
    assert (results.failed, results.attempted > 0) == (0, True)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere_and_commands_have_their_options(page):
    text = page.read_text(encoding="utf-8")
    assert [to for to in re.findall(r"\]\((?!http|#)([^)#]+)", text) if not (page.parent / to).exists()] == []
    for line in re.findall(r"(?:^    |`)balancer ([^`#\n]+)", text, re.MULTILINE):
        command, words = typer.main.get_command(app), line.split()
        while words and words[0] in getattr(command, "commands", {}):
            command = command.commands[words.pop(0)]
        known = {"--help", *(name for parameter in command.params for name in parameter.opts)}
        assert command.name or words[0].startswith("-"), line
        assert {word for word in words if word.startswith("--")} <= known, line
