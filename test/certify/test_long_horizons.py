"""Proofs that fold and repeat agree with a dense one, and hold on thousands of steps."""

from dataclasses import replace

import numpy as np
import pytest
from long_cases import LAWS, circuit, unicycle

from resilient_control import Gains, InputError, build_problem, verify
from resilient_control.certify.affine import propagation
from resilient_control.certify.certificate import certify
from resilient_control.certify.nonlinear import enclosure
from resilient_control.certify.tube import tube
from resilient_control.laws.affine import AffineRule, LinearLaw, TimeVaryingLaw
from resilient_control.laws.law import SwitchedLaw
from resilient_control.laws.loop import History


def dense(case, law, past=None):
    """The run `(N + 1, n)`, and each later disturbance's effect on it `(N + 1, columns, n)`."""
    past = np.zeros((0, len(case.states))) if past is None else past
    count = (case.horizon - len(past)) * len(case.states)
    kicks = np.eye(count + 1, count, k=-1).reshape(count + 1, -1, len(case.states)) * case.weights
    states, _ = case.run(law, np.concatenate([np.tile(past, (count + 1, 1, 1)), kicks], axis=1))
    return states[:, 0], states[:, 1:] - states[:, :1]


def dense_epsilon(case, path, effects):
    """Of the room, the walls and the goal, and the signs of the disturbances that reach it."""
    sides = np.array(list(case.regions["room"]["box"].values()))
    walls = case.regions["walls"]["polytope"]
    normals = np.vstack([np.eye(2), -np.eye(2), walls["G"][:, :2]])
    bounds = np.concatenate([sides[:, 1], -sides[:, 0], walls["H"]])
    angles = np.linspace(0, 2 * np.pi, 6000)
    around, goal = np.array([np.cos(angles), np.sin(angles)]), case.regions["goal"]["ball"]
    offset = path[-1, :2] - list(goal["center"].values())
    along, at_end = effects[..., :2] @ normals.T, effects[-1, :, :2] @ around
    with np.errstate(divide="ignore"):
        of_faces = (bounds - path[:, :2] @ normals.T) / np.abs(along).sum(axis=1)
    of_goal = (goal["radius"] - offset @ around) / np.abs(at_end).sum(axis=0)
    step, face = np.unravel_index(of_faces.argmin(), of_faces.shape)
    if of_faces.min() < of_goal.min():
        return of_faces.min(), np.sign(along[step, :, face])
    return of_goal.min(), np.sign(at_end[:, of_goal.argmin()])


@pytest.mark.parametrize("inertia", [False, True])
@pytest.mark.parametrize("kind", LAWS)
def test_the_folded_proof_agrees_with_a_dense_one(kind, inertia):
    case, law = circuit(110, kind, inertia, walls=5)
    path, effects = dense(case, law)
    truth, signs = dense_epsilon(case, path, effects)
    proof, n = certify(case.problem(), law), len(case.states)
    assert proof.guarantee == "exact"
    assert truth * (1 - 1e-6) <= proof.epsilon <= truth
    worst = signs.reshape(-1, n) * case.weights * proof.epsilon
    within, beyond = case.margin(law, np.array([worst, worst * (1 + 2e-6)]))
    assert beyond < 0 <= within
    low, high = tube(case.problem(), law, 0.01)
    assert (high - low)[:, :n] == pytest.approx(0.02 * np.abs(effects).sum(axis=1), 1e-6, 1e-7)


@pytest.mark.parametrize("sent", [0, 1])
@pytest.mark.parametrize("kinds", [("regulator", "rebuilding"), ("varying rebuilding", "slow")])
def test_a_switched_law_is_proved_from_its_history(kinds, sent):
    (case, before), (_, after) = (circuit(130, kind, walls=5) for kind in kinds)
    whole, past = TimeVaryingLaw(before.rules[:95] + after.rules[95:]), np.full((20, 2), 0.002)
    states, inputs = case.run(whole, np.pad(past, ((0, 110), (0, 0)))[None])
    history = History(states[:21, 0], inputs[: 20 + sent, 0])
    law = SwitchedLaw(before, TimeVaryingLaw(after.rules[95:], 95), 95)
    proof = certify(case.problem(), law, history)
    truth, _ = dense_epsilon(case, *dense(case, whole, past))
    assert proof.guarantee == "exact"
    assert truth * (1 - 1e-6) <= proof.epsilon <= truth


