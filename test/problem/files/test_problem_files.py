"""Problem files as people save them, and what is refused."""

import codecs
import json
import math
import time

import numpy as np
import pytest

from resilient_control import InputError, build_problem, load_problem
from resilient_control.laws.files.document import gains_from_text
from resilient_control.problem.files.examples import example_names
from resilient_control.problem.files.loading import load_text
from resilient_control.problem.files.reader import read_problem

TEXT = """\
name: cart
system:
  states: [p, v]
  inputs: [F]
  dt: 0.5
  parameters: {m: 2.0, drag: 0.001}
  next:
    p: p + dt * v
    v: v + dt / m * (F - drag * v^2)
  input_limits: {F: [-4.0, 4.0]}
initial_state: [0.0, 1.0]
regions:
  dock: {box: {p: [-1.0, 2.5], v: [-0.5, 0.5]}}
  near: {ball: {center: {p: 2.0}, radius: 0.5}}
spec: G[0,4] v <= 2.0 & X[3] near & F[2,4] !dock
synthesis:
  controller: time-varying
"""
SPEC = "G[0,4] v <= 2.0 & X[3] near & F[2,4] !dock"
NEXT = "  next:\n    p: p + dt * v\n    v: v + dt / m * (F - drag * v^2)\n"


def edited(old, new):
    assert old in TEXT
    return TEXT.replace(old, new)


@pytest.fixture
def load(tmp_path):
    def load(content):
        path = tmp_path / "cart.yaml"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return load_problem(path)

    return load


def test_the_file_means_what_it_says(load):
    problem = load(TEXT)
    plant, dock, near = problem.plant, problem.regions["dock"], problem.regions["near"]
    assert (plant.states, plant.inputs, plant.dt, problem.horizon) == (("p", "v"), ("F",), 0.5, 4)
    step = plant.dynamics.step(np.array([1.0, 2.0]), np.array([3.0]))
    assert step.tolist() == [2.0, 2 + 0.25 * (3 - 0.004)]
    assert (plant.input_low.tolist(), plant.input_high.tolist()) == ([-4], [4])
    assert dock.faces == ("p <= 2.5", "p >= -1", "v <= 0.5", "v >= -0.5")
    assert dock.G.tolist() == [[1, 0], [-1, 0], [0, 1], [0, -1]]
    assert dock.H.tolist() == [2.5, 1, 0.5, 0.5]
    assert (near.axes, near.center.tolist(), near.radius) == ((0,), [2], 0.5)
    assert problem.options.controller == "time-varying"


SAVED = {
    "utf-8 with a mark": codecs.BOM_UTF8 + TEXT.encode(),
    "utf-16": TEXT.encode("utf-16"),
    "utf-16 without a mark": TEXT.encode("utf-16-be"),
    "utf-32": TEXT.encode("utf-32"),
    "code page in a comment": ("# Größe … 5 €\n" + TEXT).encode("cp1252"),
    "crlf": edited("\n", "\r\n"),
    "cr": edited("\n", "\r"),
    "no-break spaces": edited(" ", "\u00a0"),
    "zero-width spaces": edited("dock", "do\u200bck"),
    "tabs after colons": edited(": ", ":\t"),
    "document markers": f"---\n{TEXT}...\n---\n",
    "integers": TEXT.replace(".0,", ",").replace(".0]", "]").replace("2.0 ", "2 "),
    "exponents": edited("0.001", "1e-3").replace("2.5", "+25E-1").replace("0.5", ".5"),
    "quoted numbers": edited("[-4.0, 4.0]", "['-4', \" 4.0 \"]"),
    "constant expressions": edited("radius: 0.5", "radius: SQRT(1/4)"),
    "keys in capitals": edited("system", "System").replace("input_limits", "Input-Limits"),
    "choices in capitals": edited("time-varying", "Time_Varying"),
    "minus signs": edited("-", "−"),
    "pasted expression": edited("dt / m * (F - drag * v^2)", "dt ÷ 𝑚 × (F – drag·v²)"),
    "dt with a unit": edited("dt: 0.5", "dt: 500 ms"),
    "matlab's vectors": edited("[0.0, 1.0]", "[0; 1]").replace("[-4.0, 4.0]", "[-4 +4]"),
    "python power": edited("v^2", "v ** 2"),
    "words": edited(SPEC, "ALWAYS[0:4] v<=2 And Next[3] near && eventually [2, 4] NOT dock"),
    "small letters": edited(SPEC, "g[0,4] v <= 2 & x[3] near & f[2,4] !dock"),
    "pasted formula": edited(SPEC, "“□_{[0,4]} v ≤ 2 ∧ ○³ near ∧ ◇_[2,4] ¬dock”"),
    "folded formula": edited(SPEC, ">\n  " + SPEC.replace("&", "\n  &")),
    "start by name": edited("[0.0, 1.0]", "{v: 1, p: -0.0}"),
    "other order": edited("p: [-1.0, 2.5], v: [-0.5, 0.5]", "v: [-0.5, 0.5], p: [-1.0, 2.5]"),
    "stated defaults": edited("  dt:", "  disturbance: [1, 1]\n  dt:") + "  seed: 0\nhorizon:\n",
    "aliases": edited("dt: 0.5", "dt: &half 0.5").replace("radius: 0.5", "radius: *half"),
    "merge keys": edited("{p: [-1.0, 2.5],", "{<<: {p: [-1, 2.5], v: [0, 0]},"),
}


