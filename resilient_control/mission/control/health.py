"""The controller's report on itself, for `/diagnostics`."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...arrays import Array
from ..record import COMPLETED, Record
from .controller import Controller

OK, WARNING, ERROR = range(3)


@dataclass(frozen=True)
class Health:
    level: int
    message: str
    values: dict[str, object]


def health(controller: Controller) -> Health:
    """Figures on the running mission, or else on the last one."""
    values: dict[str, object] = {"phase": controller.phase}
    level, message = OK, controller.reason
    record = controller.mission.record() if controller.mission else controller.last
    if record is not None:
        epsilon, shares = float(record.epsilons[-1]), _shares_of_epsilon(record)
        values |= {
            "step": record.step,
            "horizon": record.problem.horizon,
            "epsilon": epsilon,
            "guarantee": record.adoptions[-1].guarantee,
            "certificate_holds": epsilon > 0,
            "disturbance": float(record.disturbances[-1]) if record.step else 0.0,
            "epsilon_used": float(shares[-1]) if record.step else 0.0,
            "most_epsilon_used": float(shares.max(initial=0.0)),
            "spec_margin": record.margin,
            "gain_updates": len(record.adoptions) - 1,
            "clipped_inputs": record.clipped,
        }
        if record.margin < 0 or (record.outcome == COMPLETED and not record.satisfied):
            level, message = ERROR, f"the spec is broken; {message}"
        elif controller.mission and not epsilon:
            level, message = WARNING, "the certificate is void: a disturbance passed ε"
    if controller.halted:
        level = ERROR
    values |= {
        "solve_seconds": controller.solve_seconds,
        "late_gains": controller.late_gains,
        "refused_gains": controller.refused_gains,
        "last_refusal": controller.refusal,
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
