"""The integration error of a model over all the runs of a law within some ε: an estimate."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ...arrays import Array
from ...laws.law import Law
from ...laws.loop import History, roll_out
from ...problem.dynamics import NonlinearDynamics
from ...problem.model import Problem
from .probe import Probe, points_in

_RANDOM_RUNS = 16
_RETREATS = (1.0, 0.98, 0.9, 0.7, 0.4, 0.1)
"""Shares of ε to fall back on, where the ODE has no solution at the edge of the tube."""
_MOST_GROWTH = 8
"""Of the substeps, at a time: the tube of a model that is far off says little."""


@dataclass(frozen=True, eq=False)
class TubeError:
    """Sampled on runs under corner disturbances, and in the boxes that hold each step's signals.

    Attributes:
        epsilon: up to which the estimate holds; 0 if the ODE has no solution along the run.
        spread: `(n,)`, how far the tube reaches in each state, on average.
    """

    model: Problem
    ode: NonlinearDynamics
    epsilon: float
    spread: Array
    probe: Probe

    @classmethod
    def over(
        cls,
        model: Problem,
        law: Law,
        history: History,
        epsilon: float,
        tube: tuple[Array, Array] | None = None,
    ) -> TubeError:
        """`tube` is a proof's low and high, `(N + 1, n + m)`."""
        n, ahead = model.plant.n, slice(history.step, -1)
        if (ode := model.plant.ode) is None:
            raise TypeError("only an `ode` has an integration error")
        sizes = model.plant.pushes(epsilon if epsilon < math.inf else 0.0)
        with np.errstate(all="ignore"):
            runs = roll_out(
                model, law, _corners(model.horizon - history.step, len(sizes)) * sizes, history
            )
            low, high = np.fmin.reduce(runs), np.fmax.reduce(runs)
            if tube is not None:
                low, high = np.fmin(low, tube[0]), np.fmax(high, tube[1])
            points = np.concatenate([runs, points_in(low, high)])[:, ahead]
            spread = np.nan_to_num(high - low, posinf=0.0)[ahead, :n].mean(axis=0) / 2
            for share in _RETREATS:
                near = points[0] + share * (points - points[0])
                # A box's corner may lie outside the domain, where no run goes.
                is_defined = np.isfinite(ode.step(near[..., :n], near[..., n:])).all(axis=-1)
                probe = Probe.at(ode, near[is_defined])
                if probe.is_solved.all():
                    return cls(model, ode, share * epsilon, spread, probe)
        return cls(model, ode, 0.0, spread, probe.only(probe.is_solved))

    def on(self, model: Problem) -> TubeError:
        """Of another model of the same ODE, at the same points."""
        return replace(self, model=model, ode=model.plant.ode or self.ode)

    @cached_property
    def per_state(self) -> Array:
        """The most that one step is off, `(n,)`."""
        return self.probe.errors(self.ode).max(axis=0, initial=0.0)

    @property
    def as_disturbance(self) -> float:
        """The ε that covers the error of each disturbed state."""
        weights = self.model.plant.weights
        return float((self.per_state[weights > 0] / weights[weights > 0]).max(initial=0.0))

    def model_within(self, share: float) -> Problem:
        """A model whose error is this share of ε; the present one if it will do, or is stated."""
        weights = self.model.plant.weights
        # An undisturbed state has no share in ε, and is held to the width of its tube.
        with np.errstate(invalid="ignore"):
            allowed = share * np.where(weights > 0, self.epsilon * weights, 0.1 * self.spread)
        if not (self.ode.is_adjustable and self.epsilon) or (self.per_state <= allowed).all():
            return self.model
        count = self.probe.substeps_for(self.ode, allowed)
        return self.model.discretized(min(count, _MOST_GROWTH * self.ode.substeps))


def _corners(steps: int, n: int) -> Array:
    """`(runs, steps, n)`: no disturbance, then steady ones, then random ones."""
    random = np.random.default_rng(0)
    steady = np.vstack([np.zeros(n), np.ones(n), random.choice([-1.0, 1.0], (3, n))])
    held = np.repeat(np.vstack([steady, -steady[1:]])[:, None], steps, axis=1)
    return np.concatenate([held, random.choice([-1.0, 1.0], (_RANDOM_RUNS, steps, n))])
