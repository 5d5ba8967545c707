"""What `synth` says while it searches, and beside its result."""

import json
import os
import pty
import signal
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

from resilient_control.cli.main import main

SLOW = Path(__file__).parents[2] / "bench" / "problems" / "narrow_passage.yaml"


def test_a_terminal_shows_the_best_so_far_and_ctrl_c_keeps_it(tmp_path, capsys):
    screen, terminal = pty.openpty()
    words = ["synth", SLOW, "--controller", "linear", "--json", "--out", tmp_path / "gains.json"]
    command = [sys.executable, "-m", "resilient_control", *words]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=terminal) as process:
        os.close(terminal)
        shown = b""
        while b"Ctrl-C keeps it" not in shown:
            shown += os.read(screen, 1000)
        process.send_signal(signal.SIGINT)
        report = json.loads(process.communicate()[0])
    rest = b""
    with suppress(OSError):  # That is how a terminal ends.
        while more := os.read(screen, 1000):
            rest += more
    assert b"interrupted" in rest
    os.close(screen)
    assert process.returncode == 0
    assert report["epsilon"] >= float(shown.split(b"epsilon")[1].split()[0]) > 0
    assert main(["verify", str(SLOW), str(tmp_path / "gains.json"), "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["epsilon"] >= 0.999 * report["epsilon"]


def test_the_table_points_to_a_time_varying_law_only_where_that_withstands_much_more(
    tmp_path, capsys
):
    assert main(["synth", "robot"]) == 0
    assert "time-varying withstands at least 0.27" in " ".join(capsys.readouterr().out.split())
    system = {"states": ["x"], "inputs": ["u"], "dt": 1, "next": {"x": "x + u"}}
    system["input_limits"] = {"u": [-0.1, 0.1]}
    hold = {"system": system, "initial_state": [0], "spec": "G[0,9] -1 <= x <= 1"}
    (tmp_path / "hold.yaml").write_text(json.dumps(hold))
    assert main(["synth", str(tmp_path / "hold.yaml")]) == 0
    assert "withstands at least" not in capsys.readouterr().out
