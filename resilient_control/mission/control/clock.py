"""Time, as the controller needs it: which samples are steps, and whether samples still come."""

from __future__ import annotations

SAME_TIME = 1e-7
"""Times this close are one: stamps are rounded to nanoseconds on the way."""

START_PATIENCE = 5.0
"""Seconds without a state after which whoever called `start` no longer expects the robot to go."""


class StepClock:
    """Picks the sample nearest to each multiple of dt, from a stream of any rate.

    Attributes:
        time: that of the newest sample.
        late_steps: how many steps found no sample within half a step of their time.
    """

    def __init__(self, dt: float) -> None:
        self.time: float | None = None
        self.late_steps = 0
        self._dt = dt
        self._period = 0.0
        self._due = 0.0

    def sample(self, time: float) -> None:
        if self.time is not None and time > self.time:
            interval = min(time - self.time, self._dt)
            self._period += (interval - self._period) * (0.2 if self._period else 1.0)
        self.time = time

    def begin(self, time: float) -> None:
        self._due = time + self._dt

    @property
    def share_of_step(self) -> float:
        """How much of the running step had passed at the newest sample, from 0 to 1."""
        return min(max(1 - (self._due - (self.time or 0.0)) / self._dt, 0.0), 1.0)

    def is_step(self, time: float) -> bool:
        if time < self._due - self._period / 2:
            return False
        if time > self._due + self._dt / 2:
            # Catching up would cut the next inputs short, which is a second disturbance.
            self.late_steps += 1
            self._due = time
        self._due += self._dt
        return True


class Watchdog:
    """Notices states that stop coming, and time that runs backwards."""

    def __init__(self, timeout: float) -> None:
        self._timeout = timeout
        self.forget()

    def forget(self) -> None:
        self._fed: float | None = None
        self._now: float | None = None
        self._stamp = 0.0

    def is_repeat(self, stamp: float) -> bool:
        """Whether a state is the last one over again. Zero stands for a state with no stamp."""
        return stamp != 0 and stamp == self._stamp

    def feed(self, now: float, stamp: float = 0.0) -> str | None:
        """Note a state's arrival, and return the fault that it reveals, if any."""
        fault = self.check(now)
        if 0 < stamp < self._stamp:
            fault = f"time jumped backwards: the state's stamp by {self._stamp - stamp:.3g} s"
        self._fed, self._stamp = now, stamp
        return fault

    def excuse(self, now: float) -> None:
        """The listener itself was busy until now, which is no fault of the states."""
        self._fed = self._now = now

    def allow(self, seconds: float) -> None:
        """The listener was busy for this long with something other than a state."""
        if self._fed is not None:
            self._fed += seconds

    def check(self, now: float) -> str | None:
        before, self._now = self._now, now
        if before is not None and now < before:
            self._fed = None
            return f"time jumped backwards: the clock by {before - now:.3g} s"
        if self._fed is not None and now - self._fed > self._timeout:
            return f"the state is stale: nothing new for more than {self._timeout:g} s"
        return None


class Patience:
    """How long a call of `start` stays good without a state. `fault` is the last bad one's."""

    def __init__(self) -> None:
        self._since: float | None = None
        self._is_renewed = False
        self.fault: str | None = None

    @property
    def is_running(self) -> bool:
        return self._since is not None

    def begin(self, now: float) -> None:
        self.end()
        self._since = now

    def end(self) -> None:
        self._since, self._is_renewed, self.fault = None, False, None

    def renew(self) -> None:
        """A state came. The time counts anew from the next look, since a proof may lie between."""
        self._is_renewed, self.fault = True, None

    def has_run_out(self, now: float) -> bool:
        if self._since is not None and self._is_renewed:
            self.begin(now)
        return self._since is not None and now - self._since >= START_PATIENCE
