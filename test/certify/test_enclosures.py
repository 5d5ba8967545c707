"""Affine arithmetic and zonotope distances against dense sampling and brute force."""

import itertools

import numpy as np
import pytest

from resilient_control.certify.arithmetic.forms import bounded, reduced
from resilient_control.certify.arithmetic.graph import Graph
from resilient_control.certify.arithmetic.tracing import SUM_FUNCTIONS
from resilient_control.certify.zonotopes.distance import farthest, gauge, gauge_by_cones
from resilient_control.problem.language.expression import NUMPY_FUNCTIONS

OPERATIONS = {
    **{
        name: lambda f, a, b, name=name: f[name](a)
        for name in set(NUMPY_FUNCTIONS) - {"min", "max", "^", "atan2"}
    },
    **{name: lambda f, a, b, name=name: f[name](a, b) for name in ("min", "max", "^", "atan2")},
    **{
        f"^{p}": lambda f, a, b, p=p: f["^"](a, p)
        for p in (-3.0, -2.0, -0.5, 0.0, 1.5, 2.0, 3.0, 4.0)
    },
    **{name: lambda f, a, b, name=name: f[name](a / 4.0) for name in ("asin", "acos")},
    "both angles": lambda f, a, b: f["atan2"](a, b) - f["atan2"](b, a),
    "constant angles": lambda f, a, b: f["atan2"](0.0, a) + f["atan2"](b, -1.0),
    "2^": lambda f, a, b: f["^"](2.0, a),
    "*": lambda f, a, b: a * b,
    "/": lambda f, a, b: a / b,
    "linear": lambda f, a, b: 1.0 - a / 3.0 + 2.0 * b,
    "clamped root": lambda f, a, b: f["sqrt"](f["max"](a, 0.0)),
    "norm": lambda f, a, b: f["sqrt"](a * a + f["^"](b, 2.0)),
    "nested": lambda f, a, b: f["tanh"](f["sin"](a) * b) * f["abs"](a - b),
    "clipped": lambda f, a, b: 1.0 / (1.5 + f["max"](-1.0, f["min"](1.0, a * b))),
    "steep": lambda f, a, b: f["tanh"](20.0 * a) * f["cos"](9.0 * b) + f["sin"](9.0 * b) * a,
}


def enclosed(name, terms):
    graph = Graph(lambda pair: [OPERATIONS[name](SUM_FUNCTIONS, *pair)], 2)
    with np.errstate(all="ignore"):
        return graph(bounded(terms, np.zeros(terms.shape[:2]), -np.inf, np.inf))[0]


@pytest.mark.parametrize("name", sorted(OPERATIONS))
def test_a_form_encloses_the_true_value_at_each_point(name):
    random, count = np.random.default_rng(0), 1500
    widths = 10 ** random.uniform(-9, 0.7, count)
    terms = random.normal(size=(2, count, 3))
    terms[..., 0], terms[..., 1:] = terms[..., 0] * 2 + 1, terms[..., 1:] * widths[:, None]
    result = enclosed(name, terms)
    claimed = np.isfinite(result.error)
    for point in itertools.product(np.linspace(-1, 1, 7), repeat=2):
        symbols = np.array([1, *point], dtype=np.longdouble)
        with np.errstate(all="ignore"):
            truth = OPERATIONS[name](NUMPY_FUNCTIONS, *(terms @ symbols))
        assert (np.abs(truth - result.terms @ symbols) <= result.error)[claimed].all()
        assert ((result.low <= truth) & (truth <= result.high))[claimed].all()
    assert claimed.mean() > 0.5


@pytest.mark.parametrize(
    ("name", "low", "high"),
    [
        ("log", 0, 1),
        ("sqrt", -0.1, 1),
        ("tan", 1, 2),
        ("^-2.0", -1, 1),
        ("asin", 0, 4.1),
        ("acos", -4.1, 0),
    ],
)
def test_nothing_is_claimed_across_a_pole_or_a_domains_edge(name, low, high):
    terms = np.tile([high + low, high - low], (2, 1, 1)) / 2
    assert not np.isfinite(enclosed(name, terms).error[0])


