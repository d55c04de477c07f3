"""What to send and when. It knows nothing of ROS, and its times are seconds on the robot's clock."""

import copy
import enum
import math
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._arrays import Array, Balls, doubles
from .._filter import Filter
from .._native import Outcome
from .._run import Lapse, Run
from .._status import Status
from ._readings import Reading, Surroundings, is_bounded

# An estimate is not carried forward by more than this many periods at once.
_LONGEST_LEAP = 100
_FLOATS = {"f32": np.float32, "f64": np.float64}


class Level(enum.IntEnum):
    """As in a diagnostic message."""

    OK = 0
    WARN = 1
    ERROR = 2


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
    """`max_ages` and `constants` have the parameters that topics give, and the others.

    `frames` are the names of the frame that the model's inputs are in. With none, it is the first that a command has.
    """

    def __init__(
        self,
        filter: Filter,
        clock: Callable[[], float],
        *,
        timeout: float,
        latency: float,
        max_ages: Mapping[str, float],
        constants: Mapping[str, Sequence[float]],
        frames: Sequence[str] = (),
    ) -> None:
        self.filter, self.model, self.clock = filter, filter._description, clock
        self.timeout, self.max_age, self.frames = timeout, self.model.delay - latency, list(frames)
        # The latest, or why there is none.
        self.nominal: Reading | str = "no nominal command has come"
        self.surroundings = Surroundings(filter, max_ages, constants)
        # Why no certificate proves anything about the robot, if there is such a reason.
        self.doubt = ""
        self.counts: Counter[str] = Counter()
        # When `expire` must be called, unless a good estimate comes first.
        self.due = clock()
        self.stamp, self.run = -math.inf, filter.run()
        # The frame of the last estimate that was filtered.
        self.frame = ""
        # The state as best it is known, with its time, and the input that acts on it.
        self.guess: tuple[Array, float] | None = None
        self.acting, self.fault = filter.fallback, "no estimate has come"

    def take_parameter(self, name: str, reading: Reading) -> None:
        self.surroundings.take(name, reading, self.clock())

    def take_nominal(self, command: Reading) -> None:
        now = self.clock()
        if now - command.stamp > self.timeout:
            self.nominal = "the nominal command's stamp is older than `input.timeout`"
        elif command.stamp - now > self.timeout:
            self.nominal = "the nominal command is stamped in the future, so the clocks disagree"
        elif command.frame and self.frames and command.frame not in self.frames:
            cure = "if they are the same to the robot, list both in `input.frames`"
            self.nominal = f"the nominal command is in the frame {command.frame!r}, not {self.frames[0]!r} ({cure})"
        else:
            self.nominal = Reading(command.numbers, min(command.stamp, now))
            self.frames = self.frames or [command.frame] * bool(command.frame)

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
        self.guess = np.array(estimate.numbers, float), estimate.stamp
        if gap <= 0:
            self.surroundings.origin = None
        if fault := self.surroundings.fault(estimate.frame, now):
            return self.refuse("no parameters", fault)
        state, parameters = self.surroundings.at(estimate)
        doubt = self.doubt or self.surroundings.contradiction(estimate) or self.surroundings.outdated(estimate)
        if lost := [name for name, own in parameters.items() if not is_bounded(own)]:
            return self.refuse("no parameters", f"the rates do not bound how far `{lost[0]}` has moved since its stamp")
        if not is_bounded(state):
            state, doubt = Balls(state.centres), "the joints' stamps differ, and the model does not bound their motion"
        is_same = not self.surroundings.has_changed and estimate.frame == self.frame
        sampled, is_in_time = min(estimate.stamp, now), 0 < gap <= self.model.period and now <= self.due
        # No sample is taken after it arrives. The age is taken once all slow work is done.
        while True:
            # The step counts only if its input is sent.
            run = copy.copy(self.run)
            if not is_in_time:
                run.interrupt()
            elif not is_same:
                run._restart()
            outcome, unwanted = self._filter(run, state, parameters, gap if is_in_time else math.nan, now)
            now = self.clock()
            if not is_in_time or now <= self.due:
                break
            is_in_time = False
        if now - sampled > self.max_age:
            return self.refuse("late", "the estimate is older than the model's `delay` allows")
        if doubt:
            run._restart()
        self.counts["chains broken"] += self.run.proved and not (run.proved and is_in_time)
        self.run, is_proved = run, run.proved
        self.counts[outcome.status.name.lower()] += 1
        self.acting, self.frame, self.fault = outcome.input, estimate.frame, "the estimate has stopped"
        self.surroundings.has_changed = False
        self.due = sampled + self.model.period + self.max_age
        if is_proved and outcome.outside:
            level, message = Level.WARN, "in contact, while stopped"
        elif not is_proved and (outcome.outside or outcome.status > Status.SAFE_FOR_PERIOD):
            level, message = Level.ERROR, "outside the safe set" if outcome.outside else "no input could be certified"
        elif outcome.status == Status.SAFE_FOR_PERIOD:
            level, message = Level.WARN, "safe for this period only"
        elif doubt:
            level, message = Level.WARN, f"safety is not proved, since {doubt}"
        elif run.lapse == Lapse.CONTRADICTED:
            level, message = Level.WARN, "safety is not proved, since the estimate contradicts `assume` or `ensures`"
        elif not is_proved:
            level, message = Level.WARN, "certified, but no run may start here, so safety is not proved"
        elif unwanted:
            level, message = Level.WARN, f"{unwanted}; filtering the {self._last_resort()} in its place"
        else:
            level, message = Level.OK, "certified"
        return Decision(outcome.input, level, message, outcome.status, is_proved)

    def _filter(self, run: Run, state: Any, parameters: Any, elapsed: float, now: float) -> tuple[Outcome, str]:
        """Filters the nominal command, or else the backup, and then tells why."""
        nominal = self.nominal
        if isinstance(nominal, str):
            fault = nominal
        elif abs(now - nominal.stamp) > self.timeout:
            fault = "the nominal command has stopped"
        elif not self._is_finite(nominal.numbers):
            fault = "the nominal command is not finite in the model's precision"
        else:
            return run._step(state, nominal.numbers, parameters, None, None, [elapsed]), ""
        # As a wish, the backup's input would start a new manoeuvre at each step, and a latched point would wander.
        is_held = self.model.has_horizon and run.proved
        wish = np.full(len(self.model.inputs), np.nan) if is_held else self._backup(state, parameters)
        return run._step(state, wish, parameters, None, None, [elapsed]), fault

    def _is_finite(self, numbers: Any) -> bool:
        with np.errstate(over="ignore"):
            return bool(np.isfinite(doubles("nominal", numbers).astype(_FLOATS[self.model.precision])).all())

    def _backup(self, state: Any, parameters: Any) -> Array:
        """The backup, or else the fallback. A filter answers with that when it is given no wish."""
        return copy.copy(self.run).filter(state, np.full(len(self.model.inputs), np.nan), parameters).input

    def expire(self) -> Decision | None:
        """It is None if nothing is due yet."""
        is_early = 0 < self.due - self.clock() <= 2 * (self.model.period + self.model.delay)
        return None if is_early else self.refuse("missed", self.fault)

    def refuse(self, count: str, fault: str) -> Decision:
        """The backup, at the state that the model predicts from the last estimate. With no such state, the fallback."""
        now = self.clock()
        self.counts.update({count: 1, "chains broken": int(self.run.proved)})
        if self.guess and self.surroundings.are_known() and now - self.guess[1] < _LONGEST_LEAP * self.model.period:
            parameters = self.surroundings.at(Reading(self.guess[0].tolist(), now))[1]
            self.guess = self._predict(*self.guess, now, parameters), now
            self.acting, sent = self._backup(self.guess[0], parameters), self._last_resort()
        else:
            self.guess, self.acting, sent = None, self.filter.fallback, "fallback"
        self.run.interrupt(self.acting)
        self.due, self.fault = now + self.model.period, fault
        return Decision(self.acting, Level.ERROR, f"{fault}; sending the {sent}")

    def stop(self) -> Decision:
        """The fallback, which needs no estimate."""
        self.guess = None
        return self.refuse("stops", "the node has stopped")

    def _last_resort(self) -> str:
        return "backup" if self.model.has_backup else "fallback"

    def _predict(self, state: Array, start: float, end: float, parameters: Any) -> Array:
        """By the midpoint rule."""
        steps = max(1, math.ceil(2 * (end - start) / self.model.period))
        span = max(0.0, end - start) / steps
        with np.errstate(all="ignore"):
            for _ in range(steps):
                middle = state + span / 2 * self.filter.dynamics(state, self.acting, parameters)
                state = state + span * self.filter.dynamics(middle, self.acting, parameters)
        return state
