"""The tests' side of a real DDS domain. Each wait is for an event, with a generous deadline."""

import json
import os
import time
from pathlib import Path

import rclpy
from diagnostic_msgs.msg import DiagnosticArray
from rclpy.executors import SingleThreadedExecutor
from sensor_msgs.msg import JointState
from std_msgs.msg import String
from std_srvs.srv import Trigger

from resilient_control.ros import topics
from resilient_control.ros.starting.description import NodeDescription
from resilient_control.ros.starting.processes import NodeProcess

DEADLINE = 90.0
RESEND_AFTER = 5


class Graph:
    def __init__(self, folder):
        self.folder = folder
        self._context = rclpy.Context()
        rclpy.init(context=self._context)
        self.node = rclpy.create_node("test", context=self._context)
        self._clients = {}
        self._executor = SingleThreadedExecutor(context=self._context)
        self._executor.add_node(self.node)
        self._started = []

    def start(self, name, *ros_arguments, **parameters):
        folder = self.folder / str(len(self._started))
        folder.mkdir()
        parameters = {k: str(v) if isinstance(v, Path) else v for k, v in parameters.items()}
        node = NodeProcess(NodeDescription(name, parameters), folder, os.environ, ros_arguments)
        self._started.append(node)
        return node

    def collect(self, kind, topic, read=lambda message: message, qos=None):
        """A list that grows with the topic."""
        received = []
        qos = qos or topics.reliable(1000)
        self.node.create_subscription(kind, topic, lambda m: received.append(read(m)), qos)
        return received

    def documents(self, topic):
        return self.collect(String, topic, lambda m: json.loads(m.data), topics.latched(1000))

    def diagnostics(self):
        def read(message):
            (status,) = message.status
            values = {entry.key: entry.value for entry in status.values}
            return {"level": status.level[0], "message": status.message, **values}

        return self.collect(DiagnosticArray, "/diagnostics", read)

    def sender(self, topic):
        """A function that publishes text there, once somebody listens."""
        publisher = self.node.create_publisher(String, topic, topics.latched())

        def send(text):
            self.until(publisher.get_subscription_count)
            publisher.publish(String(data=text))

        return send

    def call(self, service):
        for name in ("start", "stop"):
            name = f"{service.rpartition('/')[0]}/{name}".lstrip("/")
            if name not in self._clients:
                self._clients[name] = self.node.create_client(Trigger, name)
        return self.ask(self._clients[service], Trigger.Request())

    def ask(self, client, request):
        """Fast DDS drops the answer to a client that the server has not yet discovered."""
        self.until(client.service_is_ready)
        responses, asked_at = [], -RESEND_AFTER

        def answer():
            nonlocal asked_at
            if not responses or time.monotonic() > asked_at + RESEND_AFTER:
                responses.append(client.call_async(request))
                asked_at = time.monotonic()
            return next((response.result() for response in responses if response.done()), None)

        return self.until(answer)

    def until(self, condition):
        end = time.monotonic() + DEADLINE
        while not (value := condition()):
            assert time.monotonic() < end, "the event never came"
            self._executor.spin_once(0.05)
        return value

    def more(self, received, count):
        """The next messages in a collected list."""
        seen = len(received)
        self.until(lambda: len(received) >= seen + count)
        return received[seen:]

    def close(self):
        for node in self._started:
            node.process.terminate()
        for node in self._started:
            node.stop()
            print(f"--- {node.name}\n{node.log.read_text()}")
        self._executor.shutdown()
        self.node.destroy_node()
        rclpy.shutdown(context=self._context)


class Sensor:
    """Publishes `state` as JointState at 50 Hz, with the joints in reverse order."""

    def __init__(self, graph, state, names=("x", "y")):
        self.state, self.offset, self.frozen = list(state), 0, None
        self._names, self._clock = list(names), graph.node.get_clock()
        self._publisher = graph.node.create_publisher(JointState, "state", topics.newest())
        self.timer = graph.node.create_timer(0.02, self._publish)

    def _publish(self):
        message = JointState(name=self._names[::-1], position=self.state[::-1])
        message.header.stamp = self._clock.now().to_msg()
        message.header.stamp.sec += self.offset
        message.header.stamp = self.frozen or message.header.stamp
        self._publisher.publish(message)


def children(pid):
    listed = Path(f"/proc/{pid}/task").glob("*/children")
    return [int(child) for file in listed for child in file.read_text().split()]


def descendants(pid):
    return [each for child in children(pid) for each in (child, *descendants(child))]


def is_alive(pid):
    try:
        return Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[0] != "Z"
    except OSError:
        return False
