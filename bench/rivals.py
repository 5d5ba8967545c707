"""What a user might pick instead, on the same problems and disturbances: `python bench/rivals.py`.

Neither rival claims an ε, so the disturbances are sized by ours. Every controller's input is
clipped to the limits, as an actuator would.
"""

import contextlib
import io
import time
import warnings
from collections.abc import Callable

import casadi
import numpy as np
from scipy.linalg import solve_discrete_are

from resilient_control import Problem, load_problem, synthesize
from resilient_control.cli.output import print_table
from resilient_control.laws.law import SwitchedLaw
from resilient_control.laws.loop import History
from resilient_control.problem.files.reader import with_options
from resilient_control.solver.replan import replan

with contextlib.redirect_stdout(io.StringIO()), warnings.catch_warnings():
    warnings.simplefilter("ignore")  # Both announce the optional parts that they lack.
    import do_mpc
    from stlpy.solvers import ScipyGradientSolver
    from stlpy.STL import LinearPredicate, STLTree
    from stlpy.systems import NonlinearSystem

Policy = Callable[[np.ndarray, np.ndarray], np.ndarray]
"""From the states visited and the inputs sent to the next input."""

MISSIONS = 40


def ours(problem: Problem, online: bool) -> Policy:
    first = synthesize(problem).law
    law = first

    def policy(states: np.ndarray, inputs: np.ndarray) -> np.ndarray:
        nonlocal law
        step = len(inputs)
        law = law if step else first
        sent = np.clip(
            law.at(step).input(states, inputs), problem.plant.input_low, problem.plant.input_high
        )
        if online and (
            better := replan(problem, History(states, np.vstack([inputs, sent])), law, step + 1)
        ):
            law = SwitchedLaw(law, better.law, step + 1)
        return sent

    return policy


def stlpy_tracking(problem: Problem) -> Policy:
    """stlpy plans the most robust run, and an LQR follows it.

    Of clipping, tanh and sine to bound the inputs, each with and without a cost on them, only the
    sine with a cost led its gradient solver to a plan that meets the mission.
    """
    plant, horizon = problem.plant, problem.horizon

    def limited(inputs: np.ndarray) -> np.ndarray:
        return plant.input_high * np.sin(inputs / plant.input_high)

    def faces(name: str, sign: int) -> STLTree:
        region = problem.regions[name]
        sides = [
            LinearPredicate(-sign * g, -sign * h) for g, h in zip(region.G, region.H, strict=True)
        ]
        return STLTree(sides, "and" if sign > 0 else "or", [0] * len(sides))

    spec = (faces("arena", 1) & faces("rock", -1)).always(0, horizon) & faces("goal", 1).eventually(
        0, horizon
    )
    # This solver takes no input bounds, so they are part of the plant. It reads its last output
    # from an earlier step, so it gets one step more.
    system = NonlinearSystem(
        lambda x, u: plant.dynamics.step(x, limited(u)), lambda x, u: x, plant.n, plant.m, plant.n
    )
    solver = ScipyGradientSolver(spec, system, problem.initial_state, horizon + 1, verbose=False)
    solver.AddQuadraticCost(np.zeros((plant.n, plant.n)), 0.01 * np.eye(plant.m))
    path, planned, margin, _ = solver.Solve()
    print(f"stlpy's plan has a margin of {margin:.3f}")
    A, B = plant.dynamics.A, plant.dynamics.B
    cost = solve_discrete_are(A, B, np.eye(plant.n), np.eye(plant.m))
    gain = np.linalg.solve(np.eye(plant.m) + B.T @ cost @ B, B.T @ cost @ A)
    return lambda states, inputs: (
        limited(planned[:, len(inputs)]) - gain @ (states[-1] - path[:, len(inputs)])
    )


