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
from .formula import Formula
from .monitor import holds
from .obligations import Obligations
from .options import Options
from .plant import Plant
from .regions import Region
from .segments.rewriting import with_segments
from .unrolling.unroll import unroll


@dataclass(frozen=True, eq=False)
class Problem:
    """What `load_problem` and `build_problem` return.

    Attributes:
        initial_state: `(n,)`.
        horizon: N, the last step.
        document: the problem file as plain JSON data; reading it gives this problem again.
    """

    name: str
    plant: Plant
    initial_state: Array
    regions: Mapping[str, Region]
    spec: Formula
    horizon: int
    options: Options
    document: Mapping[str, Any]

    @cached_property
    def judged(self) -> Formula:
        """What a run must meet: the spec, and with `clear_segments` its lines between the steps."""
        return with_segments(self.spec) if self.options.clear_segments else self.spec

    @cached_property
    def obligations(self) -> Obligations:
        """The spec and the input limits, unrolled over the horizon."""
        return unroll(self.judged, self.plant, self.horizon)

    @cached_property
    def fingerprint(self) -> str:
        """Names the plant and the mission, whatever the start and the synthesis options."""
        # Saved fingerprints do not tell `substeps: 1` from none.
        system = {k: v for k, v in self.document["system"].items() if (k, v) != ("substeps", 1)}
        stated = [system, *(self.document.get(key) for key in ("regions", "spec"))]
        text = json.dumps([*stated, self.horizon], sort_keys=True)
        return hashlib.sha256(text.encode()).hexdigest()[:16]

    def starting_at(self, state: Array) -> Problem:
        """The same problem from another start."""
        start = np.array(state, dtype=float)
        document = {**self.document, "initial_state": start.tolist()}
        moved = replace(self, initial_state=start, document=document)
        vars(moved)["obligations"] = self.obligations  # They do not depend on the start.
        return moved

    def discretized(self, substeps: int) -> Problem:
        """With this Runge-Kutta model in place of a nonlinear `ode`; itself if nothing changes."""
        ode = self.plant.ode
        if ode is None or (ode.is_discretized and ode.substeps == substeps):
            return self
        model = replace(self, plant=replace(self.plant, dynamics=ode.discretized(substeps)))
        vars(model).update(judged=self.judged, obligations=self.obligations)
        return model

    def satisfied_by(self, states: Array, inputs: Array) -> Array:
        """Whether runs meet the spec, its `clear_segments` and the input limits.

        `(..., N + 1, n)` and `(..., N, m)` to `(...)`.
        """
        within = (inputs >= self.plant.input_low) & (inputs <= self.plant.input_high)
        return holds(self.judged, states) & within.all(axis=(-2, -1))
