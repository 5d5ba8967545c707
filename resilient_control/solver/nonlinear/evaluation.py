"""How much room a design leaves at each face, and so what ε it should be proved to withstand."""

from __future__ import annotations

import math
from copy import copy
from dataclasses import replace
from functools import cache

import numpy as np
from scipy.optimize import brentq

from ...arrays import Array
from ...certify.deadline import check_time
from ...certify.nonlinear.enclosure import Encloser, Enclosure
from ...problem.literals import Face
from ..routes.path_program import LARGEST_SCALED_EPS
from ..task import Task
from .design import Design, law_of
from .faces import faces_of, run_of
from .tube import Gradient, Tube, TubeModel, slopes_of
from .tuning import TUNING

_LEAST_SCALED_EPS = 1e-9
_EPS_TOLERANCE = 1e-3
_STRIDE = 30.0


class Evaluation:
    """The tube model and the faces near one design.

    Its methods raise `OutOfTimeError` after the task's deadline.

    Attributes:
        design: with its ε at the largest that the model allows, if there is one.
        scaled_eps: that ε, or 0 where the model or the path itself fails.
    """

    def __init__(self, task: Task, design: Design, fit: Array | None = None) -> None:
        self.task, self.model, self.design = task, TubeModel(task), design
        self.model.fit[:] = TUNING.first_fit if fit is None else fit
        self._jacobians = self.model.plant.jacobians(design.path[:-1])
        self.scaled_eps = 0.0
        self._choose_faces(0.0)
        self._settle()
        if self.scaled_eps and task.problem.obligations.has_balls | task.has_choices:
            self._choose_faces(self.scaled_eps)
            self._settle()

    def tube_at(self, scaled_eps: float) -> Tube:
        check_time(self.task.deadline)
        return self.model.tube(replace(self.design, scaled_eps=scaled_eps), self._jacobians)

    def is_beaten_by(self, design: Design) -> bool:
        """Whether another design on the same path holds at this one's ε."""
        tube = self.model.tube(replace(design, scaled_eps=self.scaled_eps), self._jacobians)
        return bool((self.slacks(tube) >= 0).all())

    def slacks(self, tube: Tube) -> Array:
        """What is left of each face's margin beyond the tube."""
        reaches = tube.radii[self.faces.steps, self._axes]
        if len(self._oblique):
            rows, signs = self._oblique_rows(tube)
            reaches[self._oblique] = (rows * signs).sum(axis=1)
        return (
            self.faces.margins(tube.design.path)
            + self._offsets
            + self._shifts * tube.design.scaled_eps**2
            - reaches
        )

    def pull_back(self, tube: Tube, multipliers: Array) -> Gradient:
        """The gradient of −multipliers · slacks."""
        faces, oblique = self.faces, self._oblique
        on_radii, on_generators = np.zeros_like(tube.radii), np.zeros_like(tube.generators)
        straight = multipliers.copy()
        straight[oblique] = 0.0
        np.add.at(on_radii, (faces.steps, self._axes), straight)
        direct, pulls = on_radii.copy(), multipliers[:, None] * faces.normals
        if len(oblique):
            slopes = slopes_of(self._oblique_rows(tube)[1])
            for step, part in self._oblique_steps:
                on_generators[step] = pulls[oblique[part]].T @ slopes[part]
        gradient = self.model.pull_back(tube, on_radii, on_generators)
        np.add.at(gradient.path, faces.steps, pulls)
        on_eps = gradient.scaled_eps - 2 * tube.design.scaled_eps * float(
            multipliers @ self._shifts
        )
        return replace(gradient, scaled_eps=on_eps, radii=gradient.radii - direct)

    def softened(self, share: float) -> Evaluation:
        """A copy whose model has rounded corners, and the same slacks for this design."""
        sharp, soft = self.tube_at(self.design.scaled_eps), copy(self)
        largest, soft.model = np.abs(sharp.generators).max(axis=2, keepdims=True), copy(self.model)
        soft.model.softness = share * np.maximum(largest, largest.mean(axis=0) / 100) + 1e-300
        soft._offsets = (
            self._offsets + self.slacks(sharp) - soft.slacks(soft.tube_at(self.design.scaled_eps))
        )
        return soft

    def fit_to_proof(self) -> None:
        """Make the model agree with the real enclosure, at about the ε that then results."""
        task, scaled_eps, has_run_away = self.task, self.design.scaled_eps, False
        law = task.in_force(law_of(task, self.design))
        encloser, found = Encloser(task.problem, law, task.history, task.deadline), 0.0
        for _ in range(TUNING.most_enclosures):
            if not self._fit(encloser.enclose_all(np.array([scaled_eps * task.unit])), scaled_eps):
                scaled_eps, has_run_away = (
                    max(scaled_eps * TUNING.backoff, math.sqrt(scaled_eps * found)),
                    True,
                )
                continue
            # Past some ε the errors feed on themselves, which no model foresees from below.
            found = min(self.scaled_eps, scaled_eps * (1 + TUNING.fit_within))
            is_near = abs(self.scaled_eps - scaled_eps) < TUNING.fit_within * scaled_eps
            if is_near or (has_run_away and found > scaled_eps):
                break
            scaled_eps = self.scaled_eps or scaled_eps * TUNING.backoff
        self.scaled_eps, self.design = found, replace(self.design, scaled_eps=found or scaled_eps)

    def _fit(self, enclosure: Enclosure, scaled_eps: float) -> bool:
        """False where the enclosure is too wide to say anything about a smaller ε."""
        task, model, now = self.task, self.model, self.task.history.step
        radii = (enclosure.high - enclosure.low)[now:, :, 0] / 2 / task.scale
        if not (radii <= TUNING.runaway * self.tube_at(scaled_eps).radii.max() + 1e-6).all():
            return False
        errors = (enclosure.errors[now + 1 :, :, 0] / task.scale)[:, : model.plant.n]
        expected = model.plant.remainders(self.design.path[:-1], radii[:-1])
        model.fit = np.clip(errors / (expected + 1e-300), *TUNING.fit_range)
        model.excess = np.maximum(errors - model.fit * expected, 0.0)
        modelled = np.full(len(task.lengths), np.inf)
        np.minimum.at(modelled, self.faces.literals, self.slacks(self.tube_at(scaled_eps)))
        missed = enclosure.least_margins[:, 0] / task.lengths - modelled
        self._shifts: Array = self._shifts + missed[self.faces.literals] / scaled_eps**2
        self.design = replace(self.design, scaled_eps=scaled_eps)
        self._settle()
        return True

    def _choose_faces(self, scaled_eps: float) -> None:
        """Each choice goes to the literals that keep the most room from the tube at this ε."""
        task, path, obligations = self.task, self.design.path, self.task.problem.obligations
        tube, branch = self.tube_at(scaled_eps) if scaled_eps else None, task.required
        if task.has_choices:
            margins = task.margins(run_of(task, path))
            if tube is not None:
                radii = tube.radii[np.maximum(obligations.steps - task.history.step, 0)]
                reads = (
                    np.abs(obligations.condition_normals)
                    * task.scale
                    / task.condition_lengths[:, None]
                )
                for kind, condition in enumerate(obligations.conditions):
                    if not isinstance(condition, Face):
                        reads[kind, list(condition.axes)] = 1 / len(condition.axes)
                margins = margins - (reads[obligations.kinds] * radii).sum(axis=1)
            branch = obligations.best_branch(margins)
        self.faces = faces = faces_of(
            task, branch[task.decided[branch] == 0], path, None if tube is None else tube.generators
        )
        # What rounded corners hide; and what the proof loses beyond the model, over ε
        # squared, mostly because curvature moves the zonotope's centre off the path.
        self._offsets = self._shifts = np.zeros(len(faces))
        self._axes = np.abs(faces.normals).argmax(axis=1)
        oblique = np.flatnonzero(np.count_nonzero(faces.normals, axis=1) > 1)
        self._oblique = oblique[np.argsort(faces.steps[oblique], kind="stable")]
        steps, firsts = np.unique(faces.steps[self._oblique], return_index=True)
        self._oblique_steps = list(
            zip(steps, map(slice, firsts, [*firsts[1:], None]), strict=False)
        )

    def _oblique_rows(self, tube: Tube) -> tuple[Array, Array]:
        """The generators along each normal that is not an axis, and their rounded signs."""
        normals, steps = self.faces.normals[self._oblique], self.faces.steps[self._oblique]
        rows = np.vstack([normals[part] @ tube.generators[k] for k, part in self._oblique_steps])
        softness = (np.abs(normals) * self.model.softness[steps, :, 0]).sum(axis=1, keepdims=True)
        return rows, rows / (np.abs(rows) + softness + 1e-300)

    def _settle(self) -> None:
        """Find the largest ε, by secants on the logarithms of ε and of its load."""
        margins = self.faces.margins(self.design.path)
        if self.task.problem.plant.is_noisy:
            margins = self.slacks(self.tube_at(0.0))

        @cache
        def load(at: float) -> float:
            """The largest share of a margin that the tube takes."""
            shares = 1 - self.slacks(self.tube_at(math.exp(at))) / np.maximum(margins, 1e-300)
            return math.log(
                np.nan_to_num(shares.max(initial=0.0), nan=_STRIDE).clip(1 / _STRIDE, _STRIDE)
            )

        self.scaled_eps, at = 0.0, math.log(self.design.scaled_eps)
        while (margins >= 0).all() and math.exp(at) >= _LEAST_SCALED_EPS and not self.scaled_eps:
            # The tube grows at least in proportion to ε, so this step should cross over.
            beyond = at - load(at) - math.copysign(_EPS_TOLERANCE, load(at))
            if load(at) * load(beyond) <= 0:
                self.scaled_eps = math.exp(brentq(load, at, beyond, xtol=_EPS_TOLERANCE))
            elif math.exp(at := beyond) > LARGEST_SCALED_EPS and load(at) < 0:
                self.scaled_eps = LARGEST_SCALED_EPS
        self.design = replace(self.design, scaled_eps=self.scaled_eps or self.design.scaled_eps)
