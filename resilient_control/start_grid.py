"""Resilience maps: the best ε from each start on a grid."""

from __future__ import annotations

import csv
import io
import json
import math
import multiprocessing
import os
import signal
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import FIRST_COMPLETED, Executor, Future, ProcessPoolExecutor, wait
from contextlib import nullcontext
from dataclasses import dataclass
from itertools import islice

import numpy as np
from numpy.typing import ArrayLike
from threadpoolctl import threadpool_limits

from .arrays import Array
from .errors import InputError, NoControllerError
from .mission.codec import problem_from_text
from .problem.files.saving import write_text
from .problem.language.names import unknown
from .problem.model import Problem

MOST_STARTS = 1_000_000

_IN_FLIGHT = 1024
"""Enough to keep a cluster busy, without a future for every start of a large grid."""

_Cell = tuple[float, str, str]


@dataclass(frozen=True, eq=False)
class ResilienceMap:
    """Each array has one dimension for each axis. Nothing is claimed between the grid's points.

    Attributes:
        axes: the values of each state that varies. The others start as in the problem.
        epsilon: 0 without a controller, and infinite where nothing breaks the spec.
        status, guarantee: as from `synthesize`; the guarantee is empty without a controller.
    """

    problem: Problem
    axes: Mapping[str, Array]
    epsilon: Array
    status: Array
    guarantee: Array

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write CSV, with a row for each start."""
        text = io.StringIO()
        rows = csv.writer(text, lineterminator="\n")
        rows.writerow([*self.axes, "epsilon", "status", "guarantee"])
        for index in np.ndindex(self.epsilon.shape):
            start = [float(values[i]) for values, i in zip(self.axes.values(), index, strict=True)]
            cell = float(self.epsilon[index]), self.status[index], self.guarantee[index]
            rows.writerow([*start, *cell])
        write_text(path, text.getvalue())


def resilience_map(
    problem: Problem,
    axes: Mapping[str, ArrayLike],
    executor: Executor | None = None,
    progress: Callable[[], None] | None = None,
) -> ResilienceMap:
    """Synthesize from every point of a grid over one or two states.

    Args:
        axes: rising values, by the state's name.
        executor: any, such as a Dask client's `get_executor()`. By default, a process a core.
        progress: is called as each start is done.
    """
    grid = checked_axes(problem, axes)
    shape = tuple(len(values) for values in grid.values())
    epsilon = np.zeros(shape)
    status, guarantee = np.empty(shape, dtype=object), np.empty(shape, dtype=object)
    with nullcontext(executor) if executor else process_pool() as pool:
        for index, cell in _solve_all(pool, problem, grid):
            epsilon[index], status[index], guarantee[index] = cell
            if progress:
                progress()
    return ResilienceMap(problem, grid, epsilon, status, guarantee)


def process_pool(workers: int | None = None) -> Executor:
    """By default as large as the number of cores that this process may use."""
    usable = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else None
    # A fork would copy the solvers' thread pools without their threads. Ctrl-C is the parent's.
    context = multiprocessing.get_context("spawn")
    ignored = (signal.SIGINT, signal.SIG_IGN)
    return ProcessPoolExecutor(workers or usable, context, signal.signal, ignored)


def checked_axes(problem: Problem, axes: Mapping[str, ArrayLike]) -> dict[str, Array]:
    if not 1 <= len(axes) <= 2:
        raise InputError(f"expected one or two states, got {len(axes)}", "axes")
    grid = {}
    for name, given in axes.items():
        if name not in problem.plant.states:
            raise InputError(unknown("state", name, problem.plant.states), "axes")
        try:
            values = grid[name] = np.array(given, dtype=float)
        except (TypeError, ValueError):
            raise InputError(f"expected numbers for {name}", "axes") from None
        is_list = values.ndim == 1 and len(values) > 1 and np.isfinite(values).all()
        if not (is_list and (np.diff(values) > 0).all()):
            raise InputError(f"expected two or more finite, rising values for {name}", "axes")
    if math.prod(map(len, grid.values())) > MOST_STARTS:
        raise InputError(f"the grid passes the limit of {MOST_STARTS:,} starts", "axes")
    return grid


def _solve_all(
    executor: Executor, problem: Problem, grid: Mapping[str, Array]
) -> Iterator[tuple[tuple[int, ...], _Cell]]:
    text, varied = json.dumps(problem.document), [problem.plant.states.index(name) for name in grid]
    indices = np.ndindex(*(len(values) for values in grid.values()))
    pending: dict[Future[_Cell], tuple[int, ...]] = {}
    try:
        while True:
            for index in islice(indices, _IN_FLIGHT - len(pending)):
                start = problem.initial_state.copy()
                start[varied] = [values[i] for values, i in zip(grid.values(), index, strict=True)]
                pending[executor.submit(_solve, text, start)] = index
            if not pending:
                return
            for future in wait(pending, return_when=FIRST_COMPLETED).done:
                yield pending.pop(future), future.result()
    finally:
        for future in pending:
            future.cancel()


def _solve(problem_text: str, start: Array) -> _Cell:
    from .solver.synthesis import synthesize  # Only the workers need a solver.

    try:
        with threadpool_limits(1):  # The cores are shared out between the starts.
            gains = synthesize(problem_from_text(problem_text).starting_at(start))
    except NoControllerError as error:
        return 0.0, error.status, ""
    return gains.epsilon, gains.status, gains.guarantee or ""
