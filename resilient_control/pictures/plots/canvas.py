"""The look that all pictures share, and their way into a file."""

from __future__ import annotations

import io
import os
import textwrap
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import matplotlib.style
from matplotlib.artist import Artist
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

from ...errors import InputError
from ..colours import FAINT, INK

_STYLE: dict[str, Any] = {
    # Names come from users' files, and `$…$` in one must not be typeset.
    "text.parse_math": False,
    "svg.fonttype": "none",
    "svg.hashsalt": "fixed",
    "font.size": 9.5,
    "text.color": INK,
    "axes.labelcolor": INK,
    "axes.edgecolor": "#9ca3af",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.formatter.useoffset": False,
    "xtick.color": FAINT,
    "ytick.color": FAINT,
    "xtick.labelsize": 8.5,
    "ytick.labelsize": 8.5,
    "figure.constrained_layout.w_pad": 0.1,
    "figure.constrained_layout.h_pad": 0.05,
    "legend.frameon": False,
    "legend.fontsize": 9,
    "savefig.dpi": 130,
}
_HEADING_INCHES = 0.68


@contextmanager
def canvas(
    path: str | os.PathLike[str], size: tuple[float, float], title: str, subtitle: str
) -> Iterator[Figure]:
    """A figure of this size in inches, which is saved when the block ends. It needs no display."""
    width, height = size
    # A user's own settings might hand those names to LaTeX.
    with matplotlib.style.context(["default", _STYLE]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure = Figure(figsize=size, layout="constrained")
        FigureCanvasAgg(figure)
        left = 0.12 / width
        figure.text(left, 1 - 0.3 / height, plain(title, int(8.5 * width)), size=13, weight="bold")
        figure.text(left, 1 - 0.53 / height, subtitle, color=FAINT)
        yield figure
        _settle_layout(figure)
        drawn = io.BytesIO()
        figure.savefig(drawn, format=Path(path).suffix[1:].lower())
    try:
        Path(path).expanduser().write_bytes(drawn.getvalue())
    except OSError as error:
        raise InputError(f"cannot be written: {error.strerror}", source=os.fspath(path)) from None


def add_legend(figure: Figure, entries: Sequence[Artist]) -> None:
    """Along the bottom, in as few rows as fit."""
    for columns in range(len(entries), 0, -1):
        figure.legends.clear()
        legend = figure.legend(handles=entries, loc="lower center", ncols=columns)
        if legend.get_window_extent().width < figure.bbox.width:
            return


def _settle_layout(figure: Figure) -> None:
    """The layout engine cuts off the labels of axes that are to scale, so those are scaled last."""
    top = 1 - _HEADING_INCHES / figure.get_figheight()
    heights = [legend.get_window_extent().y1 / figure.bbox.height for legend in figure.legends]
    bottom = max(heights, default=0.0)
    figure.set_layout_engine("constrained", rect=(0, bottom, 1, top - bottom))
    aspects = {axes: axes.get_aspect() for axes in figure.axes}
    for axes in aspects:
        axes.set_aspect("auto")
    figure.draw_without_rendering()
    figure.set_layout_engine("none")
    for axes, aspect in aspects.items():
        axes.set_aspect(aspect)


def plain(name: str, most: int = 32) -> str:
    """A user's name on one short line."""
    printable = "".join(c if c.isprintable() else " " for c in name)
    return printable if len(printable) <= most else printable[: most - 1] + "…"


def folded(name: str) -> str:
    """A name beside a low panel."""
    return textwrap.fill(plain(name), 16)
