"""Whatever the readers are given, only `InputError` comes out. FUZZ_ROUNDS lengthens the run."""

import copy
import json
import os
import random
from pathlib import Path

import numpy as np
import pytest

from resilient_control import InputError, load_problem
from resilient_control.laws.files.document import (
    gains_from_document,
    gains_from_text,
    gains_to_text,
)
from resilient_control.problem.files.examples import shipped
from resilient_control.problem.files.loading import load_text
from resilient_control.problem.files.reader import merge_problem, read_problem

pytestmark = pytest.mark.filterwarnings("error")

ROUNDS = int(os.environ.get("FUZZ_ROUNDS", 200))
EXAMPLES = ("robot", "acc", "reach_avoid", "long_horizon")
GAINS = sorted((Path(__file__).parents[2] / "data" / "gains").glob("*.json"))
PIECES = [
    *"[]{}(),:-!&*|>#'\"%@`?\\\t\n\r\0 ~^.−²é\x85\ufeff",
    *("\n---\n", "&a ", "*a ", "<<: ", "!!", "%YAML 1.9\n---\n", '"\\U99999999"', '"\\ud800"'),
    *("1e999", ".nan", "null", "9" * 5000, "? ", "- ", ": "),
]
VALUES = [
    *(None, True, 0, -1, 2, 0.5, 1e308, -1e308, 5e-324, 10**400, 10**5000, 1j, b"x", object()),
    *(float("nan"), float("inf"), "", "x", "dt", "1/0", "inf", "\ud800", "x^2", "linear"),
    *([], [[]], [[[]]], [None], [0, 1], [[1.0]], [1.0, [2.0]], ["x"], {1}, np.eye(2), np.array(3)),
    *({}, {1: 2}, {"x": None}, {"x": {"y": 1}}, {"box": {}}, {"kind": "linear"}),
]
NUMBERS = "x y vx dt pi 0 1 2 0.5 1e308 1e-308 inf"
ARITHMETIC = "+ - * / ^ ** ( ) , sin( log( sqrt( max( ²"
LOGIC = "R1 R2 true X F G U x u ! & | -> <= > [ ] [0,2] [1] [2,inf] □ ○ ( )"
LOGIC += " W R <-> xor [] .. ; = GF abs("


def damaged_text(rng, original):
    data = bytearray(original)
    for _ in range(rng.randint(1, 3)):
        start = rng.randrange(len(data) + 1)
        piece = rng.choice([b"", rng.randbytes(1), *[rng.choice(PIECES).encode()] * 4])
        data[start : start + rng.choice([0, 0, 1, 5, 40])] = piece
    return bytes(data)


def damaged_data(rng, data):
    if not isinstance(data, (dict, list)) or not data or rng.random() < 0.12:
        return rng.choice(VALUES)
    data = copy.copy(data)
    key = rng.choice(list(data) if isinstance(data, dict) else range(len(data)))
    if rng.random() < 0.1:
        del data[key]
    else:
        data[key] = damaged_data(rng, data[key])
    return data


def random_expression(rng, depth):
    if not depth:
        return rng.choice(NUMBERS.split())
    a, b = (random_expression(rng, rng.randrange(depth)) for _ in range(2))
    return rng.choice([f"{a} {rng.choice('+-*/^')} {b}", f"-({a})", f"log({a})", f"min({a}, {b})"])


def word_salad(rng, words):
    return rng.choice([" ", " ", ""]).join(rng.choices(words.split(), k=rng.randint(1, 6)))


def check_problem(problem):
    again = read_problem(json.loads(json.dumps(problem.document, allow_nan=False)))
    assert (again.document, again.fingerprint) == (problem.document, problem.fingerprint)


def check_gains(gains):
    text = gains_to_text(gains)
    assert gains_to_text(gains_from_text(text)) == text


def fuzz(make, read, check):
    rng, accepted = random.Random(0), 0
    for _ in range(ROUNDS):
        try:
            result = read(make(rng))
        except InputError as error:
            assert str(error).replace("\n", "").isprintable()
            continue
        check(result)
        accepted += 1
    assert 0 < accepted < ROUNDS


def test_damaged_problem_files():
    files = [(shipped("config") / f"{name}.yaml").read_bytes() for name in EXAMPLES]
    fuzz(
        lambda rng: damaged_text(rng, rng.choice(files)),
        lambda text: read_problem(load_text(text)),
        check_problem,
    )


@pytest.mark.parametrize("as_update", [False, True])
def test_damaged_problem_data(as_update):
    problems = [load_problem(name) for name in EXAMPLES]

    def read(pair):
        problem, data = pair
        return merge_problem(problem, data) if as_update else read_problem(data)

    def make(rng):
        problem = rng.choice(problems)
        return problem, damaged_data(rng, problem.document)

    fuzz(make, read, check_problem)


def test_random_expressions():
    robot = load_problem("robot")

    def make(rng):
        text = rng.choice([random_expression(rng, 4), word_salad(rng, f"{NUMBERS} {ARITHMETIC}")])
        return {"system": {rng.choice(["next", "ode"]): [text, "vy"]}}

    fuzz(make, lambda update: merge_problem(robot, update), check_problem)


def test_random_formulas():
    robot = load_problem("robot")

    def make(rng):
        atom = rng.choice(["R1", f"{random_expression(rng, 2)} <= {random_expression(rng, 2)}"])
        salad = word_salad(rng, rng.choice([LOGIC, f"{LOGIC} {NUMBERS} {ARITHMETIC}"]))
        return {"spec": f"{salad} {atom}", "horizon": 4}

    fuzz(make, lambda update: merge_problem(robot, update), check_problem)


def test_damaged_gains_files():
    files = [path.read_bytes() for path in GAINS]
    fuzz(lambda rng: damaged_text(rng, rng.choice(files)), gains_from_text, check_gains)


def test_damaged_gains_data():
    documents = [json.loads(path.read_text()) for path in GAINS]
    fuzz(lambda rng: damaged_data(rng, rng.choice(documents)), gains_from_document, check_gains)