@pytest.mark.parametrize("content", SAVED.values(), ids=SAVED)
def test_the_way_a_file_is_saved_does_not_matter(load, content):
    problem, plain = load(content), load(TEXT)
    assert problem.document == plain.document
    assert problem.fingerprint == plain.fingerprint


@pytest.mark.parametrize("name", example_names())
def test_a_document_reads_back_as_the_same_problem(load, name):
    problem = load_problem(name)
    text = json.dumps(problem.document, allow_nan=False, indent="\t", sort_keys=True)
    for again in (read_problem(problem.document), load(text), load(text.encode("utf-8-sig"))):
        assert again.document == problem.document
        assert (again.fingerprint, again.options) == (problem.fingerprint, problem.options)


@pytest.mark.parametrize("names", [("no", "on"), ("y", "N"), ("θ", "x_1"), ("inf", "nan")])
def test_names_stay_names(load, names):
    a, b = names
    problem = load(
        f"system: {{states: [{a}, {b}], inputs: [off], dt: 1, next: {{{a}: {b}, {b}: off}}}}\n"
        f"initial_state: {{{b}: 2, {a}: 1}}\nregions: {{yes: {{box: {{{a}: [0, 1]}}}}}}\n"
        "spec: X yes"
    )
    assert problem.plant.states == names
    assert problem.initial_state.tolist() == [1, 2]
    assert problem.plant.dynamics.A.tolist() == [[0, 1], [0, 0]]


@pytest.mark.parametrize("side", [".inf", "null", "~", "inf", "+.Inf", "∞", "None"])
def test_a_bound_may_be_open(load, side):
    problem = load(edited("4.0]", f"{side}]").replace("2.5]", f"{side}]"))
    assert problem.plant.input_high[0] == math.inf
    assert problem.regions["dock"].faces == ("p >= -1", "v <= 0.5", "v >= -0.5")
    assert problem.document["system"]["input_limits"] == {"F": [-4, None]}


def test_parameters_build_on_each_other_in_any_order(load):
    text = edited("{m: 2.0,", "{m: 4 * dt, rate: 2,").replace("dt: 0.5", "dt: 1 / rate")
    state, force = np.array([1.0, 2.0]), np.array([3.0])
    steps = [load(each).plant.dynamics.step(state, force).tolist() for each in (text, TEXT)]
    assert steps[0] == steps[1]


@pytest.mark.parametrize(
    ("A", "B"),
    [
        ("[1 -0.5; 0 1]", "[0; dt / m]"),
        ("[1, -0.5; 0, 1]", "[0 0.25]"),
        ("[2 - 1 -dt ;\n    0  (2 -1);]", "[0.; .25]"),
        ("[[1 -0.5], [0 1]]", "[[1 -1], [0.25]]"),
    ],
)
def test_matlabs_matrices_are_read(load, A, B):
    problem = load(edited(NEXT, f"  A: {A}\n  B: {B}\n"))
    for dynamics in (problem.plant.dynamics, read_problem(problem.document).plant.dynamics):
        assert (dynamics.A.tolist(), dynamics.B.tolist()) == ([[1, -0.5], [0, 1]], [[0], [0.25]])


def test_so_is_a_gain_in_a_gains_file():
    law = gains_from_text("law: {kind: linear, gain: [-1 0; 0.5 -1], offset: [1; 2]}").law
    assert (law.gain.tolist(), law.offset.tolist()) == ([[-1, 0], [0.5, -1]], [1, 2])


