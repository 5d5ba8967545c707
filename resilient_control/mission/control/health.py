"""The controller's report on itself, for `/diagnostics`."""

from __future__ import annotations

from dataclasses import dataclass

from ..record import COMPLETED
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
        epsilon = record.epsilons[-1]
        # Each disturbance is held against the ε of its own step, or the last that was in force.
        shares, promised = [], record.adoptions[0].epsilon
        for size, in_force in zip(record.disturbances, record.epsilons, strict=False):
            promised = in_force or promised
            shares.append(1.0 if size == promised else size / promised)
        values |= {
            "step": record.step,
            "horizon": record.problem.horizon,
            "epsilon": epsilon,
            "guarantee": record.adoptions[-1].guarantee,
            "certificate_holds": epsilon > 0,
            "disturbance": record.disturbances[-1] if shares else 0.0,
            "epsilon_used": shares[-1] if shares else 0.0,
            "most_epsilon_used": max(shares, default=0.0),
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
