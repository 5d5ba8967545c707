"""`markers`: the regions, the tube and the path, for RViz."""

from __future__ import annotations

import time
from collections.abc import Callable

from geometry_msgs.msg import Point
from std_msgs.msg import ColorRGBA
from visualization_msgs.msg import Marker, MarkerArray

from ...mission.messages import Snapshot
from ...pictures.figures import AREA, DOTS, EDGES, PATH, TEXT, Figure, figures
from .. import topics
from ..base_node import BaseNode

_PERIOD = 0.1
_STEPS_A_SECOND = 1000
"""A drawing grows with the horizon, so a long mission is drawn less often."""

_TYPES = {
    AREA: Marker.TRIANGLE_LIST,
    EDGES: Marker.LINE_LIST,
    PATH: Marker.LINE_STRIP,
    DOTS: Marker.SPHERE_LIST,
    TEXT: Marker.TEXT_VIEW_FACING,
}


class Markers:
    """Draws the newest `snapshot`. While nobody looks, no tube is worked out."""

    def __init__(self, node: BaseNode, frame: Callable[[], str]) -> None:
        self.snapshot: Snapshot | None = None
        self._frame = frame
        self._drawn: Snapshot | None = None
        self._viewers, self._drawn_in, self._next_at = 0, "", 0.0
        self._publisher = node.create_publisher(MarkerArray, "markers", topics.latched())
        node.every(_PERIOD, self._draw)

    def _draw(self) -> None:
        if time.monotonic() < self._next_at:
            return
        before, self._viewers = self._viewers, self._publisher.get_subscription_count()
        frame = self._frame()
        is_news = (self.snapshot, frame) != (self._drawn, self._drawn_in) or self._viewers > before
        if self.snapshot and self._viewers and is_news:
            self._drawn, self._drawn_in = self.snapshot, frame
            self._next_at = time.monotonic() + self.snapshot.problem.horizon / _STEPS_A_SECOND
            wipe = Marker(action=Marker.DELETEALL)
            markers = [wipe, *(_marker(f, n) for n, f in enumerate(figures(self.snapshot), 1))]
            for marker in markers:
                marker.header.frame_id = self._drawn_in
            self._publisher.publish(MarkerArray(markers=markers))


def _marker(figure: Figure, number: int) -> Marker:
    marker = Marker(ns=figure.group, id=number, type=_TYPES[figure.kind], text=figure.text)
    red, green, blue = (part / 255 for part in bytes.fromhex(figure.colour[1:]))
    marker.color = ColorRGBA(r=red, g=green, b=blue, a=figure.opacity)
    points = [Point(x=x, y=y) for x, y in figure.points.tolist()]
    if figure.kind == TEXT:
        marker.pose.position, marker.scale.z = points[0], figure.size
        return marker
    marker.points, marker.scale.x = points, figure.size
    if figure.kind in (AREA, DOTS):
        marker.scale.y = marker.scale.z = figure.size
    return marker
