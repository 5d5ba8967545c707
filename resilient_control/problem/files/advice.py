"""What to say of keys and comments that come from other tools."""

from __future__ import annotations

import re

from ..language.names import keyword

_CONTINUOUS = (
    "`A` and `B` are in discrete time, x(k+1) = A x + B u. State a continuous model under "
    "`system.ode` in their place, one rate a state, as in `ode: {p: v, v: -0.5 * v + u}`"
)
_KEYS = {
    "continuous continuous_time is_continuous discrete discrete_time discretize discretization "
    "time_domain domain zoh c2d ac bc a_c b_c": _CONTINUOUS,
    "dynamics equations model f rhs xdot dxdt": "the dynamics go under `system.ode` for rates, or "
    "`system.next` for the next state",
    "c d outputs": "every state is measured. Name an output under `system.definitions`",
    "ts sample_time sampling_time time_step timestep": "the time step is `system.dt`",
    "x0": "the start is `initial_state`",
    "let define defs aux auxiliary variables expressions intermediates subexpressions": "name "
    "expressions under `system.definitions`",
    "noise delay rate_limits body parameters definitions input_limits disturbance dt": "it belongs "
    "under `system`",
    "epsilon objective controller time_limit clear_segments": "it belongs under `synthesis`",
    "solid": "it belongs beside a region's kind, as in `{box: …, solid: true}`",
}
_ADVICE = {key: advice for keys, advice in _KEYS.items() for key in keys.split()}

_COMMENT = re.compile(r"""^\s*(//|/\*|;|--(?= )|%(?!YAML|TAG))|^[^#]*?[\s,](//|/\*)[^"']*$""")


def key_advice(key: str, value: object, around: set[str | int]) -> str | None:
    """For an unknown key, if the keys `around` it, above and beside, are a problem file's."""
    if around.isdisjoint(("system", "regions", "synthesis")):
        return None
    if isinstance(value, str) and keyword(value).startswith(("continuous", "discrete")):
        return _CONTINUOUS
    return _ADVICE.get(keyword(key))


def foreign_comment(line: str) -> str | None:
    """The cause, if the line has a comment in another language's style."""
    if match := _COMMENT.match(line[:500]):
        return (
            f"`{match[1] or match[2]}` starts no comment in JSON or YAML; write `#`, or remove it"
        )
    return None
