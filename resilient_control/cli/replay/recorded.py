"""`replay` of a bag that our recorder wrote."""

from __future__ import annotations

import argparse
import time
from typing import Any

from ...bags.files.reader import Bag
from ...bags.missions.layout import read_layout
from ...bags.missions.replay import Replay, is_unfinished, replay
from ...digits import epsilon_text
from ...mission.record import Verdict
from ..output import (
    doubt_row,
    listed,
    outcome_report,
    print_json,
    print_note,
    print_table,
    speed_row,
    verdict_report,
)
from ..plotting import plot_outcome


def rerun(bag: Bag, args: argparse.Namespace, tolerance: float) -> int:
    began = time.perf_counter()
    layout = read_layout(bag, args.namespace)
    if layout is None:
        raise bag.lacks("`mission` topic (another robot's bag needs --problem)")
    result = replay(bag, layout, resynthesize=args.resynthesize, tolerance=tolerance)
    seconds = time.perf_counter() - began
    for note in result.notes:
        print_note(f"note: {note}")
    if args.json:
        print_json({**_document(result), "cut": bag.cut, "seconds": seconds})
    else:
        name = result.outcome.verdicts[0].missions[0].problem.name
        print_table(name, [*_rows(result), ("time", f"{seconds:.3g} s")])
    plot_outcome(result.outcome, args.plot)
    return 1 if result.failures else 0


def _document(result: Replay) -> dict[str, Any]:
    of_replay = ("unfinished", "doubtful", "commands", "max_command_error", "observed_disturbance")
    return {
        **outcome_report(result.outcome),
        **{key: getattr(result, key) for key in (*of_replay, "failures", "notes")},
        "first_difference": vars(result.difference) if result.difference else None,
        "resynthesized": [vars(resynthesis) for resynthesis in result.resyntheses],
        "verdicts": [verdict_report(verdict) for verdict in result.outcome.verdicts],
    }


def _rows(result: Replay) -> list[tuple[str, object]]:
    outcome, observed = result.outcome, result.observed_disturbance
    is_finite = 0 < outcome.epsilon < float("inf")
    share = f", {observed / outcome.epsilon:.3g} × the first ε" if is_finite else ""
    today = [
        f"{epsilon_text(r.today)} ({r.guarantee or 'no controller'}), "
        f"recorded {epsilon_text(r.recorded)}"
        for r in result.resyntheses
    ]
    broken_first = sorted(outcome.verdicts, key=lambda verdict: verdict.satisfied)
    return [
        ("recorded ε", f"{epsilon_text(outcome.epsilon)} ({outcome.guarantee})"),
        speed_row(outcome.epsilon, outcome.verdicts[0].missions[0].problem.plant.dt),
        ("today's ε", listed(today)),
        ("observed disturbance", epsilon_text(observed, round_up=True) + share),
        ("episodes satisfied", f"{outcome.satisfied} of {outcome.episodes}"),
        doubt_row(outcome.verdicts),
        ("verdicts", listed([_verdict_text(verdict) for verdict in broken_first], most=10)),
        ("gain updates", outcome.gain_updates),
        ("commands compared", result.commands),
        ("max command error", result.max_command_error),
        ("first difference", result.difference),
        ("replay", "fails" if result.failures else "passes"),
    ]


def _verdict_text(verdict: Verdict) -> str:
    if verdict.is_in_doubt:
        seen = "met" if verdict.satisfied else "missed"
        text = f"{seen} only as measured, margin {verdict.margin:.3g}"
    elif verdict.satisfied or (verdict.surely_broken if verdict.has_noise else verdict.margin < 0):
        text = f"{'satisfied' if verdict.satisfied else 'broken'}, margin {verdict.margin:.3g}"
    elif is_unfinished(verdict):
        text = f"unfinished at step {verdict.missions[-1].step}, nothing broken"
    else:
        text = f"not satisfied: {verdict.reason!r}"
    return f"episode {verdict.episode}: {text}"
