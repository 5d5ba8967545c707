"""A drive's estimated figures, as a table and as lines for a problem file."""

from __future__ import annotations

import math
from typing import Any

from ...bags.drives.identification import Figures
from ...problem.plant import Plant
from ..output import print_table, print_text, speed_row

_NOISE_ROOM, _EPSILON_ROOM = 1.2, 1.5
"""The lines to paste have this much to spare, since the next drive will not be the same."""

_CAVEATS = (
    "Drift is invisible here: an error that grows slowly looks like motion. Add it to the noise.",
    "Late commands, a motor's lag and late states cannot be told apart; the delay is their sum.",
    "Noise that lasts for seconds cannot be told from disturbance, nor a wobble from noise.",
    "These are estimates from one drive, and say nothing of what it did not meet.",
)


def print_figures(figures: Figures, plant: Plant) -> None:
    low, high = figures.delays
    others = f"; {low:.3g} to {high:.3g} s fit too" * (low < high)
    delay = "not shown" if figures.delay is None else f"{figures.delay:.3g} s{others}"
    memory = f"about {figures.memory:g} s" if figures.memory else None
    rows = [
        ("delay", delay),
        *((f"noise of {name}", f"{size:.3g}") for name, size in _noise(figures, plant).items()),
        ("noise is correlated for", memory),
        ("ε that is left", f"{figures.epsilon:.3g}"),
        speed_row(figures.epsilon, plant.dt),
    ]
    print_table(f"estimated from {figures.steps} steps", rows)
    print_text("\n".join(f"# {caveat}" for caveat in _caveats(figures)))
    print_text(f"# For the problem file, at dt = {plant.dt:g} s, with room to spare:")
    print_text(_lines(figures, plant))


def figures_document(figures: Figures, plant: Plant) -> dict[str, Any]:
    return {
        **vars(figures),
        "noise": _noise(figures, plant),
        "lines": _lines(figures, plant),
        "caveats": _caveats(figures),
    }


def _noise(figures: Figures, plant: Plant) -> dict[str, float]:
    return dict(zip(plant.states, figures.noise.tolist(), strict=True))


def _caveats(figures: Figures) -> list[str]:
    own = {
        "The drive does not show the delay: start, stop and turn more often.": figures.delay
        is None,
        "Correlated noise shows its full size only in a long drive.": figures.memory > 0,
        "A state of weight 0 left the model, which no ε covers.": figures.epsilon == math.inf,
    }
    return [*(text for text, applies in own.items() if applies), *_CAVEATS]


def _lines(figures: Figures, plant: Plant) -> str:
    noise = (f"{name}: {_up(_NOISE_ROOM * size)}" for name, size in _noise(figures, plant).items())
    lines = ["system:", f"  noise: {{{', '.join(noise)}}}"]
    if figures.delay is not None:
        lines.append(f"  delay: {figures.delay:.10g}s")
    # A smaller disturbance than this could hide in the noise.
    hidden = figures.noise.max() / math.sqrt(figures.steps) / (plant.weights.max() or math.inf)
    if 0 < (epsilon := max(figures.epsilon, hidden)) < math.inf:
        lines += ["synthesis:", f"  epsilon: {_up(_EPSILON_ROOM * epsilon)}"]
    return "\n".join(lines)


def _up(value: float) -> str:
    """Rounded up to two digits."""
    if not value:
        return "0"
    places = 1 - math.floor(math.log10(value))
    return f"{math.ceil(value * 10**places) / 10**places:.{max(places, 0)}f}"
