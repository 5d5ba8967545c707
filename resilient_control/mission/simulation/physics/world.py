"""The base and the obstacles round it, as a MuJoCo model."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from ....arrays import Array
from ....problem.formula import Always, Atom, Formula, Not, Or
from ....problem.model import Problem
from ....problem.regions import Ball, Grown, Polytope
from ....problem.solids.grid import Grid
from ....problem.solids.outline import direction
from ...safety.forbidden import conjuncts

WHEEL_RADIUS, TRACK = 0.033, 0.16
"""Metres, as on a TurtleBot 3 Burger."""

SECONDS_A_STEP = 0.002
SOLID = "solid "
"""How the names of obstacles' geoms begin."""

_CORE = 0.01
"""However thin a region is, the obstacle in it reaches this far from its middle."""

_FAR = 30.0
"""Metres from the start at which an unbounded obstacle is cut off."""

# The shell meets obstacles, and the wheels and casters meet the floor. The masses lie low, so
# that the base does not tip.
_MODEL = """
<mujoco>
  <option timestep="{step}" integrator="implicitfast" cone="elliptic" impratio="10"/>
  <default>
    <default class="wheel"><joint axis="0 1 0" armature="0.0005"/>
      <geom type="sphere" size="{wheel}" mass="0.05" friction="1.2"/></default>
    <default class="caster">
      <geom type="sphere" size="0.01" mass="0" condim="1" priority="1"/></default>
    <default class="solid"><geom contype="2" conaffinity="2" friction="0.5"/></default>
  </default>
  <asset>{meshes}</asset>
  <worldbody>
    <geom type="plane" size="0 0 1"/>
    {solids}
    <body pos="0 0 {wheel}">
      <freejoint/>
      <geom class="solid" type="cylinder" size="{radius} 0.02" mass="1"/>
      <geom class="caster" pos="0.08 0 {caster}"/>
      <geom class="caster" pos="-0.08 0 {caster}"/>
      <body pos="0 {side} 0" childclass="wheel"><joint name="left"/><geom/></body>
      <body pos="0 -{side} 0" childclass="wheel"><joint name="right"/><geom/></body>
    </body>
  </worldbody>
  <actuator>
    <velocity joint="left" kv="0.5" forcerange="-0.5 0.5"/>
    <velocity joint="right" kv="0.5" forcerange="-0.5 0.5"/>
  </actuator>
</mujoco>
"""


def model_text(
    problem: Problem, plane: Sequence[int], radius: float, reach: float, unknown: Sequence[str]
) -> str:
    """`plane` are the states x and y. `unknown` names regions that are solid as they stand.

    A region that the formula always forbids is taken to be an obstacle grown by `reach`, unless
    it is solid.
    """
    known = ((x.name, x.solid or x.region, 0.0 if x.solid else reach) for x in _obstacles(problem))
    others = ((name, problem.regions[name], 0.0) for name in unknown if name in problem.regions)
    meshes, solids = list[str](), list[str]()
    for number, (name, region, inset) in enumerate([*known, *others]):
        if isinstance(region, Grown):
            solids += _walls(region, plane, f"{SOLID}{number}", name)
            continue
        corners = _outline(region, plane, inset, problem.initial_state[list(plane)])
        if len(corners) > 2:
            points = " ".join(f"{x} {y} {z}" for x, y in corners.tolist() for z in (-0.1, 0.3))
            meshes.append(f'<mesh name="{number}" vertex="{points}"/>')
            label = f"{SOLID}{number} {name}"
            solids.append(f'<geom name="{label}" class="solid" type="mesh" mesh="{number}"/>')
    return _MODEL.format(
        step=SECONDS_A_STEP,
        wheel=WHEEL_RADIUS,
        side=TRACK / 2,
        caster=0.0105 - WHEEL_RADIUS,  # Half a millimetre off the floor: the wheels bear the load.
        radius=radius,
        meshes="".join(meshes),
        solids="".join(solids),
    )


def _obstacles(problem: Problem) -> Iterator[Atom]:
    for conjunct, demand in conjuncts(problem.spec):
        window = conjunct.window if isinstance(conjunct, Always) else None
        is_lasting = window and len(window.steps(0, problem.horizon)) >= problem.horizon
        if is_lasting and isinstance(demand, Not):
            yield from (atom for atom in _union(demand.operand) if atom.name in problem.regions)


def _union(formula: Formula) -> Iterator[Atom]:
    if isinstance(formula, Atom):
        yield formula
    for operand in formula.operands if isinstance(formula, Or) else ():
        yield from _union(operand)


def _walls(floor: Grown, plane: Sequence[int], label: str, name: str) -> Iterator[str]:
    """A slab behind each edge of a map's walls, one cell thick."""
    if sorted(floor.axes) != sorted(plane) or not isinstance(floor.shape, Grid):
        return
    edges = floor.shape.edges if floor.axes[0] == plane[0] else 1j * floor.shape.edges[::-1].conj()
    lines = edges[1] - edges[0]
    depth = floor.shape.resolution / 2
    middles = edges.mean(axis=0) - 1j * direction(lines) * depth
    for number, (middle, line) in enumerate(zip(middles.tolist(), lines.tolist(), strict=True)):
        yield (
            f'<geom name="{label}.{number} {name}" class="solid" type="box" '
            f'size="{abs(line) / 2} {depth} 0.2" pos="{middle.real} {middle.imag} 0.1" '
            f'euler="0 0 {np.angle(line, deg=True)}"/>'
        )


def _outline(region: Polytope | Ball, plane: Sequence[int], inset: float, near: Array) -> Array:
    """The corners `(k, 2)` of the shrunk region; none unless it is about x and y alone."""
    if isinstance(region, Ball):
        if sorted(region.axes) != sorted(plane):
            return np.zeros((0, 2))
        center = region.center[[region.axes.index(axis) for axis in plane]]
        angles = np.linspace(0, 2 * np.pi, 48, endpoint=False)
        radius = max(region.radius - inset, min(_CORE, region.radius))
        return center + radius * np.column_stack([np.cos(angles), np.sin(angles)])
    normals = region.G[:, list(plane)]
    if np.count_nonzero(normals) != np.count_nonzero(region.G):
        return np.zeros((0, 2))

    def shrunk(by: float) -> Array:
        corners = near + _FAR * np.array([[-1, -1], [1, -1], [1, 1], [-1, 1]])
        for normal, bound in zip(normals, region.H, strict=True):
            corners = _cut(corners, bound - by * np.linalg.norm(normal) - corners @ normal)
        return corners

    while inset > 0 and len(shrunk(inset + _CORE)) < 3:
        inset -= _CORE / 2
    return shrunk(max(inset, 0.0))


def _cut(corners: Array, slack: Array) -> Array:
    """The part of a convex polygon where an affine function, given at its corners, is positive."""
    kept = []
    for i in range(len(corners)):
        before, here = slack[i - 1], slack[i]
        if (before > 0) != (here > 0):
            kept.append(corners[i - 1] + (corners[i] - corners[i - 1]) * before / (before - here))
        if here > 0:
            kept.append(corners[i])
    return np.array(kept).reshape(-1, 2)
