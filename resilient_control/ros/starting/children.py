"""Child processes that do not outlive their parent."""

from __future__ import annotations

import ctypes
import os
import signal
import subprocess
import sys
from collections.abc import Mapping, Sequence
from typing import Any

from .description import ONE_THREAD

_PR_SET_PDEATHSIG = 1


def start_module(
    module: str,
    arguments: Sequence[str],
    orphan_signal: signal.Signals,
    environment: Mapping[str, str] = os.environ,
    **streams: Any,
) -> subprocess.Popen[bytes]:
    """Run `python -m module`. On Linux it gets `orphan_signal` if this thread ends, even killed.

    It has a session of its own, so Ctrl-C reaches only the parent, which ends it in good order.
    """
    parent = os.getpid()
    prctl = ctypes.CDLL(None).prctl if sys.platform == "linux" else None

    def tie_to_parent() -> None:
        if prctl is not None:
            prctl(_PR_SET_PDEATHSIG, int(orphan_signal))
        if os.getppid() != parent:
            os._exit(1)

    return subprocess.Popen(
        [sys.executable, "-m", module, *arguments],
        env={**environment, **ONE_THREAD},
        stdin=subprocess.DEVNULL,
        start_new_session=True,
        preexec_fn=tie_to_parent,
        **streams,
    )
