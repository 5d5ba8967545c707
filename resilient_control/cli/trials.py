"""What `simulate` and `run` share: their arguments, and the report on the episodes."""

from __future__ import annotations

import argparse
from dataclasses import fields, replace
from typing import TYPE_CHECKING, Any

from ..digits import epsilon_text
from ..errors import InputError, NoControllerError
from ..mission.settings import Trial, changed, names
from ..problem.options import Options
from .arguments import add_problem_arguments, flag, synthesis_keys
from .output import listed, outcome_report, print_json, print_table, speed_row, verdict_report
from .plotting import add_plot_argument, check_plot, plot_outcome

if TYPE_CHECKING:
    from ..laws.gains import Gains
    from ..mission.record import Verdict
    from ..mission.simulation.outcome import Outcome
    from ..mission.simulation.script import Script


def add_trial_arguments(parser: argparse.ArgumentParser) -> None:
    add_problem_arguments(parser, only=tuple(key for key in names(Options) if key != "seed"))
    group = parser.add_argument_group(
        "simulation", "PROBLEM may also be a simulated run, such as moving_goal. These override it."
    )
    for declared in fields(Trial):
        kind, choices = declared.metadata["type"], declared.metadata.get("choices", ())
        look: dict[str, Any] = {"metavar": "|".join(choices) or ("N" if kind is int else "X")}
        default = "" if declared.default is None else f" (default: {declared.default})"
        group.add_argument(
            flag(declared.name),
            help=declared.metadata["help"] + default,
            **({"action": argparse.BooleanOptionalAction} if kind is bool else look),
        )
    group.add_argument("--gains", metavar="FILE", help="begin each episode with these saved gains")
    add_plot_argument(parser)


def option_keys(args: argparse.Namespace) -> dict[str, Any]:
    """`--seed` is the disturbances' here, so they stay apart from the scenarios."""
    return {key: value for key, value in synthesis_keys(args).items() if key != "seed"}


def script_from(args: argparse.Namespace) -> Script:
    from ..mission.simulation.script import load_script
    from ..problem.files.fields import Field
    from ..problem.files.reader import with_options

    check_plot(args.plot)
    script = load_script(args.problem)
    given = {key: value for key in names(Trial) if (value := getattr(args, key)) is not None}
    try:
        problem = with_options(script.problem, **option_keys(args))
        trial = changed(script.trial, Field(given).entries())
    except InputError as error:
        raise InputError(
            error.cause, flag(error.key) if error.key in vars(args) else error.key
        ) from None
    return replace(script, problem=problem, trial=trial)


def gains_from(args: argparse.Namespace, script: Script) -> Gains | None:
    from ..laws.files.document import load_gains
    from ..mission.admission import admit

    if args.gains is None:
        return None
    gains = load_gains(args.gains)
    try:
        admit(gains, None, script.problem, script.problem)
    except InputError as error:
        raise InputError(error.cause, error.key, args.gains) from None
    return gains


def report(script: Script, outcome: Outcome, seconds: float, args: argparse.Namespace) -> int:
    """Print and draw the outcome, and return the exit status."""
    if outcome.failure:
        raise NoControllerError(outcome.failure.status, outcome.failure.reason)
    if args.json:
        print_json(_document(script, outcome, seconds))
    else:
        print_table(script.problem.name, _rows(script, outcome, seconds))
    plot_outcome(outcome, args.plot)
    return 0 if outcome.satisfied == outcome.episodes else 1


def _document(script: Script, outcome: Outcome, seconds: float) -> dict[str, Any]:
    return {
        **vars(script.trial),
        **outcome_report(outcome),
        "seconds": seconds,
        "spec_answers": [vars(answer) for answer in outcome.answers],
        "verdicts": [verdict_report(verdict) for verdict in outcome.verdicts],
    }


def _rows(script: Script, outcome: Outcome, seconds: float) -> list[tuple[str, object]]:
    trial = script.trial
    size = "" if trial.disturbance == "none" else f", {trial.scale:g} × ε"
    answers = [
        f"accepted, ε = {epsilon_text(a.epsilon)}" if a.accepted else f"refused: {a.reason}"
        for a in outcome.answers
    ]
    broken = [f"episode {v.episode}: {_fault(v)}" for v in outcome.verdicts if not v.satisfied]
    return [
        ("ε", epsilon_text(outcome.epsilon)),
        speed_row(outcome.epsilon, script.problem.plant.dt),
        ("guarantee", outcome.guarantee),
        ("disturbance", trial.disturbance + size),
        ("episodes satisfied", f"{outcome.satisfied} of {outcome.episodes}"),
        ("gain updates", outcome.gain_updates),
        ("spec updates", listed(answers)),
        ("first broken", listed(broken[:3])),
        ("time", f"{seconds:.3g} s"),
    ]


def _fault(verdict: Verdict) -> str:
    for contact in verdict.contacts:
        how = "was pushed against" if contact.pushed else "drove into"
        return f"the base {how} {contact.obstacle} at step {contact.step}"
    return f"margin {verdict.margin:.3g}" if verdict.margin < 0 else verdict.reason
