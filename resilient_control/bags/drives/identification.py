"""A robot's delay, noise and disturbance, from the steps of a drive.

A step's residual r(k) = y(k+1) − f(y(k), u(k − delay)) is d(k) + e(k+1) − A e(k). An error e of
the sensor is taken back at later steps, and a disturbance d stays, so their spectra differ. The
delay and the two variances are those of the greatest likelihood, in Whittle's approximation. The
bounds are then made wide enough to explain every step.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...arrays import ROUNDOFF, Array
from ...problem.plant import Plant
from ...wiring.drive import Drive
from .steps import Step

FEWEST_STEPS, MOST_STEPS = 20, 3000

_LONGEST_DELAY, _FEWEST_DELAYS, _MOST_DELAYS = 1.5, 4, 40
"""In seconds, and in steps twice."""

_MEMORIES = (0.0, 0.1, 0.2, 0.4, 0.8, 1.5)
"""Seconds for which the noise may be correlated. Anything slower is taken for a disturbance."""

_NOISE_SHARES = np.append(0.0, 1 / (1 + np.geomspace(30, 1e-5, 40)))
_TAPER = 0.15
_EVIDENCE = 3.0
"""Delays within this log-likelihood of the best fit too. Half of it pays for a richer model."""

_PEAKS, _CORRELATED_PEAKS = np.geomspace(3**0.5, 4.5, 13), np.geomspace(3, 4.5, 5)
"""Bounds on the noise, in standard deviations. Slow noise can pass its peaks off as disturbance."""

_STEPS_TO_CORRECT = 3.0
"""A disturbance widens a tube about this many times as much as noise of its size."""

_SIZES = np.append(0.0, np.geomspace(1e-3, 1.01, 175))


@dataclass(frozen=True, eq=False)
class Figures:
    """What explains one drive.

    Attributes:
        delay: in seconds; None where the drive does not show it.
        delays: the least and the most that fit about as well.
        noise: a bound for each state, `(n,)`.
        memory: seconds for which the noise is correlated; 0 if it seems not to be.
        epsilon: what is left with that noise, and the delay rounded to whole steps.
    """

    delay: float | None
    delays: tuple[float, float]
    noise: Array
    memory: float
    epsilon: float
    steps: int


def identify(plant: Plant, stretch: Sequence[Step], drive: Drive | None) -> Figures | None:
    """From steps that follow each other, with known commands. None if they are too few."""
    states, inputs = np.array([s.state for s in stretch]), np.array([s.sent for s in stretch[1:]])
    headings = np.array([step.heading for step in stretch[1:]])
    most = min(max(math.ceil(_LONGEST_DELAY / plant.dt), _FEWEST_DELAYS), _MOST_DELAYS)
    most = min(most, len(inputs) // 4)
    if len(inputs) < FEWEST_STEPS:
        return None
    before, after, steps = states[most:-1], states[most + 1 :], np.arange(most, len(inputs))

    def acting(delay: int) -> Array:
        sent = inputs[steps - delay]
        return drive.turned(sent, headings[steps] - headings[steps - delay]) if drive else sent

    def residuals(delay: float) -> Array:
        early, late = math.ceil(delay), math.floor(delay)
        mixed = (delay - late) * acting(early) + (1 - delay + late) * acting(late)
        return after - plant.dynamics.step(before, mixed)

    with np.errstate(all="ignore"):
        slopes = _slopes(plant, before, inputs[steps])
        delays = np.arange(0, most + 0.125, 0.25)
        tried = np.array([residuals(delay) for delay in delays])
    if not (np.isfinite(tried).all() and np.isfinite(slopes).all()):
        return None
    rounding = 64 * ROUNDOFF * np.abs(states).max(axis=0) + 1e-100
    spectra = _Spectra(slopes.mean(axis=0).diagonal(), len(steps), plant.dt, rounding)
    fits = [spectra.fit(each) for each in tried]
    scores = np.array([fit.likelihood for fit in fits])
    plausible, best = delays[scores >= scores.max() - _EVIDENCE], int(scores.argmax())
    is_shown = plausible[-1] < most
    whole = math.floor(delays[best] + 0.5) if is_shown else min(plant.delay, most)
    fit, left = fits[best if is_shown else 4 * whole], tried[4 * whole]
    deviation = np.where(fit.noise > 100 * rounding, fit.noise, 0.0)
    peaks = _CORRELATED_PEAKS if fit.memory else _PEAKS
    noise, epsilon = _bounds(plant, left, slopes, np.outer(peaks, deviation), rounding)
    with np.errstate(all="ignore"):
        typical = np.sqrt(3) * np.where(plant.weights, fit.disturbance / plant.weights, 0.0).max()
    return Figures(
        float(delays[best] * plant.dt) if is_shown else None,
        (float(plausible[0] * plant.dt), float(plausible[-1] * plant.dt)),
        noise,
        fit.memory * bool(noise.any()),
        max(epsilon, float(typical)) if noise.any() else epsilon,
        len(steps),
    )


@dataclass(frozen=True, eq=False)
class _Fit:
    """`noise` and `disturbance` are standard deviations, `(n,)`."""

    likelihood: float
    noise: Array
    disturbance: Array
    memory: float


class _Spectra:
    """Those that each state's residuals may have, `(n, memories, shares, frequencies)`."""

    def __init__(self, slopes: Array, steps: int, dt: float, rounding: Array) -> None:
        turns = np.exp(-2j * np.pi * np.fft.rfftfreq(steps)[1:])
        kept = np.array([math.exp(-dt / memory) if memory else 0.0 for memory in _MEMORIES])[
            :, None
        ]
        taken_back = np.abs(1 - slopes[:, None, None] * turns) ** 2
        # Without a taper, the first and the last error would pass for a disturbance.
        ramp = np.minimum(np.arange(steps) + 1, steps - np.arange(steps)) / (_TAPER * steps)
        taper = np.sin(np.pi / 2 * np.minimum(ramp, 1.0))
        self._taper = taper[:, None] / np.linalg.norm(taper)
        leak = (np.diff(self._taper, axis=0, prepend=0, append=0) ** 2).sum()
        of_noise = (taken_back + leak) * (1 - kept**2) / np.abs(1 - kept * turns) ** 2
        shares = _NOISE_SHARES[:, None]
        spectra = shares * of_noise[:, :, None] + (1 - shares)
        self._inverses, self._logs = 1 / spectra, np.log(spectra).mean(axis=-1)
        self._floor = rounding[:, None, None] ** 2
        has_noise = _NOISE_SHARES > 0
        self._penalty = _EVIDENCE * has_noise * (1 + (kept > 0) / len(slopes)) / 2

    def fit(self, residuals: Array) -> _Fit:
        steady = (self._taper * residuals).sum(axis=0) / self._taper.sum()
        powers = np.abs(np.fft.rfft(self._taper * (residuals - steady), axis=0)[1:].T) ** 2
        count, states = powers.shape[1], np.arange(len(powers))
        scales = np.einsum("nmsf,nf->nms", self._inverses, powers) / count + self._floor
        scores = -count * (np.log(scales) + self._logs) - self._penalty
        # One sensor gives all states, so they share its memory.
        memory = int(scores.max(axis=2).sum(axis=0).argmax())
        best = scores[:, memory].argmax(axis=1)
        scale, share = scales[states, memory, best], _NOISE_SHARES[best]
        return _Fit(
            float(scores[states, memory, best].sum()),
            np.sqrt(scale * share),
            np.sqrt(scale * (1 - share)),
            _MEMORIES[memory],
        )


