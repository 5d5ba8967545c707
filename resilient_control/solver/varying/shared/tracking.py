"""A path and one feedback about it, as a time-varying law whose rules share their gains."""

from __future__ import annotations

import numpy as np

from ....arrays import Array
from ....laws.affine import AffineRule, TimeVaryingLaw


def law_about(
    run: Array, first: int, jacobian: Array, gain: Array, steady: Array, once: Array
) -> TimeVaryingLaw:
    """u(k) = ū(k) + gain e(k) + Σ_j steady[j] d(k − 1 − j) + once[k − first] e(first).

    e is the state's error from the `run` `(N + 1, n + m)`, and d what the model `jacobian`
    `(n, n + m)` does not explain of it, from step `first` on. Each gain is `(m, n)`.
    """
    (m, n), settled, rules = gain.shape, max(len(steady), len(once)), list[AffineRule]()
    for age in range(min(settled + 1, len(run) - 1 - first)):
        taps = steady[:age]
        lags = age if age < len(once) else len(taps)
        gains = np.zeros((lags + 1, m, n + m))
        gains[0, :, :n] = gain
        gains[: len(taps), :, :n] += taps
        gains[1 : len(taps) + 1] -= taps @ jacobian
        if age < len(once):
            gains[age, :, :n] += once[age]
        steps = np.arange(first + age, first + age + 1 if age < settled else len(run) - 1)
        offsets = run[steps, n:] - sum(run[steps - lag] @ own.T for lag, own in enumerate(gains))
        on_states, on_inputs = gains[..., :n].copy(), gains[1 : len(taps) + 1, :, n:].copy()
        rules += [AffineRule(offset, on_states, on_inputs) for offset in offsets]
    return TimeVaryingLaw(tuple(rules), first)
