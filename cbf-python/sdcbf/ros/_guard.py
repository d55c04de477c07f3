"""What to send and when. It knows nothing of ROS, and its times are seconds on the robot's clock."""

import enum
import math
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from .._arrays import Array
from .._filter import Filter
from .._monitor import Monitor
from .._status import Status

# An estimate is not carried forward by more than this many periods at once.
_LONGEST_LEAP = 100


class Level(enum.IntEnum):
    """As in a diagnostic message."""

    OK = 0
    WARN = 1
    ERROR = 2


@dataclass(frozen=True)
class Reading:
    numbers: Sequence[float]
    stamp: float
    frame: str = ""


@dataclass(frozen=True)
class Decision:
    input: Array
    level: Level
    message: str
    # It is None if the filter was not asked, or answered too late.
    status: Status | None = None
    # Whether h ≥ 0 is proved until the next command is due.
    is_proved: bool = False


class Guard:
    """`max_ages` and `constants` have the parameters that topics give, and the others."""

    def __init__(
        self,
        filter: Filter,
        clock: Callable[[], float],
        *,
        timeout: float,
        latency: float,
        max_ages: Mapping[str, float],
        constants: Mapping[str, Sequence[float]],
    ) -> None:
        self.filter, self.model, self.clock = filter, filter._description, clock
        self.timeout, self.max_age, self.max_ages = timeout, self.model.delay - latency, max_ages
        # The latest of each, or why there is none.
        self.nominal: Reading | str = "no nominal command has come"
        self.readings: dict[str, Reading | str] = {name: f"no message has given `{name}`" for name in max_ages}
        self.values = dict(constants)
        self.counts: Counter[str] = Counter()
        # When `expire` must be called, unless a good estimate comes first.
        self.due = clock()
        self.origin: float | None = None
        self.stamp, self.monitor = -math.inf, Monitor(False)
        self.settled: list[list[float]] = []
        # The state as best it is known, with its time, and the input that acts on it.
        self.guess: tuple[Array, float] | None = None
        self.acting, self.fault = filter.fallback, "no estimate has come"

    def take_parameter(self, name: str, reading: Reading) -> None:
        self.readings[name], self.values[name] = reading, reading.numbers

    def take_estimate(self, estimate: Reading) -> Decision | None:
        """It is None for one that a newer one has overtaken."""
        now = self.clock()
        if estimate.stamp > now + self.model.delay:
            return self.refuse("malformed", "the estimate is stamped in the future, so the clocks disagree")
        # The second test lets a simulator's clock start again.
        if estimate.stamp <= self.stamp <= now + self.model.delay:
            self.counts["overtaken"] += 1
            return None
        gap, self.stamp = estimate.stamp - self.stamp, estimate.stamp
        self.guess = np.array(estimate.numbers), estimate.stamp
        self.origin = self.origin if gap > 0 else None
        if fault := self._parameter_fault(estimate, now):
            return self.refuse("no parameters", fault)
        parameters, nominal = self._parameters(estimate.stamp), self.nominal
        if isinstance(nominal, Reading) and abs(now - nominal.stamp) > self.timeout:
            nominal = "the nominal command has stopped"
        wanted = (
            self.filter._engine.backup(estimate.numbers, parameters) if isinstance(nominal, str) else nominal.numbers
        )
        outcome = self.filter.filter(estimate.numbers, wanted, parameters)

        settled = [own.still(parameters[own.name]).tolist() for own in self.model.parameters]
        is_admitted = self.filter.admits(estimate.numbers, parameters)
        # No sample is taken after it arrives. All slow work is done by now, so the age includes it.
        sampled, now = min(estimate.stamp, now), self.clock()
        if now - sampled > self.max_age:
            return self.refuse("late", "the estimate is older than the model's `delay` allows")
        if not (self.monitor and 0 < gap <= self.model.period and now <= self.due and settled == self.settled):
            self.counts["chains broken"] += bool(self.monitor and settled == self.settled)
            self.monitor.restart(is_admitted)
        was_proved, is_proved = bool(self.monitor), self.monitor.observe(outcome)
        self.counts["chains broken"] += was_proved and not is_proved
        self.counts[outcome.status.name.lower()] += 1
        self.acting, self.settled, self.fault = outcome.input, settled, "the estimate has stopped"
        self.due = sampled + self.model.period + self.max_age
        if outcome.outside or outcome.status > Status.SAFE_FOR_PERIOD:
            level, message = Level.ERROR, "outside the safe set" if outcome.outside else "no input could be certified"
        elif outcome.status == Status.SAFE_FOR_PERIOD:
            level, message = Level.WARN, "safe for this period only"
        elif not is_proved:
            level, message = Level.WARN, "certified, but no run may start here, so safety is not proved"
        elif isinstance(nominal, str):
            level, message = Level.WARN, f"{nominal}; filtering the {self._last_resort()} in its place"
        else:
            level, message = Level.OK, "certified"
        return Decision(outcome.input, level, message, outcome.status, is_proved)

    def expire(self) -> Decision | None:
        """It is None if nothing is due yet."""
        is_early = 0 < self.due - self.clock() <= 2 * (self.model.period + self.model.delay)
        return None if is_early else self.refuse("missed", self.fault)

    def refuse(self, count: str, fault: str) -> Decision:
        """The backup, at the state that the model predicts from the last estimate. With no such state, the fallback."""
        now = self.clock()
        self.counts.update({count: 1, "chains broken": int(self.monitor.is_unbroken)})
        self.monitor.restart(False)
        is_known = all(name in self.values for name in self.max_ages)
        if self.guess and is_known and now - self.guess[1] < _LONGEST_LEAP * self.model.period:
            self.guess = self._predict(*self.guess, now), now
            self.acting, sent = self.filter._engine.backup(self.guess[0], self._parameters(now)), self._last_resort()
        else:
            self.guess, self.acting, sent = None, self.filter.fallback, "fallback"
        self.due, self.fault = now + self.model.period, fault
        return Decision(self.acting, Level.ERROR, f"{fault}; sending the {sent}")

    def _last_resort(self) -> str:
        return "backup" if self.model.has_backup else "fallback"

    def _predict(self, state: Array, start: float, end: float) -> Array:
        """By the midpoint rule."""
        steps, parameters = max(1, math.ceil(2 * (end - start) / self.model.period)), self._parameters(end)
        span = max(0.0, end - start) / steps
        with np.errstate(all="ignore"):
            for _ in range(steps):
                middle = state + span / 2 * self.filter.dynamics(state, self.acting, parameters)
                state = state + span * self.filter.dynamics(middle, self.acting, parameters)
        return state

    def _parameter_fault(self, estimate: Reading, now: float) -> str | None:
        for name, reading in self.readings.items():
            if isinstance(reading, str):
                return reading
            if abs(now - reading.stamp) > self.max_ages[name]:
                return f"`{name}` is older than its `max_age`"
            if estimate.frame and reading.frame and reading.frame != estimate.frame:
                return f"`{name}` is in the frame {reading.frame!r}, but the estimate is in {estimate.frame!r}"
        return None

    def _parameters(self, time: float) -> dict[str, Array]:
        self.origin = time if self.origin is None else self.origin
        values = {**self.values, self.model.clock or "": [time - self.origin]}
        return {own.name: np.reshape(values[own.name], own.shape) for own in self.model.parameters}