@pytest.mark.parametrize("comment", ["// tuned", "/* tuned */", "// tuned: by hand"])
@pytest.mark.parametrize("line", [0, 1, 3])
def test_a_comment_in_json_is_blamed_on_its_own_line(load, comment, line):
    lines = json.dumps(load(TEXT).document, indent=2).splitlines()
    with pytest.raises(InputError, match="starts no comment") as caught:
        load("\n".join([*lines[:line], comment, *lines[line:]]))
    assert caught.value.line == line + 1


REFUSED = [
    ("regions", "regoins", 12, "regoins", "did you mean 'regions'"),
    ("  dt: 0.5\n", "", 2, "system", "missing key `dt`"),
    ("  dt: 0.5\n", "  dt: 0.5\n  dt: 1\n", 6, "system.dt", "duplicate key; first on line 5"),
    ("  dt: 0.5\n", "  dt: 0.5\n  DT: 1\n", 6, "system.DT", "duplicate key"),
    ("dt: 0.5", "dt: 0", 5, "system.dt", "above 0"),
    ("dt: 0.5", "dt: 0,5", 5, "system.dt", "decimal comma"),
    ("dt: 0.5", "dt: .nan", 5, "system.dt", "NaN"),
    ("dt: 0.5", "dt: true", 5, "system.dt", "expected a number"),
    ("dt: 0.5", "dt: 2 Hz", 5, "system.dt", "operator is missing"),
    ("dt: 0.5", "dt: 0.5 // seconds", 5, "system.dt", "a comment starts with `#`"),
    ("name: cart", "// a cart\nname: cart", 1, None, "`//` starts no comment"),
    ("name: cart", "% a cart\nname: cart", 1, None, "`%` starts no comment"),
    ("  next:", "  continuous: true\n  next:", 7, "system.continuous", "under `system.ode`"),
    ("  next:", "  type: continuous\n  next:", 7, "system.type", "under `system.ode`"),
    (NEXT, "  A: [1 0; 0 1]\n  B: [0 1]'\n", 8, "system.B[0]", "transposes nothing"),
    ("p + dt * v", "p = p + v", 8, "system.next.p", "only the right side"),
    ("p + dt * v", "|v|", 8, "p", "`abs(x)`"),
    ("regions:", "noise: 0.1\nregions:", 12, "noise", "belongs under `system`"),
    (NEXT, "  A: [1 0 0; 0 1 0]\n  B: [0; 1]\n", 7, "system.A[0]", "expected 2 entries"),
    (NEXT, "  A: [1,0 0,5; 0 1]\n  B: [0; 1]\n", 7, "system.A[0]", "decimal comma"),
    (NEXT, "  A: [1 0; 0 1]\n  B: [1 -1; 2 -1]\n", 8, "system.B[0]", "expected 1 entry"),
    (NEXT, "  A: eye(2)\n  B: [0; 1]\n", 7, "system.A", "[[1, 0.5], [0, 1]]"),
    (NEXT, "  A: [1 0; 0 1];\n  B: [0; 1]\n", 7, "system.A[0]", "[[1, 0.5], [0, 1]]"),
    (NEXT, "  A: [[1 0] [0 1]]\n  B: [0; 1]\n", 7, "system.A[0][0]", "[[1, 0.5], [0, 1]]"),
    ("[0.0, 1.0]", "[0,5; 1,5]", 11, "initial_state", "decimal comma"),
    ("[0.0, 1.0]", "[1 000]", 11, "initial_state", "expected 2 entries"),
    ("m: 2.0", "m: 2 * v", 6, "system.parameters.m", "under `system.definitions`"),
    (SPEC, "[] dock && <> near", 15, "spec", "put the formula in quotes"),
    (SPEC, "|v| <= 2", 15, "spec", "put the formula in quotes"),
    (SPEC, '"\\Box dock"', 15, "spec", "single quotes"),
    ("  dt: 0.5", "\tdt: 0.5", 5, "dt", "tab"),
    ("dt: 0.5", "dt: !!python/name:os.getcwd", 5, "system.dt", "tag"),
    ("m: 2.0", "m: 2,5", 6, "system.parameters", "decimal comma"),
    ("m: 2.0", "m: 2 * m", 6, "system.parameters.m", "defined by itself"),
    ("m: 2.0", "m: max(1, 2)", 6, "system.parameters.m", "in quotes"),
    ("m: 2.0", "v: 2.0", 6, "system.parameters.v", "already a state"),
    ("m: 2.0", "m: 0", 9, "system.next.v", "division by zero"),
    ("[p, v]", "[p, p]", 3, "system.states[1]", "duplicate name"),
    ("[p, v]", "[p v]", 3, "system.states[0]", "expected a name"),
    ("[p, v]", "[p, until]", 3, "system.states[1]", "word of formulas"),
    ("p + dt * v", "- p", 8, "p", "in quotes"),
    ("drag * v", "darg * v", 9, "system.next.v", "did you mean 'drag'"),
    ("    p: p + dt * v\n", "", 7, "system.next", "no value for state p"),
    ("  next:", "  A: [[1, 0], [0, 1]]\n  next:", 8, "system.next", "found `A` and `next`"),
    ("  next:", "  substeps: 4\n  next:", 7, "system.substeps", "only to `ode`"),
    (NEXT, "  A: [[1, 0], [0]]\n  B: [0, 1]\n", 7, "system.A[1]", "expected 2 entries"),
    (NEXT, "  A: [[1, 0], [0, 1]]\n  B: [[0, 1]]\n", 8, "system.B", "a row per state"),
    (NEXT, "  ode: {p: 1e4 * p, v: F}\n", 7, "system.ode", "overflows"),
    ("  next:", "  disturbance: {v: -1}\n  next:", 7, "system.disturbance.v", "0 or more"),
    ("[-4.0, 4.0]", "[4, -4]", 10, "system.input_limits.F", "swapped"),
    ("[-4.0, 4.0]", "[.inf, .inf]", 10, "system.input_limits.F[0]", "finite"),
    ("{F: [", "{f: [", 10, "system.input_limits.f", "did you mean 'F'"),
    ("[0.0, 1.0]", "[0,5, 1,5]", 11, "initial_state", "decimal comma"),
    ("[0.0, 1.0]", "{p:0, v:1}", 11, "initial_state.p:0", "space after the colon"),
    ("[0.0, 1.0]", "[0, .inf]", 11, "initial_state[1]", "finite"),
    ("{p: [-1.0", "{F: [-1.0", 13, "regions.dock.box.F", "unknown state 'F'"),
    ("{ball:", "{box: {p: [0, 1]}, ball:", 14, "regions.near", "exactly one"),
    ("radius: 0.5", "radius: -1", 14, "regions.near.ball.radius", "0 or more"),
    (SPEC, "!dock & X near", 15, "spec", "quotes"),
    (SPEC, "! dock", 15, "spec", "quotes"),
    (SPEC, "!(dock | near)", 15, "spec", "quotes"),
    (SPEC, "G[0: 4] dock", 15, "spec", "quotes"),
    (SPEC, "G dock", 15, "spec", "add a `horizon`"),
    (SPEC, "G[0,4] dock\nhorizon: 3", 16, "horizon", "reaches 4"),
    (SPEC, "G dock\nhorizon: 0", 16, "horizon", "at least 1"),
    (SPEC, "G dock\nhorizon: 2.5", 16, "horizon", "whole number"),
    ("time-varying", "timevarying", 17, "synthesis.controller", "did you mean 'time-varying'"),
    ("controller: time-varying", "beta: 1", 17, "synthesis.beta", "below 1"),
    ("time-varying\n", "linear\n---\nspec: dock\n", 19, None, "second document"),
    ("cart", "c\ufffdrt", 1, "name", "save the file as UTF-8"),
    ("inputs", "in\x00puts", 4, None, "control character"),
]


