"""Every error that the package raises on purpose."""

from __future__ import annotations


class ResilientControlError(Exception):
    """The root of the package's errors."""


class InputError(ResilientControlError, ValueError):
    """A file, message or argument is wrong. Says where, as far as that is known, and why."""

    def __init__(
        self, cause: str, key: str | None = None, source: str | None = None, line: int | None = None
    ) -> None:
        super().__init__(cause, key, source, line)
        self.cause = cause
        self.key = key
        self.source = source
        self.line = line

    def __str__(self) -> str:
        place = ":".join(str(part) for part in (self.source, self.line) if part is not None)
        return ": ".join(part for part in (place, self.key, self.cause) if part)


class NoControllerError(ResilientControlError):
    """Synthesis ended without gains.

    Attributes:
        status: `infeasible` where it is proved that no law meets the spec, else `not_found`.
        reason: the explanation, for people.
        requirements: for `infeasible`, requirements that clash; for `not_found`, the nearest miss.
        upper_bound: a proved cap on ε for the requested kind of law, if one is known.
    """

    def __init__(
        self,
        status: str,
        reason: str,
        requirements: tuple[str, ...] = (),
        upper_bound: float | None = None,
    ) -> None:
        super().__init__(status, reason, requirements, upper_bound)
        self.status = status
        self.reason = reason
        self.requirements = requirements
        self.upper_bound = upper_bound

    def __str__(self) -> str:
        return f"{self.status}: {self.reason}"
