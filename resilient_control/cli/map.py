"""Draw ε over a grid of starting states."""

from __future__ import annotations

import argparse
import contextlib
import math
import time
from collections import Counter
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING

from ..digits import epsilon_text
from ..errors import InputError
from .arguments import add_problem_arguments, problem_from
from .output import print_json, print_table
from .plotting import add_plot_argument, check_plot

if TYPE_CHECKING:
    from concurrent.futures import Executor

    from ..arrays import Array
    from ..problem.model import Problem
    from ..start_grid import ResilienceMap

_POINTS = 15
_DEFAULT_PLOT = "resilience-map.png"
_CONNECT_SECONDS = 10


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_problem_arguments(parser)
    parser.add_argument(
        "--axis",
        action="append",
        metavar="STATE=LOW:HIGH[:POINTS]",
        help="a state to vary, once or twice; by default two, across the regions",
    )
    parser.add_argument("--points", metavar="N", help=f"along each axis (default: {_POINTS})")
    add_plot_argument(parser)
    parser.add_argument("--out", metavar="FILE", help="save the numbers there, as CSV")
    where = parser.add_mutually_exclusive_group()
    where.add_argument("--workers", metavar="N", help="processes to use (default: one a core)")
    where.add_argument("--dask", metavar="ADDRESS", help="use the Dask scheduler there")


def run(args: argparse.Namespace) -> int:
    from ..problem.files.saving import check_writable
    from ..start_grid import checked_axes, resilience_map

    problem = problem_from(args)
    axes = checked_axes(problem, _axes(problem, args))
    plot = args.plot or (None if args.out or args.json else _DEFAULT_PLOT)
    check_plot(plot, beside=args.out)
    if args.out is not None:
        check_writable(args.out, keep=args.problem)
    began = time.perf_counter()
    with _executor(args) as executor, _progress(math.prod(map(len, axes.values()))) as advance:
        found = resilience_map(problem, axes, executor, advance)
    seconds = time.perf_counter() - began
    if args.out is not None:
        found.save(args.out)
    if args.json:
        arrays = {key: getattr(found, key) for key in ("axes", "epsilon", "status", "guarantee")}
        print_json({**arrays, "seconds": seconds})
    else:
        files = [("drawn in", plot), ("saved to", args.out)]
        print_table(problem.name, [*_rows(found), ("time", f"{seconds:.3g} s"), *files])
    if plot is not None:
        from ..pictures.plots.resilience_map import draw_map

        draw_map(found, plot)
    return 0 if (found.guarantee != "").any() else 1


def _axes(problem: Problem, args: argparse.Namespace) -> dict[str, Array]:
    import numpy as np

    from ..pictures.roles import roles
    from ..pictures.shapes import plane_of, view
    from ..problem.files.fields import Field
    from ..start_grid import MOST_STARTS

    points = Field(args.points or _POINTS, ("--points",)).integer(2, MOST_STARTS)
    if not args.axis:
        plane, regions = plane_of(problem), [role.region for role in roles(problem)]
        ends = view(regions, plane, problem.initial_state).T
        names = [problem.plant.states[state] for state in plane]
        return {n: np.linspace(a, b, points) for n, (a, b) in zip(names, ends, strict=True)}
    axes = {}
    for text in args.axis:
        name, _, span = text.partition("=")
        parts = [Field(part, ("--axis",)) for part in span.split(":")]
        if len(parts) not in (2, 3) or name in axes:
            raise InputError(
                f"expected STATE=LOW:HIGH[:POINTS], once a state; got {text!r}", "--axis"
            )
        count = parts[2].integer(2, MOST_STARTS) if len(parts) == 3 else points
        axes[name] = np.linspace(parts[0].number(), parts[1].number(), count)
    return axes


@contextlib.contextmanager
def _executor(args: argparse.Namespace) -> Iterator[Executor]:
    from ..problem.files.fields import Field
    from ..start_grid import process_pool

    if args.dask is None:
        workers = Field(args.workers, ("--workers",)).integer(1, 1024) if args.workers else None
        with process_pool(workers) as pool:
            yield pool
        return
    try:
        from distributed import Client

        client = Client(args.dask, timeout=_CONNECT_SECONDS)
    except ImportError:
        raise InputError("needs Dask: run `pip install 'dask[distributed]'`", "--dask") from None
    except (OSError, ValueError) as error:
        raise InputError(f"cannot reach the scheduler: {error}", "--dask") from None
    with client:
        yield client.get_executor()


@contextlib.contextmanager
def _progress(total: int) -> Iterator[Callable[[], None]]:
    from rich.console import Console
    from rich.progress import MofNCompleteColumn, Progress

    columns = *Progress.get_default_columns(), MofNCompleteColumn()
    with Progress(*columns, console=Console(stderr=True), redirect_stdout=False) as progress:
        task = progress.add_task("starts", total=total)
        yield lambda: progress.advance(task)


def _rows(found: ResilienceMap) -> list[tuple[str, object]]:
    import numpy as np

    best = np.unravel_index(found.epsilon.argmax(), found.epsilon.shape)
    start = [f"{name} = {v[i]:.4g}" for (name, v), i in zip(found.axes.items(), best, strict=True)]
    largest = f"{epsilon_text(found.epsilon[best])} ({found.guarantee[best]})"
    counts = Counter(found.status.flat)
    return [
        ("starts", ", ".join(f"{count} {status}" for status, count in counts.most_common())),
        ("largest ε", f"{largest} from {', '.join(start)}" if found.guarantee[best] else None),
    ]
