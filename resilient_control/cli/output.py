"""What commands print: one JSON object or a table on standard output, notes on standard error."""

from __future__ import annotations

import json
import math
import sys
from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

from ..digits import DIGITS, epsilon_text

if TYPE_CHECKING:
    from ..mission.record import Verdict
    from ..mission.simulation.outcome import Outcome


def print_json(report: Mapping[str, Any]) -> None:
    """Strict JSON on one line. Arrays become lists, and numbers that are not finite null."""
    print(json.dumps(_plain(report), allow_nan=False))


def print_note(text: str) -> None:
    print(text, file=sys.stderr)


def print_table(
    title: str, rows: Iterable[Sequence[object]], header: Sequence[str] | None = None
) -> None:
    """A table; without a header, of labels and values. Rows that end in None are left out.

    Nothing in it is read as markup, so it may hold users' names.
    """
    from rich import box
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    table = Table(box=box.ROUNDED, show_header=header is not None)
    for label in header or ("", ""):
        table.add_column(Text(_encodable(label)), overflow="fold")
    for row in rows:
        if row[-1] is not None:
            table.add_row(*(Text(_encodable(_cell(value))) for value in row))
    console = Console(markup=False, emoji=False, highlight=False)
    console.print(Text(_encodable(title), style="bold"))
    console.print(table)


def print_text(text: str) -> None:
    print(_encodable(text))


def listed(lines: Sequence[str], most: int = 6) -> str | None:
    """A table's cell with the first few lines; None, which drops the row, if there are none."""
    rest = [f"and {len(lines) - most} more"] if len(lines) > most else []
    return "\n".join([*lines[:most], *rest]) or None


def _cell(value: object) -> str:
    return f"{value:.{DIGITS}g}" if isinstance(value, float) else str(value)


def _encodable(text: str) -> str:
    encoding = sys.stdout.encoding or "utf-8"
    if not encoding.lower().startswith("utf"):
        text = text.replace("ε", "epsilon")
    return text.encode(encoding, errors="replace").decode(encoding)


def _plain(value: Any) -> Any:
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {key: _plain(entry) for key, entry in value.items()}
    if isinstance(value, (list, tuple)):
        return [_plain(entry) for entry in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def speed_row(epsilon: float, dt: float) -> tuple[str, str | None]:
    """ε shrinks with the step, and this does not."""
    return "ε / dt", f"{epsilon_text(epsilon / dt)} a second" if 0 < epsilon < math.inf else None


def doubt_row(verdicts: Sequence[Verdict]) -> tuple[str, str | None]:
    count = sum(verdict.is_in_doubt for verdict in verdicts)
    text = f"{count} of {len(verdicts)}: within the noise, the true robot may have met it or not"
    return "in doubt", text if count else None


def outcome_report(outcome: Outcome) -> dict[str, object]:
    keys = ("episodes", "satisfied", "epsilon", "guarantee", "gain_updates")
    return {key: getattr(outcome, key) for key in keys}


def verdict_report(verdict: Verdict) -> dict[str, object]:
    contacts = {"contacts": list(map(vars, verdict.contacts))} if verdict.contacts else {}
    return {"episode": verdict.episode, **verdict.summary(), "reason": verdict.reason, **contacts}


def integration_row(error: float | None) -> tuple[str, str | None]:
    return "integration error", None if error is None else f"{error:.2g}, estimated, taken off ε"


def integration_report(error: float | None) -> dict[str, object]:
    """The keys that JSON has for a nonlinear `ode`."""
    return {} if error is None else {"integration_error": error, "integration": "estimated"}
