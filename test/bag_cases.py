"""Bags for the tests: those stored here, altered copies of them, and other robots'."""

import json
import math
import tempfile
from functools import cache
from pathlib import Path

import mcap.writer
import numpy as np
from mission_cases import crawl
from rosbags.rosbag2 import CompressionFormat, Reader, StoragePlugin, Writer

from resilient_control.bags.files import cdr
from resilient_control.bags.files.writer import BagWriter
from resilient_control.cli.main import main

STORED = Path(__file__).parent / "data" / "bags"
TYPES = cdr.typestore().types
EPOCH = 1_700_000_000


def ask(capfd, *words):
    status = main([*map(str, words), "--json"])
    return status, json.loads(capfd.readouterr().out)


@cache
def _stored(source):
    """As rosbags reads it."""
    with Reader(source) as reader:
        return [(c.topic, c.msgtype, time, bytes(data)) for c, time, data in reader.messages()]


def copy(source, target, change=lambda topic, message: message, storage=None, rename=str):
    """`change` takes a JSON message as data, and any other as it is. None drops it.

    With a `storage`, the recorder's writer writes it. Else it is an MCAP file without metadata.
    """
    store, messages = cdr.typestore(), []
    for topic, kind, time, data in _stored(source):
        message = store.deserialize_cdr(data, kind)
        is_json = kind == cdr.STRING and message.data.startswith("{")
        message = change(topic, json.loads(message.data) if is_json else message)
        if message is not None:
            message = TYPES[kind](json.dumps(message)) if is_json else message
            messages.append((rename(topic), kind, time, bytes(store.serialize_cdr(message, kind))))
    kinds = {topic: kind for topic, kind, *_ in messages}
    if storage:
        writer = BagWriter(target, storage)
        for topic, kind in kinds.items():
            writer.add(topic, kind)
        for topic, _, time, data in messages:
            writer.write(topic, time, data)
            if storage == "mcap":
                writer.flush()
        writer.close()
        return target
    target.mkdir()
    with (target / f"{target.name}.mcap").open("wb") as file:
        writer = mcap.writer.Writer(file)
        writer.start("ros2")
        channels = {
            topic: writer.register_channel(topic, "cdr", writer.register_schema(kind, "", b""))
            for topic, kind in kinds.items()
        }
        for topic, _, time, data in messages:
            writer.add_message(channels[topic], time, data, time)
        writer.finish()
    return target


def header(time, frame=""):
    stamp = TYPES["builtin_interfaces/msg/Time"](*divmod(round(time * 1e9), 10**9))
    return TYPES["std_msgs/msg/Header"](stamp, frame)


def joints(time, **positions):
    values, empty = np.array([*positions.values()], dtype=float), np.zeros(0)
    return TYPES["sensor_msgs/msg/JointState"](header(time), [*positions], values, empty, empty)


def twist(forward, turn):
    vector = TYPES["geometry_msgs/msg/Vector3"]
    return TYPES["geometry_msgs/msg/Twist"](vector(forward, 0, 0), vector(0, 0, turn))


def odometry(time, x, y, yaw, frame="", child=""):
    point = TYPES["geometry_msgs/msg/Point"](x, y, 0)
    turned = TYPES["geometry_msgs/msg/Quaternion"](0, 0, math.sin(yaw / 2), math.cos(yaw / 2))
    pose, spread = TYPES["geometry_msgs/msg/Pose"](point, turned), np.zeros(36)
    return TYPES["nav_msgs/msg/Odometry"](
        header(time, frame),
        child,
        TYPES["geometry_msgs/msg/PoseWithCovariance"](pose, spread),
        TYPES["geometry_msgs/msg/TwistWithCovariance"](twist(0, 0), spread),
    )


def transform(parent, child, x, y, yaw):
    turned = TYPES["geometry_msgs/msg/Quaternion"](0, 0, math.sin(yaw / 2), math.cos(yaw / 2))
    pose = TYPES["geometry_msgs/msg/Transform"](TYPES["geometry_msgs/msg/Vector3"](x, y, 0), turned)
    link = TYPES["geometry_msgs/msg/TransformStamped"](header(0, parent), child, pose)
    return TYPES[cdr.TRANSFORMS]([link])


def drift(seconds=6, speed=0.25, rate=20):
    """x = speed · t, so the margin to `crawl`'s arena after 4 s is 2 − 4 · speed."""
    times = np.arange(seconds * rate + 1) / rate
    return [(t, "/joints", joints(t, y=0, x=speed * t)) for t in times]


def judge(capfd, bag, *words, problem=None):
    """`replay --problem`, by default with `crawl`."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "problem.json"
        path.write_text(json.dumps((problem or crawl()).document))
        return ask(capfd, "replay", bag, "--problem", path, *words)


def write(path, messages, storage="mcap", compression=None, padding=b""):
    """With rosbags alone, from (seconds, topic, message). The bag's clock is not the stamps'."""
    writer = Writer(path, version=8, storage_plugin=StoragePlugin[storage.upper()])
    if compression:
        writer.set_compression(compression, CompressionFormat.ZSTD)
    store, connections = cdr.typestore(), {}
    with writer:
        # A type that nothing here knows, with a definition that must not be made into code.
        unknown = writer.add_connection(
            "/odd", "odd_msgs/msg/Odd", msgdef="int32 x=exit(7)", rihs01="RIHS01_" + "0" * 64
        )
        writer.write(unknown, EPOCH * 10**9, b"\0\1\0\0 no CDR")
        for time, topic, message in messages:
            kind = message.__msgtype__
            if topic not in connections:
                connections[topic] = writer.add_connection(topic, kind, typestore=store)
            data = bytes(store.serialize_cdr(message, kind)) + padding
            writer.write(connections[topic], EPOCH * 10**9 + round(time * 1e9), data)
    return path
