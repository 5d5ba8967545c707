"""Search for the disturbances that come nearest to breaking a law. It proves nothing safe."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ...arrays import Array
from ...laws.law import Law
from ...laws.loop import History, roll_out
from ...problem.literals import Face, Inside
from ...problem.model import Problem
from ..spreads import by_probing, by_proving
from ..zonotopes.distance import unit
from .adjoint import gradients
from .targets import Targets

_CHUNK_FLOATS = 4_000_000
_FEW_AXES = 64
"""Up to here, a run for each axis is quick, and finds what gradients miss."""
_SHORT_PAST = 64
"""Each such run is judged from step 0, so after more steps than this it is no longer quick."""


def has_few_axes(problem: Problem, history: History) -> bool:
    disturbed = int(np.count_nonzero(problem.plant.pushes(1.0)))
    axes = (problem.horizon - history.step) * disturbed
    return axes <= _FEW_AXES and history.step <= _SHORT_PAST


class Adversary:
    """Works on directions δ in [−1, 1], with the steps end to end: each gets δ · plant.pushes(ε).

    Margins are divided by each literal's first-order spread, so they compare across units. A target
    is a number in `Targets`; with a `branch`, that is a place in it.

    Attributes:
        withstood: an ε that the law is known to withstand, or 0.
    """

    def __init__(
        self,
        problem: Problem,
        law: Law,
        history: History,
        epsilon: float,
        branch: Sequence[int] | None = None,
    ) -> None:
        """`epsilon` is the rough size at which the loop is probed."""
        self._problem, self._law, self._history = problem, law, history
        self._obligations = problem.obligations
        self._targets = Targets(problem.obligations, branch)
        steps, plant = problem.horizon - history.step, problem.plant
        self._weights = np.tile(
            plant.pushes(epsilon) / epsilon if plant.is_noisy else plant.weights, steps
        )
        self._axes, self.withstood = np.flatnonzero(self._weights), 0.0
        loop = (problem, law, history, 1e-3 * epsilon)
        with np.errstate(all="ignore"):
            if has_few_axes(problem, history):
                self._nominal, spreads, by_noise = by_probing(*loop)
            else:
                self._nominal, spreads, by_noise, self.withstood = by_proving(*loop)
        self._spreads = np.clip(np.nan_to_num(spreads), 1e-100, 1e100)
        self._nominal_scores = self._scores(self._nominal) - by_noise / self._spreads

    def runs(self, directions: Array, epsilon: float) -> Array:
        sizes = self._problem.plant.pushes(epsilon)
        pushes = directions.reshape(*directions.shape[:-1], -1, len(sizes)) * sizes
        return roll_out(self._problem, self._law, pushes, self._history)

    def with_worst_noise(self, literals: Array, direction: Array, epsilon: float) -> Array:
        """For each literal, the direction with the noise that does it most harm, to first order."""
        n, run = self._problem.plant.n, self.runs(direction, epsilon)
        seeds = np.array([self._seed(literal[None], run) for literal in literals])
        worst = -np.sign(self._gradients(run[None], seeds)).reshape(len(seeds), -1, 2 * n)
        worst[..., :n] = direction.reshape(-1, 2 * n)[:, :n]
        return worst.reshape(len(seeds), -1)

    @property
    def first_order_epsilon(self) -> float:
        """Where the weakest target would break, if margins fell in proportion to ε."""
        return float(self._targets.scores(self._nominal_scores).min(initial=np.inf))

    def openings(self, most: int) -> tuple[list[int], Array]:
        """First guesses, the likeliest first: the target that each aims at, and its δ."""
        scores, aims = self._nominal_scores, []
        for target in self._targets.weakest(scores, most):
            supports = self._targets.supports(target, scores)[:2]
            aims += [(target, np.array([literal])) for literal in supports]
            # An `eventually` falls only if its goal is missed at all of its steps.
            others = (
                self._targets.alternatives(target, supports[0])
                if supports
                else np.zeros(0, dtype=int)
            )
            if (scores[others] > 0).sum() > 1:
                aims.append((target, others[scores[others] > 0]))
            if len(aims) >= most:
                break
        seeds = [[self._seed(x, self._nominal), *self._ball_seeds(x)] for _, x in aims]
        every = np.reshape([seed for own in seeds for seed in own], (-1, *self._nominal.shape))
        slopes = self._gradients(self._nominal[None], every) if aims else np.zeros(0)
        targets: list[int] = []
        directions = []
        for (target, literals), own in zip(aims, seeds, strict=True):
            if len(targets) < most:
                found = self._against(int(literals[0]), slopes[0], slopes[1 : len(own)].T)
                targets += [target] * len(found)
                directions += list(found)
            slopes = slopes[len(own) :]
        return targets, np.array(directions).reshape(len(targets), len(self._weights))

    def _seed(self, literals: Array, run: Array) -> Array:
        """The gradient of these literals' margins, all of one condition, by a run's signals."""
        condition, steps = self._obligations.literal(literals[0]), self._obligations.steps[literals]
        seed, shares = np.zeros_like(run), 1 / self._spreads[literals, None]
        shares /= shares.max()
        if isinstance(condition, Face):
            seed[steps] = -shares * condition.normal
            return seed
        axes = list(condition.axes)
        with np.errstate(all="ignore"):
            if isinstance(condition, Inside):
                seed[steps[:, None], axes] = -shares * unit(condition.ball.offset(run[steps]))
            else:
                for ends in (steps, steps - condition.step + condition.since):
                    seed[ends[:, None], axes] += shares * condition.away(run, steps)
        return np.nan_to_num(seed)

    def _ball_seeds(self, literals: Array) -> Array:
        """For one literal that keeps inside a ball, a seed for each of the ball's states."""
        literal = self._obligations.literal(literals[0])
        axes = list(literal.ball.axes) if isinstance(literal, Inside) and len(literals) == 1 else []
        seeds = np.zeros((len(axes), *self._nominal.shape))
        seeds[np.arange(len(axes)), literal.step, axes] = 1.0
        return seeds

    def _gradients(self, runs: Array, seeds: Array) -> Array:
        by_step = gradients(self._problem, self._law, self._history, runs, seeds)
        return by_step.reshape(len(seeds), -1) * self._weights

    def _against(self, index: int, gradient: Array, slopes: Array) -> Array:
        """`slopes` `(axes, d)` are those of a ball's states, if the literal keeps inside one."""
        literal, downhill = self._obligations.literal(index), -np.sign(gradient)[None]
        if not (isinstance(literal, Inside) and slopes.size and np.abs(slopes).max() < 1e100):
            return downhill
        # Distance from the centre has a local peak at several corners: climb from all sides.
        offset = literal.ball.offset(self._nominal[literal.step])
        capacity = float(np.clip(self._nominal_scores[index], 0.0, 1e100))
        axes = np.linalg.svd(slopes, full_matrices=False)[2][:3]
        sides = np.vstack([axes, axes[:1] + axes[1:2], axes[:1] - axes[1:2]])
        corners = np.vstack([downhill, np.sign(np.vstack([sides, -sides]) @ slopes.T)])
        for _ in range(2 if len(self._axes) <= _FEW_AXES else 20):
            corners = np.sign((offset + capacity * corners @ slopes) @ slopes.T)
        corners = np.array(list({corner.tobytes(): corner for corner in corners + 0.0}.values()))
        return corners[np.argsort(-np.linalg.norm(offset + capacity * corners @ slopes, axis=1))]

    def descend(
        self, targets: Sequence[int], directions: Array, epsilon: float, rounds: int
    ) -> tuple[Array, Array]:
        """Lower each target's margin, inside the box as well as on it.

        Returns the directions `(targets, axes)` and their margins.
        """
        is_short = has_few_axes(self._problem, self._history)
        search = self._by_coordinates if is_short else self._by_gradients
        return search(targets, directions, epsilon, rounds)

    def _by_gradients(
        self, targets: Sequence[int], directions: Array, epsilon: float, rounds: int
    ) -> tuple[Array, Array]:
        """Frank and Wolfe's method: go part of the way to the corner that the gradient favours."""
        rows, runs = np.arange(len(targets)), self.runs(directions, epsilon)
        scores = self._scores(runs)
        margins = self._targets.scores(scores)[targets, rows]
        for _ in range(rounds):
            seeds = np.zeros_like(runs)
            for i, target in enumerate(targets):
                if supports := self._targets.supports(target, scores[:, i]):
                    seeds[i] = self._seed(np.array(supports[:1]), runs[i])
            slopes = self._gradients(runs, seeds)
            moves = np.where(slopes == 0, 0.0, -np.sign(slopes) - directions)
            trials = directions[:, None] + np.array([[0.0], [1.0], [0.4], [0.1]]) * moves[:, None]
            runs = self.runs(trials, epsilon)
            scores = self._scores(runs)
            found, before = self._targets.scores(scores)[targets, rows], margins
            best = (rows, found.argmin(axis=1))
            directions, margins, runs = trials[best], found[best], runs[best]
            scores = scores[:, rows, best[1]]
            if not (margins < before - 1e-3 * epsilon).any():
                break
        return directions, margins

    def _by_coordinates(
        self, targets: Sequence[int], directions: Array, epsilon: float, rounds: int
    ) -> tuple[Array, Array]:
        margins = self.margins(targets, directions[:, None], epsilon)[:, 0]
        count, axes, columns = len(targets), self._axes, np.arange(len(self._axes))
        rows, stride = np.arange(count), 0.7
        for _ in range(rounds if len(axes) else 0):
            now = directions[:, axes]
            values = np.clip(
                np.stack([now, now + stride, now - stride, -np.sign(now)], axis=1), -1, 1
            )
            trials = np.tile(directions[:, None, None], (1, 3, len(axes), 1))
            trials[:, :, columns, axes] = values[:, 1:]
            trials = trials.reshape(count, 3 * len(axes), -1)
            found = self.margins(targets, trials, epsilon)
            by_axis = np.hstack([np.repeat(margins[:, None], len(axes), axis=1), found])
            choice = by_axis.reshape(count, 4, -1).argmin(axis=1)
            moves = np.zeros_like(directions)
            moves[:, axes] = values[rows[:, None], choice, columns] - now
            if moves.any():
                together = [directions + share * moves for share in (0.0, 1.0, 0.5, 0.25)]
                finalists = np.stack([*together, trials[rows, found.argmin(axis=1)]], axis=1)
                found = self.margins(targets, finalists, epsilon)
                directions, margins = finalists[rows, found.argmin(axis=1)], found.min(axis=1)
            elif (np.abs(now) == 1).all() and stride < 0.7:
                break
            stride *= 0.6 if moves.any() else 0.2
        return directions, margins

    def margins(self, targets: Sequence[int], directions: Array, epsilon: float) -> Array:
        """Each target's margin under its own directions `(targets, trials, axes)`."""
        floats = (
            directions.shape[1]
            * self._obligations.width
            * (len(self._spreads) + len(self._nominal))
        )
        chunk = max(1, _CHUNK_FLOATS // floats)
        margins = []
        for first in range(0, len(targets), chunk):
            own = targets[first : first + chunk]
            runs = self.runs(directions[first : first + chunk], epsilon)
            scores = self._targets.scores(self._scores(runs))
            margins.append(scores[own, np.arange(len(own))])
        return np.concatenate(margins) if margins else np.zeros(directions.shape[:2])

    def _scores(self, runs: Array) -> Array:
        margins = self._obligations.margins(runs)
        # A literal that sits on its edge and never moves holds; it must not look like the weakest.
        lifted = np.where(self._obligations.met(margins), margins + 1e-50, margins)
        with np.errstate(over="ignore"):
            return (lifted.T / self._spreads).T
