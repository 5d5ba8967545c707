"""A whole problem: plant, start, mission and options."""

from __future__ import annotations

import hashlib
import json
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from ..arrays import Array
from .formula import Formula, steps_needed
from .monitor import holds
from .obligations import Obligations
from .options import Options
from .plant import Plant
from .queue import queued_plant
from .regions import Grown, Region
from .segments.rewriting import with_segments
from .solids.grid import Grid
from .unrolling.unroll import unroll


@dataclass(frozen=True, eq=False)
class Problem:
    """What `load_problem` and `build_problem` return.

    Attributes:
        initial_state: `(n,)`.
        horizon: N, the last step.
        document: the problem file as plain JSON data; reading it gives this problem again.
        sent_before: the inputs before u(0), oldest first, where the robot is not at rest.
    """

    name: str
    plant: Plant
    initial_state: Array
    regions: Mapping[str, Region]
    spec: Formula
    horizon: int
    options: Options
    document: Mapping[str, Any]
    sent_before: Array | None = None

    @cached_property
    def judged(self) -> Formula:
        """What a run must meet: the spec, and its lines between the steps where those count."""
        return with_segments(self.spec, only_solid=not self.options.clear_segments)

    @cached_property
    def obligations(self) -> Obligations:
        """The spec and the input limits, unrolled over the horizon."""
        return unroll(self.judged, self.plant, self.horizon)

    @property
    def least_horizon(self) -> int:
        """The least that cuts no window and lets an input act; at most the stated one."""
        return min(max(steps_needed(self.spec), self.plant.delay + 1), self.horizon)

    @cached_property
    def inputs_before(self) -> Array:
        """Those before u(0) that matter, oldest first, `(lookback, m)`."""
        resting = np.tile(self.plant.resting_input, (self.plant.lookback, 1))
        sent = resting if self.sent_before is None else np.vstack([resting, self.sent_before])
        return sent[len(sent) - len(resting) :]

    @cached_property
    def queued(self) -> Problem:
        """On the queued plant; itself if there is neither delay nor a rate limit."""
        if self.plant.queue or not self.plant.lookback:
            return self
        start = np.append(self.initial_state, self.inputs_before[::-1])
        queued = replace(self, plant=queued_plant(self.plant), initial_state=start)
        vars(queued)["judged"] = self.judged
        return queued

    @cached_property
    def fingerprint(self) -> str:
        """Names the plant and the mission, whatever the start and the synthesis options."""
        # Saved fingerprints do not tell `substeps: 1` from none.
        system = {k: v for k, v in self.document["system"].items() if (k, v) != ("substeps", 1)}
        regions = dict(self.document["regions"])
        for name, region in self.regions.items():
            if isinstance(region, Grown) and isinstance(region.shape, Grid):
                # Another zlib may pack the same cells in other bytes.
                regions[name] = {**regions[name]["map"], "cells": region.shape.digest}
        stated = [system, regions, self.document["spec"]]
        text = json.dumps([*stated, self.horizon], sort_keys=True)
        return hashlib.sha256(text.encode()).hexdigest()[:16]

    def starting_at(self, state: Array, sent_before: Array | None = None) -> Problem:
        """The same problem from another start, at rest unless some inputs were `sent_before`."""
        start = np.array(state, dtype=float)
        document = {**self.document, "initial_state": start.tolist()}
        moved = replace(self, initial_state=start, document=document, sent_before=sent_before)
        return self._lend_obligations(moved)

    def after_sending(self, sent_before: Array | None) -> Problem:
        """The same problem with these inputs in flight; itself if that changes nothing."""
        if sent_before is None and self.sent_before is None:
            return self
        return self.starting_at(self.initial_state, sent_before)

    def ending_at(self, horizon: int) -> Problem:
        """The same formula on another horizon."""
        if horizon == self.horizon:
            return self
        return replace(self, horizon=horizon, document={**self.document, "horizon": horizon})

    def discretized(self, substeps: int) -> Problem:
        """With this Runge-Kutta model in place of a nonlinear `ode`; itself if nothing changes."""
        ode = self.plant.ode
        if ode is None or (ode.is_discretized and ode.substeps == substeps):
            return self
        model = replace(self, plant=replace(self.plant, dynamics=ode.discretized(substeps)))
        return self._lend_obligations(model)

    def satisfied_by(self, states: Array, inputs: Array) -> Array:
        """Whether runs meet the spec, its lines and the input limits.

        `(..., N + 1, n)` and `(..., N, m)` to `(...)`.
        """
        within = (inputs >= self.plant.input_low) & (inputs <= self.plant.input_high)
        if self.plant.has_rate_limits:
            last = np.broadcast_to(self.inputs_before[-1], (*inputs.shape[:-2], 1, self.plant.m))
            with np.errstate(invalid="ignore"):
                changes = np.abs(np.diff(inputs, axis=-2, prepend=last))
            within &= changes <= self.plant.rate_limits * self.plant.dt
        return holds(self.judged, states) & within.all(axis=(-2, -1))

    def _lend_obligations(self, other: Problem) -> Problem:
        """They depend on neither the start nor the dynamics."""
        vars(other).update(judged=self.judged, obligations=self.obligations)
        if vars(self).get("queued", self) is not self:
            vars(other.queued)["obligations"] = self.queued.obligations
        return other
