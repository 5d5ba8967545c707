"""The manual's examples run as written, and its links lead somewhere.

A YAML block that opens with `# NAME.yaml` is that file. A command's comment may state its exit
status, or the first digits of its ε.
"""

import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest

from resilient_control.mission.settings import Base

HARDWARE = "docs/hardware.md"
ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def python(folder, *arguments):
    command = [sys.executable, *arguments]
    return subprocess.run(
        command, cwd=folder, capture_output=True, text=True, timeout=300, check=False
    )


@pytest.mark.parametrize(
    "page", ["README.md", "docs/tutorial.md", "docs/python.md", "docs/method.md", HARDWARE]
)
def test_the_examples_run(page, tmp_path):
    pytest.importorskip("rclpy")
    if page == HARDWARE:
        pytest.importorskip("mujoco")
        from noisy_missions import record_drive

        record_drive(tmp_path / "drive", Base(noise=0.02, latency=0.1), seed=0)
    blocks = re.findall(
        r"^```(yaml|sh|python)\n(.*?)^```", (ROOT / page).read_text("utf-8"), re.M | re.S
    )
    assert blocks
    for language, text in blocks:
        if language == "yaml":
            (tmp_path / text.split()[1]).write_text(text)
        elif language == "python":
            result = python(tmp_path, "-c", text)
            assert result.returncode == 0, result.stderr
        else:
            for line in text.replace("\\\n", "").splitlines():
                program, *arguments = shlex.split(line, comments=True)
                if page == HARDWARE and program in ("cd", "python", "ros2"):  # They need a robot.
                    continue
                assert program == "resilient-control"
                result = python(tmp_path, "-m", "resilient_control", *arguments)
                assert result.returncode == int("# exits 1" in line), f"{line}\n{result.stderr}"
                for digits in re.findall(r"# ε = (\S+)", line):
                    assert re.search(rf"(ε|epsilon)\W+{re.escape(digits)}", result.stdout), (
                        result.stdout
                    )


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
