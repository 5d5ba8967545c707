"""Delay and rate limits as plain states: the latest inputs, newest first, after the plant's own.

Searches and proofs work on such a *queued* plant, and so need to know of neither.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..arrays import Array
from .dynamics import AffineDynamics, Dynamics
from .plant import Plant


def queued_plant(plant: Plant) -> Plant:
    length, nothing = plant.lookback, np.zeros(plant.lookback * plant.m)
    names = (f"{name}[-{lag}]" for lag in range(1, length + 1) for name in plant.inputs)
    return replace(
        plant,
        states=(*plant.states, *names),
        dynamics=_queued_dynamics(plant),
        weights=np.append(plant.weights, nothing),
        noise=np.append(plant.noise, nothing),
        delay=0,
        queue=length,
    )


def queued_states(states: Array, inputs: Array, earlier: Array) -> Array:
    """From x(0) … x(k) `(..., k + 1, n)`, k or more inputs, and `earlier` ones `(length, m)`."""
    steps, length = states.shape[-2], len(earlier)
    before = np.broadcast_to(earlier, (*inputs.shape[:-2], *earlier.shape))
    sent = np.concatenate([before, inputs[..., : steps - 1, :]], axis=-2)
    lagged = (sent[..., first : first + steps, :] for first in reversed(range(length)))
    return np.concatenate([states, *lagged], axis=-1)


def _queued_dynamics(plant: Plant) -> Dynamics:
    n, m, dynamics = plant.n, plant.m, plant.dynamics
    size = n + plant.lookback * m
    # Where u(k), u(k − 1), … are among the queued plant's signals.
    by_lag = np.append(size + np.arange(m), np.arange(n, size)).reshape(-1, m)
    reads, copies = [*range(n), *by_lag[plant.delay].tolist()], by_lag[:-1].ravel().tolist()
    if not isinstance(dynamics, AffineDynamics):
        return replace(dynamics, reads=tuple(reads), copies=tuple(copies))
    signals = np.eye(size + m)
    step = np.vstack([np.hstack([dynamics.A, dynamics.B]) @ signals[reads], signals[copies]])
    drift = np.append(dynamics.c, np.zeros(size - n))
    return AffineDynamics(step[:, :size].copy(), step[:, size:].copy(), drift)
