"""Write a commented problem file to start from."""

from __future__ import annotations

import argparse
import shlex
from dataclasses import fields
from pathlib import Path

from ..errors import InputError
from ..problem.options import Options
from .output import print_json

_TEMPLATE = """\
# A cart drives to a dock and stays there. Edit this to describe your own plant and mission.
name: cart

system:
  states: [p, v]                  # position in m, speed in m/s
  inputs: [force]                 # in N
  dt: 0.5                         # seconds per step
  parameters: {mass: 2, drag: 0.1}
  # dx/dt per state. Or give `next`, with x(k+1) per state, or the matrices `A` and `B`.
  ode:
    p: v
    v: (force - drag * v) / mass
  input_limits: {force: [-4, 4]}  # .inf or null leaves a side open
  disturbance: {p: 0.5, v: 1}     # each step adds up to weight * epsilon to each state

initial_state: {p: 0, v: 0}

regions:
  track: {box: {p: [-0.5, 3]}}    # states that a box does not name are free
  dock: {box: {p: [1.8, 2.4], v: [-0.4, 0.4]}}
  # A region can also be a ball, or a polytope G x <= H:
  # near: {ball: {center: {p: 2, v: 0}, radius: 0.3}}
  # slow: {polytope: {G: [[0, 1], [0, -1]], H: [0.5, 0.5]}}

# Regions and linear comparisons, joined by not, and, or, implies, next[j], eventually[a,b],
# always[a,b] and until[a,b]. Windows count steps. Quote a formula that starts with `!`.
spec: always (track and v <= 2) and always[8,10] dock
horizon: 10                       # the last step; by default the least that the formula needs

synthesis:
  controller: time-varying        # or linear, or polynomial
"""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "file", metavar="FILE", nargs="?", default="problem.yaml", help="default: %(default)s"
    )
    parser.add_argument(
        "--map", metavar="MAP", help="a Nav2 map's YAML file: write a trip on it, and a picture"
    )
    parser.add_argument("--force", action="store_true", help="replace the file if it exists")


def run(args: argparse.Namespace) -> int:
    text, written = _TEMPLATE, {"file": args.file}
    if args.map is not None:
        from .. import first_errand  # It needs SciPy.

        text = first_errand.errand_on(args.map, Path(args.file))
        written["picture"] = str(picture := first_errand.picture_for(Path(args.file)))
        if Path(args.file).resolve() == Path(args.map).expanduser().resolve():
            raise InputError("is the map itself; name another file", source=args.file)
        if picture.exists() and not args.force:
            raise InputError("exists; name another file, or add --force", source=str(picture))
    try:
        with open(args.file, "w" if args.force else "x", encoding="utf-8") as file:
            file.write(text + _other_options())
    except FileExistsError:
        raise InputError("exists; name another file, or add --force", source=args.file) from None
    except OSError as error:
        raise InputError(f"cannot be written: {error.strerror}", source=args.file) from None
    if args.map is not None:
        first_errand.draw(Path(args.file))
    if args.json:
        print_json({"status": "ok", **written})
    else:
        names = " and ".join(written.values())
        print(f"Wrote {names}. Next: resilient-control synth {shlex.quote(args.file)}")
    return 0


def _other_options() -> str:
    """A commented line with the default of each `synthesis` key that the template leaves out."""
    lines = []
    for option in fields(Options):
        if option.name != "controller":
            default = "null" if option.default is None else str(option.default).lower()
            lines.append(
                f"  # {option.name}: {default}".ljust(34) + f"# {option.metadata['help']}\n"
            )
    return "".join(lines)