def test_generators_folded_for_want_of_room_prove_less_and_say_so(monkeypatch):
    case, law = circuit(200, "drifting", inertia=True, walls=5)
    truth = certify(case.problem(), law)
    monkeypatch.setattr(propagation, "_KEPT_FLOATS", 200_000)
    proof = certify(case.problem(), law)
    assert (truth.guarantee, proof.guarantee) == ("exact", "certified")
    assert 0.6 * truth.epsilon < proof.epsilon < truth.epsilon


@pytest.mark.parametrize("kind", ["rebuilding", "varying rebuilding"])
def test_the_tube_holds_the_rounding_that_a_law_never_corrects(kind):
    case, law = circuit(600, kind, inertia=True)
    low, high = (side[:, :4] for side in tube(case.problem(), law, 0.0))
    states = case.run(law, np.zeros((1, 600, 4)))[0][:, 0]
    assert ((low <= states) & (states <= high)).all()
    assert 0 < np.abs(states - (low + high) / 2).max() < (high - low).max() < 1e-6


@pytest.mark.parametrize(("kind", "steps"), [("rebuilding", 1000), ("varying", 3000)])
def test_thousands_of_steps_break_just_above_their_exact_epsilon(kind, steps):
    case, law = circuit(steps, kind)
    result = verify(case.problem(), Gains(law))
    assert result.guarantee == "exact"
    assert result.breaks_at == pytest.approx(result.epsilon, rel=1e-6)
    assert 0 <= case.long_attack(law, result.epsilon) < 1e-3
    assert case.margin(law, result.disturbance[None])[0] < 0


def test_obstacles_are_measured_closely_wherever_they_bind():
    case, law = circuit(300, "regulator", inertia=True, balls=20)
    epsilon = certify(case.problem(), law).epsilon
    assert case.long_attack(law, epsilon, rounds=3) >= 0 > case.long_attack(law, 1.01 * epsilon, 3)


def test_a_long_nonlinear_proof_holds_and_loses_little_by_folding(monkeypatch):
    case, law = unicycle(160)
    epsilon = certify(case.problem(), law, effort=0).epsilon
    assert case.long_attack(law, epsilon, rounds=3) >= 0 > case.long_attack(law, 1.6 * epsilon, 3)
    monkeypatch.setattr(enclosure, "_BLOCK_SYMBOLS", 10**6)
    assert certify(case.problem(), law, effort=0, guess=epsilon).epsilon < 1.01 * epsilon


def test_an_input_without_feedback_may_sit_on_its_limit_for_long():
    system = {"states": ["x"], "inputs": ["u"], "dt": 1, "next": {"x": "0.5 * x + u"}}
    problem = build_problem(
        system={**system, "input_limits": {"u": [0, 0.3]}}, initial_state=[0], spec="G[0,99] x <= 1"
    )
    full = LinearLaw(np.zeros((1, 1)), np.array([0.3])).at(0)
    once = AffineRule(np.array([0.1]), np.array([[[0.0]], [[-0.01]]]), np.zeros((0, 1, 1)))
    proof = certify(problem, TimeVaryingLaw((full, full, once, *(full,) * 96)))
    assert (proof.epsilon, proof.guarantee) == (pytest.approx(0.2), "exact")


@pytest.mark.parametrize("build", [lambda: circuit(100, "varying"), lambda: unicycle(100)])
def test_a_proof_that_is_out_of_time_proves_nothing_and_says_so(build):
    case, law = build()
    proof = certify(case.problem(), law, deadline=0.0, grace=-1.0)
    assert (proof.epsilon, proof.binding) == (0.0, ("the time limit",))


def test_a_law_whose_proof_would_not_fit_is_refused():
    case, law = circuit(10_000, "regulator")
    last = replace(law.rules[-1], state_gains=np.ones((5000, 2, 2)))
    with pytest.raises(InputError, match="the limit of 60,000,000"):
        certify(case.problem(), TimeVaryingLaw((*law.rules[:-1], last)))
