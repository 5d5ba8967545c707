"""What a search has to decide: the law from one step on, given all that comes before."""

from __future__ import annotations

import time
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..arrays import ROUNDOFF, Array
from ..certify.certificate import Certificate, certify
from ..laws.law import Law, SwitchedLaw
from ..laws.loop import History, roll_out
from ..laws.queue import widened
from ..problem.dynamics import AffineDynamics
from ..problem.literals import Face, Obstacle
from ..problem.model import Problem
from ..problem.unrolling.tree import FALSE, TRUE, Node, TooLargeError, rewrite
from .bounds.gaps import narrowest_goal
from .numerics.linearization import Linearization, linearize

_MOST_TERMS, _MOST_SIGNALS = 40_000, 2000
"""Past these, branch and bound would not finish."""
AS_GOOD = 1 - 1e-5
"""An ε within this share of what no law can pass is not worth a search."""


@dataclass(frozen=True, eq=False)
class Task:
    """The first plan of a mission, or a re-plan. Its problem is on the queued plant.

    Attributes:
        committed: the law in force until step `first`; None for a first plan.
        model: the plant along a run that is the undisturbed one up to x(first).
        responses: `(n, columns)`: of x(first) to a unit push on each state at each step since the
            history's end. Zero for a push that neither disturbance nor noise can give.
        decided: `(literals,)`: +∞ or −∞ for a literal that holds or fails whatever the new law
            does, else 0.
        scale: `(n + m,)`, the unit of each signal in the programs. That of ε is `unit`, and a
            `scaled_eps` is measured in it.
        deadline: on the monotonic clock.
        ceiling: an ε that no law can pass. A search that reaches it may stop.
        enough: one at which it may stop too.
        is_trial: whether gains for an easier problem are in hand. The search is then brief, and
            its failure needs no explanation.
        path: the first of `paths`, where proving the ceiling has found it already.
    """

    problem: Problem
    history: History
    committed: Law | None
    first: int
    model: Linearization
    responses: Array
    decided: Array
    scale: Array
    deadline: float
    ceiling: float = np.inf
    path: Array | None = None
    enough: float = np.inf
    is_trial: bool = False

    @cached_property
    def spread(self) -> Array:
        """x(first) = start + ε · spread · δ + noise_spread · δ', with `n` columns a step."""
        return self.responses * np.tile(self.problem.plant.weights, self.first - self.history.step)

    @cached_property
    def noise_spread(self) -> Array:
        """The law takes an error v for a push, and a step later sees the push −A v."""
        now, n, noise = self.history.step, self.problem.plant.n, self.problem.plant.noise
        by_step = self.responses.reshape(n, self.first - now, n).swapaxes(0, 1)
        effects = -by_step @ self.model.jacobians[now : self.first, :, :n]
        effects[1:] += by_step[:-1]
        return (effects * noise).swapaxes(0, 1).reshape(n, -1)

    @cached_property
    def tree(self) -> Node | None:
        """What is left of the mission, written out; None if it is too long for branch and bound."""
        obligations = self.problem.obligations
        if len(obligations) > _MOST_TERMS / 4 or self.model.reference.size > _MOST_SIGNALS:
            return None
        if obligations.maps:  # Its walls are too many to branch on.
            return None
        try:
            return self.remaining(obligations.written_out(obligations.requirements, _MOST_TERMS))
        except TooLargeError:
            return None

    @cached_property
    def required(self) -> Array:
        """The literals that the new law must meet on every branch."""
        required = self.problem.obligations.required
        return required[self.decided[required] == 0]

    @cached_property
    def has_choices(self) -> bool:
        """Whether meeting the required literals leaves anything open."""
        obligations, values = self.problem.obligations, self.decided.copy()
        values[self.required] = np.inf
        return bool(obligations.choices) and obligations.score(values) == 0

    @cached_property
    def has_round_obstacles(self) -> bool:
        return any(isinstance(x, Obstacle) for x in self.problem.obligations.conditions)

    @property
    def has_route_choices(self) -> bool:
        return self.has_choices or self.has_round_obstacles

    @property
    def wants_linear_rivals(self) -> bool:
        """Only a first plan does. Where a fixed law was asked for, they have been tried."""
        return self.committed is None and self.problem.options.controller == "time-varying"

    def is_best(self, epsilon: float) -> bool:
        """Whether no law can be proved to withstand more, or none needs to."""
        most = min(self.ceiling, self._narrowest_goal, self.enough)
        return max(epsilon, 0.0) >= AS_GOOD * most

    @cached_property
    def _narrowest_goal(self) -> float:
        return narrowest_goal(self.problem, self.decided)

    @property
    def is_lost(self) -> bool:
        """Whether what is decided breaks the mission already."""
        return bool(self.problem.obligations.score(self.decided) < 0)

    @property
    def constrains_states(self) -> bool:
        """False where nothing is left to meet but the input limits."""
        on_input = self.problem.obligations.reading_inputs(self.problem.plant.n)
        return self.has_choices or not on_input[self.required].all()

    @cached_property
    def condition_lengths(self) -> Array:
        """What turns each condition's margin into scaled units."""
        obligations = self.problem.obligations
        lengths = np.linalg.norm(obligations.condition_normals * self.scale, axis=1)
        for kind, condition in enumerate(obligations.conditions):
            if not isinstance(condition, Face):
                lengths[kind] = self.scale[list(condition.axes)].mean()
        return lengths

    @cached_property
    def lengths(self) -> Array:
        """The same for each literal."""
        return self.condition_lengths[self.problem.obligations.kinds]

    @property
    def start(self) -> Array:
        return self.model.reference[self.first, : self.problem.plant.n]

    @cached_property
    def origin(self) -> Array:
        """The start and the middle input, `(n + m,)`."""
        return np.concatenate([self.start, self.problem.plant.middle_input])

    @property
    def is_affine(self) -> bool:
        return isinstance(self.problem.plant.dynamics, AffineDynamics)

    @cached_property
    def unit(self) -> float:
        """The unit of ε in the programs: one step's disturbance then moves a state by its scale."""
        plant = self.problem.plant
        return 1 / (float((plant.weights / self.scale[: plant.n]).max()) or 1.0)

    @cached_property
    def tightening(self) -> float:
        """Programs pull each bound in by this, in scaled units.

        It covers their own tolerances, and the rounding that a far-off origin brings.
        """
        return 1e-8 + 1e3 * ROUNDOFF * float(
            np.abs(self.model.reference[self.first] / self.scale).max()
        )

    @property
    def is_overdue(self) -> bool:
        return time.monotonic() > self.deadline

    def in_force(self, law: Law) -> Law:
        """What runs from the history's end, once this law takes over."""
        return law if self.committed is None else SwitchedLaw(self.committed, law, self.first)

    def nominal(self, law: Law) -> Array:
        """The undisturbed run `(N + 1, n + m)` under this law."""
        calm = np.zeros((self.problem.horizon - self.history.step, self.problem.plant.n))
        whole = widened(self.in_force(law), self.problem.plant.n)
        return roll_out(self.problem, whole, calm, self.history)

    def certify(
        self, law: Law, effort: float = 0.0, guess: float = 0.0, enough: float = np.inf
    ) -> Certificate:
        loop = self.problem, self.in_force(law), self.history
        return certify(*loop, effort, self.deadline, guess, enough=enough)

    def remaining(self, node: Node) -> Node:
        """The node without the literals that the new law cannot affect."""
        return rewrite(node, lambda literal: self._constants.get(literal, literal))

    @cached_property
    def _constants(self) -> dict[int, Node]:
        numbers = np.flatnonzero(self.decided).tolist()
        return {i: TRUE if self.decided[i] > 0 else FALSE for i in numbers}

    def margins(self, signals: Array, solids: bool = True) -> Array:
        """Scaled, and infinite where decided: `(..., N + 1, n + m)` to `(literals, ...)`.

        Those of grown polygons and maps cost the most, and are zero without `solids`.
        """
        margins = self.problem.obligations.margins(signals, solids).T / self.lengths
        return np.where(self.decided == 0, margins, self.decided).T

    @property
    def can_stay(self) -> bool:
        """Whether the reference run of a first plan, which stands still, meets the mission."""
        reference, score = self.model.reference, self.problem.obligations.score
        is_likely = self.committed is None and score(self.margins(reference, solids=False)) >= 0
        return bool(is_likely and self.score(reference) > 0)

    def score(self, signals: Array) -> Array:
        """The least margin of runs `(..., N + 1, n + m)`, each on its best branch."""
        return self.problem.obligations.score(self.margins(signals))

    def branch_of(self, signals: Array) -> list[int]:
        """The open literals by which a run comes off best."""
        if not self.has_choices:
            return self.required.tolist()
        branch = self.problem.obligations.best_branch(self.margins(signals))
        return branch[self.decided[branch] == 0].tolist()

    def branch_under(self, law: Law) -> list[int]:
        """The same for the law's undisturbed run."""
        return self.branch_of(self.nominal(law)) if self.has_choices else self.required.tolist()

    def along(self, reference: Array) -> Task:
        """The same task, with the plant linearized along another run."""
        return replace(self, model=linearize(self.problem.plant, reference))
