"""Searches that cost a test no more than it needs: ended early, or made once for all tests."""

from contextlib import suppress
from functools import cache

from resilient_control import load_problem, synthesize
from resilient_control.problem.files.reader import with_options
from resilient_control.solver.synthesis import search


class _EnoughError(Exception):
    pass


def laws_up_to(problem, epsilon, **options):
    """The gains that the search tells of, up to the first that pass this ε; or else its result."""
    told = []

    def listen(gains):
        told.append(gains)
        if gains.epsilon > epsilon:
            raise _EnoughError

    with suppress(_EnoughError):
        told.append(search(with_options(problem, **options), listen))
    return told


def reaching(problem, epsilon, **options):
    return laws_up_to(problem, epsilon, **options)[-1]


@cache
def solved(name, controller, method="robust"):
    """A problem with these options, and its gains."""
    problem = with_options(load_problem(name), controller=controller, method=method)
    return problem, synthesize(problem)
