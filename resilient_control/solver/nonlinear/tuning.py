"""The constants of the search on nonlinear plants. Every limit is a count, so results repeat."""

from __future__ import annotations

from dataclasses import dataclass

from ..numerics.trust_region import TrustRegion


@dataclass(frozen=True)
class Round:
    """One run of L-BFGS.

    Attributes:
        temperature: the share of ε within which a face counts as binding. A high one moves fast
            and ends short of the optimum.
        memory: for how many steps a disturbance is fed back by gains of its own.
    """

    temperature: float
    evaluations: int
    memory: int = 0


@dataclass(frozen=True)
class Tuning:
    # Paths, in scaled units.
    driving_shares: tuple[float, float] = (0.05, 0.2)
    """Of the horizon: a state's unit lies between how far the inputs drive it in these."""
    undriven: float = 1e-3
    """Driven by less than this share of its unit, a state only moves once others have."""
    most_guesses: int = 8
    most_branches: int = 5
    """Solves from one guess, each for the sides and times at which the last one did best."""
    worth_solving: float = 0.1
    """Another solve follows one that raised the least margin by this share."""
    long_path: int = 100
    """Steps past which a path that meets the mission is not worth another solve."""
    alike: float = 0.2
    """Paths that never differ by this much are one."""
    astray: float = 1.0
    """A law in force that misses the mission by this much is no guide."""
    perturbation: float = 0.05
    """The first guess's waves: just enough to leave a saddle."""
    projections: int = 20
    far: float = 100.0
    """A blind run that goes this far is no guess."""
    input_reserve: float = 2.0
    """Inputs keep this many times the states' margin, which leaves room for feedback."""
    effort_cost: float = 0.05
    drift_cost: float = 1e-3
    """Ties what the mission leaves free to the guess."""
    shortfall_cost: float = 2.0
    """Above the least margin's worth, so that a path falls short only where it must."""
    least_window: int = 24
    most_windows: int = 10
    """Steps planned at once when following a route: enough to see a corner coming."""
    tracking_costs: tuple[float, float, float] = (100.0, 0.001, 0.1)
    """Of the route's states, the other states and the inputs."""

    # Rounds. Work is that of one evaluation, in units of about 50 µs.
    regulator_costs: tuple[float, ...] = (10.0, 0.3, 0.01, 300.0)
    noisy_regulator_costs: tuple[float, ...] = (2.0, 50.0, 3000.0)
    """Further ones, since noise leaves only a narrow range of gains that hold at all."""
    first_scaled_eps: float = 0.003
    rough: Round = Round(0.1, 40)
    """For each path, on the model alone."""
    fine: tuple[Round, ...] = (
        Round(0.05, 80, 8),
        Round(0.03, 100, 8),
        Round(0.015, 120, 8),
        Round(0.007, 120, 8),
    )
    """For the best path, on the model as fitted to the proof."""
    replan: tuple[Round, ...] = (Round(0.02, 30, 8),)
    """The next step brings another re-plan, which carries on from this one."""
    worth_repeating: float = 1.2
    """A round that multiplies ε by this began far from its optimum."""
    most_repeats: int = 5
    worth_keeping: float = 0.8
    """A round that loses a little has moved on, and a new fit mostly makes up for the loss."""
    worth_proving: float = 1.25
    """A law on the way is proposed if it is this much better than the last."""
    worth_proving_early: float = 4.0
    """The same while ε still grows fast."""
    reserve: float = 1.5
    """Times the longest fit and proof so far. A proof that a deadline cuts short proves little."""
    rivals: int = 3
    rivals_work: float = 400.0
    """Paths are compared for as long as their work adds up to this."""
    round_work: float = 120.0
    least_share: float = 0.3
    least_evaluations: int = 30
    """Past `round_work`, rounds are cut short in proportion, but not below these."""
    patient_work: float = 1000.0
    """Past this, the first round that brings nothing is the last."""
    most_work: float = 15_000.0
    """From here on a round takes a minute, so the regulator is the answer."""
    most_linear_signals: int = 80
    """Up to this many, the whole search for a linear law takes a second or two, and runs too.
    Beyond, it would double the time, so it is tried only where there is no law yet."""

    # The linear program.
    most_lp_gains: int = 40
    """Up to here it is quicker than a round, and ends on the optimum."""
    lp_first: tuple[TrustRegion, int] = (TrustRegion(0.4, poor=0.7, after_fair=0.8), 12)
    lp_replan: tuple[TrustRegion, int] = (TrustRegion(0.1, poor=0.7, after_fair=0.8), 2)
    """With the number of rounds. The region always shrinks, so that the rounds settle."""
    inside: float = 0.9
    """A run within this share of the radius was not held back by the region."""
    as_planned: float = 0.997
    """A law that is proved to this share of its plan has no more to gain."""
    gain_cost: float = 1e-4
    """Of equally good laws, one with small gains loses least to curvature."""

    # The model.
    young_slots: int = 16
    old_slots: int = 24
    most_sharing: int = 16
    """Steps whose generators share an old slot. Across more, they would cancel each other."""
    first_fit: float = 0.7
    """The model takes operands as independent, so it overstates what the proof loses."""
    fit_range: tuple[float, float] = (0.1, 10.0)
    """Of the proof's loss over the model's. What is beyond counts as a constant."""
    fit_within: float = 0.04
    """An enclosure vouches for the model's ε within this share of its own."""
    most_enclosures: int = 5
    runaway: float = 4.0
    """An enclosure this many times as wide as the model is tried again, at a smaller ε."""
    backoff: float = 0.75
    softness: float = 0.3
    """Absolute values are rounded within this many temperatures of the largest generator."""
    least_rate: float = 0.2
    """A face's unit is at least this share of the mean over its steps, so that none is stiff."""

    # The coordinates. Costs are summed over the run, so none depends on the horizon.
    nearness: float = 0.1
    """A face with this share of its margin left counts a quarter as much as one that binds."""
    path_damping: float = 3.0
    radius_damping: float = 1.0
    curvature_damping: float = 3.0
    """These stand for the curvature that the faces alone do not show."""
    gain_stride: float = 2.0
    tap_stride: float = 0.6
    """Against the inputs' 1. They change how soon the optimum is reached, not where it is."""
    least_radius: float = 0.3
    """As a share of that signal's mean radius."""
    least_variance: float = 0.03
    """Keeps gains small in directions in which the tube is flat."""


TUNING = Tuning()
