"""Find the most resilient controller for a problem."""

from __future__ import annotations

import argparse
from typing import TYPE_CHECKING, Any

from ..digits import epsilon_text
from .arguments import add_problem_arguments, problem_from
from .output import listed, print_json, print_table
from .plotting import add_plot_argument, check_plot

if TYPE_CHECKING:
    from ..laws.gains import Gains


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_problem_arguments(parser)
    parser.add_argument("--out", metavar="FILE", help="save the gains there, as JSON")
    add_plot_argument(parser)


def run(args: argparse.Namespace) -> int:
    from ..problem.files.saving import check_writable

    problem = problem_from(args)
    if args.out is not None:
        check_writable(args.out, keep=args.problem)
    check_plot(args.plot, beside=args.out)

    from ..solver.synthesis import synthesize

    gains = synthesize(problem)
    if args.out is not None:
        gains.save(args.out)
    if args.json:
        print_json(_report(gains))
    else:
        print_table(problem.name, [*_rows(gains), ("saved to", args.out)])
    if args.plot is not None:
        from ..pictures.picture import of_gains
        from ..pictures.plots.mission import draw_mission

        draw_mission(of_gains(problem, gains), args.plot)
    return 0


def _report(gains: Gains) -> dict[str, Any]:
    keys = ["status", "epsilon", "guarantee", "upper_bound", "seconds", "binding"]
    if gains.risk_bound is not None:
        keys += ["risk_bound", "complexity", "scenarios", "beta"]
    return {**{key: getattr(gains, key) for key in keys}, "controller": gains.law.kind}


def _rows(gains: Gains) -> list[tuple[str, object]]:
    cap, risk, seconds = gains.upper_bound, gains.risk_bound, gains.seconds
    return [
        ("controller", gains.law.kind),
        ("ε", epsilon_text(gains.epsilon)),
        ("guarantee", gains.guarantee),
        ("upper bound", None if cap is None else epsilon_text(cap, round_up=True)),
        ("risk bound", None if risk is None else f"{risk:.4g}, with confidence 1 - {gains.beta}"),
        ("complexity", None if risk is None else f"{gains.complexity} of {gains.scenarios}"),
        ("limited by", listed(gains.binding)),
        ("time", None if seconds is None else f"{seconds:.3g} s"),
    ]
