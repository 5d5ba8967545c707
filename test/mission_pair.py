"""A controller and a planner, with every message passed by hand."""

from resilient_control.laws.files.document import gains_from_text, gains_to_text
from resilient_control.laws.gains import Gains
from resilient_control.mission.control.controller import Controller
from resilient_control.mission.messages import Answer, Notice, Snapshot
from resilient_control.mission.planning.jobs import solve
from resilient_control.mission.planning.planner import Planner
from resilient_control.mission.record import Verdict
from resilient_control.mission.stream import SnapshotReader, SnapshotWriter


class Pair:
    """Messages pass as text, as they do between the nodes."""

    def __init__(self, problem, planner=True, **options):
        self.problem, self.state, self.time = problem, problem.initial_state, 0.0
        self.controller = Controller(problem, "c", paced=False, **options)
        self.planner = Planner(problem, "p", paced=False, angles=options.get("angles", ()))
        self.writer, self.reader = SnapshotWriter(), SnapshotReader()
        self.answers, self.verdicts, self.gains = [], [], []
        self.snapshot, self.planner_works, self.lost = None, planner, None

    def talk(self):
        self.tell_planner()
        while self.planner_works and (job := self.planner.next_job()):
            self.planner.finish(solve(job), 0.001)
        for news in self.planner.news():
            if isinstance(news, Gains):
                self.gains.append(gains_from_text(gains_to_text(news)))
                self.controller.receive(self.gains[-1])
            elif isinstance(news, Notice):
                self.controller.hear(news)
            elif isinstance(news, Answer):
                self.answers.append(news)
        self.tell_planner()

    def tell_planner(self):
        for news in self.controller.news():
            if isinstance(news, Snapshot):
                self.snapshot = self.reader.read(self.writer.write(news))
                self.planner.hear(self.snapshot)
            elif isinstance(news, Verdict):
                self.verdicts.append(news)

    def send(self, spec):
        self.controller.announce(spec)
        self.planner.update(spec)
        self.talk()

    def begin(self):
        self.controller.start()
        for _ in range(3):
            self.controller.observe(self.state, self.time, self.lost)
            self.talk()

    def step(self, disturbance=0.0):
        plant = self.problem.plant
        self.state = plant.dynamics.step(self.state, self.controller.input) + disturbance
        self.time += plant.dt
        self.controller.observe(self.state, self.time, self.lost)
        self.talk()

    def finish(self):
        while self.controller.mission:
            self.step()
        return self.verdicts[-1]
