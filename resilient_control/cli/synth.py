"""Find the most resilient controller for a problem."""

from __future__ import annotations

import argparse
import sys
import time
from contextlib import suppress
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from ..digits import epsilon_text
from .arguments import add_problem_arguments, problem_from
from .output import (
    integration_report,
    integration_row,
    listed,
    print_json,
    print_note,
    print_table,
    speed_row,
)
from .plotting import add_plot_argument, check_plot

if TYPE_CHECKING:
    from ..laws.gains import Gains
    from ..problem.model import Problem

_MUCH_MORE = 1.5
_MOST_HINT_SECONDS = 4.0


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_problem_arguments(parser)
    parser.add_argument("--out", metavar="FILE", help="save the gains there, as JSON")
    add_plot_argument(parser)


def run(args: argparse.Namespace) -> int:
    from ..laws.fit import as_planned
    from ..problem.files.saving import check_writable

    problem = problem_from(args)
    if args.out is not None:
        check_writable(args.out, keep=args.problem)
    check_plot(args.plot, beside=args.out)

    began = time.monotonic()
    gains, was_stopped = _search(problem)
    problem = as_planned(problem, gains)
    if args.out is not None:
        gains.save(args.out)
    if args.json:
        print_json(_report(problem, gains))
    else:
        hint = None if was_stopped else _hint(problem, gains, began)
        print_table(problem.name, [*_rows(problem, gains), ("more", hint), ("saved to", args.out)])
    if args.plot is not None:
        from ..pictures.picture import of_gains
        from ..pictures.plots.mission import draw_mission

        draw_mission(of_gains(problem, gains), args.plot)
    return 0


def _search(problem: Problem) -> tuple[Gains, bool]:
    """The gains, and whether Ctrl-C cut the search short. A terminal shows the best ε so far."""
    from ..solver.synthesis import search

    began, found, is_shown = time.perf_counter(), list["Gains"](), sys.stderr.isatty()

    def keep(gains: Gains) -> None:
        found[:] = [gains]
        if is_shown:
            text = f"best so far: epsilon {epsilon_text(gains.epsilon)} (Ctrl-C keeps it)"
            print(f"\r\x1b[K{text}", end="", file=sys.stderr, flush=True)

    try:
        return search(problem, keep), False
    except KeyboardInterrupt:
        if not found:
            raise
    finally:
        if is_shown and found:
            print("\r\x1b[K", end="", file=sys.stderr, flush=True)
    print_note("interrupted: these are the best gains that were proved so far")
    return replace(found[0], seconds=time.perf_counter() - began), True


def _hint(problem: Problem, gains: Gains, began: float) -> str | None:
    from ..solver.synthesis import time_varying_beyond

    limit, enough = problem.options.time_limit, _MUCH_MORE * gains.epsilon
    deadline = min(began + (limit or float("inf")), time.monotonic() + _MOST_HINT_SECONDS)
    is_fixed = problem.options.controller != "time-varying" and gains.risk_bound is None
    if (
        is_fixed
        and problem.options.objective == "resilience"
        and enough < (gains.upper_bound or float("inf"))
    ):
        with suppress(KeyboardInterrupt):
            if epsilon := time_varying_beyond(problem, enough, deadline):
                return f"--controller time-varying withstands at least {epsilon_text(epsilon)}"
    return None


def _report(problem: Problem, gains: Gains) -> dict[str, Any]:
    from ..solver.objectives import effort_of

    keys = ["status", "epsilon", "guarantee", "upper_bound", "seconds", "binding"]
    if gains.risk_bound is not None:
        keys += ["risk_bound", "complexity", "scenarios", "beta"]
    estimate = integration_report(gains.integration_error)
    reached = {"horizon": problem.horizon, "effort": effort_of(problem, gains)}
    claims = {key: getattr(gains, key) for key in keys}
    return {**claims, **estimate, "controller": gains.law.kind, **reached}


def _rows(problem: Problem, gains: Gains) -> list[tuple[str, object]]:
    cap, risk, seconds, steps = gains.upper_bound, gains.risk_bound, gains.seconds, gains.horizon
    return [
        ("controller", gains.law.kind),
        ("ε", epsilon_text(gains.epsilon)),
        speed_row(gains.epsilon, problem.plant.dt),
        ("guarantee", gains.guarantee),
        ("horizon", steps and f"{steps} steps, {steps * problem.plant.dt:g} s"),
        ("effort", gains.effort and f"{gains.effort:.4g} of the input limits"),
        integration_row(gains.integration_error),
        ("upper bound", None if cap is None else epsilon_text(cap, round_up=True)),
        ("risk bound", None if risk is None else f"{risk:.4g}, with confidence 1 - {gains.beta}"),
        ("complexity", None if risk is None else f"{gains.complexity} of {gains.scenarios}"),
        ("limited by", listed(gains.binding)),
        ("time", None if seconds is None else f"{seconds:.3g} s"),
    ]
