"""Unroll a formula over its horizon into obligations."""

from __future__ import annotations

from dataclasses import replace
from itertools import pairwise

import numpy as np

from ...errors import InputError
from ..formula import Formula
from ..limits import MOST_UNROLLED_TERMS
from ..obligations import Obligations
from ..plant import Plant
from .clauses import top_down
from .conversion import Converter
from .demands import Possible
from .tautology import is_tautology


def unroll(spec: Formula, plant: Plant, horizon: int) -> Obligations:
    """The spec and the input limits as obligations, without the parts that no run can break."""
    converter, requirements, terms = Converter(plant), [], 0
    for requirement in converter.requirements(spec, horizon):
        requirements.append(requirement)
        terms += len(top_down([requirement.clause])) * (horizon + 1)
        if terms > MOST_UNROLLED_TERMS:
            raise InputError(
                f"the formula's faces and operators, times its steps, pass the limit of "
                f"{MOST_UNROLLED_TERMS:,}; shorten the formula or the horizon",
                key="spec",
            )
    requirements += converter.input_limits(horizon)
    conditions = tuple(converter.conditions)
    used = Possible().land(requirements, np.zeros((len(conditions), horizon + 1), dtype=bool))
    # Literals are numbered by region, then by step.
    numbered = [np.zeros((2, 0), dtype=int)]
    for first, stop in pairwise([*converter.groups, len(conditions)]):
        steps, kinds = np.nonzero(used[first:stop].T)
        numbered.append(np.stack([first + kinds, steps]))
    kinds, steps = np.hstack(numbered)
    whole = Obligations(conditions, kinds, steps, tuple(requirements), horizon, plant.n + plant.m)
    idle = [choice for choice in whole.choices if is_tautology(whole, choice)]
    needed = tuple(requirement for requirement in requirements if requirement not in idle)
    return replace(whole, requirements=needed) if idle else whole