@pytest.mark.parametrize(("old", "new", "line", "key", "cause"), REFUSED)
def test_a_refusal_gives_file_line_key_and_cause(load, old, new, line, key, cause):
    with pytest.raises(InputError) as caught:
        load(edited(old, new))
    error = caught.value
    assert cause in error.cause
    assert (error.source.endswith("cart.yaml"), error.line, error.key) == (True, line, key)


def test_advice_on_a_problems_keys_stays_out_of_other_files():
    with pytest.raises(InputError, match=r"unknown key 'noise' \(valid: seed\)"):
        load_text("noise: 1").keyed(["seed"])


def test_an_error_in_json_has_its_line_too(load):
    lines = json.dumps(load(TEXT).document, indent="\t").replace('"dt": 0.5', '"dt": NaN')
    with pytest.raises(InputError, match="NaN") as caught:
        load(lines)
    assert '"dt"' in lines.splitlines()[caught.value.line - 1]
    with pytest.raises(InputError, match="duplicate key"):
        load('{"spec": "true", "spec": "false"}')


LAUGHS = "a0: &a0 [1, 1]\n" + "".join(f"a{i + 1}: &a{i + 1} [*a{i}, *a{i}]\n" for i in range(40))
MANY_FACES = {"polytope": {"G": [[1, i] for i in range(800)], "H": [1] * 800}}
PAST_A_LIMIT = {
    "size": TEXT + "#" * 1_000_000,
    "nesting": "spec: " + "[" * 100_000,
    "json nesting": "[" * 100_000,
    "values": "spec:\n" + "-\n" * 100_000,
    "alias size": LAUGHS,
    "alias count": "a: &a 1\nb: [" + "*a, " * 1001 + "]",
    "horizon": TEXT + "horizon: 1e9",
    "window": edited(SPEC, "G[0,1000000000] dock"),
    "stacked windows": edited(SPEC, "X[6000] X[6000] dock"),
    "states": edited("[p, v]", str([f"s{i}" for i in range(101)])),
    "degree": TEXT + "  degree: 11",
    "scenarios": TEXT + "  scenarios: 1e12",
    "formula nesting": edited(SPEC, "not " * 5000 + "dock"),
    "parentheses": edited("v^2", "(" * 5000 + "v" + ")" * 5000),
    "long product": edited("v^2", "v" + " * v" * 5000),
    "nested iff": edited(SPEC, "X (dock" + " <-> (near" * 20 + ")" * 21),
    "chained xor": edited(SPEC, "X (dock" + " xor near" * 5000 + ")"),
    "nested unless": edited(SPEC, "(" * 20 + "dock" + " W[0,1] near)" * 20),
    "sum of abs": edited(SPEC, "X " + " + ".join(f"abs(p - {i})" for i in range(40)) + " <= 1"),
    "nested abs": edited(SPEC, "X " + "abs(" * 20 + "p" + " - 1)" * 20 + " <= 1"),
    "obstacles": edited("spec: " + SPEC, f"  many: {MANY_FACES}\nspec: G[0,2] (near or not many)")
    + "  clear_segments: true",
    "definitions": edited("  next:", "  definitions: {a: " + "p + " * 20_000 + "v}\n  next:"),
    "delay": edited("  next:", "  delay: 1e300\n  next:"),
    "delay as a time": edited("  next:", "  delay: 1e308 h\n  next:"),
    "horizon as a time": TEXT + "horizon: 1e308 h",
    "window as a time": edited(SPEC, "G[0, 2h] dock"),
    "body": edited("  next:", "  body: {radius: 1e200, position: [p, v]}\n  next:"),
    "long formula": edited(SPEC, "dock & " * 10_000 + "dock"),
    "unrolled formula": edited(
        SPEC, " & ".join(f"F (p <= {i})" for i in range(500)) + "\nhorizon: 10000"
    ),
}