def _slopes(plant: Plant, states: Array, inputs: Array) -> Array:
    """A = ∂f/∂x at each step, `(steps, n, n)`."""
    sizes = 1e-5 * (1 + np.abs(states))[:, :, None]
    shifts = sizes * np.eye(plant.n)
    up, down = (
        plant.dynamics.step(states[:, None] + s, inputs[:, None]) for s in (shifts, -shifts)
    )
    return ((up - down) / (2 * sizes)).swapaxes(1, 2)


def _bounds(
    plant: Plant, residuals: Array, slopes: Array, noises: Array, rounding: Array
) -> tuple[Array, float]:
    """Of these `(count, n)`, the noise and the ε that explain every step in the narrowest tube."""
    with np.errstate(all="ignore"):
        largest = np.where(plant.weights, np.abs(residuals) / plant.weights, 0.0).max()
    sizes, noise = largest * _SIZES, noises[:, None]
    # The monitor's filter, on the sensor's error, for each pair of bounds at once.
    reach = sizes[:, None] * plant.weights + rounding
    center, radius = 0 * (noise + reach), noise + 0 * reach
    explains = np.ones(center.shape[:2], dtype=bool)
    for residual, slope in zip(residuals, slopes, strict=True):
        center, radius = center @ slope.T + residual, radius @ np.abs(slope).T + reach
        low, high = np.maximum(center - radius, -noise), np.minimum(center + radius, noise)
        explains &= (low <= high).all(axis=-1)
        center, radius = np.clip((low + high) / 2, -noise, noise), np.maximum(high - low, 0) / 2
    least = np.where(explains, sizes, np.inf).min(axis=1)
    with np.errstate(invalid="ignore"):
        widths = noise.max(axis=(1, 2)) + _STEPS_TO_CORRECT * least * plant.weights.max()
    best = int(np.nan_to_num(widths, nan=np.inf, posinf=np.inf).argmin())
    return noise[best, 0], float(least[best])
