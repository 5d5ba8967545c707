"""`synthesize`: from a problem to gains whose ε has been checked."""

from __future__ import annotations

import math
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from ..certify.integration.models import warn_if_coarse
from ..certify.size import check_size
from ..errors import InputError
from ..laws.gains import Gains
from ..problem.files.reader import with_options
from ..problem.model import Problem
from .bounds.ceiling import with_ceiling
from .failure import explain_failure, first_time_varying, time_out
from .fixed.static import static_laws
from .numerics.settings import NUMBERS_FAIL, numerics
from .objectives import for_objective
from .posing import first_task
from .refinement import on_fine_enough_models
from .selection import Selection, gains_for, resting_law, static_degree
from .task import Task
from .varying.time_varying import time_varying_laws


def synthesize(problem: Problem, **options: Any) -> Gains:
    """The law that withstands the largest disturbance. `options` are any `synthesis` keys.

    Raises:
        InputError: an option is wrong.
        NoControllerError: the mission is impossible, or no law was found.
    """
    return search(with_options(problem, **options))


def search(problem: Problem, on_better: Callable[[Gains], None] | None = None) -> Gains:
    """`synthesize`, which tells of the proved gains that it has in hand on the way."""
    began = time.perf_counter()
    check_size(problem)
    _check_solver(problem)
    deadline = time.monotonic() + (problem.options.time_limit or math.inf)

    def tell(gains: Gains) -> None:
        if on_better is not None and gains.epsilon >= (problem.options.epsilon or 0.0):
            on_better(gains)

    def solve(own: Problem, enough: float, is_trial: bool) -> Gains:
        task = replace(first_task(own, deadline), enough=enough, is_trial=is_trial)
        return on_fine_enough_models(task, _solved, None if is_trial else on_better and tell)

    with numerics():
        gains = for_objective(problem, solve, partial(first_task, deadline=deadline), deadline)
    warn_if_coarse(problem, gains.epsilon, gains.integration_error)
    return replace(gains, seconds=time.perf_counter() - began)


def _check_solver(problem: Problem) -> None:
    plant = problem.plant
    used = {"noise": plant.is_noisy, "delay": plant.delay, "rate_limits": plant.has_rate_limits}
    if problem.options.solver == "pyomo" and any(used.values()):
        keys = " or ".join(f"`{key}`" for key, is_used in used.items() if is_used)
        raise InputError(
            f"the paper's programs know of no {keys}; use `solver: fast`", key="synthesis.solver"
        )


def _solved(task: Task, on_better: Callable[[Gains], None] | None) -> Gains:
    gains = _unbreakable(task)
    # Where only a function's domain limits ε, samples have no margin to go by.
    if gains is None and task.problem.options.method == "scenario" and task.constrains_states:
        from .sampled.sampling import sampled_gains  # Linear problems are spared CasADi's import.

        try:
            gains = sampled_gains(task)
        except TimeoutError:
            raise time_out(task) from None
    return gains or _robust(task, on_better)


def time_varying_beyond(problem: Problem, enough: float, deadline: float) -> float | None:
    """The first ε above `enough` that a time-varying law is proved to withstand, if any."""
    with numerics():
        epsilon = first_time_varying(first_task(problem, deadline), enough).epsilon
    return epsilon if epsilon > enough else None


def _unbreakable(task: Task) -> Gains | None:
    """Gains that no disturbance can break, where that is plain from the problem."""
    problem, plant = task.problem, task.problem.plant
    if not task.constrains_states:
        law = resting_law(task)
    elif not plant.weights.any():
        # Every law that meets the mission will do, so take the one that would withstand the most.
        weights = task.scale[: plant.n] * (np.arange(plant.n) < plant.own_n)
        disturbed = replace(problem, plant=replace(plant, weights=weights))
        law = _robust(first_task(disturbed, task.deadline)).law
    else:
        return None
    certificate = task.certify(law)
    return gains_for(problem, law, certificate) if math.isinf(certificate.epsilon) else None


def _robust(task: Task, on_better: Callable[[Gains], None] | None = None) -> Gains:
    options = task.problem.options
    degree = static_degree(task.problem)
    with suppress(*NUMBERS_FAIL):
        task = with_ceiling(task)
    if options.solver == "pyomo":
        from .paper.farkas_program import farkas_laws  # Pyomo is slow to import.

        proposals = farkas_laws(task, degree)
    else:
        proposals = time_varying_laws(task) if degree is None else static_laws(task, degree)
    selection = Selection(task, on_better).collect(proposals)
    best = selection.best(effort=1.0)
    if best is None:
        is_late = selection.ran_out_of_time
        raise time_out(task) if is_late else explain_failure(task, selection.proposals)
    cap = min(task.ceiling, *(proposal.cap for proposal in selection.proposals))
    return replace(
        gains_for(task.problem, *best),
        upper_bound=cap if best[1].epsilon <= cap < math.inf else None,
    )
