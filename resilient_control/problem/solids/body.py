"""The room that the robot takes up."""

from __future__ import annotations

from dataclasses import dataclass


@dataclass(frozen=True)
class Body:
    """A disc whose centre lies within `lookahead` of the point that the `position` states give."""

    position: tuple[int, ...]
    radius: float = 0.0
    lookahead: float = 0.0

    @property
    def may_touch_within(self) -> float:
        """Anything further from the point is surely clear of the body."""
        return self.radius + self.lookahead

    @property
    def touches_within(self) -> float:
        """A convex region this near to the point is surely touched. Below zero it is a depth."""
        return self.radius - self.lookahead