@pytest.mark.parametrize("content", PAST_A_LIMIT.values(), ids=PAST_A_LIMIT)
def test_past_a_limit_the_refusal_is_prompt_and_names_it(load, content):
    started = time.process_time()
    with pytest.raises(InputError, match=r"cart\.yaml.* limit of \d"):
        load(content)
    assert time.process_time() - started < 5


def test_a_missing_file_suggests_an_example(tmp_path):
    with pytest.raises(InputError, match=r"no such file.*did you mean 'robot'"):
        load_problem("robto")
    with pytest.raises(InputError, match="is a folder"):
        load_problem(tmp_path)


def test_a_problem_is_built_from_arrays():
    robot = load_problem("robot")
    built = build_problem(
        system={
            "states": np.array(["x", "y"]),
            "inputs": ("vx", "vy"),
            "dt": np.int64(1),
            "A": np.eye(2),
            "B": [np.array([1, 0]), np.array([0, 1], dtype=np.float32)],
        },
        initial_state=np.array([0, 0.2]),
        regions=robot.document["regions"],
        spec="X[2] R1 & G[4,6] R2 & G[0,6] R3",
    )
    assert built.fingerprint == robot.fingerprint
    assert json.loads(json.dumps(built.document)) == built.document


def test_a_polytope_names_its_faces(load):
    wedge = "  wedge: {polytope: {G: [[-1, 2], [0, 1]], H: [1, m]}}\nspec:"
    region = load(edited("spec:", wedge)).regions["wedge"]
    assert region.faces == ("-p + 2 * v <= 1", "v <= 2")
