"""Sound enclosures of the functions that expressions allow."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from ..arrays import Array
from ..problem.language.expression import Functions
from .form import Bounds, Form

_Curve = Callable[[Array], Array]


def _near_middle(curve: _Curve, steepest: float, largest: float, over: Bounds) -> Bounds:
    """Bounds on a curve, from its slope's and its own largest magnitude."""
    middle, reach = curve((over[0] + over[1]) / 2), steepest * (over[1] - over[0]) / 2 + 1e-15
    return np.maximum(middle - reach, -largest), np.minimum(middle + reach, largest)


def _wave(x: Form, wave: _Curve, slope: _Curve) -> Form:
    over = x.bounds()
    low, high = _near_middle(wave, 1.0, 1.0, over)
    return x.through(lambda at: (wave(at), slope(at)), (low, high), (-high, -low), over)


def _sin(x: Form) -> Form:
    return _wave(x, np.sin, np.cos)


def _cos(x: Form) -> Form:
    return _wave(x, np.cos, lambda at: -np.sin(at))


def _tanh(x: Form) -> Form:
    over = x.bounds()
    curvature = _near_middle(lambda at: -2 * np.tanh(at) / np.cosh(at) ** 2, 2.0, 0.77, over)
    values = np.tanh(over[0]), np.tanh(over[1])
    return x.through(lambda at: (np.tanh(at), np.cosh(at) ** -2.0), values, curvature, over)


def _tan(x: Form) -> Form:
    low, high = x.bounds()
    has_no_pole = (high - low < 3) & (np.cos(low) * np.cos(high) > 0)
    a, b = np.where(has_no_pole, np.tan(low), np.nan), np.tan(high)
    curvature = 2 * a * (1 + a**2), 2 * b * (1 + b**2)
    return x.through(lambda at: (np.tan(at), 1 + np.tan(at) ** 2), (a, b), curvature, (low, high))


def _exp(x: Form) -> Form:
    over = x.bounds()
    values = np.exp(over[0]), np.exp(over[1])
    return x.through(lambda at: (np.exp(at), np.exp(at)), values, values, over, nonnegative=True)


def _log(x: Form) -> Form:
    low, high = x.bounds()
    low = np.where(low > 0, low, np.nan)
    values, curvature = (np.log(low), np.log(high)), (-(low**-2.0), -(high**-2.0))
    return x.through(lambda at: (np.log(at), 1 / at), values, curvature, (low, high))


def _abs(x: Form) -> Form:
    low, high = x.bounds()
    straddles = (low < 0) & (high > 0)
    slope = np.where(straddles, (high + low) / (high - low), np.sign(high + low))
    gap = np.where(straddles, -2 * high * low / (high - low), 0.0)
    # The rounded slope is off the chord by an error that grows with x, not with the slope.
    return x.within(slope, (0 * gap, gap + 1e-15 * straddles * x.size), nonnegative=True)


def _max(a: Any, b: Any) -> Form:
    larger = (a + b + _abs(a - b)) * 0.5
    return replace(
        larger, nonnegative=any(x.nonnegative if isinstance(x, Form) else x >= 0 for x in (a, b))
    )


def _power(base: Any, exponent: Any) -> Form:
    if not isinstance(exponent, Form):
        return base**exponent
    return _exp(exponent * (_log(base) if isinstance(base, Form) else float(np.log(base))))


FORM_FUNCTIONS: Functions = {
    "sin": _sin,
    "cos": _cos,
    "tan": _tan,
    "tanh": _tanh,
    "exp": _exp,
    "log": _log,
    "sqrt": lambda x: x**0.5,
    "abs": _abs,
    "min": lambda a, b: -_max(-a, -b),
    "max": _max,
    "^": _power,
}
