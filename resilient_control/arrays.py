"""The array type that every layer shares."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]

ROUNDOFF = float(np.finfo(float).eps)
"""Twice the largest relative error of one floating-point operation."""
