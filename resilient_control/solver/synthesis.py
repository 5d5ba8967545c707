"""`synthesize`: from a problem to gains whose ε has been checked."""

from __future__ import annotations

import math
import time
from contextlib import suppress
from dataclasses import replace
from typing import Any

from ..certify.size import check_size
from ..laws.gains import Gains
from ..problem.files.reader import with_options
from ..problem.model import Problem
from .failure import explain_failure
from .fixed.static import static_laws
from .impossible import with_ceiling
from .numerics.settings import NUMBERS_FAIL, numerics
from .routes.paths import resting_law
from .selection import best_certified, gains_for, static_degree, until_numbers_fail
from .task import Task, first_task
from .varying.time_varying import time_varying_laws


def synthesize(problem: Problem, **options: Any) -> Gains:
    """The law that withstands the largest disturbance. `options` are any `synthesis` keys.

    Raises:
        InputError: an option is wrong.
        NoControllerError: the mission is impossible, or no law was found.
    """
    began = time.perf_counter()
    problem = with_options(problem, **options)
    check_size(problem)
    with numerics():
        task = first_task(problem)
        gains = _unbreakable(task)
        if gains is None and problem.options.method == "scenario":
            from .sampled.sampling import (
                sampled_gains,  # Linear problems are spared CasADi's import.
            )

            gains = sampled_gains(task)
        gains = gains or _robust(task)
    return replace(gains, seconds=time.perf_counter() - began)


def _unbreakable(task: Task) -> Gains | None:
    """Gains that no disturbance can break, where that is plain from the problem."""
    problem, plant = task.problem, task.problem.plant
    if not task.constrains_states:
        law = resting_law(task)
    elif not plant.weights.any():
        # Every law that meets the mission will do, so take the one that would withstand the most.
        disturbed = replace(problem, plant=replace(plant, weights=task.scale[: plant.n]))
        law = _robust(replace(first_task(disturbed), deadline=task.deadline)).law
    else:
        return None
    certificate = task.certify(law)
    return gains_for(problem, law, certificate) if math.isinf(certificate.epsilon) else None


def _robust(task: Task) -> Gains:
    options = task.problem.options
    degree = static_degree(task.problem)
    with suppress(*NUMBERS_FAIL):
        task = with_ceiling(task)
    if options.solver == "pyomo":
        from .paper.farkas_program import farkas_laws  # Pyomo is slow to import.

        search = farkas_laws(task, degree)
    else:
        search = time_varying_laws(task) if degree is None else static_laws(task, degree)
    candidates = until_numbers_fail(search)
    best = best_certified(task, candidates, effort=1.0)
    if best is None:
        raise explain_failure(task, candidates)
    cap = min(task.ceiling, *(candidate.cap for candidate in candidates))
    return replace(
        gains_for(task.problem, *best),
        upper_bound=cap if best[1].epsilon <= cap < math.inf else None,
    )
