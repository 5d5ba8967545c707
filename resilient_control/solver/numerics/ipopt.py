"""CasADi's Ipopt, kept to a deadline, and with Ctrl-C let through."""

from __future__ import annotations

import signal
import threading
import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import casadi

from ...arrays import Array

BASIC_OPTIONS = {
    "print_time": False,
    "show_eval_warnings": False,
    "ipopt.print_level": 0,
    "ipopt.sb": "yes",
    # By default Ipopt loosens each bound a little, and an input would end up past its limit.
    "ipopt.bound_relax_factor": 0.0,
}
_OPTIONS = {
    **BASIC_OPTIONS,
    "calc_lam_p": False,
    "no_nlp_grad": True,
    # QAMD, which sets dense rows aside. A margin that every face reads makes one.
    "ipopt.mumps_pivot_order": 6,
}


@contextmanager
def signals_held() -> Iterator[list[BaseException]]:
    """What a signal's handler raises, such as `KeyboardInterrupt`, is listed and raised at the end.

    Raised inside CasADi, it would be lost, or come out as an error of another kind.
    """
    raised: list[BaseException] = []
    is_main = threading.current_thread() is threading.main_thread()
    stoppers = (signal.SIGINT, signal.SIGTERM, signal.SIGALRM) if is_main else ()
    handlers = {number: own for number in stoppers if callable(own := signal.getsignal(number))}

    def hold(number: Any, frame: Any) -> None:
        try:
            handlers[number](number, frame)
        except BaseException as exception:
            raised.append(exception)

    try:
        for number in handlers:
            signal.signal(number, hold)
        yield raised
    finally:
        for number, handler in handlers.items():
            signal.signal(number, handler)
        if raised:
            raise raised[0]


class Ipopt:
    """A nonlinear program that can be solved many times. Build it with signals held."""

    def __init__(self, program: Mapping[str, Any], options: Mapping[str, Any]) -> None:
        self._stop = _Stop()
        chosen = {**_OPTIONS, **options, "iteration_callback": self._stop}
        self._solver = casadi.nlpsol("program", "ipopt", dict(program), chosen)

    def solve(self, deadline: float, **arguments: Any) -> Array:
        """The last iterate, whether or not it is an optimum."""
        with signals_held() as raised:
            self._stop.deadline, self._stop.raised = deadline, raised
            return self._solver(**arguments)["x"].full().ravel()


class _Stop(casadi.Callback):
    """Asked after each iteration. It takes none of the iterate, which saves copying that."""

    def __init__(self) -> None:
        super().__init__()
        self.deadline = float("inf")
        self.raised: list[BaseException] = []
        self.construct("stop", {})

    def get_n_in(self) -> int:
        return casadi.nlpsol_n_out()

    def get_sparsity_in(self, index: int) -> Any:
        return casadi.Sparsity(0, 0)

    def eval(self, arguments: Any) -> list[int]:
        return [int(bool(self.raised) or time.monotonic() > self.deadline)]
