"""Floors that the tests draw, and an attack that reads their images and shares no code with us."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
from PIL import Image

from resilient_control import build_problem

FREE, UNKNOWN, WALL = 254, 205, 0


@dataclass
class Floor:
    """A saved map. `place` turns metres along the image's own axes into x and y."""

    path: Path
    resolution: float
    origin: tuple

    def place(self, across, up):
        x, y, yaw = self.origin
        cos, sin = np.cos(yaw), np.sin(yaw)
        return np.array([x + cos * across - sin * up, y + sin * across + cos * up])

    def ways_to_walls(self, points):
        """From each point `(count, 2)` to the nearest blocked cell or border, by brute force."""
        shades = np.asarray(Image.open(self.path.with_suffix(".png")))[::-1]
        rows, columns = np.nonzero(np.pad(shades != FREE, 1, constant_values=True))
        low = (np.column_stack([columns, rows]) - 1) * self.resolution
        x, y, yaw = self.origin
        turn = np.array([[np.cos(yaw), -np.sin(yaw)], [np.sin(yaw), np.cos(yaw)]])
        own = (points - [x, y]) @ turn
        ways = np.clip(own[:, None], low, low + self.resolution) - own[:, None]
        ways = ways[np.arange(len(own)), (ways**2).sum(axis=2).argmin(axis=1)]
        is_off = ((own < 0) | (own > np.array(shades.shape[::-1]) * self.resolution)).any(axis=1)
        return np.where(is_off[:, None], 0.0, ways) @ turn.T

    def gap(self, run, samples=12):
        """The least distance to a wall, sampled along the lines of a run `(steps, 2)`."""
        shares = np.linspace(0, 1, samples + 1)[:, None, None]
        points = (run[:-1] + shares * np.diff(run, axis=0)).reshape(-1, 2)
        return np.linalg.norm(self.ways_to_walls(points), axis=1).min()


def save(folder, shades, resolution=0.1, origin=(0.0, 0.0, 0.0), name="floor"):
    """`shades` has its lowest row first."""
    Image.fromarray(np.asarray(shades, dtype=np.uint8)[::-1]).save(folder / f"{name}.png")
    (folder / f"{name}.yaml").write_text(
        f"image: {name}.png\nresolution: {resolution}\norigin: {list(origin)}\nnegate: 0\n"
        "occupied_thresh: 0.65\nfree_thresh: 0.196\n"
    )
    return Floor(folder / f"{name}.yaml", resolution, origin)


def two_rooms(door=(16, 24)):
    """6 m × 4 m, with a wall from x = 3 to 3.1 that is open between these rows."""
    shades = np.full((40, 60), FREE)
    shades[:, 30] = WALL
    shades[slice(*door), 30] = FREE
    return shades


def random_floor(folder, seed):
    """Three rooms in a row with pillars and an unknown patch, turned every other time."""
    random, shades = np.random.default_rng(seed), np.full((40, 60), FREE)
    for _ in range(6):
        row, column = random.integers(0, 38), random.choice([10, 11, 28, 30, 47])
        shades[row : row + random.integers(1, 4), column : column + 2] = random.choice(
            [WALL, UNKNOWN]
        )
    for column in (20, 40):
        door, shades[:, column] = random.integers(2, 28), WALL
        shades[door : door + random.integers(7, 11), column] = FREE
    origin = *random.uniform(-5, 5, 2).tolist(), seed % 2 * random.uniform(-3, 3)
    return save(folder, shades, origin=origin)


def trip(floor, start=(0.5, 2), goal=(5.4, 2), system=(), regions=(), **keys):
    """A disc that moves freely is to reach a round dock; places are along the image's axes."""
    system = {
        "states": ["x", "y"],
        "inputs": ["vx", "vy"],
        "dt": 0.5,
        "ode": {"x": "vx", "y": "vy"},
        "input_limits": {"vx": [-1, 1], "vy": [-1, 1]},
        "body": {"radius": 0.2},
    } | dict(system)
    dock = {"ball": {"center": dict(zip("xy", floor.place(*goal), strict=True)), "radius": 0.5}}
    stated = {
        "system": {key: value for key, value in system.items() if value is not None},
        "initial_state": [*floor.place(*start), *[0] * (len(system["states"]) - 2)],
        "regions": {"walls": {"map": str(floor.path)}, "dock": dock} | dict(regions),
        "spec": "always not walls and eventually dock",
        "horizon": 40,
        "synthesis": {"controller": "time-varying"},
    }
    return build_problem(**stated | keys)


def drive(gains, step, start, pushes, noises, delay=0):
    """The true states. `step` is the plant, and the law sees each state with its noise."""
    law, states = gains.runner(), [start - noises[0]]
    waiting = [np.zeros(2)] * delay
    for push, noise in zip(pushes, noises, strict=True):
        waiting.append(law(states[-1] + noise))
        states.append(step(states[-1], waiting.pop(0)) + push)
    return np.array(states)


def least_gap(floor, gains, step, start, steps, epsilon, noise=0.0, delay=0, targets=6):
    """How near to a wall the pushes and the noise get the robot, each aimed at one tight step."""

    def run(choice):
        return drive(gains, step, start, epsilon * choice[0], noise * choice[1], delay)[:, :2]

    shape = (2, steps, len(start))
    calm, probes = run(np.zeros(shape)), np.eye(np.prod(shape)).reshape(-1, *shape)
    slopes = np.zeros((len(probes), *calm.shape))
    for i in range(len(probes) if noise else len(probes) // 2):
        slopes[i] = (run(1e-3 * probes[i]) - calm) / 1e-3
    # Of the tube's corners in eight directions at each step, those nearest to a wall.
    angles = np.pi / 4 * np.arange(8) + 0.1
    signs = np.sign(slopes @ np.array([np.cos(angles), np.sin(angles)]))
    corners = calm[:, None] + np.einsum("pkd,pka->kad", slopes, signs)
    gaps = np.linalg.norm(floor.ways_to_walls(corners.reshape(-1, 2)), axis=1)
    least = np.inf
    for k, angle in zip(*np.divmod(np.argsort(gaps)[:targets], 8), strict=True):
        towards = floor.ways_to_walls(calm[k : k + 1])[0]
        for choice in (
            signs[:, k, angle],
            np.sign(slopes[:, max(k - 1, 0) : k + 1].sum(axis=1) @ towards),
        ):
            least = min(least, floor.gap(run(choice.reshape(shape))[max(k - 3, 0) : k + 4]))
    return least
