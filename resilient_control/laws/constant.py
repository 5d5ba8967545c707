"""Laws that do the same at every step."""

from __future__ import annotations

import numpy as np

from ..arrays import Array
from .affine import LinearLaw, TimeVaryingLaw


def constant_law(sent: Array, n: int) -> LinearLaw:
    """The law that sends this input `(m,)`, whatever its n states are."""
    return LinearLaw(np.zeros((len(sent), n)), sent)


def as_time_varying(law: LinearLaw, steps: int) -> TimeVaryingLaw:
    return TimeVaryingLaw((law.at(0),) * steps)
