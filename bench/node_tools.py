"""What the benchmarks of the nodes share."""

from __future__ import annotations

import contextlib
import json
import os
import tempfile
import time
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Any

import rclpy
from rclpy.executors import SingleThreadedExecutor
from std_msgs.msg import String

from resilient_control import load_problem
from resilient_control.problem.files.reader import merge_problem
from resilient_control.ros import topics
from resilient_control.ros.starting.description import NodeDescription
from resilient_control.ros.starting.domain import free_domain, local_environment
from resilient_control.ros.starting.processes import NodeProcess


def robot_file(folder: Path, changes: Mapping[str, Any]) -> str:
    """The robot's A and B do not depend on dt, so another dt is the same problem, only faster."""
    path = folder / "robot.json"
    path.write_text(json.dumps(merge_problem(load_problem("robot"), changes).document))
    return str(path)


class Probe:
    """A node in a local domain of its own, which starts others and watches them."""

    def __init__(self, stack: contextlib.ExitStack) -> None:
        self.stack = stack
        self._nodes: list[NodeProcess] = []
        self.folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        environment = local_environment(stack.enter_context(free_domain()))
        os.environ.clear()
        os.environ.update(environment)
        context = rclpy.Context()
        rclpy.init(context=context)
        stack.callback(context.try_shutdown)
        self.node = rclpy.create_node("probe", context=context)
        stack.callback(self.node.destroy_node)
        self._executor = SingleThreadedExecutor(context=context)
        self._executor.add_node(self.node)
        stack.callback(self._executor.shutdown)

    def start(self, description: NodeDescription) -> NodeProcess:
        node = NodeProcess(description, self.folder, os.environ)
        self.stack.callback(node.stop)
        self._nodes.append(node)
        return node

    def listen(self, topic: str, hear: Callable[[dict[str, Any]], Any]) -> None:
        qos = topics.latched(1000)
        self.node.create_subscription(String, topic, lambda m: hear(json.loads(m.data)), qos)

    def wait(self, condition: Callable[[], Any], seconds: float) -> bool:
        end = time.monotonic() + seconds
        while not condition():
            if (left := end - time.monotonic()) <= 0:
                return False
            self._executor.spin_once(min(left, 0.1))
        return True

    def until(self, condition: Callable[[], Any], seconds: float = 120) -> None:
        if not self.wait(condition, seconds):
            logs = "".join(node.log.read_text()[-2000:] for node in self._nodes)
            raise TimeoutError(f"the nodes stopped answering\n{logs}")


@contextlib.contextmanager
def probe() -> Iterator[Probe]:
    with contextlib.ExitStack() as stack:
        yield Probe(stack)
