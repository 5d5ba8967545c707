"""The release's executables, parameters, topics, services and launch arguments."""

import json
import runpy
from pathlib import Path

import pytest

from resilient_control.ros.starting import entry
from resilient_control.wiring.settings import PARAMETERS

ROOT = Path(__file__).parents[2]
NODES = ("synthesis", "controller", "simulator", "recorder", "player")
TOPICS = {
    "/state": "nav_msgs/msg/Odometry",
    "/command": "geometry_msgs/msg/TwistStamped",
    "/resilience": "std_msgs/msg/Float64",
    "/markers": "visualization_msgs/msg/MarkerArray",
    "/diagnostics": "diagnostic_msgs/msg/DiagnosticArray",
    **dict.fromkeys(("/spec", "/spec_answer", "/gains", "/no_gains"), "std_msgs/msg/String"),
    **dict.fromkeys(("/mission", "/verdict", "/episode"), "std_msgs/msg/String"),
}
DIAGNOSTICS = {
    *("phase", "step", "horizon", "epsilon", "guarantee", "certificate_holds", "disturbance"),
    *("epsilon_used", "most_epsilon_used", "spec_margin", "solve_seconds", "gain_updates"),
    *("late_gains", "refused_gains", "clipped_inputs", "late_steps"),
}
VERDICT = {"satisfied", "reason", "margin", "epsilon", "observed_disturbance", "gain_updates"}


@pytest.mark.parametrize("node", NODES)
def test_a_node_has_its_executable_and_its_parameters_their_defaults(interface, node):
    assert callable(getattr(entry, node))
    then = interface[f"parameters of {node}"]
    now = json.loads(json.dumps({key: PARAMETERS[node][key].default for key in then}))
    if "marker_frame" in now:  # Empty is the state's frame, or else odom.
        now["marker_frame"] = now["marker_frame"] or "odom"
    assert now == then


def test_the_nodes_take_every_parameter_and_speak_on_the_same_topics(graph, interface):
    given = {
        "problem": Path("problems/dock.yaml").resolve(),
        "record": graph.folder / "bag",
        "report": graph.folder / "report.json",
        "state_type": "odometry",
        "command_type": "twist_stamped",
        "drive": "differential",
        "state_fields": "x,y",
        "command_fields": "vx,vy",
        "fallback": [0.0, 0.0],
        "controller": "time-varying",
        "risk": 0.5,
        "time_limit": 60,
        "scale": 0.2,
        "autostart": True,
        "lockstep": True,
        "state_timeout": 60,
    }
    verdicts, answers = graph.documents("verdict"), graph.documents("spec_answer")
    reports, started = graph.diagnostics(), []
    for node in NODES[:4]:
        keys = {k: given.get(k, old) for k, old in interface[f"parameters of {node}"].items()}
        file = ("--params-file", str(Path("turtlebot.yaml").resolve()))
        started.append(graph.start(node, *file, **keys))

    verdict = graph.until(lambda: verdicts)[0]
    assert verdict["satisfied"] and set(verdict) >= VERDICT
    assert {"states", "inputs", "epsilons"} <= set(verdict["missions"][0])
    graph.until(lambda: reports and set(reports[-1]) >= DIAGNOSTICS)
    graph.sender("gains")("law: none")
    graph.until(lambda: "last_refusal" in reports[-1])
    graph.sender("spec")("spec: G[3,4] nowhere")
    assert {"accepted", "status", "epsilon", "reason"} <= set(graph.until(lambda: answers)[0])
    assert graph.call("stop").success
    found = dict(graph.node.get_topic_names_and_types())
    assert {topic: found[topic] for topic in TOPICS} == {t: [kind] for t, kind in TOPICS.items()}
    assert dict(graph.node.get_service_names_and_types())["/start"] == ["std_srvs/srv/Trigger"]
    assert not any("unknown parameter" in node.log.read_text() for node in started)


@pytest.mark.parametrize("name", ["robot", "acc", "hardware", "replay"])
def test_a_launch_file_has_the_arguments_that_it_had(interface, name):
    pytest.importorskip("launch.actions", reason="needs ROS 2's launch, which is not on PyPI")
    file = runpy.run_path(str(ROOT / "launch" / f"{name}.launch.py"))
    now = {each.name for each in file["generate_launch_description"]().get_launch_arguments()}
    assert set(interface[f"arguments of {name}.launch.py"]) <= now
