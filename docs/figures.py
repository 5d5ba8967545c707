"""Redraw the manual's figures from today's solver: `python docs/figures.py [FOLDER]`."""

import sys
from dataclasses import replace
from pathlib import Path

from matplotlib.lines import Line2D
from method_figure import draw_method

from resilient_control import load_problem, synthesize
from resilient_control.mission.settings import Trial
from resilient_control.mission.simulation.outcome import KEPT
from resilient_control.pictures.colours import BROKEN, RUN
from resilient_control.pictures.picture import claim, of_outcome, sample_runs
from resilient_control.pictures.plots.canvas import add_legend, canvas
from resilient_control.pictures.plots.mission import legend_entries
from resilient_control.pictures.plots.plane import draw_plane

RUNS = 100
PAST_EPSILON = 1.5
SIZE = 6.6, 5.8


def drawn(problem, gains, *trials):
    """The episodes of several trials in one picture."""
    pictures = [of_outcome(sample_runs(problem, gains, trial)) for trial in trials]
    return replace(pictures[0], runs=[run for picture in pictures for run in picture.runs])


def within_epsilon(problem, gains):
    trials = (Trial(episodes=KEPT, seed=seed) for seed in range(RUNS // KEPT))
    picture = drawn(problem, gains, *trials)
    met = sum(not leg.violations.any() for leg in picture.legs)
    runs = f"{met} of {len(picture.runs)} random runs meet the spec"
    risk = "" if gains.risk_bound is None else f"  ·  risk ≤ {gains.risk_bound + 0.005:.2f}"
    return replace(picture, subtitle=f"{claim(gains.epsilon, gains.guarantee)}{risk}  ·  {runs}")


def save(path, title, picture, paths=None, size=SIZE):
    """`paths` are legend entries in place of the plain one for a run."""
    with canvas(path, size, title, picture.subtitle) as figure:
        draw_plane(figure.add_subplot(), picture, (0, 1))
        run, *others = legend_entries(picture)
        add_legend(figure, [*(paths or [run]), *others])
    print(f"{path}: {picture.subtitle}")


def main(folder):
    folder.mkdir(parents=True, exist_ok=True)
    draw_method(folder / "method.png")
    errand = load_problem("errand")
    picture = drawn(errand, synthesize(errand), Trial())
    promise = "every push within ε, all noise and the delay"
    picture = replace(
        picture, subtitle=f"{picture.subtitle.split('  ·')[0]}  ·  the tube holds under {promise}"
    )
    save(folder / "errand.png", "Store, lab and home again", picture, size=(9.5, 7.2))

    robot = load_problem("robot")
    gains = synthesize(robot)
    save(folder / "robot-within.png", "Robot, disturbances within ε", within_epsilon(robot, gains))

    picture = drawn(robot, gains, Trial("none"), Trial("worst-case", PAST_EPSILON))
    paths = [
        Line2D([], [], color=RUN, label="undisturbed"),
        Line2D([], [], color=BROKEN, label=f"worst case at {PAST_EPSILON} ε"),
    ]
    picture = replace(picture, subtitle=claim(gains.epsilon, gains.guarantee))
    save(folder / "robot-beyond.png", "Robot, a disturbance beyond ε", picture, paths)

    acc = load_problem("acc")
    for law in ("linear", "polynomial"):
        gains = synthesize(acc, controller=law, method="scenario", scenarios=100)
        title = f"Cruise control, {law} law from 100 scenarios"
        save(folder / f"acc-{law}.png", title, replace(within_epsilon(acc, gains), tube=None))


if __name__ == "__main__":
    main(Path(sys.argv[1]) if len(sys.argv) > 1 else Path(__file__).parent / "images")
