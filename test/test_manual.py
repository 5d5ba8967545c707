"""The manual's examples run as written, and its links lead somewhere.

A YAML block that opens with `# NAME.yaml` is that file. A command's comment may state its exit
status, or the first digits of its ε. `console` blocks need a robot or an install, so none is run.
"""

import re
import shlex
import shutil
from pathlib import Path

import pytest
from bag_cases import odometry, twist, write

from resilient_control.cli.main import main
from resilient_control.mission.settings import Base

HARDWARE, REPLAY = "docs/hardware.md", "docs/replay.md"
ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
WITH_EXAMPLES = [
    page.relative_to(ROOT).as_posix()
    for page in PAGES
    if re.search(r"^```(sh\nresilient-control|python)", page.read_text("utf-8"), re.M)
]


@pytest.mark.parametrize("page", WITH_EXAMPLES)
def test_the_examples_run(page, tmp_path, monkeypatch, capfd, rough_layout):
    pytest.importorskip("rclpy")
    monkeypatch.chdir(tmp_path)
    if page == HARDWARE:
        pytest.importorskip("mujoco")
        from noisy_missions import record_drive

        record_drive(tmp_path / "drive", Base(noise=0.02, latency=0.1), seed=0)
    elif page == REPLAY:
        states = [(k / 10, "/odom", odometry(1 + k / 10, k / 50, 0, 0)) for k in range(60)]
        write(tmp_path / "drive", states + [(t, "/cmd_vel", twist(0.2, 0)) for t, *_ in states])
    elif page == "docs/maps.md":
        shutil.copytree(ROOT / "config" / "maps", tmp_path, dirs_exist_ok=True)
    blocks = re.findall(
        r"^```(yaml|sh|python)\n(.*?)^```", (ROOT / page).read_text("utf-8"), re.M | re.S
    )
    assert blocks
    for language, text in blocks:
        if language == "yaml":
            if text.startswith("# "):
                (tmp_path / text.split()[1]).write_text(text)
        elif language == "python":
            exec(text, names := {"__name__": "__main__"})
            for test in (value for name, value in names.items() if name.startswith("test_")):
                test()
        else:
            for line in text.replace("\\\n", "").splitlines():
                program, *arguments = shlex.split(line, comments=True)
                assert program == "resilient-control"
                status, (said, errors) = main(arguments), capfd.readouterr()
                assert status == int("# exits 1" in line), f"{line}\n{errors}"
                for digits in re.findall(r"# ε = (\S+)", line):
                    assert re.search(rf"(ε|epsilon)\W+{re.escape(digits)}", said), said


def test_the_readme_shows_the_shipped_errand():
    shown = re.search(r"```yaml\n(.*?)```", (ROOT / "README.md").read_text("utf-8"), re.S)[1]
    assert shown in (ROOT / "config" / "errand.yaml").read_text("utf-8")


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    prose = re.sub(r"```.*?```|`[^`\n]*`", "", page.read_text("utf-8"), flags=re.S)
    for link in re.findall(r"\]\((?!https?:)([^)]+)\)", prose):
        name, _, anchor = link.partition("#")
        target = page.parent / name if name else page
        assert target.exists(), link
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text("utf-8"), re.M)
            assert anchor in [
                re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings
            ], link
