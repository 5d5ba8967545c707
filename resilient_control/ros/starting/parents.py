"""What a launch file that includes ours has passed on purpose, and what has only leaked from it."""

from __future__ import annotations

import inspect
from typing import Any

from launch.actions import IncludeLaunchDescription
from launch.utilities import normalize_to_list_of_substitutions, perform_substitutions

from launch import LaunchContext


class Inclusion:
    """Make it while the launch description is visited.

    All launch configurations share one dictionary, which does not say who set them. Only the
    actions that are being visited do, and launch keeps those nowhere but on the call stack.

    Attributes:
        passed: the names of the arguments that the nearest include gave, or the command line.
        is_alone: whether ours is the file that `ros2 launch` was given.
    """

    def __init__(self, context: LaunchContext) -> None:
        includes = _includes_under_way()
        names = (name for name, _ in includes[0].launch_arguments) if includes else ()
        self.passed = {
            perform_substitutions(context, normalize_to_list_of_substitutions(name))
            for name in names
        }
        typed = {word.partition(":=")[0] for word in context.argv}
        self.is_alone = len(includes) == 1 and self.passed == typed
        self._pushed = context.launch_configurations.get("ros_namespace") or ""

    def own(self, given: dict[str, Any]) -> dict[str, Any]:
        """Without a parent's `autostart`, or a namespace that it has pushed already."""
        kept = dict(given)
        if "autostart" not in self.passed:
            kept.pop("autostart", None)
        if f"/{kept.get('namespace', '').strip('/')}/" in f"/{self._pushed.strip('/')}/":
            kept.pop("namespace", None)
        return kept


def _includes_under_way() -> list[IncludeLaunchDescription]:
    """The nearest first."""
    found, frame = [], inspect.currentframe()
    while frame := frame and frame.f_back:
        if isinstance(entity := frame.f_locals.get("entity"), IncludeLaunchDescription):
            found.append(entity)
    return found
