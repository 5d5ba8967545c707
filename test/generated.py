"""Seeded missions on random floors, each built round a run that meets it with room to spare."""

from dataclasses import dataclass

import numpy as np
from scipy.interpolate import CubicSpline

from resilient_control import build_problem

ROOM, WALL, DOORWAY = 4.0, 0.15, 0.6


@dataclass
class Draft:
    """`path` `(N + 2, 2)` meets the requirements; its last point only sets the final velocity."""

    path: np.ndarray
    regions: dict
    requirements: list
    size: np.ndarray


def generated_mission(seed, steps=None):
    """The problem, and the states and inputs of a run that meets it.

    Even seeds give rooms with locked doors, and odd ones a cluttered hall. Every other pair of
    seeds has inertia. The run uses between a half and nine tenths of each limit.
    """
    random = np.random.default_rng(seed)
    steps = steps or round(20 * 15 ** random.uniform())
    keys = int(random.integers(0, min(5, steps // 12) + 1))
    has_inertia = seed // 2 % 2
    draft = (
        _hall(random, steps, keys, 2 + 2 * has_inertia) if seed % 2 else _rooms(random, steps, keys)
    )
    dt, spare = float(random.choice([0.1, 0.2, 0.5, 1.0])), 1 / random.uniform(0.5, 0.9)
    velocities = np.diff(draft.path, axis=0) / dt
    speed = spare * np.abs(velocities).max()
    floor = {"x": [0, draft.size[0]], "y": [0, draft.size[1]]}
    if has_inertia:
        states, inputs = np.hstack([draft.path[:-1], velocities]), np.diff(velocities, axis=0) / dt
        floor |= {"vx": [-speed, speed], "vy": [-speed, speed]}
        moves = {"x": "x + dt*vx", "y": "y + dt*vy", "vx": "vx + dt*ux", "vy": "vy + dt*uy"}
    else:
        states, inputs = draft.path[:-1], velocities[:-1]
        moves = {"x": "x + dt*ux", "y": "y + dt*uy"}
    limit = spare * np.abs(inputs).max()
    problem = build_problem(
        system={
            "states": list(moves),
            "inputs": ["ux", "uy"],
            "dt": dt,
            "next": moves,
            "input_limits": {name: [-limit, limit] for name in ("ux", "uy")},
        },
        initial_state=states[0],
        regions={"floor": {"box": floor}, **draft.regions},
        spec=" & ".join(["G floor", *draft.requirements]),
        horizon=steps,
        synthesis={"controller": "time-varying", "clear_segments": bool(random.integers(2))},
    )
    return problem, states, inputs


def _box(center, half):
    low, high = center - half, center + half
    return {"box": {"x": [low[0], high[0]], "y": [low[1], high[1]]}}


def _hall(random, steps, keys, states):
    """A smooth run, with goals and keys on it, doors across it and obstacles beside it."""
    size, bends = random.uniform(8, 20, 2), 3 + min(keys + 1, steps // 12)
    waypoints = random.uniform(0.15, 0.85, (bends, 2)) * size
    spline = CubicSpline(np.linspace(0, steps + 1, bends), waypoints, bc_type="clamped")
    path = spline(np.arange(steps + 2))
    path += np.maximum(0.5 - path.min(axis=0), 0)
    size = np.maximum(size, path.max(axis=0) + 0.5)
    trace = np.linspace(path[:-1], path[1:], 20, axis=1)

    def is_clear(center, half, before):
        return (np.abs(trace[:before] - center) > half + 0.15).any(axis=-1).all()

    regions = {"goal": _box(path[steps], random.uniform(0.3, 0.8))}
    requirements = [str(random.choice(["F goal", f"X[{steps}] goal"]))]
    for key in range(keys):
        found, passed = np.sort(random.choice(np.arange(2, steps), 2, replace=False))
        regions[f"key{key}"], half = (
            _box(path[found], random.uniform(0.3, 0.7)),
            random.uniform(0.3, 1.5, 2),
        )
        if is_clear(path[passed], half, found + 1):
            regions[f"door{key}"] = _box(path[passed], half)
            requirements.append(f"(!door{key} U key{key})")
        else:
            early, late = random.integers(0, steps // 3, 2)
            requirements.append(f"F[{max(found - early, 0)},{min(found + late, steps)}] key{key}")
    for rock in range(random.integers(5, 50)):
        center, half = random.uniform(0, 1, 2) * size, random.uniform(0.2, 1.6, 2)
        shape = random.choice(["box", "box", "ball", "diamond"])
        half = half if shape == "box" else half[[0, 0]]
        if is_clear(center, half, steps + 1):
            sides = np.array([[1, 1], [1, -1], [-1, 1], [-1, -1]])
            regions[f"rock{rock}"] = {
                "box": _box(center, half),
                "ball": {
                    "ball": {"center": dict(zip("xy", center, strict=True)), "radius": half[0]}
                },
                "diamond": {
                    "polytope": {
                        "G": np.pad(sides, ((0, 0), (0, states - 2))),
                        "H": sides @ center + half[0],
                    }
                },
            }[shape]
            requirements.append(f"G !rock{rock}")
    return Draft(path, regions, requirements, size)


def _rooms(random, steps, keys):
    """A maze of rooms. Each key lies before its door; the run stops in the middle of each room."""
    shape = random.integers(2, 3 + min(steps // 40, 3), 2)
    while True:
        parents = _spanning_tree(random, shape)
        locked = list(parents)[1:]
        locked = [locked[i] for i in np.sort(random.permutation(len(locked))[:keys])]
        order = list(parents)
        stops = [order[random.integers(order.index(door))] for door in locked] + [order[-1]]
        walk = [order[0]]
        for stop in stops:
            walk += _way(parents, walk[-1], stop)[1:]
        if 4 * (len(walk) - 1) <= steps:
            break
        keys = max(keys - int(random.uniform() < 0.1), 0)
    centers = (np.array(walk) + 0.5) * ROOM
    progress = np.minimum(
        np.linspace(0, len(walk) - 1, steps + 2) * (steps + 1) / steps, len(walk) - 1
    )
    progress -= np.sin(2 * np.pi * progress) / (2 * np.pi)
    path = np.column_stack([np.interp(progress, range(len(walk)), column) for column in centers.T])
    regions = {"goal": _box(centers[-1], 0.7)}
    requirements = ["F goal"]
    for cell, axis in np.ndindex(int(shape.prod()), 2):
        room = tuple(int(i) for i in np.unravel_index(cell, shape))
        beyond, across = (room[0] + 1 - axis, room[1] + axis), np.eye(2)[axis]
        if beyond not in parents:
            continue
        middle, along = (np.array(room) + 0.5 + across / 2) * ROOM, 1 - across
        child = beyond if parents[beyond] == room else room if parents[room] == beyond else None
        gaps = random.uniform(0.5, 1, 2) * DOORWAY if child else np.full(2, -0.1)
        for side, gap in zip((-1, 1), gaps, strict=True):
            name, half = f"wall{cell}_{axis}_{side + 1}", (ROOM / 2 + WALL - gap) / 2
            regions[name] = _box(middle + side * (gap + half) * along, WALL * across + half * along)
            requirements.append(f"G !{name}")
        if child in locked:
            key = locked.index(child)
            regions[f"door{key}"] = _box(middle, WALL * across + (DOORWAY + 0.1) * along)
            regions[f"key{key}"] = _box(
                (np.array(stops[key]) + 0.5) * ROOM, random.uniform(0.5, 0.8)
            )
            requirements.append(f"(!door{key} U key{key})")
    return Draft(path, regions, requirements, shape * ROOM)


def _spanning_tree(random, shape):
    """Each room's parent, with every parent listed before its children."""
    parents = {tuple(random.integers(shape).tolist()): None}
    while len(parents) < shape.prod():
        room = list(parents)[random.integers(len(parents))]
        beyond = np.add(room, [(0, 1), (1, 0), (0, -1), (-1, 0)][random.integers(4)])
        if (beyond >= 0).all() and (beyond < shape).all():
            parents.setdefault(tuple(beyond.tolist()), room)
    return parents


def _way(parents, start, end):
    def ancestors(room):
        return [room, *ancestors(parents[room])] if room else []

    up, down = ancestors(start), ancestors(end)
    meeting = next(room for room in up if room in down)
    return up[: up.index(meeting)] + down[down.index(meeting) :: -1]
