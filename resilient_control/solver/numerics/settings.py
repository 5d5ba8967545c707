"""The floating-point settings under which the searches run."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache

import numpy as np
from threadpoolctl import ThreadpoolController

NUMBERS_FAIL = (FloatingPointError, np.linalg.LinAlgError)
"""What a search raises when its numbers leave the floating-point range."""


@contextmanager
def numerics() -> Iterator[None]:
    """One BLAS thread and no warnings.

    The matrices are small, so more threads are slower, make results depend on the machine, and take
    the controller's core. Trial laws overflow as a matter of course.
    """
    with _thread_pools().limit(limits=1, user_api="blas"), np.errstate(all="ignore"):
        yield


@cache
def _thread_pools() -> ThreadpoolController:
    return ThreadpoolController()
