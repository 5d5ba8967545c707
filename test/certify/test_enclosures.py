"""Affine arithmetic and zonotope distances against dense sampling and brute force."""

import itertools

import numpy as np
import pytest

from resilient_control.certify.form import Form
from resilient_control.certify.functions import FORM_FUNCTIONS
from resilient_control.certify.zonotope import farthest
from resilient_control.problem.language.expression import NUMPY_FUNCTIONS

OPERATIONS = {
    **{
        name: lambda f, a, b, name=name: f[name](a)
        for name in set(NUMPY_FUNCTIONS) - {"min", "max", "^"}
    },
    **{name: lambda f, a, b, name=name: f[name](a, b) for name in ("min", "max", "^")},
    **{
        f"^{p}": lambda f, a, b, p=p: f["^"](a, p)
        for p in (-3.0, -2.0, -0.5, 0.0, 1.5, 2.0, 3.0, 4.0)
    },
    "2^": lambda f, a, b: f["^"](2.0, a),
    "*": lambda f, a, b: a * b,
    "/": lambda f, a, b: a / b,
    "linear": lambda f, a, b: 1.0 - a / 3.0 + 2.0 * b,
    "clamped root": lambda f, a, b: f["sqrt"](f["max"](a, 0.0)),
    "norm": lambda f, a, b: f["sqrt"](a * a + f["^"](b, 2.0)),
    "nested": lambda f, a, b: f["tanh"](f["sin"](a) * b) * f["abs"](a - b),
}


@pytest.mark.parametrize("name", sorted(OPERATIONS))
def test_a_form_encloses_the_true_value_at_each_point(name):
    random, count = np.random.default_rng(0), 3000
    widths = 10 ** random.uniform(-9, 0.7, count)
    operands = []
    for _ in range(2):
        terms = np.vstack(
            [random.normal(size=count) * 2 + 1, random.normal(size=(2, count)) * widths]
        )
        error = 0.1 * widths * random.integers(0, 2, count)
        operands.append(Form(terms, error, np.abs(terms).sum(axis=0) + error))
    with np.errstate(all="ignore"):
        result = OPERATIONS[name](FORM_FUNCTIONS, *operands)
        claimed = np.isfinite(result.error + result.terms.sum(axis=0))
        for point in itertools.product(np.linspace(-1, 1, 7), repeat=2):
            symbols = np.array([1, *point], dtype=np.longdouble)
            values = [symbols @ x.terms + x.error * random.choice([-1, 1], count) for x in operands]
            truth = OPERATIONS[name](NUMPY_FUNCTIONS, *values)
            assert (np.abs(truth - symbols @ result.terms) <= result.error)[claimed].all()
    assert claimed.mean() > 0.5


@pytest.mark.parametrize(
    ("name", "low", "high"), [("log", 0, 1), ("sqrt", -0.1, 1), ("tan", 1, 2), ("^-2.0", -1, 1)]
)
def test_nothing_is_claimed_across_a_pole_or_a_domains_edge(name, low, high):
    form = Form(np.array([[high + low], [high - low]]) / 2, np.zeros(1), np.full(1, 2.0))
    with np.errstate(all="ignore"):
        assert not np.isfinite(OPERATIONS[name](FORM_FUNCTIONS, form, None).error[0])


@pytest.mark.parametrize("d", [1, 2, 3, 4])
def test_the_farthest_point_of_a_zonotope(d):
    random = np.random.default_rng(d)
    centers, generators = random.normal(size=(8, d)), random.normal(size=(8, d, 7))
    generators[:, :, 0], generators[::2, -1, 1] = 0.0, 0.0
    corners = np.array(list(itertools.product((-1, 1), repeat=7))).T
    truth = np.linalg.norm(centers[..., None] + generators @ corners, axis=1).max(axis=1)
    singly = np.array(
        [farthest(c[None], g[None])[0] for c, g in zip(centers, generators, strict=True)]
    )
    assert (farthest(centers, generators) >= truth).all()
    assert (truth <= singly).all()
    assert singly == pytest.approx(truth, rel=1e-5)
