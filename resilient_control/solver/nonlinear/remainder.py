"""About how much affine arithmetic loses in one step of a plant, as a smooth function.

It loses at each product and each function, by the operands' radii. This follows the same operations
on symbols, so the search can steer both the path and the feedback to where the proof is tight.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import lru_cache, partial
from typing import Any

import casadi

from ...problem.dynamics import Dynamics
from ..numerics.scalars import SYMBOL_FUNCTIONS, Symbol, stack

_TINY = 1e-30


def ranged_step(dynamics: Dynamics, n: int, m: int) -> Any:
    """f from `(3, n + m)` to `(3, n)`. Each column holds a value, its radius and its error."""
    signal = casadi.SX.sym("z", 3, n + m)
    parts = [_Ranged(column) for column in casadi.horzsplit(signal)]
    functions = {name: partial(_through, name) for name in SYMBOL_FUNCTIONS}
    successors = dynamics.apply(parts[:n], parts[n:], functions)
    columns = [x.triple if isinstance(x, _Ranged) else casadi.SX([x, 0, 0]) for x in successors]
    return casadi.Function("ranged", [signal], [casadi.cse(casadi.hcat(columns))])


class _Ranged:
    """A value, its radius, and the part of the radius that is error."""

    __array_ufunc__ = None  # So that NumPy's floats leave the arithmetic to this class.

    def __init__(self, triple: Any) -> None:
        self.triple = triple

    def __add__(self, other: _Ranged | float) -> _Ranged:
        added = other.triple if isinstance(other, _Ranged) else casadi.SX([other, 0, 0])
        return _Ranged(casadi.SX.binary(casadi.OP_ADD, self.triple, added))

    def __mul__(self, other: _Ranged | float) -> _Ranged:
        if isinstance(other, _Ranged):
            return _Ranged(_product()(self.triple, other.triple))
        factors = casadi.SX([other, abs(other), abs(other)])
        return _Ranged(casadi.SX.binary(casadi.OP_MUL, self.triple, factors))

    def __neg__(self) -> _Ranged:
        return self * -1.0

    def __sub__(self, other: _Ranged | float) -> _Ranged:
        return self + -other

    def __rsub__(self, other: float) -> _Ranged:
        return -self + other

    def __truediv__(self, other: _Ranged | float) -> _Ranged:
        return self * (1.0 / other)

    def __rtruediv__(self, other: float) -> _Ranged:
        return _through("^", self, -1.0) * other

    __radd__, __rmul__ = __add__, __mul__


def _hypot(a: Any, b: Any) -> Any:
    return casadi.sqrt(a * a + b * b + _TINY**2)


@lru_cache(maxsize=1)
def _product() -> Any:
    a, b = casadi.SX.sym("a", 3), casadi.SX.sym("b", 3)
    size_a, size_b = _hypot(a[0], a[1] / 2), _hypot(b[0], b[1] / 2)
    radius, error = size_a * b[1] + size_b * a[1], size_a * b[2] + size_b * a[2] + a[1] * b[1]
    return casadi.Function("product", [a, b], [casadi.vertcat(a[0] * b[0], radius, error)])


def _through(name: str, *arguments: _Ranged | float) -> _Ranged:
    constants = tuple(None if isinstance(x, _Ranged) else x for x in arguments)
    return _Ranged(
        _function(name, constants)(*(x.triple for x in arguments if isinstance(x, _Ranged)))
    )


@lru_cache(maxsize=256)
def _function(name: str, constants: tuple[float | None, ...]) -> Any:
    """By differences across each operand's range, which also see a kink within it."""
    triples = {i: casadi.SX.sym("x", 3) for i, value in enumerate(constants) if value is None}
    middle = [Symbol(triples[i][0]) if i in triples else x for i, x in enumerate(constants)]
    function: Callable[..., Any] = SYMBOL_FUNCTIONS[name]
    is_root = name == "^" and (constants[1] is None or constants[1] % 1 != 0)
    value, radius, error = stack([function(*middle)]), 0, 0
    for i, triple in triples.items():
        at, reach, inherited = casadi.vertsplit(triple)
        probes = [at + share * reach for share in (-1, -0.5, 0.5, 1)]
        if i == 0 and (is_root or name in ("sqrt", "log")):
            probes = [casadi.fmax(probe, at / 100 + _TINY) for probe in probes]
        if name in ("asin", "acos"):
            edge = 1 - (1 - casadi.fabs(at)) / 100
            probes = [casadi.fmin(casadi.fmax(probe, -edge), edge) for probe in probes]
        low, below, above, high = (
            stack([function(*middle[:i], Symbol(probe), *middle[i + 1 :])]) for probe in probes
        )
        # f′ r, f″ r² / 2 and f‴ r³ / 8.
        slope, bend = (high - low) / 2, (high + low) / 2 - value
        twist = slope - (above - below)
        spread = _hypot(slope, bend)
        radius += spread
        error += spread * inherited / (reach + _TINY) + _hypot(bend / 2, 3 * twist)
    return casadi.Function(
        "through", list(triples.values()), [casadi.vertcat(value, radius, error)]
    )