def robust_mpc(problem: Problem, epsilon: float, branchings: int) -> Policy:
    """do-mpc's scenario tree over the disturbance's corners, aiming at each ball at its step."""
    plant, balls = problem.plant, {3: problem.regions["B1"], 4: problem.regions["B2"]}
    model = do_mpc.model.Model("discrete")
    state, force = model.set_variable("_x", "x", (2, 1)), model.set_variable("_u", "kilonewtons")
    pushes = [model.set_variable("_p", name) for name in ("gap", "speed")]
    aim, is_due = model.set_variable("_tvp", "aim", (2, 1)), model.set_variable("_tvp", "is_due")
    successor = plant.dynamics.apply([state[0], state[1]], [1000 * force], {"^": pow})
    model.set_rhs("x", casadi.vertcat(*successor) + casadi.vertcat(*pushes))
    model.set_expression("miss", is_due * (state - aim).T @ (state - aim))
    model.setup()

    mpc = do_mpc.controller.MPC(model)
    mpc.settings.n_horizon, mpc.settings.n_robust = problem.horizon + 1, branchings
    mpc.settings.t_step = 1
    mpc.settings.supress_ipopt_output()
    miss = model.aux["miss"]
    mpc.set_objective(lterm=miss, mterm=0 * miss)
    mpc.set_rterm(kilonewtons=1e-6)
    mpc.set_nl_cons(
        "ball", miss, ub=balls[3].radius ** 2, soft_constraint=True, penalty_term_cons=100
    )
    mpc.bounds["lower", "_u", "kilonewtons"] = plant.input_low / 1000
    mpc.bounds["upper", "_u", "kilonewtons"] = plant.input_high / 1000
    mpc.set_uncertainty_values(
        gap=np.array([-epsilon, epsilon]), speed=np.array([-epsilon, epsilon])
    )
    schedule = mpc.get_tvp_template()

    def upcoming(now: np.ndarray) -> object:
        for ahead in range(problem.horizon + 2):
            ball = balls.get(round(float(np.ravel(now)[0])) + ahead)
            schedule["_tvp", ahead, "is_due"] = float(ball is not None and ahead > 0)
            schedule["_tvp", ahead, "aim"] = ball.center if ball else problem.initial_state
        return schedule

    mpc.set_tvp_fun(upcoming)
    mpc.setup()

    def policy(states: np.ndarray, inputs: np.ndarray) -> np.ndarray:
        if not len(inputs):
            mpc.reset_history()
            mpc.x0, mpc.u0 = states[0], np.zeros(1)
            mpc.set_initial_guess()
        return 1000 * mpc.make_step(states[-1][:, None]).ravel()

    return policy


def drive(problem: Problem, policy: Policy, pushes: np.ndarray) -> tuple[int, float]:
    """Missions satisfied, and the mean seconds per step."""
    plant, met, seconds = problem.plant, 0, 0.0
    for mission in pushes:
        states, inputs = (
            np.zeros((problem.horizon + 1, plant.n)),
            np.zeros((problem.horizon, plant.m)),
        )
        states[0] = problem.initial_state
        for k, push in enumerate(mission):
            began = time.perf_counter()
            inputs[k] = np.clip(
                policy(states[: k + 1], inputs[:k]), plant.input_low, plant.input_high
            )
            seconds += time.perf_counter() - began
            states[k + 1] = plant.dynamics.step(states[k], inputs[k]) + push
        met += bool(problem.satisfied_by(states, inputs))
    return met, seconds / (len(pushes) * problem.horizon)


def compare(problem: Problem, epsilon: float, rivals: dict[str, Callable[[], Policy]]) -> None:
    corners = np.random.default_rng(0).choice([-1, 1], (MISSIONS, problem.horizon, problem.plant.n))
    own = {"ours, fixed": lambda: ours(problem, False), "ours, online": lambda: ours(problem, True)}
    rows = []
    for name, build in (own | rivals).items():
        began = time.perf_counter()
        policy = build()
        set_up = time.perf_counter() - began
        met, seconds = zip(
            *(drive(problem, policy, scale * epsilon * corners) for scale in (0.5, 1, 1.5)),
            strict=True,
        )
        rows.append([name, *met, f"{set_up:.2f}", f"{1e3 * np.mean(seconds):.2f}"])
    title = f"{problem.name}: of {MISSIONS} missions at random corners, ε = {epsilon:.4f}"
    print_table(title, rows, ["", "met at 0.5 ε", "at ε", "at 1.5 ε", "set-up, s", "ms per step"])


def main() -> None:
    field = load_problem("reach_avoid")
    compare(field, synthesize(field).epsilon, {"stlpy and LQR": lambda: stlpy_tracking(field)})
    road = with_options(load_problem("acc"), controller="time-varying")
    epsilon = synthesize(road).epsilon
    trees = {f"do-mpc, n_robust {b}": lambda b=b: robust_mpc(road, epsilon, b) for b in (1, 3)}
    compare(road, epsilon, trees)


if __name__ == "__main__":
    main()