@pytest.mark.parametrize(
    "name",
    ["sin", "cos", "tan", "asin", "acos", "atan", "tanh", "exp", "log", "abs", "^3.0", "^-0.5"],
)
def test_a_functions_error_is_no_more_than_it_strays_from_its_plane(name):
    terms = np.array([[[0.8, 0.6], [0.1, 0.05], [0.2, 0.7]]] * 2)
    result, symbols = enclosed(name, terms), np.array([np.ones(2001), np.linspace(-1, 1, 2001)])
    with np.errstate(all="ignore"):
        strays = OPERATIONS[name](NUMPY_FUNCTIONS, *(terms @ symbols)) - result.terms @ symbols
    assert result.error == pytest.approx(np.abs(strays).max(axis=1), 1e-3, 1e-12, nan_ok=True)


def test_the_error_of_atan2_is_what_it_strays_in_a_box_and_spans_its_jump():
    terms, random = np.zeros((2, 200, 3)), np.random.default_rng(0)
    terms[..., 0], (terms[0, :, 1], terms[1, :, 2]) = random.normal(size=(2, 2, 200)) * [
        [[2]],
        [[1]],
    ]
    grid = np.linspace(-1, 1, 101)
    result, symbols = enclosed("atan2", terms), np.array(list(itertools.product([1], grid, grid))).T
    y, x = terms @ symbols
    strays = np.abs(np.arctan2(y, x) - result.terms @ symbols).max(axis=1)
    jumps = (y.min(axis=1) < 0) & (y.max(axis=1) > 0) & (x.min(axis=1) < 0)
    assert jumps.any()
    assert (strays <= result.error).all()
    assert result.error[~jumps] == pytest.approx(strays[~jumps], rel=0.01)
    assert result.error[jumps] == pytest.approx(np.pi)


def test_what_is_undefined_spoils_only_what_reads_it():
    graph = Graph(lambda z: [SUM_FUNCTIONS["log"](z[0]) * z[1], z[1] * z[2], z[2] ** 0.5 * 0.0], 3)
    terms = np.array([[[0.0, 1.0]], [[2.0, 1.0]], [[-1.0, 0.0]]])
    with np.errstate(all="ignore"):
        result = graph(bounded(terms, np.zeros((3, 1)), -np.inf, np.inf))
    assert result.high[:, 0] == pytest.approx([np.nan, -1, np.nan], nan_ok=True)


def test_folding_symbols_loses_no_point_and_little_along_a_slow_mode():
    random = np.random.default_rng(0)
    units = np.array([1e3, 1, 1e-3, 0])[:, None, None]
    mode = random.normal(size=(4, 5, 1)) * random.normal(size=200)
    terms = (mode + 1e-3 * random.normal(size=(4, 5, 200))) * units
    folded = reduced(terms, most=20)
    directions = random.normal(size=(500, 4)) / np.maximum(units.ravel(), 1e-3)
    before, after = (
        np.abs(np.tensordot(directions, x[..., 1:], 1)).sum(2) for x in (terms, folded)
    )
    assert folded.shape == (4, 5, 29)
    assert (folded[..., 0] == terms[..., 0]).all()
    assert not folded[3].any()
    assert (after >= before).all()
    assert np.median(after / before) < 1.01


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
    radii = 1.2 * truth
    for measure in (gauge, gauge_by_cones):
        with np.errstate(all="ignore"):
            scaled = generators / measure(centers, generators, radii)[:, None, None]
        reached = np.linalg.norm(centers[..., None] + scaled @ corners, axis=1).max(axis=1)
        assert (reached <= radii).all()
        if d <= 2 or measure is gauge_by_cones:
            assert reached == pytest.approx(radii, rel=1e-5)
