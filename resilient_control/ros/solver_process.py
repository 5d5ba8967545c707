"""The solver in a process of its own, where it can neither hold the node's GIL nor crash it."""

from __future__ import annotations

import contextlib
import json
import os
import queue
import signal
import sys
import threading
import traceback
from collections.abc import Callable
from importlib import import_module
from multiprocessing import Pipe
from multiprocessing.connection import Connection

from ..laws.gains import Gains
from ..mission.codec import encode, problem_from_text
from ..mission.planning.jobs import Failure, Job, solve
from .starting.children import start_module

_NICENESS = 10
_READY, _DIED = "ready", "died"


class SolverProcess:
    """Solves one job at a time. A process that dies fails its job, and is replaced.

    `wake` is called from another thread, and should lead to a call of `result` on this one.
    """

    def __init__(self, wake: Callable[[], None]) -> None:
        self._wake = wake
        self._replies: queue.SimpleQueue[Gains | Failure | str] = queue.SimpleQueue()
        self._start()

    @property
    def idle(self) -> bool:
        return self._ready and not self._busy

    def submit(self, job: Job) -> None:
        self._busy = True
        # As text, a problem is read once on the other side, and keeps what is cached on it.
        fields = {**vars(job), "problem": json.dumps(encode(job.problem))}
        with contextlib.suppress(OSError):  # The listener reports a death.
            self._connection.send((type(job), fields))

    def result(self) -> Gains | Failure | None:
        """That of the submitted job, once."""
        result: Gains | Failure | None = None
        while not self._replies.empty():
            reply = self._replies.get()
            if not isinstance(reply, str):
                result, self._busy = reply, False
            elif reply == _READY:
                self._ready = True
            else:
                result = self._replace() or result
        return result

    def abandon(self) -> None:
        """End the job at once. It then fails, and says why."""
        self._abandoned = True
        self._process.kill()

    def close(self) -> None:
        self._process.kill()
        self._process.wait()
        self._listener.join()
        self._connection.close()

    def _replace(self) -> Failure | None:
        was_ready, was_busy, abandoned = self._ready, self._busy, self._abandoned
        self.close()
        status = self._process.returncode
        if not was_ready and status > 0:
            raise RuntimeError(f"the solver's process cannot start: exit status {status}")
        self._start()
        too_late = "a re-plan was abandoned, as it could no longer be adopted"
        reason = too_late if abandoned else f"the solver died with status {status}"
        return Failure("not_found", reason) if was_busy else None

    def _start(self) -> None:
        self._ready = self._busy = self._abandoned = False
        self._connection, theirs = Pipe()
        with theirs:
            handle = theirs.fileno()
            self._process = start_module(__name__, [str(handle)], signal.SIGKILL, pass_fds=[handle])
        self._listener = threading.Thread(target=self._listen, daemon=True)
        self._listener.start()

    def _listen(self) -> None:
        with contextlib.suppress(EOFError, OSError):
            while True:
                self._replies.put(self._connection.recv())
                self._wake()
        self._replies.put(_DIED)
        self._wake()


def _serve(connection: Connection) -> None:
    # On a shared core, a command goes first.
    os.nice(_NICENESS)
    import_module(
        "..mission.planning.handover", __package__
    )  # Brings the solvers, before any job waits.
    connection.send(_READY)
    while True:
        kind, fields = connection.recv()
        try:
            result = solve(kind(**{**fields, "problem": problem_from_text(fields["problem"])}))
        except Exception as error:
            traceback.print_exc()
            result = Failure("not_found", f"the solver failed: {type(error).__name__}: {error}")
        connection.send(result)


if __name__ == "__main__":
    with contextlib.suppress(EOFError, OSError):
        _serve(Connection(int(sys.argv[1])))
