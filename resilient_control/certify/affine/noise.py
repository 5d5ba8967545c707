"""How sensor noise moves an affine loop. It adds to the disturbances' effect, and has no ε."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from ...arrays import Array
from .loop import AffineLoop
from .propagation import respond
from .response import Response


def respond_with_noise(loop: AffineLoop, noise: Array, deadline: float = math.inf) -> Response:
    """`respond`, for a law that measures each state within `noise` `(n,)`."""
    response = respond(loop, deadline)
    if not noise.any():
        return response
    (n, width), noisy = loop.matrix.shape, np.flatnonzero(noise)
    # The latest measurement is given, so its error is one in the state, which the law cannot see.
    errors = np.diag(noise)[:, noisy]
    start = np.vstack([-errors, errors[noisy], np.zeros((width - n, len(noisy)))])
    by_noise = respond(_with_errors_as_states(loop, noise), deadline, start)
    by_noise = by_noise.of_signals([*range(n), *range(n + len(noisy), width + len(noisy))])
    rest = response.fixed + by_noise.fixed + by_noise.growing
    rest[: loop.now, :n] += noise
    fixed = (rest + by_noise.spread) * (1 + 1e-12)
    return replace(response, fixed=fixed, noise=replace(by_noise, fixed=rest))


def _with_errors_as_states(loop: AffineLoop, noise: Array) -> AffineLoop:
    """The loop about zero. The errors follow the states, and are all that is disturbed."""
    (n, width), noisy = loop.matrix.shape, np.flatnonzero(noise)
    count, m, _ = loop.gains.shape
    read = [*range(n), *noisy.tolist(), *range(n, width)]
    by_step = np.pad(loop.gains, ((0, 0), (0, 0), (0, m))).reshape(count, m, -1, width)
    matrix = np.zeros((n + len(noisy), len(read)))
    matrix[:n, :n], matrix[:n, -m:] = np.hsplit(loop.matrix, [n])
    return AffineLoop(
        loop.now,
        matrix,
        np.zeros((len(loop.constants), len(read))),
        np.concatenate([np.zeros(n), noise[noisy], np.zeros(m)]),
        by_step[..., read].reshape(count, m, -1)[..., :-m],
        [span and span // width * len(read) + n + len(noisy) for span in loop.spans],
        loop.rules,
        loop.idle,
    )
