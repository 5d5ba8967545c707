"""Any law, and the hand-over from one to the next."""

from __future__ import annotations

from dataclasses import dataclass
from typing import ClassVar

from ..arrays import Array
from .affine import AffineRule, LinearLaw, TimeVaryingLaw
from .polynomial import PolynomialLaw

Rule = AffineRule | PolynomialLaw
"""What a law does at one step: `law.at(k).input(states, inputs)` is u(k)."""


@dataclass(frozen=True, eq=False)
class SwitchedLaw:
    """One law before step `takeover`, and another from it on."""

    kind: ClassVar[str] = "switched"
    before: Law
    after: Law
    takeover: int

    def at(self, step: int) -> Rule:
        return (self.before if step < self.takeover else self.after).at(step)


Law = LinearLaw | PolynomialLaw | TimeVaryingLaw | SwitchedLaw


def from_step(law: Law, step: int) -> Law:
    """The law without the parts that govern only earlier steps."""
    if not isinstance(law, SwitchedLaw):
        return law
    if step >= law.takeover:
        return from_step(law.after, step)
    return SwitchedLaw(from_step(law.before, step), law.after, law.takeover)


def dimensions(law: Law) -> tuple[int, int]:
    """The numbers of states and inputs."""
    if isinstance(law, SwitchedLaw):
        return dimensions(law.after)
    if isinstance(law, PolynomialLaw):
        return len(law.center), len(law.coefficients)
    rule = law.rules[0] if isinstance(law, TimeVaryingLaw) else law.at(0)
    return rule.state_gains.shape[2], len(rule.offset)


def pieces(law: Law, first: int = 0) -> list[tuple[int, Law]]:
    """The laws without a switch that govern from step `first` on, each with its first step."""
    if not isinstance(law, SwitchedLaw):
        return [(first, law)]
    earlier = [piece for piece in pieces(law.before, first) if piece[0] < law.takeover]
    return earlier + pieces(law.after, max(first, law.takeover))


def memory(law: Law) -> int:
    """The most steps that a rule looks back."""
    if isinstance(law, SwitchedLaw):
        return max(memory(law.before), memory(law.after))
    if not isinstance(law, TimeVaryingLaw):
        return 0
    return max(max(len(run[0].state_gains) - 1, len(run[0].input_gains)) for run in law.runs)


def making_up_for(law: Law, step: int, shortfall: Array, horizon: int) -> Law:
    """The law as if it read u(step) + shortfall `(m,)` in place of the u(step) that was sent.

    Rules rebuild each disturbance from the inputs before. This way the part of an input that was
    clipped off counts as a disturbance too, and is corrected like one.
    """
    end, rules = min(step + 1 + memory(law), horizon), []
    for lag, rule in enumerate(map(law.at, range(step + 1, end))):
        if not isinstance(rule, AffineRule):
            break
        reads_it = lag < len(rule.input_gains)
        offset = rule.offset + rule.input_gains[lag] @ shortfall if reads_it else rule.offset
        rules.append(AffineRule(offset, rule.state_gains, rule.input_gains))
    if not rules:
        return law
    end = step + 1 + len(rules)
    mended = SwitchedLaw(TimeVaryingLaw(tuple(rules), step + 1), from_step(law, end), end)
    return SwitchedLaw(from_step(law, step), mended, step + 1)
