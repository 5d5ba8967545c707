"""Give up on a proof that runs past its time."""

from __future__ import annotations

import time

GRACE = 0.25
"""Seconds that a proof may always take, so that a search out of time can still prove its best."""


class OutOfTimeError(Exception):
    """Never leaves `certify`, which answers with what was proved until then."""


def check_time(deadline: float) -> None:
    if time.monotonic() > deadline:
        raise OutOfTimeError
