"""Work out afresh what saved or hand-written gains withstand, and what breaks them."""

from __future__ import annotations

import argparse
import math
from typing import TYPE_CHECKING, Any

from ..digits import epsilon_text
from ..errors import InputError
from .arguments import add_problem_arguments, problem_from
from .output import integration_report, integration_row, listed, print_json, print_table, speed_row

if TYPE_CHECKING:
    from ..certify.verification import Verification
    from ..problem.model import Problem


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_problem_arguments(parser)
    parser.add_argument("gains", metavar="GAINS", help="a gains file, in JSON or YAML")


def run(args: argparse.Namespace) -> int:
    from ..laws.files.document import load_gains
    from ..laws.fit import as_planned, check_fit

    problem, gains = problem_from(args), load_gains(args.gains)
    try:
        check_fit(gains, as_planned(problem, gains))
    except InputError as error:
        raise InputError(error.cause, error.key, args.gains) from None

    from ..certify.verification import verify

    result = verify(problem, gains)
    if args.json:
        print_json(_report(result))
    else:
        _show(problem, result)
    return 0 if result.epsilon > 0 else 1


def _report(result: Verification) -> dict[str, Any]:
    status = "unbounded" if math.isinf(result.epsilon) else "ok" if result.epsilon else "broken"
    keys: tuple[str, ...] = (
        "epsilon",
        "guarantee",
        "binding",
        "breaks_at",
        "disturbance",
        "broken",
    )
    keys += () if result.noise is None else ("noise",)
    estimate = integration_report(result.integration_error)
    return {"status": status, **{key: getattr(result, key) for key in keys}, **estimate}


def _show(problem: Problem, result: Verification) -> None:
    breaks_at = result.breaks_at
    rows = [
        ("ε", epsilon_text(result.epsilon)),
        speed_row(result.epsilon, problem.plant.dt),
        ("guarantee", result.guarantee),
        integration_row(result.integration_error),
        ("limited by", listed(result.binding)),
        ("breaks at", None if breaks_at is None else epsilon_text(breaks_at, round_up=True)),
        ("which breaks", listed(result.broken)),
    ]
    print_table(problem.name, rows)
    for name, pushes in (("disturbance", result.disturbance), ("noise", result.noise)):
        if pushes is not None and pushes.any():
            steps = [(k, *row) for k, row in enumerate((pushes + 0.0).tolist())]
            print_table(f"The {name} that breaks it", steps, ("step", *problem.plant.states))
