"""A parameter file that asks for a recording."""

import pytest

from resilient_control.ros.starting.parameter_file import recording_in


@pytest.mark.parametrize(
    ("text", "namespace", "records"),
    [
        ("/**: {ros__parameters: {record: bag}}", "one", True),
        ("/simulator: {ros__parameters: {record: bag}}", "", True),
        ("one: {recorder: {ros__parameters: {record: bag}}}", "/one", True),
        ("/*/recorder: {ros__parameters: {record: bag}}", "one", True),
        ("/two/recorder: {ros__parameters: {record: bag}}", "one", False),
        ("/simulator: {ros__parameters: {record: ''}}", "", False),
    ],
)
def test_only_a_section_for_our_nodes_counts(tmp_path, text, namespace, records):
    (tmp_path / "params.yaml").write_text(text)
    assert recording_in(str(tmp_path / "params.yaml"), namespace) == (
        {"record": "bag"} if records else {}
    )
