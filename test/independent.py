"""Random missions, and an attack on them that shares no code with the certifier.

A `Case` keeps its own plant, regions and formula. Of the package it uses only a law's numbers.
"""

import itertools
from dataclasses import dataclass
from functools import cache

import numpy as np

from resilient_control import build_problem
from resilient_control.laws.affine import LinearLaw

FUNCTIONS = {
    name: getattr(np, name) for name in ("sin", "cos", "tan", "tanh", "exp", "log", "sqrt", "abs")
} | {"min": np.minimum, "max": np.maximum}

BENDS = (
    "sin({a})", "cos({a} + {b})", "tanh(2 * {a})", "tan(0.3 * tanh({a}))", "exp(-{a}**2)",
    "log(1 + {a}**2)", "sqrt(0.2 + abs({a}))", "abs({a} - {b})", "min({a}, {b})", "max({a}, 0.1)",
    "{a} * {b}", "0.2 * {a}**3", "{a} / (2 + {b}**2)", "(1.5 + sin({a}))**tanh({b})",
)  # fmt: skip


@cache
def compiled(line):
    return compile(line, "<plant>", "eval")


@dataclass
class Case:
    states: list
    inputs: list
    next: list
    weights: np.ndarray
    limits: tuple
    start: np.ndarray
    horizon: int
    regions: dict
    formula: tuple
    noise: np.ndarray | None = None
    delay: int = 0
    rate: float = np.inf

    def problem(self):
        system = {
            "states": self.states,
            "inputs": self.inputs,
            "dt": 1,
            "next": dict(zip(self.states, self.next, strict=True)),
            "disturbance": dict(zip(self.states, self.weights, strict=True)),
            "input_limits": dict.fromkeys(self.inputs, self.limits),
            "noise": self.noise,
            "delay": self.delay,
            "rate_limits": dict.fromkeys(self.inputs, self.rate),
        }
        return build_problem(
            system=system,
            initial_state=self.start,
            regions=self.regions,
            spec=text(self.formula),
            horizon=self.horizon,
        )

    def step(self, state, sent):
        names = dict(zip(self.states + self.inputs, [*state.T, *sent.T], strict=True))
        return np.stack([eval(compiled(line), FUNCTIONS, names) for line in self.next], axis=-1)

    def run(self, law, disturbances):
        """True states `(N + 1, batch, n)` and inputs `(N, batch, m)`.

        Each row of disturbances may go on with the errors of that step's measurement.
        """
        n = len(self.states)
        errors = disturbances[..., n:] if disturbances.shape[2] > n else 0 * disturbances
        states, measured, inputs = [self.start - errors[:, 0]], [], []
        for k in range(self.horizon):
            measured.append(states[-1] + errors[:, k] if k else self.start + 0 * states[0])
            inputs.append(control(law, measured, inputs))
            acting = inputs[k - self.delay] if k >= self.delay else 0 * inputs[0] + self.rest
            states.append(self.step(states[-1], acting) + disturbances[:, k, :n])
        return np.array(states), np.array(inputs)

    @property
    def rest(self):
        return np.clip(0.0, *self.limits)

    def bounds(self, epsilon):
        sizes = self.weights * epsilon
        return sizes if self.noise is None else np.append(sizes, self.noise)

    def margin(self, law, disturbances):
        with np.errstate(all="ignore"):
            states, inputs = self.run(law, disturbances)
            room = np.minimum(inputs - self.limits[0], self.limits[1] - inputs).min(axis=(0, 2))
            changes = np.abs(np.diff(inputs, axis=0, prepend=self.rest)).max(axis=(0, 2))
            room, value = np.minimum(room, self.rate - changes), self.value(self.formula, states, 0)
        # A limit that is just reached and never passed must not distract the search.
        return np.nan_to_num(np.where(room < 0, np.minimum(room, value), value), nan=-np.inf)

    def depth(self, name, state):
        ((kind, shape),) = self.regions[name].items()
        column = dict(zip(self.states, state.T, strict=True))
        if kind == "ball":
            gaps = [column[s] - c for s, c in shape["center"].items()]
            return shape["radius"] - np.linalg.norm(gaps, axis=0)
        if kind == "box":
            sides = [np.minimum(column[s] - a, b - column[s]) for s, (a, b) in shape.items()]
            return np.min(sides, axis=0)
        return (shape["H"] - state @ np.transpose(shape["G"])).min(axis=1)

    def value(self, formula, states, k):
        kind, *parts = formula
        if kind == "in":
            return self.depth(parts[0], states[k])
        if kind == "!":
            return -self.value(parts[0], states, k)
        if kind in ("&", "|", "->"):
            a, b = (self.value(part, states, k) for part in parts)
            return np.minimum(a, b) if kind == "&" else np.maximum(-a if kind == "->" else a, b)
        steps = range(k + parts[0], min(k + parts[1], self.horizon) + 1)
        values = [self.value(parts[-1], states, j) for j in steps]
        if kind == "U":
            for i, j in enumerate(steps):
                for earlier in range(k, j):
                    values[i] = np.minimum(values[i], self.value(parts[2], states, earlier))
        empty = np.full(states.shape[1], np.inf)
        return (
            np.min([empty, *values], axis=0) if kind == "G" else np.max([-empty, *values], axis=0)
        )

    def corners(self):
        signs = itertools.product((-1.0, 1.0), repeat=self.horizon * len(self.bounds(1)))
        return np.array(list(signs)).reshape(-1, self.horizon, len(self.bounds(1)))

    def attack(self, law, epsilon, seed=0):
        """The least margin found at corners, at interior points, and by local search from both."""
        random = np.random.default_rng(seed)
        shape = (self.horizon, len(self.bounds(1)))
        few = np.prod(shape) <= 12
        corners = self.corners() if few else random.choice([-1.0, 1.0], (4096, *shape))
        points = np.vstack([corners, random.uniform(-1, 1, (1000, *shape))])
        for stride in np.geomspace(1.0, 0.01, 25):
            margins = self.margin(law, points * self.bounds(epsilon))
            if margins.min() < 0:
                break
            elite = points[np.argsort(margins)[:30]]
            moves = random.normal(size=(20, *elite.shape)) * (
                random.random((20, *elite.shape)) < 0.3
            )
            points = np.vstack([elite, *np.clip(elite + stride * moves, -1, 1)])
        return margins.min()

    def linear_attack(self, law, epsilon):
        """The least margin when each signal, at each step, is pushed as far as it goes either way.

        For an affine loop those pushes follow from the runs under single ones.
        """
        sizes = np.tile(self.bounds(epsilon), self.horizon)
        singles = np.vstack([0 * sizes, np.diag(sizes)]).reshape(len(sizes) + 1, self.horizon, -1)
        states, inputs = self.run(law, singles)
        changes = np.diff(inputs, axis=0, prepend=self.rest)
        signals = np.vstack(
            [x.swapaxes(1, 2).reshape(-1, len(singles)) for x in (states, inputs, changes)]
        )
        signs = np.unique(np.sign((signals[:, 1:] - signals[:, :1]).round(13)), axis=0)
        pushes = np.vstack([signs, -signs]) * sizes
        return self.margin(law, pushes.reshape(len(pushes), self.horizon, -1)).min()

    def long_attack(self, law, epsilon, rounds=1):
        """The least margin under pushes towards each region's edge, wherever the run is near it."""
        n = len(self.states)
        states, inputs = self.run(law, np.zeros((1, self.horizon, n)))
        aims = []
        for name in self.regions:
            depths = self.depth(name, states[:, 0])
            gaps = np.pad(np.abs(depths), 1, constant_values=np.inf)
            dips = np.flatnonzero((gaps[1:-1] <= gaps[:-2]) & (gaps[1:-1] <= gaps[2:]))
            aims += [(name, k, -np.sign(depths[k])) for k in {*dips.tolist(), self.horizon}]
        states, least = np.repeat(states, len(aims), axis=1), np.inf
        for _ in range(rounds):
            seeds = np.zeros_like(states)
            for i, (name, k, side) in enumerate(aims):
                depths = self.depth(name, states[k, i] + 1e-6 * np.eye(n + 1, n, k=-1))
                seeds[k, i] = side * (depths[1:] - depths[0])
            pushes = np.sign(self.pulled_back(law, states, inputs, seeds)) * self.weights * epsilon
            states, inputs = self.run(law, pushes)
            least = min(least, self.value(self.formula, states, 0).min())
        return least

    def pulled_back(self, law, states, inputs, seeds):
        """The gradients of Σ seeds · states by the disturbances, under a time-varying law."""
        n, m = len(self.states), len(self.inputs)
        inputs = np.broadcast_to(inputs, (self.horizon, seeds.shape[1], m))
        signals = np.concatenate([states[:-1], inputs], axis=2)
        nudged = (signals[:, :, None] + 1e-6 * np.eye(n + m + 1, n + m, k=-1)).reshape(-1, n + m)
        moved = self.step(nudged[:, :n], nudged[:, n:]).reshape(self.horizon, -1, n + m + 1, n)
        slopes = (moved[:, :, 1:] - moved[:, :, :1]) / 1e-6
        on_states, on_inputs = seeds.copy(), np.zeros(inputs.shape)
        for k in reversed(range(self.horizon)):
            both, rule = (slopes[k] @ on_states[k + 1, :, :, None])[..., 0], law.rules[k]
            on_states[k] += both[:, :n]
            on_inputs[k] += both[:, n:]
            on_states[k + 1 - len(rule.state_gains) : k + 1] += (
                on_inputs[k] @ rule.state_gains[::-1]
            )
            on_inputs[k - len(rule.input_gains) : k] += on_inputs[k] @ rule.input_gains[::-1]
        return on_states[1:].swapaxes(0, 1)


