"""Draw scenarios, solve for them, and state the risk."""

from __future__ import annotations

import math
from contextlib import suppress
from dataclasses import replace
from itertools import count

import numpy as np

from ...arrays import Array
from ...certify.certificate import Certificate, broken_literals, unmet_literals
from ...certify.integration.models import FINE, model_for
from ...certify.integration.tube_error import TubeError
from ...certify.risk import risk_bound, scenarios_for
from ...certify.sampled import broken_by_noise, broken_runs, withstands
from ...errors import InputError
from ...laws.gains import Gains
from ...laws.loop import History
from ...laws.queue import widened
from ..failure import explain_failure
from ..numerics.settings import NUMBERS_FAIL
from ..posing import first_task
from ..proposal import Proposal
from ..selection import as_sent, gains_for, static_degree
from ..task import Task
from .scenario import ScenarioSolver, WarmStart, add_worst_until_safe, find_warm_start

_MOST_SAMPLED_NUMBERS = 60_000_000


def sampled_gains(task: Task) -> Gains:
    """Gains by the scenario method, for disturbances drawn uniformly and independently."""
    problem, options = task.problem, task.problem.options
    solve: ScenarioSolver = add_worst_until_safe
    if options.solver == "pyomo":
        from ..paper.all_scenarios_program import solve_with_all  # Pyomo is slow to import.

        solve = solve_with_all
    _check_count(
        task,
        options.scenarios if options.risk is None else scenarios_for(options.risk, 1, options.beta),
    )
    warm_start = None
    with suppress(*NUMBERS_FAIL):
        warm_start = find_warm_start(task, static_degree(problem))
    if warm_start is None:
        raise explain_failure(task, [])
    law = warm_start.graph.family.law(warm_start.optimum.theta)
    if task.is_affine:
        certificate = task.certify(as_sent(problem, law))
        if math.isinf(certificate.epsilon):
            return gains_for(problem, as_sent(problem, law), certificate)
    if warm_start.optimum.scaled_eps <= 0:
        raise explain_failure(task, [Proposal(law, 0.0)])
    # The model is chosen before the samples are drawn, as the risk bound requires.
    start = History.at_start(problem)
    finer = model_for(problem, law, start, warm_start.optimum.scaled_eps * task.unit, FINE / 2)
    if finer is not problem and not task.is_overdue:
        return sampled_gains(first_task(finer, task.deadline))

    random = np.random.default_rng(options.seed)
    if options.risk is None:
        return _solved(warm_start, solve, _draw(task, random, options.scenarios), options.beta)
    # The complexity is known only afterwards, so there may be several tries. They share β.
    expected = 2 * warm_start.graph.family.size + 6
    for attempt in count(1):
        beta = options.beta / 2**attempt
        gains = _solved(
            warm_start,
            solve,
            _draw(task, random, scenarios_for(options.risk, expected, beta)),
            beta,
        )
        if (gains.complexity or 0) <= expected or task.is_overdue:
            break
        expected = math.ceil(1.5 * (gains.complexity or 0))
    return gains


def _draw(task: Task, random: np.random.Generator, scenarios: int) -> Array:
    _check_count(task, scenarios)
    return random.uniform(-1, 1, (scenarios, task.problem.horizon, task.problem.plant.n))


def _check_count(task: Task, scenarios: int) -> None:
    problem = task.problem
    if scenarios * problem.horizon * problem.plant.n > _MOST_SAMPLED_NUMBERS:
        raise InputError(
            f"{scenarios:,} scenarios pass the limit of {_MOST_SAMPLED_NUMBERS:,} sampled numbers "
            "(scenarios times steps times states)",
            key="synthesis.scenarios" if problem.options.risk is None else "synthesis.risk",
        )


def _solved(warm_start: WarmStart, solve: ScenarioSolver, samples: Array, beta: float) -> Gains:
    task, problem = warm_start.graph.task, warm_start.graph.task.problem
    optimum, complexity = solve(warm_start, samples)
    sent, epsilon = (
        as_sent(problem, warm_start.graph.family.law(optimum.theta)),
        optimum.scaled_eps * task.unit,
    )
    law = widened(sent, problem.plant.n)
    if not (optimum.scaled_eps > 1e-12 and withstands(problem, law, epsilon, samples)):
        raise explain_failure(task, [Proposal(law, 0.0)])
    beyond = [
        run for _, runs in broken_runs(problem, law, 1.001 * epsilon, samples) for run in runs
    ]
    binding = dict.fromkeys(name for run in beyond[:16] for name in broken_literals(problem, run))
    if problem.plant.is_noisy:
        margins = broken_by_noise(problem, law, 1.001 * epsilon, samples)[1].T[:16]
        binding = dict.fromkeys(name for row in margins for name in unmet_literals(problem, row))
    found = Certificate(epsilon, "probabilistic", tuple(binding))
    if problem.plant.ode is not None:
        error = TubeError.over(problem, law, History.at_start(problem), epsilon)
        left = error.epsilon - error.as_disturbance
        found = replace(found, epsilon=left, integration_error=epsilon - left)
        if not left > 0:
            raise explain_failure(task, [Proposal(law, epsilon)])
    return replace(
        gains_for(problem, sent, found),
        risk_bound=risk_bound(complexity, len(samples), beta),
        complexity=complexity,
        scenarios=len(samples),
        beta=problem.options.beta,
    )
