"""What a long mission sends, and what its listeners make of it."""

import json
import random
from dataclasses import replace

import numpy as np
import pytest
from mission_cases import START, along, crawl, homing

from resilient_control import Gains, InputError
from resilient_control.mission.codec import to_text
from resilient_control.mission.control.controller import Controller
from resilient_control.mission.messages import Snapshot, Tag
from resilient_control.mission.stream import SnapshotReader, SnapshotWriter


def snapshots(steps):
    """Of a mission whose every request is answered by a re-plan, two steps ahead."""
    problem, noise = crawl(steps), np.random.default_rng(0)
    path = np.linspace(START, [1.0, 0.5], steps + 1)
    gains = Gains(along(path, 0.5), epsilon=0.5, guarantee="exact", initial_state=START)
    gains = replace(gains, fingerprint=problem.fingerprint)
    controller, state = Controller(problem, "c", autostart=True), START
    controller.receive(Tag("first", problem.fingerprint, None, 0, problem=problem).attach(gains))
    for step in range(steps + 1):
        controller.observe(state, 0.5 * step)
        while news := [each for each in controller.news() if isinstance(each, Snapshot)]:
            yield from news
            if news[-1].waiting and (record := news[-1].running) and step + 2 < steps:
                tag = Tag(f"g{step}", problem.fingerprint, None, 0, "c", news[-1].request)
                basis = record.adoptions[-1].gains
                tag = replace(tag, mission=1, step=step, takeover=step + 2, basis=basis)
                replan = tag.attach(replace(gains, law=along(path, 0.5, step + 2)))
                controller.receive(replan, spare=0.0)
        state = state + 0.5 * controller.input + noise.uniform(-0.1, 0.1, 2)


def test_increments_add_up_to_the_whole_snapshots():
    writer, reader, formats = SnapshotWriter(), SnapshotReader(), set()
    for count, snapshot in enumerate(snapshots(210)):
        text = writer.write(snapshot)
        formats.add(json.loads(text)["format"])
        read = reader.read(text)
        if count % 17 == 0 or not snapshot.running:
            assert to_text(read) == to_text(snapshot)
    assert (formats, read.mission.satisfied) == ({1, 2}, True)
    assert 60 < len(read.mission.adoptions) < 130


def test_the_bytes_of_a_step_do_not_grow_with_the_horizon():
    def per_step(steps):
        writer = SnapshotWriter()
        return sum(len(writer.write(snapshot)) for snapshot in snapshots(steps)) / steps

    assert per_step(1000) < 1.1 * per_step(250)


def test_a_short_mission_goes_out_whole():
    controller = Controller(crawl(200), "c", autostart=True, saved=homing())
    controller.observe(START, 0.0)
    snapshot = controller.news()[-1]
    assert SnapshotWriter().write(snapshot) == to_text(snapshot)


@pytest.mark.parametrize("asks", [True, False])
def test_a_listener_that_misses_a_message_catches_up(asks):
    writer, reader, behind = SnapshotWriter(), SnapshotReader(), []
    for count, snapshot in enumerate(snapshots(210)):
        text = writer.write(snapshot)
        if count in (0, 1, 100):
            continue
        read = reader.read(text)
        if read is None:
            behind.append(count)
            if asks:
                writer.restart()
        elif behind[-1:] == [count - 1]:
            assert to_text(read) == to_text(snapshot)
    assert behind == [2, 101] if asks else 2 < len(behind) < 60


def test_only_our_own_errors_come_from_damaged_increments():
    writer, choose, refused = SnapshotWriter(), random.Random(0).choice, 0
    stream = snapshots(210)
    texts = [writer.write(next(stream)) for _ in range(3)]
    for _ in range(150):
        reader, documents = SnapshotReader(), [json.loads(text) for text in texts]
        document = choose(documents)
        part = choose([document, document["mission"], document["law"][-1]])
        part[choose(list(part))] = choose([None, [], {}, -1, 99, 1e300, "x", [[1.0]]])
        try:
            for document in documents:
                reader.read_document(document)
        except InputError:
            refused += 1
    assert refused > 50
