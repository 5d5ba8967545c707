"""The examples on the pages about problem files and guarantees are read as those pages say."""

import re
from pathlib import Path

import pytest

from resilient_control import InputError, synthesize
from resilient_control.problem.files.loading import load_text
from resilient_control.problem.files.reader import merge_problem, read_problem
from resilient_control.problem.formula import describe
from resilient_control.problem.language.functions import FUNCTIONS

DOCS = Path(__file__).parents[2] / "docs"
PAGE = (DOCS / "problem-file.md").read_text("utf-8")


def blocks(language, page=PAGE):
    return re.findall(rf"^```{language}\n(.*?)^```", page, re.M | re.S)


def table(header):
    """What each row has in backquotes."""
    rows = PAGE.partition(f"| {header} |\n")[2].partition("\n\n")[0].splitlines()[1:]
    assert rows
    return [re.findall("`([^`]+)`", row) for row in rows]


@pytest.fixture(scope="module")
def cart():
    return read_problem(load_text(blocks("yaml")[0]))


def test_each_change_to_the_cart_is_read(cart):
    changes = blocks("yaml")[1:] + [text for (text,) in table("to | send")]
    changes += [{"spec": text, "horizon": 10} for (text,) in table("to say | write")]
    for change in changes:
        assert merge_problem(cart, change).document != cart.document


def test_other_tools_formulas_are_read_as_shown(cart):
    for pair in table("from | as typed | is read as"):
        typed, meant = (merge_problem(cart, {"spec": text, "horizon": 10}) for text in pair)
        assert describe(typed.spec) == describe(meant.spec)


def test_every_function_is_listed():
    listed = {call.partition("(")[0] for row in table("kind | functions") for call in row}
    assert listed == set(FUNCTIONS)


def test_the_refusal_is_shown_as_it_is_given():
    with pytest.raises(InputError) as caught:
        read_problem(load_text(blocks("yaml")[0].replace("] dock", "] dok"), "cart.yaml"))
    assert blocks("text") == [f"resilient-control: {caught.value}\n"]


def test_the_python_example_builds_a_problem():
    names = {}
    exec(blocks("python")[0], names)
    assert names["problem"].horizon == 3


def test_the_guarantees_example():
    (text,) = blocks("yaml", (DOCS / "guarantees.md").read_text("utf-8"))
    gains = synthesize(read_problem(load_text(text)))
    assert (gains.guarantee, 0.9999 < gains.epsilon < 1) == ("exact", True)
    assert gains.control([0.0]) == pytest.approx([3], abs=1e-4)
