"""Plants as CasADi expressions, for derivatives."""

from __future__ import annotations

from functools import lru_cache
from typing import Any

import casadi
import numpy as np

from ...arrays import Array
from ...problem.dynamics import Dynamics
from .scalars import SYMBOL_FUNCTIONS, split, stack


@lru_cache(maxsize=16)
def step_function(dynamics: Dynamics, n: int, m: int) -> Any:
    """f as a function of z = [x, u]."""
    signal = casadi.SX.sym("z", n + m)
    parts = split(signal)
    successor = stack(dynamics.apply(parts[:n], parts[n:], SYMBOL_FUNCTIONS))
    return casadi.Function("step", [signal], [successor])


def step_jacobians(dynamics: Dynamics, n: int, signals: Array) -> Array:
    """∂f/∂z at each signal: `(count, n + m)` to `(count, n, n + m)`."""
    count, width = signals.shape
    stacked = jacobian_function(dynamics, n, width - n)(signals.T).full()
    return stacked.reshape(n, count, width).transpose(1, 0, 2)


@lru_cache(maxsize=16)
def jacobian_function(dynamics: Dynamics, n: int, m: int) -> Any:
    signal = casadi.SX.sym("z", n + m)
    jacobian = casadi.jacobian(step_function(dynamics, n, m)(signal), signal)
    return casadi.Function("jacobian", [signal], [jacobian])


class BoundFunction:
    """A CasADi function of one dense matrix, tied to NumPy arrays so that a call copies nothing."""

    def __init__(self, function: Any, argument: Array, shape: tuple[int, ...]) -> None:
        # CasADi keeps only the arrays' addresses.
        self._argument, self._result = argument, np.zeros(shape)
        self._buffer, self._evaluate = function.buffer()
        self._buffer.set_arg(0, argument.reshape(-1).data)
        self._buffer.set_res(0, self._result.reshape(-1).data)

    def __call__(self) -> Array:
        """The result for the argument's present contents. The next call overwrites it."""
        self._evaluate()
        return self._result
