"""`replay --problem`: any robot's bag against a formula."""

from __future__ import annotations

import argparse
from typing import Any

from ...bags.drives.identification import FEWEST_STEPS
from ...bags.drives.steps import Reading
from ...bags.drives.survey import Survey, survey
from ...bags.files.reader import Bag
from ...digits import epsilon_text
from ...mission.record import IN_DOUBT
from ...problem.model import Problem
from ...wiring.settings import Wiring
from ..output import print_json, print_note, print_table, speed_row
from .figures import figures_document, print_figures

_CERTAINTY = ("surely_satisfied", "surely_broken")


def check(
    bag: Bag, args: argparse.Namespace, problem: Problem, wiring: Wiring, reading: Reading
) -> int:
    found = survey(bag, problem, wiring, reading)
    for note in found.notes:
        print_note(f"note: {note}")
    if args.json:
        print_json({**_document(found), "cut": bag.cut})
    else:
        print_table(problem.name, _rows(found, reading))
        if found.figures:
            print_figures(found.figures, problem.plant)
        elif found.measured:
            print_note(
                f"note: to estimate delay and noise takes {FEWEST_STEPS} steps without a gap"
            )
    if args.plot is not None:
        from ...pictures.picture import of_survey
        from ...pictures.plots.mission import draw_mission

        draw_mission(of_survey(found), args.plot)
    return 2 if found.undecided else 0 if found.satisfied else 1


def _per_state(found: Survey) -> dict[str, float] | None:
    if found.per_state is None:
        return None
    return dict(zip(found.problem.plant.states, found.per_state.tolist(), strict=True))


def _document(found: Survey) -> dict[str, Any]:
    return {
        "episodes": 1,
        "satisfied": int(found.satisfied),
        "margin": found.margin,
        "steps": len(found.states) - 1,
        "max_command_error": None,
        "observed_disturbance": found.observed_disturbance,
        "disturbance_per_state": _per_state(found),
        "measured_steps": found.measured,
        "bag_seconds": found.seconds,
        "frame": found.frame,
        "notes": found.notes,
        "estimate": found.figures and figures_document(found.figures, found.problem.plant),
        **({"reason": found.undecided} if found.undecided else {}),
        **{key: getattr(found, key) for key in _CERTAINTY if found.problem.plant.is_noisy},
    }


def _verdict(found: Survey) -> str:
    if found.undecided:
        return f"undecided: {found.undecided}"
    if found.surely_satisfied or found.surely_broken:
        return f"{'satisfied' if found.satisfied else 'broken'}, margin {found.margin:.4g}"
    seen = "met" if found.satisfied else "missed"
    return f"{seen} only as measured, margin {found.margin:.4g}: {IN_DOUBT}"


def _rows(found: Survey, reading: Reading) -> list[tuple[str, object]]:
    steps, observed, start = len(found.states) - 1, found.observed_disturbance, reading.start
    end = start + steps * found.problem.plant.dt
    rows: list[tuple[str, object]] = [
        ("spec", _verdict(found)),
        ("checked", f"{steps} steps, from {start:g} to {end:g} s of {start + found.seconds:.4g} s"),
        ("in the frame", found.frame),
    ]
    if observed is None:
        needs = (
            "a step without a gap in the commands" if reading.command_topic else "--command-topic"
        )
        return [*rows, ("disturbance", f"not measured; that needs {needs}")]
    sizes = [
        (f"disturbance of {name}", epsilon_text(size, round_up=True))
        for name, size in (_per_state(found) or {}).items()
    ]
    needed = f"{epsilon_text(observed, round_up=True)}, over {found.measured} steps"
    return [
        *rows,
        *sizes,
        ("ε that covers them", needed),
        speed_row(observed, found.problem.plant.dt),
    ]
