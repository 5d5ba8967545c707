"""What measurements say of a formula that is about true states."""

from __future__ import annotations

from dataclasses import replace
from functools import lru_cache

import numpy as np

from ...arrays import Array
from ...problem.formula import And, Atom, Constant, Formula, Not, Or, Until
from ...problem.regions import Ball, Grown, Region

SURELY, POSSIBLY = -1.0, 1.0


def read_through(formula: Formula, noise: Array, how: float) -> Formula:
    """The formula for measurements that are within `noise` `(n,)` of the truth.

    If it holds `SURELY`, the true run meets the original. Unless it holds `POSSIBLY`, the true run
    does not. Both also go for the lines between the steps.
    """
    return _loosened(formula, tuple(noise.tolist()), how) if noise.any() else formula


def widened(region: Region, noise: Array, sign: float) -> Region:
    """With each face moved out by what the noise can add, or with a `sign` of −1 moved in."""
    if isinstance(region, Grown):
        return replace(region, by=region.by + sign * float(abs(region.points(noise))))
    if isinstance(region, Ball):
        reach = float(np.linalg.norm(noise[list(region.axes)]))
        return replace(region, radius=region.radius + sign * reach)
    return replace(region, H=region.H + sign * (np.abs(region.G) @ noise))


@lru_cache(maxsize=512)
def _loosened(formula: Formula, noise: tuple[float, ...], sign: float) -> Formula:
    if isinstance(formula, Constant):
        return formula
    if isinstance(formula, Atom):
        return replace(formula, region=widened(formula.region, np.array(noise), sign))
    if isinstance(formula, (And, Or)):
        return replace(formula, operands=tuple(_loosened(x, noise, sign) for x in formula.operands))
    if isinstance(formula, Until):
        hold, goal = (_loosened(part, noise, sign) for part in (formula.hold, formula.goal))
        return replace(formula, hold=hold, goal=goal)
    inner = -sign if isinstance(formula, Not) else sign
    return replace(formula, operand=_loosened(formula.operand, noise, inner))
