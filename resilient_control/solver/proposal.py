"""What a search hands to `certify`."""

from __future__ import annotations

import math
from dataclasses import dataclass

from ..laws.law import Law


@dataclass(frozen=True, eq=False)
class Proposal:
    """A law, and its program's estimate of its ε. That figure only orders the proposals.

    `cap` bounds the ε of every law of its kind, where the program proves that.
    """

    law: Law
    estimate: float
    cap: float = math.inf
