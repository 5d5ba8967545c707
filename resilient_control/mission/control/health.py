"""The controller's report on itself, for `/diagnostics`."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...arrays import Array
from ..record import COMPLETED, IN_DOUBT, Record
from .controller import Controller
from .phases import Phase

OK, WARNING, ERROR = range(3)


@dataclass(frozen=True)
class Health:
    level: int
    message: str
    values: dict[str, object]


def health(controller: Controller) -> Health:
    """Figures on the running mission, or else on the last one."""
    phase, requests = controller.phase, controller.requests
    values: dict[str, object] = {"phase": phase.published, "holding": phase is Phase.HOLDING}
    level, message = OK, controller.journal.reason
    record = controller.mission.record() if controller.mission else controller.journal.last
    if record is not None:
        epsilon, shares = float(record.epsilons[-1]), _shares_of_epsilon(record)
        values |= {
            "step": record.step,
            "horizon": record.problem.horizon,
            "epsilon": epsilon,
            "epsilon_per_second": epsilon / record.problem.plant.dt,
            "guarantee": record.guarantee,
            "certificate_holds": epsilon > 0,
            "disturbance": float(record.disturbances[-1]) if record.step else 0.0,
            "epsilon_used": float(shares[-1]) if record.step else 0.0,
            "most_epsilon_used": float(shares.max(initial=0.0)),
            "spec_margin": record.margin,
            "gain_updates": record.gain_updates,
            "clipped_inputs": record.clipped,
        }
        if record.surely_broken:
            level, message = ERROR, f"the spec is broken; {message}"
        elif record.outcome == COMPLETED and not record.surely_satisfied:
            level, message = WARNING, f"{message}; {IN_DOUBT}"
        elif phase is Phase.HOLDING:
            level = WARNING
        elif controller.mission and not epsilon:
            cause = "the spec has changed, or " if record.changes else ""
            cause += "the law has failed, or " if record.guarantee == "probabilistic" else ""
            level, message = WARNING, f"the certificate is void: {cause}a disturbance passed ε"
        elif controller.driver and controller.driver.watch.traction.is_stuck:
            level, message = WARNING, "the robot may be blocked: it is commanded and does not move"
    if controller.blindness and controller.blindness not in message:
        level, message = max(level, WARNING), f"{message}; {controller.blindness}"
    if phase is Phase.HALTED:
        level = ERROR
    values |= {
        "solve_seconds": requests.solve_seconds,
        "late_gains": requests.late_gains,
        "refused_gains": requests.refused_gains,
        "trusted_gains": requests.trusted_gains,
        "last_refusal": requests.refusal,
        "late_steps": controller.clock.late_steps,
    }
    return Health(level, message, values)


def _shares_of_epsilon(record: Record) -> Array:
    """Each disturbance is held against the ε of its own step, or the last that was in force."""
    promises = np.append(record.adoptions[0].epsilon, record.epsilons[:-1])
    latest = np.maximum.accumulate(np.where(promises > 0, np.arange(len(promises)), 0))
    promised = promises[latest[1:]]
    with np.errstate(all="ignore"):
        return np.where(record.disturbances == promised, 1.0, record.disturbances / promised)
