"""Jobs for a robot that is under way, from the controller's account of its mission."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ...laws.law import Law, SwitchedLaw
from ...laws.loop import History, roll_out
from ...problem.files.reader import with_options
from ...problem.model import Problem
from ..angles import whole_turns
from ..limits import resting, resting_after, within_limits
from ..record import Record
from ..safety.remainder import still_to_prove
from .jobs import Handover, Replan


def replan_job(
    problem: Problem, running: Record, law: Law, takeover: int, calm_steps: int = 0
) -> Replan:
    """`problem` is the planner's own, with its options. The `calm_steps` count as measured."""
    if running.changes:
        problem = with_options(running.stated, **vars(problem.options))
    if running.rest is not None:
        law = resting_after(law, running.problem.horizon, problem, running.rest)
    left = still_to_prove(problem, running, running.step)
    committed, history = _committed(running, law, takeover), running.history
    if calm_steps:
        run = roll_out(
            left, committed, np.zeros((left.horizon - running.step, left.plant.n)), history
        )
        history = History(*np.hsplit(run[: running.step + calm_steps + 1], [left.plant.n]))
    return Replan(left, history, committed, takeover, problem.fingerprint)


def handover_job(
    problem: Problem, running: Record, law: Law, takeover: int, angles: Sequence[int]
) -> Handover:
    old = running.problem
    calm = np.zeros((old.horizon - running.step, old.plant.n))
    run = roll_out(old, _committed(running, law, takeover), calm, running.history)
    state, sent = np.split(run[takeover - 1], [old.plant.n])
    turns = whole_turns(np.nan_to_num(run[takeover]), angles)[: old.plant.n]
    earlier = np.vstack(
        [old.inputs_before, within_limits(old.plant, run[: takeover - 1, old.plant.n :])]
    )
    before = earlier[-problem.plant.lookback :] if problem.plant.lookback and len(earlier) else None
    return Handover(problem, state - turns, within_limits(old.plant, sent), before)


def _committed(running: Record, law: Law, takeover: int) -> Law:
    """A robot that holds stands until the takeover. Its old law still shows a way from there."""
    if not running.is_holding or running.rest is None:
        return law
    return SwitchedLaw(resting(running.problem.plant, running.rest), law, takeover)
