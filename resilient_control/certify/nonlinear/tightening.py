"""Spend effort on a proof where an attack shows that there is more to be had."""

from __future__ import annotations

import math

from ..attacks.attack import Attack, worst_disturbance
from ..deadline import OutOfTimeError
from .bracket import Bracket
from .cells import cells_a_side, enclose_by_cells
from .prover import Prover
from .splitting import proves_in_pieces

_SPLITTING_FLOATS = 2e7
"""The work allowed for one attempt at splitting; a count, so that results repeat."""
_SPLIT_TO, _CELLS_TO = 0.003, 0.02
"""How near to the truth splitting and cells can hope to come."""


def tightened(prover: Prover, epsilon: float, effort: float) -> tuple[float, Attack | None]:
    """A proved ε of at least this one, and the attack that led to trying, if there was one."""
    encloser = prover.encloser
    most_boxes = int(effort * _SPLITTING_FLOATS / encloser.floats_per_box)
    # With many axes and few boxes, each axis would hardly be split once.
    can_split = math.log2(most_boxes + 1) > len(encloser.weights) / 2 + 3
    side = cells_a_side(encloser, effort)
    attack, situation = None, (prover.problem, prover.law, prover.history)
    try:
        if can_split or side:
            attack = worst_disturbance(*situation, epsilon, encloser.deadline)
        if attack is None or attack.epsilon <= (1 + _SPLIT_TO) * epsilon:
            return epsilon, None
        failed = attack.epsilon
        while can_split and failed > epsilon + _SPLIT_TO * attack.epsilon:
            middle = (epsilon + failed) / 2
            is_proved = proves_in_pieces(prover, middle, most_boxes)
            epsilon, failed = (middle, failed) if is_proved else (epsilon, middle)
    except OutOfTimeError:
        return epsilon, attack
    if side and attack.epsilon > (1 + 3 * _CELLS_TO) * epsilon:
        bracket = Bracket(
            math.sqrt(epsilon * attack.epsilon), _CELLS_TO, 1, (epsilon, attack.epsilon)
        )
        proof = prover.largest(lambda ladder: enclose_by_cells(encloser, side, ladder[0]), bracket)
        epsilon = max(epsilon, proof.epsilon)
    return epsilon, attack
