"""Imports point one way, and the core needs neither ROS nor, for small jobs, a solver."""

import ast
import subprocess
import sys
from functools import cache
from importlib.util import resolve_name
from pathlib import Path
from xml.etree import ElementTree

import pytest

import resilient_control

PACKAGE = Path(resilient_control.__file__).parent
LAYERS = [
    *("arrays", "digits", "errors", "problem", "laws", "certify", "solver", "mission", "wiring"),
    *("bags", "start_grid", "pictures", "first_errand", "ros", "cli", "__init__", "__main__"),
]


@cache
def imports(path):
    return list(_imports(path))


def _imports(path):
    package = ".".join(path.relative_to(PACKAGE.parent).parent.parts)
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name.split(".") for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            module = resolve_name("." * node.level + (node.module or ""), package)
            yield from ([*module.split("."), alias.name] for alias in node.names)


def is_ros(top):
    return top.endswith(("_msgs", "_srvs", "_interfaces")) or top.startswith(("rclpy", "launch"))


def test_imports_point_up_and_the_core_has_no_ros():
    faults = []
    for path in PACKAGE.rglob("*.py"):
        layer = Path(path.relative_to(PACKAGE).parts[0]).stem
        for top, *rest in imports(path):
            if top == PACKAGE.name and LAYERS.index(rest[0]) > LAYERS.index(layer):
                faults.append(f"{path} imports {rest[0]}")
            if is_ros(top) and layer not in ("ros", "cli"):
                faults.append(f"{path} imports {top}")
    assert not faults


def test_the_manifest_names_every_ros_package_that_is_imported():
    manifest = ElementTree.parse(Path(__file__).parents[1] / "package.xml")
    used = {top for path in PACKAGE.rglob("*.py") for top, *_ in imports(path) if is_ros(top)}
    assert not used - {entry.text for entry in manifest.iter("exec_depend")}


@pytest.mark.parametrize(
    ("arguments", "spared"),
    [
        (["--help"], {"scipy", "highspy", "casadi", "pyomo", "rclpy"}),
        (["synth", "missing.yaml"], {"scipy", "highspy", "casadi", "pyomo", "rclpy"}),
        (["simulate", "robot"], {"casadi", "pyomo", "rclpy"}),
    ],
)
def test_a_command_imports_only_what_it_needs(arguments, spared):
    command = [sys.executable, "-X", "importtime", "-m", "resilient_control", *arguments]
    report = subprocess.run(command, capture_output=True, text=True, check=False).stderr
    loaded = {line.rpartition("|")[2].strip().split(".")[0] for line in report.splitlines()}
    assert "resilient_control" in loaded
    assert not loaded & spared
