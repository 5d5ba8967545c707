"""Dispatch to a command, and turn each way that it can end into an exit status.

A command is a module beside this one. Its docstring is its help, and it has
`add_arguments(parser)` and `run(args) -> int`. It imports what is slow inside `run`.
"""

from __future__ import annotations

import argparse
import os
import sys
import time
from collections.abc import Sequence
from importlib import import_module
from typing import NoReturn

from ..errors import InputError, NoControllerError, ResilientControlError
from .output import print_json, print_note

COMMANDS = ("init", "synth", "verify", "simulate", "run", "replay", "map")

_PROGRAM = "resilient-control"
_TRACEBACK_VARIABLE = "RESILIENT_CONTROL_TRACEBACK"
_FAILED, _BAD_INPUT, _DEFECT, _INTERRUPTED, _PIPE_CLOSED = 1, 2, 70, 130, 141


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command line. 0: done, and the spec holds; 1: it does not; 2: bad input."""
    words = list(sys.argv[1:] if argv is None else argv)
    try:
        status = _run(words)
        sys.stdout.flush()
    except BrokenPipeError:
        # Python flushes again at exit, and would complain then.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return _PIPE_CLOSED
    return status


def build_parser() -> argparse.ArgumentParser:
    parser = _Parser(
        prog=_PROGRAM,
        description="Find the feedback law that withstands the largest disturbance while it "
        "meets a temporal-logic mission, and run it.",
        epilog="Exit status: 0 done, and the spec holds; 1 no controller, or the spec was "
        "broken; 2 bad input.",
        allow_abbrev=False,
    )
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for name in COMMANDS:
        module = import_module(f".{name}", __package__)
        summary = (module.__doc__ or "").partition("\n")[0]
        command = commands.add_parser(name, help=summary, description=summary, allow_abbrev=False)
        module.add_arguments(command)
        command.add_argument("--json", action="store_true", help="print one JSON object only")
        command.set_defaults(run=module.run)
    return parser


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message}; see `{self.prog} --help`")


def _run(words: list[str]) -> int:
    as_json = "--json" in words
    started = time.perf_counter()
    try:
        args = build_parser().parse_args(words)
        return int(args.run(args))
    except InputError as error:
        place = {"file": error.source, "line": error.line, "key": error.key, "cause": error.cause}
        _report("bad_input", str(error), as_json, **place)
        return _BAD_INPUT
    except NoControllerError as error:
        _report_no_controller(error, time.perf_counter() - started, as_json)
        return _FAILED
    except ResilientControlError as error:
        _report("error", str(error), as_json)
        return _FAILED
    except KeyboardInterrupt:
        _report("interrupted", "interrupted", as_json)
        return _INTERRUPTED
    except BrokenPipeError:
        raise
    except Exception as error:
        if os.environ.get(_TRACEBACK_VARIABLE):
            raise
        advice = f"set {_TRACEBACK_VARIABLE}=1 to see where"
        _report("error", f"internal error, {type(error).__name__}: {error}; {advice}", as_json)
        return _DEFECT


def _report(status: str, reason: str, as_json: bool, **details: object) -> None:
    print_note(f"{_PROGRAM}: {reason}")
    if as_json:
        print_json({"status": status, "reason": reason, **details})


def _report_no_controller(error: NoControllerError, seconds: float, as_json: bool) -> None:
    if as_json:
        print_json(
            {
                "status": error.status,
                "epsilon": 0.0,
                "guarantee": None,
                "upper_bound": error.upper_bound,
                "seconds": seconds,
                "reason": error.reason,
                "requirements": error.requirements,
            }
        )
        return
    print_note(f"{_PROGRAM}: no controller ({error.status}): {error.reason}")
    for requirement in error.requirements:
        if requirement not in error.reason:
            print_note(f"  {requirement}")
