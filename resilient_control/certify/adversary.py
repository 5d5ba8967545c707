"""Search for the disturbances that come nearest to breaking a law. It proves nothing safe."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..arrays import Array
from ..laws.law import Law
from ..laws.loop import History, roll_out
from ..problem.literals import Inside
from ..problem.model import Problem
from ..problem.unrolling.tree import Node, Scores, conjuncts

_CHUNK_FLOATS = 4_000_000
_MOST_AXES_A_ROUND = 64


class Adversary:
    """Works on directions δ in [−1, 1], `(..., (N − k) · n)`: the disturbance is ε · weights · δ.

    Margins are divided by each literal's first-order spread, so they compare across units.
    """

    def __init__(self, problem: Problem, law: Law, history: History, epsilon: float) -> None:
        """`epsilon` is the rough size at which the loop is probed."""
        self._problem, self._law, self._history = problem, law, history
        self._obligations = obligations = problem.obligations
        self._weights = np.tile(problem.plant.weights, problem.horizon - history.step)
        self._axes = np.flatnonzero(self._weights)
        probe = 1e-3 * epsilon
        runs = self.runs(probe * np.eye(len(self._weights) + 1, len(self._weights), k=-1))
        with np.errstate(all="ignore"):
            self._nominal, self._slopes = runs[0], np.nan_to_num((runs[1:] - runs[0]) / probe)
            margins = obligations.margins(runs)
            self._gradients = np.nan_to_num((margins[:, 1:] - margins[:, :1]) / probe)
            spreads = np.abs(self._gradients).sum(axis=1)
            for index, literal in obligations.balls.items():
                # At a ball's centre the gradient vanishes, though every direction leads out.
                slopes = self._slopes[:, literal.step, list(literal.ball.axes)]
                spreads[index] = np.abs(slopes).sum(axis=0).max()
        self._spreads = np.clip(spreads, 1e-100, 1e100)
        self._nominal_scores = Scores(self._scaled(margins[:, 0]))

    def runs(self, pushes: Array) -> Array:
        """The signals under ε · δ."""
        steps = (pushes * self._weights).reshape(*pushes.shape[:-1], -1, self._problem.plant.n)
        return roll_out(self._problem, self._law, steps, self._history)

    def openings(self, root: Node, most: int) -> tuple[list[Node], Array]:
        """First guesses, the likeliest first: the part of `root` that each aims at, and its δ."""
        scores = self._nominal_scores
        targets, directions = [], []
        for node in sorted(conjuncts(root), key=lambda part: float(scores[part])):
            branch = scores.best_branch(node)
            for index in sorted(branch, key=lambda literal: float(scores[literal]))[:2]:
                for direction in self._against(index):
                    targets.append(node)
                    directions.append(direction)
            if len(targets) >= most:
                break
        return targets, np.array(directions).reshape(len(targets), len(self._weights))

    def _against(self, index: int) -> Array:
        literal = self._obligations.literal(index)
        downhill = -np.sign(self._gradients[index])[None]
        if not isinstance(literal, Inside):
            return downhill
        # Distance from the centre has a local peak at several corners: climb from all sides.
        slopes = self._slopes[:, literal.step, list(literal.ball.axes)]
        offset = literal.ball.offset(self._nominal[literal.step])
        capacity = max(float(self._nominal_scores[index]), 0.0)
        axes = np.linalg.svd(slopes, full_matrices=False)[2][:3]
        sides = np.vstack([axes, axes[:1] + axes[1:2], axes[:1] - axes[1:2]])
        corners = np.vstack([downhill, np.sign(np.vstack([sides, -sides]) @ slopes.T)])
        for _ in range(2):
            corners = np.sign((offset + min(capacity, 1e100) * corners @ slopes) @ slopes.T)
        return np.unique(corners, axis=0)

    def descend(
        self, targets: Sequence[Node], directions: Array, epsilon: float, rounds: int
    ) -> tuple[Array, Array]:
        """Lower each target's margin by coordinate search, inside the box as well as on it.

        Returns the directions `(targets, axes)` and their margins.
        """
        directions = directions.copy()
        margins = self.margins(targets, epsilon * directions[:, None])[:, 0]
        count, random = len(targets), np.random.default_rng(0)
        rows, stride = np.arange(count), 0.7
        for _ in range(rounds if len(self._axes) else 0):
            axes = np.sort(random.permutation(self._axes)[:_MOST_AXES_A_ROUND])
            columns = np.arange(len(axes))
            now = directions[:, axes]
            values = np.clip(
                np.stack([now, now + stride, now - stride, -np.sign(now)], axis=1), -1, 1
            )
            trials = np.tile(directions[:, None, None], (1, 3, len(axes), 1))
            trials[:, :, columns, axes] = values[:, 1:]
            trials = trials.reshape(count, 3 * len(axes), -1)
            found = self.margins(targets, epsilon * trials)
            by_axis = np.hstack([np.repeat(margins[:, None], len(axes), axis=1), found])
            choice = by_axis.reshape(count, 4, -1).argmin(axis=1)
            moves = np.zeros_like(directions)
            moves[:, axes] = values[rows[:, None], choice, columns] - now
            if moves.any():
                together = [directions + share * moves for share in (0.0, 1.0, 0.5, 0.25)]
                finalists = np.stack([*together, trials[rows, found.argmin(axis=1)]], axis=1)
                found = self.margins(targets, epsilon * finalists)
                directions, margins = finalists[rows, found.argmin(axis=1)], found.min(axis=1)
            elif (np.abs(now) == 1).all() and stride < 0.7:
                break
            stride *= 0.6 if moves.any() else 0.2
        return directions, margins

    def margins(self, targets: Sequence[Node], pushes: Array) -> Array:
        """Each target's margin under its own pushes `(targets, trials, axes)`."""
        floats = (
            pushes.shape[1] * self._obligations.width * (len(self._spreads) + len(self._nominal))
        )
        chunk = max(1, _CHUNK_FLOATS // floats)
        margins = []
        for first in range(0, len(targets), chunk):
            runs = self.runs(pushes[first : first + chunk])
            scores = Scores(self._scaled(self._obligations.margins(runs)))
            margins += [scores[node][i] for i, node in enumerate(targets[first : first + chunk])]
        return np.array(margins)

    def _scaled(self, margins: Array) -> Array:
        # A literal that sits on its edge and never moves holds; it must not look like the weakest.
        lifted = np.where(self._obligations.met(margins), margins + 1e-50, margins)
        with np.errstate(over="ignore"):
            return (lifted.T / self._spreads).T
