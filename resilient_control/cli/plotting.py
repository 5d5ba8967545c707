"""The `--plot` flag. matplotlib is imported only once there is something to draw."""

from __future__ import annotations

import argparse
from pathlib import Path
from typing import TYPE_CHECKING

from ..errors import InputError

if TYPE_CHECKING:
    from ..mission.simulation.outcome import Outcome

_FORMATS = (".png", ".svg", ".pdf")


def add_plot_argument(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--plot", metavar="FILE", help="draw a picture there: PNG, SVG or PDF")


def check_plot(path: str | None, beside: str | None = None) -> None:
    """Refuse a picture that could not be saved, before the work. `beside` is another output."""
    from ..problem.files.saving import check_writable

    if path is None:
        return
    if Path(path).suffix.lower() not in _FORMATS:
        raise InputError(f"expected a file that ends in {', '.join(_FORMATS)}", "--plot", path)
    if beside is not None and Path(beside).resolve() == Path(path).resolve():
        raise InputError("is also this command's other output", "--plot", path)
    check_writable(path)


def plot_outcome(outcome: Outcome, path: str | None) -> None:
    if path is not None:
        from ..pictures.picture import of_outcome
        from ..pictures.plots.mission import draw_mission

        draw_mission(of_outcome(outcome), path)
