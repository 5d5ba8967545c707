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
from ..routes.path_program import HIGHEST_LEVEL
from ..task import Task
from .design import Design, law_of
from .faces import faces_of, run_of
from .tube import Gradient, Tube, TubeModel, slopes_of
from .tuning import TUNING

_LOWEST_LEVEL = 1e-9
_LEVEL_TOLERANCE = 1e-3
_STRIDE = 30.0


class Appraisal:
    """The tube model and the faces near one design.

    Its methods raise `OutOfTimeError` after the task's deadline.

    Attributes:
        design: with its level at the largest that the model allows, if there is one.
        level: that level, or 0 where the model or the path itself fails.
    """

    def __init__(self, task: Task, design: Design, fit: Array | None = None) -> None:
        self.task, self.model, self.design = task, TubeModel(task), design
        self.model.fit[:] = TUNING.first_fit if fit is None else fit
        self._jacobians = self.model.plant.jacobians(design.path[:-1])
        self.level = 0.0
        self._choose_faces(0.0)
        self._settle()
        if self.level and task.problem.obligations.has_balls | task.has_choices:
            self._choose_faces(self.level)
            self._settle()

    def tube_at(self, level: float) -> Tube:
        check_time(self.task.deadline)
        return self.model.tube(replace(self.design, level=level), self._jacobians)

    def is_beaten_by(self, design: Design) -> bool:
        """Whether another design on the same path holds at this one's level."""
        tube = self.model.tube(replace(design, level=self.level), self._jacobians)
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
            + self._shifts * tube.design.level**2
            - reaches
        )

    def pull_back(self, tube: Tube, prices: Array) -> Gradient:
        """The gradient of −prices · slacks."""
        faces, oblique = self.faces, self._oblique
        on_radii, on_generators = np.zeros_like(tube.radii), np.zeros_like(tube.generators)
        straight = prices.copy()
        straight[oblique] = 0.0
        np.add.at(on_radii, (faces.steps, self._axes), straight)
        direct, pulls = on_radii.copy(), prices[:, None] * faces.normals
        if len(oblique):
            slopes = slopes_of(self._oblique_rows(tube)[1])
            for step, part in self._oblique_steps:
                on_generators[step] = pulls[oblique[part]].T @ slopes[part]
        gradient = self.model.pull_back(tube, on_radii, on_generators)
        np.add.at(gradient.path, faces.steps, pulls)
        on_level = gradient.level - 2 * tube.design.level * float(prices @ self._shifts)
        return replace(gradient, level=on_level, radii=gradient.radii - direct)

    def softened(self, share: float) -> Appraisal:
        """A copy whose model has rounded corners, and the same slacks for this design."""
        sharp, soft = self.tube_at(self.design.level), copy(self)
        largest, soft.model = np.abs(sharp.generators).max(axis=2, keepdims=True), copy(self.model)
        soft.model.softness = share * np.maximum(largest, largest.mean(axis=0) / 100) + 1e-300
        soft._offsets = (
            self._offsets + self.slacks(sharp) - soft.slacks(soft.tube_at(self.design.level))
        )
        return soft

    def fit_to_proof(self) -> None:
        """Make the model agree with the real enclosure, at about the level that then results."""
        task, level, has_run_away = self.task, self.design.level, False
        law = task.in_force(law_of(task, self.design))
        encloser, found = Encloser(task.problem, law, task.history, task.deadline), 0.0
        for _ in range(TUNING.most_enclosures):
            if not self._fit(encloser.enclose_all(np.array([level * task.unit])), level):
                level, has_run_away = max(level * TUNING.retreat, math.sqrt(level * found)), True
                continue
            # Past some ε the errors feed on themselves, which no model foresees from below.
            found = min(self.level, level * (1 + TUNING.fit_within))
            is_near = abs(self.level - level) < TUNING.fit_within * level
            if is_near or (has_run_away and found > level):
                break
            level = self.level or level * TUNING.retreat
        self.level, self.design = found, replace(self.design, level=found or level)

    def _fit(self, enclosure: Enclosure, level: float) -> bool:
        """False where the enclosure is too wide to say anything about a smaller ε."""
        task, model, now = self.task, self.model, self.task.history.step
        radii = (enclosure.high - enclosure.low)[now:, :, 0] / 2 / task.scale
        if not (radii <= TUNING.runaway * self.tube_at(level).radii.max() + 1e-6).all():
            return False
        errors = (enclosure.errors[now + 1 :, :, 0] / task.scale)[:, : model.plant.n]
        expected = model.plant.remainders(self.design.path[:-1], radii[:-1])
        model.fit = np.clip(errors / (expected + 1e-300), *TUNING.fit_range)
        model.excess = np.maximum(errors - model.fit * expected, 0.0)
        modelled = np.full(len(task.lengths), np.inf)
        np.minimum.at(modelled, self.faces.literals, self.slacks(self.tube_at(level)))
        missed = enclosure.least_margins[:, 0] / task.lengths - modelled
        self._shifts: Array = self._shifts + missed[self.faces.literals] / level**2
        self.design = replace(self.design, level=level)
        self._settle()
        return True

    def _choose_faces(self, level: float) -> None:
        """Each choice goes to the literals that keep the most room from the tube at this level."""
        task, path, obligations = self.task, self.design.path, self.task.problem.obligations
        tube, branch = self.tube_at(level) if level else None, task.required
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
        # What rounded corners hide; and what the proof loses beyond the model, over the level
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
        """Find the largest level, by secants on the logarithms of the level and of its load."""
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

        self.level, at = 0.0, math.log(self.design.level)
        while (margins >= 0).all() and math.exp(at) >= _LOWEST_LEVEL and not self.level:
            # The tube grows at least in proportion to the level, so this step should cross over.
            beyond = at - load(at) - math.copysign(_LEVEL_TOLERANCE, load(at))
            if load(at) * load(beyond) <= 0:
                self.level = math.exp(brentq(load, at, beyond, xtol=_LEVEL_TOLERANCE))
            elif math.exp(at := beyond) > HIGHEST_LEVEL and load(at) < 0:
                self.level = HIGHEST_LEVEL
        self.design = replace(self.design, level=self.level or self.design.level)
