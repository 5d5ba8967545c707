"""Solve a Pyomo model with the Ipopt that CasADi carries, so that pip is all it takes."""

from __future__ import annotations

import time
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import casadi
import numpy as np
from pyomo.repn.plugins.nl_writer import NLWriter

from ..numerics.ipopt import BASIC_OPTIONS


def solve_with_ipopt(model: Any, deadline: float, **ipopt_options: Any) -> bool:
    """Solve from the variables' present values and store the result. True if Ipopt converged."""
    builder = casadi.NlpBuilder()
    with TemporaryDirectory() as folder:
        path = Path(folder) / "program.nl"
        with path.open("w") as stream:
            # CasADi reads no defined variables, and presolve would hide variables from the result.
            written = NLWriter().write(
                model, stream, export_defined_variables=False, linear_presolve=False
            )
        builder.import_nl(str(path))
    program = {"x": casadi.vertcat(*builder.x), "f": builder.f, "g": casadi.vertcat(*builder.g)}
    seconds = float(np.clip(deadline - time.monotonic(), 1e-3, 1e6))
    chosen = {"max_wall_time": seconds, "max_iter": 500, **ipopt_options}
    options = {
        **BASIC_OPTIONS,
        "expand": True,
        **{f"ipopt.{key}": value for key, value in chosen.items()},
    }
    solver = casadi.nlpsol("program", "ipopt", program, options)
    result = solver(
        x0=builder.x_init, lbx=builder.x_lb, ubx=builder.x_ub, lbg=builder.g_lb, ubg=builder.g_ub
    )
    for variable, value in zip(written.variables, result["x"].full().ravel(), strict=True):
        variable.set_value(float(value), skip_validation=True)
    return bool(solver.stats()["success"])
