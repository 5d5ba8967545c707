"""Odometry in another frame, by the transforms that the bag holds."""

from __future__ import annotations

import heapq
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from ...arrays import Array
from ...errors import InputError
from ...problem.language.names import quoted
from ..files.cdr import TRANSFORMS
from ..files.reader import Bag
from .samples import Sample, frame_name, pose_coordinates, samples
from .sources import TWO_PUBLISHERS, Turns, differing


class Frames:
    """Each state is corrected by the newest transforms that were recorded before it.

    Attributes:
        missed: how many states came before the transforms that they need.
    """

    def __init__(self, bag: Bag, states: str, target: str) -> None:
        self.target, self.missed = frame_name(target), 0
        self._links: dict[str, Any] = {}
        self._turns: dict[str, Turns] = defaultdict(Turns)
        self._faults: dict[str, str] = {}
        self._static: dict[str, Any] = {}
        topics = _transform_topics(bag, states)
        static = [topic for topic in topics if topic.endswith("_static")]
        for topic in static:
            for sample in samples(bag, topic):
                self._hear(sample)
        moving = (samples(bag, topic) for topic in topics if topic not in static)
        self._moving: Iterator[Sample] = heapq.merge(*moving, key=lambda each: each.recorded)
        self._next = next(self._moving, None)

    def corrected(self, state: Sample) -> Any:
        """Its message, with the pose in the target frame. None while no transforms lead there."""
        while self._next and self._next.recorded <= state.recorded:
            self._hear(self._next)
            self._next = next(self._moving, None)
        message = state.message
        own, theirs = self._upwards(frame_name(message.header.frame_id)), self._upwards(self.target)
        shared = next((frame for frame in own if frame in theirs), None)
        if shared is None:
            self.missed += 1
            return None
        pose = message.pose.pose
        place, turn = _vector(pose.position), _quaternion(pose.orientation)
        for shift, by in map(self._link, own[: own.index(shared)]):
            place, turn = _rotated(by, place) + shift, _product(by, turn)
        for shift, by in map(self._link, reversed(theirs[: theirs.index(shared)])):
            back = by * [-1, -1, -1, 1]
            place, turn = _rotated(back, place - shift), _product(back, turn)
        pose = type(pose)(type(pose.position)(*place), type(pose.orientation)(*turn))
        return replace(message, pose=replace(message.pose, pose=pose))

    def no_way(self, frame: str) -> str:
        known = {*self._links, *map(_parent, self._links.values())}
        listed = ", ".join(map(quoted, sorted(known)[:30])) or "none"
        return f"no transform leads from {quoted(frame)} to {quoted(self.target)}; frames: {listed}"

    def _hear(self, sample: Sample) -> None:
        for link in sample.message.transforms:
            child, parent = frame_name(link.child_frame_id), _parent(link)
            if (before := _parent(self._links.get(child, link))) != parent:
                self._faults[child] = f"its parent is {quoted(before)} and then {quoted(parent)}"
            values = pose_coordinates(link.transform.translation, link.transform.rotation)
            if sample.topic.endswith("_static"):
                self._static.setdefault(child, values)
            if conflict := differing(self._static.get(child, {}), values):
                self._faults[child] = f"one is static, and {conflict}"
            if turns := self._turns[child].find(values, sample.recorded):
                self._faults[child] = turns
            self._links[child] = link

    def _upwards(self, frame: str) -> list[str]:
        path = [frame]
        while path[-1] in self._links and (parent := _parent(self._links[path[-1]])) not in path:
            path.append(parent)
        return path

    def _link(self, child: str) -> tuple[Array, Array]:
        """The shift and the rotation from this frame to its parent."""
        transform, what = self._links[child].transform, f"the transform of {quoted(child)}"
        if child in self._faults:
            raise InputError(f"{what} {TWO_PUBLISHERS}: {self._faults[child]}")
        shift, turn = _vector(transform.translation), _quaternion(transform.rotation)
        if not (np.isfinite(shift).all() and 0.5 < (length := np.linalg.norm(turn)) < 2):
            raise InputError(f"{what} is not a valid pose")
        return shift, turn / length


def _transform_topics(bag: Bag, states: str) -> list[str]:
    """Those in the namespaces of the states, since each robot may have a tree of its own."""
    topics = [topic for topic, kind in bag.topics.items() if kind == TRANSFORMS]
    own = [topic for topic in topics if states.startswith(topic.rpartition("/")[0] + "/")]
    return own or topics


def _parent(link: Any) -> str:
    return frame_name(link.header.frame_id)


def _vector(v: Any) -> Array:
    return np.array([v.x, v.y, v.z])


def _quaternion(q: Any) -> Array:
    return np.array([q.x, q.y, q.z, q.w])


def _product(p: Array, q: Array) -> Array:
    x, y, z, w = p
    return np.array([[w, -z, y, x], [z, w, -x, y], [-y, x, w, z], [-x, -y, -z, w]]) @ q


def _rotated(q: Array, vector: Array) -> Array:
    return _product(_product(q, np.append(vector, 0.0)), q * [-1, -1, -1, 1])[:3]
