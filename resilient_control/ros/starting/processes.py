"""Start described nodes as processes, without `ros2 launch`."""

from __future__ import annotations

import contextlib
import json
import signal
import subprocess
import tempfile
import time
from collections.abc import Mapping, Sequence
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from ...errors import InputError, ResilientControlError
from ...mission.codec import from_text
from ...mission.simulation.outcome import Outcome
from ...wiring.settings import PARAMETERS
from . import entry
from .children import start_module
from .description import NodeDescription, simulation

_MESSAGES = ("std", "sensor", "nav", "diagnostic", "rosgraph", "visualization")
_NEEDED = ("rclpy", "std_srvs", *(f"{package}_msgs" for package in _MESSAGES))
_GRACE = 5.0
_POLL = 0.02
_BAD_INPUT = 2


def require_ros() -> None:
    if missing := [name for name in _NEEDED if find_spec(name) is None]:
        raise InputError(
            f"the nodes need ROS 2, and Python cannot find {', '.join(missing)}. Source your ROS "
            "install, or run `pip install '.[ros]'` in this project's folder. "
            "`simulate` needs no ROS"
        )


class NodeProcess:
    """A running node. Its output goes to `log` in the folder, or with `echo` to standard error."""

    def __init__(
        self,
        node: NodeDescription,
        folder: Path,
        environment: Mapping[str, str],
        ros_arguments: Sequence[str] = (),
        echo: bool = False,
    ) -> None:
        self.name = node.name
        parameters = folder / f"{node.name}.yaml"
        content = {"/**": {"ros__parameters": node.parameters}}
        parameters.write_text(json.dumps(content, ensure_ascii=False), encoding="utf-8")
        self.log = folder / f"{node.name}.log"
        arguments = ["--ros-args", "--disable-external-lib-logs", "--params-file", str(parameters)]
        with self.log.open("wb") as log:
            self.process = start_module(
                entry.__name__,
                [node.name, *arguments, *ros_arguments],
                signal.SIGTERM,
                environment,
                stdout=2 if echo else log,
                stderr=subprocess.STDOUT,
            )

    def stop(self) -> None:
        self.process.terminate()
        try:
            self.process.wait(_GRACE)
        except subprocess.TimeoutExpired:
            pass
        finally:
            self.process.kill()
            self.process.wait()

    def failure(self) -> ResilientControlError:
        """Why the node has ended."""
        lines = self.log.read_text(errors="replace").strip().splitlines()
        status = self.process.returncode
        if status == _BAD_INPUT:
            return InputError(lines[-1] if lines else "see above", source=f"the {self.name} node")
        tail = "".join(f"\n  {line}" for line in lines[-10:])
        return ResilientControlError(f"the {self.name} node ended with status {status}{tail}")


def run_simulation(
    arguments: Mapping[str, Any],
    environment: Mapping[str, str],
    namespace: str = "",
    echo: bool = False,
) -> Outcome:
    """Run the three nodes to the last episode's end."""
    return run_nodes(simulation(arguments), environment, namespace, echo)


def run_nodes(
    descriptions: Sequence[NodeDescription],
    environment: Mapping[str, str],
    namespace: str = "",
    echo: bool = False,
) -> Outcome:
    """Run nodes until one reports an outcome. However this returns, they are gone."""
    ros_arguments = ["-r", f"__ns:=/{namespace.strip('/')}"] if namespace else []
    with contextlib.ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="resilient-control-")))
        report = folder / "outcome.json"
        nodes = []
        # The recorder, which is described last, is to outlive the others.
        for description in reversed(descriptions):
            if "report" in PARAMETERS[description.name]:
                description.parameters["report"] = str(report)
            nodes.append(NodeProcess(description, folder, environment, ros_arguments, echo))
            stack.callback(nodes[-1].stop)
        while not report.exists():
            for node in nodes:
                if node.process.poll() is not None:
                    raise node.failure()
            time.sleep(_POLL)
        for node in nodes:  # Together, they end sooner than in turn.
            node.process.terminate()
        return from_text(Outcome, report.read_text(encoding="utf-8"))
