"""How reading a bag grows with its length: `python bench/bags.py [MESSAGES]`.

Each bag is read by a process of its own, whose peak memory is that of the whole command.
"""

import json
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from resilient_control import assert_replays, load_problem
from resilient_control.bags.drives.steps import Reading
from resilient_control.bags.drives.survey import survey
from resilient_control.bags.files import cdr
from resilient_control.bags.files.reader import open_bag
from resilient_control.bags.files.writer import BagWriter
from resilient_control.cli.output import print_table
from resilient_control.wiring.settings import Wiring

RATE = 50
JOINT_STATE = cdr.TYPE_NAMES["joint_state"]
MISSION = Path(__file__).parents[1] / "test" / "data" / "bags" / "robot"


def write_robot(path, storage, count):
    """Another robot's states and commands, in turn."""
    store, writer, zeros = cdr.typestore(), BagWriter(path, storage), np.zeros(2)
    topics = {"/state": ["x", "y"], "/command": ["vx", "vy"]}
    for topic in topics:
        writer.add(topic, JOINT_STATE)
    for k in range(1, count // 2 + 1):
        now = k * 10**9 // RATE
        stamp = store.types["builtin_interfaces/msg/Time"](*divmod(now, 10**9))
        header = store.types["std_msgs/msg/Header"](stamp, "")
        for topic, names in topics.items():
            message = store.types[JOINT_STATE](header, names, zeros, zeros, zeros)
            writer.write(topic, now, bytes(store.serialize_cdr(message, JOINT_STATE)))
    writer.close()


def write_missions(path, storage, count):
    """The stored mission over and over, each time by a controller of another name."""
    with open_bag(MISSION) as bag:
        texts = [(at, t, m.data) for t in ("/mission", "/gains") for at, m in bag.messages(t)]
    name = next(json.loads(text)["session"].split("/")[0] for _, _, text in texts)
    writer = BagWriter(path, storage)
    for topic in ("/mission", "/gains"):
        writer.add(topic, cdr.STRING)
    for k in range(count // len(texts)):
        for at, topic, text in sorted(texts):
            writer.write(topic, at + k * 10**10, cdr.encode_text(text.replace(name, f"c{k}")))
    writer.close()


def read(kind, path):
    """In the child: print the processor's seconds, and the peak memory in MB."""
    problem = load_problem("robot")
    cdr.typestore()
    began = time.process_time()
    if kind == "missions":
        assert_replays(path)
    else:
        with open_bag(path) as bag:
            survey(bag, problem, Wiring(), Reading("/state", "/command"))
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    print(json.dumps([time.process_time() - began, peak]))


def measure(kind, storage, count):
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "bag"
        # A child inherits its parent's peak, so the writing is done apart too.
        subprocess.run(
            [sys.executable, __file__, "write", kind, path, storage, str(count)], check=True
        )
        return json.loads(subprocess.check_output([sys.executable, __file__, "read", kind, path]))


def main(messages):
    rows = []
    for kind, count in (("robot", messages), ("missions", messages // 20)):
        for storage in ("mcap", "sqlite3"):
            (short, low), (long, high) = (measure(kind, storage, n) for n in (count, 10 * count))
            times = f"{short:.2f} → {long:.2f} s", f"{long / short:.1f}"
            memory = f"{low:.0f} → {high:.0f} MB", f"{high / low:.2f}"
            rows.append((kind, storage, f"{count:,}", *times, *memory))
    header = ("bag", "storage", "messages", "time", "ratio", "peak memory", "ratio")
    print_table("Ten times the messages", rows, header)


if __name__ == "__main__":
    match sys.argv[1:]:
        case ["write", kind, path, storage, count]:
            (write_missions if kind == "missions" else write_robot)(path, storage, int(count))
        case ["read", kind, path]:
            read(kind, path)
        case words:
            main(int(words[0]) if words else 20_000)
