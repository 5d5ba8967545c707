"""A law, applied one measurement at a time."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Array
from ..errors import InputError
from .law import Law, dimensions, memory


class Runner:
    """Call it with the k-th measurement `(n,)` to get u(k) `(m,)`, never clipped.

    It keeps only the steps that the law can still read. A call that raises changes nothing.
    """

    def __init__(self, law: Law) -> None:
        n, m = dimensions(law)
        self._law, self._kept = law, memory(law)
        # Twice the room, so that old steps are dropped only now and then.
        self._states, self._inputs = (np.zeros((2 * self._kept + 1, size)) for size in (n, m))
        self._step = self._row = 0

    def __call__(self, measurement: ArrayLike) -> Array:
        state = self._checked(measurement)
        rule = self._law.at(self._step)
        if self._row == len(self._states):
            for past in (self._states, self._inputs):
                past[: self._kept] = past[self._row - self._kept :]
            self._row = self._kept
        row = self._row
        self._states[row] = state
        self._inputs[row] = wanted = rule.input(self._states[: row + 1], self._inputs[:row])
        self._step, self._row = self._step + 1, row + 1
        return wanted

    def _checked(self, measurement: ArrayLike) -> Array:
        n = self._states.shape[1]
        state = np.atleast_1d(real_array(measurement, f"expected {n} numbers", "measurement"))
        if state.shape != (n,):
            raise InputError(f"expected {n} numbers, got shape {state.shape}", "measurement")
        if not np.isfinite(state).all():
            raise InputError(f"the state at step {self._step} is not finite", "measurement")
        return state


def real_array(values: ArrayLike, expected: str, key: str) -> Array:
    try:
        array = np.asarray(values)
    except (TypeError, ValueError):
        raise InputError(f"{expected}, got rows of different lengths", key) from None
    if array.dtype.kind not in "iuf":
        raise InputError(f"{expected}, got values that are not real numbers", key)
    return array.astype(float, copy=False)