def control(law, states, inputs):
    if law.kind == "linear":
        return states[-1] @ law.gain.T + law.offset
    if law.kind == "polynomial":
        shifted = (states[-1] - law.center).T
        powers = np.cumprod([np.ones_like(shifted), *[shifted] * law.exponents.max()], axis=0)
        terms = powers[law.exponents, np.arange(len(shifted))].prod(axis=1)
        return (law.coefficients @ terms).T
    rule = law.rules[len(inputs)]
    total = np.tile(rule.offset, (len(states[0]), 1))
    for gains, past in ((rule.state_gains, states), (rule.input_gains, inputs)):
        if len(gains):
            total = total + (past[-len(gains) :] @ gains[::-1].swapaxes(1, 2)).sum(axis=0)
    return total


def text(formula):
    kind, *parts = formula
    if kind == "in":
        return parts[0]
    if kind == "!":
        return f"!({text(parts[0])})"
    if kind in ("&", "|", "->"):
        return f"({text(parts[0])}) {kind} ({text(parts[1])})"
    held = f"({text(parts[2])}) " if kind == "U" else ""
    return f"{held}{kind}[{parts[0]},{parts[1]}] ({text(parts[-1])})"


def random_case(seed, nonlinear=False, convex=False, boxes_only=False):
    """A mission that a random linear law meets with no disturbance, and that law's numbers."""
    random = np.random.default_rng(seed)
    n, m = int(random.integers(1, 4)), int(random.integers(1, 3))
    horizon = int(random.integers(2, 12 // max(n, 2) + 1))
    states, inputs = [f"x{i}" for i in range(n)], [f"u{i}" for i in range(m)]
    matrix = np.hstack([0.7 * np.eye(n), np.zeros((n, m))]) + 0.4 * random.normal(size=(n, n + m))
    lines = []
    for row in matrix.round(3):
        terms = [f"{a} * {name}" for a, name in zip(row, states + inputs, strict=True)]
        if nonlinear:
            a, b = random.choice(states + inputs, 2)
            terms.append(
                f"{random.uniform(-0.5, 0.5):.2f} * " + random.choice(BENDS).format(a=a, b=b)
            )
        lines.append(" + ".join([*terms, f"{random.normal() / 4:.2f}"]))
    weights = random.choice([0.0, 0.5, 1.0, 1.0, 2.0], n)
    weights[0] = 1.0
    case = Case(states, inputs, lines, weights, (0, 0), random.normal(size=n), horizon, {}, ())
    law = LinearLaw(0.3 * random.normal(size=(m, n)), 0.5 * random.normal(size=m))
    path, sent = case.run(law, np.zeros((1, horizon, n)))
    case.limits = (sent.min() - random.uniform(0.1, 1), sent.max() + random.uniform(0.1, 1))

    def region(around):
        name, size = f"R{len(case.regions)}", random.uniform(0.3, 0.9)
        center = around + random.uniform(-0.1, 0.1, n)
        normals = random.normal(size=(3, n))
        shapes = (
            {"box": {s: (c - size, c + size) for s, c in zip(states, center, strict=True)}},
            {"ball": {"center": dict(zip(states, center, strict=True)), "radius": size}},
            {"polytope": {"G": normals, "H": normals @ around + size}},
        )
        case.regions[name] = shapes[0 if boxes_only else random.integers(3)]
        return ("in", name)

    def formula(depth, reach):
        if not depth:
            return region(path[random.integers(horizon + 1), 0] + random.normal(size=n) / 2)
        kind = random.choice(["!", "&", "|", "->", "F", "G", "U"])
        first, last = sorted(random.integers(0, reach + 1, 2).tolist())
        window = (first, last) if kind in "FGU" else ()
        count = 1 if kind in "!FG" else 2
        return (
            kind,
            *window,
            *(formula(depth - 1, reach - last * bool(window)) for _ in range(count)),
        )

    middle = int(random.integers(1, horizon))
    case.formula = ("&", *(("F", k, k, region(path[k, 0])) for k in (middle, horizon)))
    if not convex:
        extra = formula(3, horizon)
        holds = case.value(extra, path, 0)[0] > 0
        case.formula = ("&", case.formula, extra if holds else ("!", extra))
    return case, law


def imperfect_case(seed, **kinds):
    """`random_case` with noise, and perhaps delay and rate limits, which its law still meets."""
    case, law = random_case(seed, **kinds)
    random, calm = np.random.default_rng(seed), np.zeros((1, case.horizon, len(case.states)))
    case.noise = random.choice([0.0, 0.01, 0.03], len(case.states))
    case.noise[random.integers(len(case.noise))] = 0.02
    case.delay = min(seed % 3, case.horizon - 1)
    path, sent = case.run(law, calm)
    case.limits = (min(sent.min(), 0) - 0.5, max(sent.max(), 0) + 0.5)
    path, sent = case.run(law, calm)
    if case.delay:
        size, middle = random.uniform(0.3, 0.9), case.horizon // 2
        case.regions = {
            f"R{k}": {
                "box": dict(zip(case.states, path[k, 0, :, None] + [-size, size], strict=True))
            }
            for k in (middle, case.horizon)
        }
        case.formula = ("&", *(("F", k, k, ("in", f"R{k}")) for k in (middle, case.horizon)))
    if seed % 4 > 1:
        case.rate = float(
            np.abs(np.diff(sent, axis=0, prepend=0.0)).max() + random.uniform(0.1, 0.4)
        )
    return case, law


def cruise_control():
    speed = "v + 0.5 / 1370 * (F - 51.0709 - 0.3494 * v - 0.4161 * v**2)"
    regions = {
        "B1": {"ball": {"center": {"h": 58.75, "v": 16.4}, "radius": 0.1**0.5}},
        "B2": {"ball": {"center": {"h": 57.75, "v": 15.6}, "radius": 0.1**0.5}},
    }
    formula = ("&", ("F", 3, 3, ("in", "B1")), ("F", 4, 4, ("in", "B2")))
    lines, limits = ["h + 0.5 * (15 - v)", speed], (-4031.9, 2687.9)
    return Case(
        ["h", "v"], ["F"], lines, np.ones(2), limits, np.array([60.0, 15.0]), 4, regions, formula
    )
