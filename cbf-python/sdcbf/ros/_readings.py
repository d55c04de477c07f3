"""What messages have said, each at its own time, and what follows from that for one instant."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._arrays import Balls, balls
from .._description import Parameter
from .._filter import Filter
from .._motion import Ball, Dated, carry, jumps

# A stamp that is older than so many seconds when it arrives is unset, or from another clock.
_OLDEST = 24 * 3600


@dataclass(frozen=True)
class Reading:
    numbers: Sequence[float]
    stamp: float
    frame: str = ""
    # Each number's own stamp, if they may differ. `stamp` is the latest of these.
    stamps: Sequence[float] = ()

    def each_stamp(self) -> Sequence[float]:
        return self.stamps or [self.stamp] * len(self.numbers)


class Parts:
    """Joins numbers that come in several messages, as the joints of a robot with several drivers do.

    The stamps in one reading are at most `window` apart.
    """

    def __init__(self, size: int, window: float) -> None:
        self.size, self.window = size, window
        # The latest number and stamp at each index, and the indices that no reading has had yet.
        self.held: dict[int, tuple[float, float]] = {}
        self.renewed: set[int] = set()
        self.spread = 0.0

    def take(self, found: Mapping[int, float], stamps: float | Sequence[float], frame: str) -> Reading | None:
        """The numbers found have one stamp, or one each. It is None until there is a new reading."""
        stamps = stamps if isinstance(stamps, Sequence) else [stamps] * self.size
        latest, is_whole = max(stamps), len(found) == self.size
        self.held = {at: own for at, own in self.held.items() if not is_whole and abs(own[1] - latest) <= self.window}
        news = {
            at: (number, stamp)
            for (at, number), stamp in zip(found.items(), stamps, strict=False)
            if latest - stamp <= self.window and (at not in self.held or self.held[at][1] <= stamp)
        }
        self.held |= news
        self.renewed |= news.keys()
        if self.missing():
            return None
        numbers, stamps = zip(*(self.held[at] for at in range(self.size)), strict=True)
        spread = max(stamps) - min(stamps)
        # The second test mends a round that began in the middle, and so joined the halves of two samples.
        if len(self.renewed) < self.size and spread >= self.spread / 2:
            return None
        self.renewed, self.spread = set(), spread
        return Reading(numbers, max(stamps), frame, stamps)

    def missing(self) -> list[int]:
        return [at for at in range(self.size) if at not in self.held]


def _dated(reading: Reading, time: float) -> list[Dated]:
    given = balls("a message", reading.numbers)
    ages = [time - stamp for stamp in reading.each_stamp()]
    return list(zip(zip(given.centres.tolist(), given.widths().tolist(), strict=True), ages, strict=True))


def _balls(reading: Reading, carried: Sequence[Ball], shape: Sequence[int]) -> Balls:
    """A number that has no bound keeps the value that was read, with an infinite radius."""
    centres, radii = np.reshape(carried, (-1, 2)).T
    is_bounded = np.isfinite(centres) & np.isfinite(radii)
    centres, radii = (
        np.where(is_bounded, centres, np.array(reading.numbers, float)),
        np.where(is_bounded, radii, np.inf),
    )
    return Balls(centres.reshape(shape), radii.reshape(shape))


class Surroundings:
    """The model's parameters. `max_ages` has those that topics give, and `constants` the others."""

    def __init__(self, filter: Filter, max_ages: Mapping[str, float], constants: Mapping[str, Sequence[float]]) -> None:
        self.filter, self.max_ages, self.constants = filter, max_ages, constants
        self.declared = {own.name: own for own in filter._description.parameters}
        self.moving = {own.name for own in filter._description.parameters if own.moves}
        # The last good reading of each, and why it is not to be used, if it is not.
        self.readings: dict[str, Reading] = {}
        self.faults = {name: f"no message has given `{name}`" for name in max_ages}
        # Where the parameter `t` is 0.
        self.origin: float | None = None
        # For each number, the stamp of its latest change other than by its rate. Whoever acts on one clears the flag.
        self.changes: dict[str, list[float]] = {}
        self.has_changed = False

    def take(self, name: str, reading: Reading, now: float) -> None:
        # What moves would be carried from the wrong time, so its stamp is held to the same test as an estimate's.
        if reading.stamp - now > (self.filter._description.delay if name in self.moving else self.max_ages[name]):
            self.faults[name] = f"`{name}` is stamped in the future, so the clocks disagree"
        elif name in self.moving and now - min(reading.stamps or [reading.stamp]) > _OLDEST:
            self.faults[name] = f"`{name}` moves, and its stamp is unset or from another clock"
        else:
            if name in self.readings:
                self._note_changes(name, reading)
            self.readings[name] = reading
            self.faults.pop(name, None)

    def _note_changes(self, name: str, reading: Reading) -> None:
        is_resized = len(reading.numbers) != len(self.readings[name].numbers)
        changed = [True] * len(reading.numbers) if is_resized else self._jumps(self.declared[name], reading)
        earlier = ([] if is_resized else self.changes.get(name)) or [-math.inf] * len(changed)
        self.changes[name] = [
            stamp if is_changed else min(stamp, last)
            for is_changed, stamp, last in zip(changed, reading.each_stamp(), earlier, strict=True)
        ]
        self.has_changed |= is_resized or any(changed)

    def _jumps(self, parameter: Parameter, reading: Reading) -> list[bool]:
        """For each number, whether it is not where the last reading and its rate put it."""
        name, last = parameter.name, self.readings[parameter.name]
        if not (parameter.moves and self.are_known()):
            return [old != new for old, new in zip(last.numbers, reading.numbers, strict=True)]
        given = self._dated(reading.stamp)
        before, now = (
            carry(self.filter, own)[1][name] for own in (given, given | {name: _dated(reading, reading.stamp)})
        )
        return jumps(parameter, given[name], before, now)

    def are_known(self) -> bool:
        return len(self.readings) == len(self.max_ages)

    def fault(self, frame: str, now: float) -> str | None:
        """Why they cannot go with an estimate in this frame."""
        for name, max_age in self.max_ages.items():
            if name in self.faults:
                return self.faults[name]
            reading = self.readings[name]
            if now - min(reading.stamps or [reading.stamp]) > max_age:
                return f"`{name}` is older than its `max_age`"
            if reading.stamp - now > max_age:
                return f"`{name}` is from before the clock started again"
            if frame and reading.frame and reading.frame != frame:
                return f"`{name}` is in the frame {reading.frame!r}, but the estimate is in {frame!r}"
        return None

    def _all(self, time: float, constants_age: float = 0.0) -> dict[str, Reading]:
        readings = {name: Reading(numbers, time - constants_age) for name, numbers in self.constants.items()}
        elapsed = Reading([0.0 if self.origin is None else time - self.origin], time)
        return readings | self.readings | {self.filter._description.clock or "": elapsed}

    def _dated(self, time: float, constants_age: float = 0.0) -> dict[str, list[Dated]]:
        return {name: _dated(own, time) for name, own in self._all(time, constants_age).items()}

    def at(self, estimate: Reading, constants_age: float = 0.0) -> tuple[Any, dict[str, Any]]:
        """The state and the parameters at the estimate's stamp, as `Balls` that cover all that the rates allow."""
        time = estimate.stamp
        self.origin = time if self.origin is None else self.origin
        readings = self._all(time)
        state, carried = carry(self.filter, self._dated(time, constants_age), _dated(estimate, time))
        parameters = {name: _balls(readings[name], carried[name], own.shape) for name, own in self.declared.items()}
        return _balls(estimate, state, [-1]), parameters

    def outdated(self, estimate: Reading) -> str:
        """Names what would be carried by a rate that has changed since its stamp, if there is such a thing."""
        time, stamps = estimate.stamp, {name: own.each_stamp() for name, own in self.readings.items()}
        carried = [own for name in self.moving & stamps.keys() for own in stamps[name]]
        oldest = min([math.inf, *carried, *(own for own in estimate.stamps if own < time)])
        for moment in {own for changes in self.changes.values() for own in changes if own > oldest}:
            # A number depends on those that changed then if it comes out otherwise when they are unknown.
            given, state = self._dated(time), _dated(estimate, time)
            blurred = {name: list(own) for name, own in given.items()}
            for name, changes in self.changes.items():
                for at in (at for at, own in enumerate(changes) if own == moment):
                    blurred[name][at] = (0.0, math.inf), given[name][at][1]
            known, unknown = (
                {"the estimate": own, **{f"`{name}`": others[name] for name in stamps}}
                for own, others in (carry(self.filter, each, state) for each in (given, blurred))
            )
            for what, own in zip(known, [estimate.each_stamp(), *stamps.values()], strict=True):
                if any(stamp < moment and a != b for stamp, a, b in zip(own, known[what], unknown[what], strict=True)):
                    return f"the rate of {what} has changed since its stamp"
        return ""

    def contradiction(self, estimate: Reading) -> str:
        """Names a constant that its rate is sure to move, if there is one."""
        if names := sorted(self.moving & self.constants.keys()):
            later = self.at(estimate, self.filter.period)[1]
            for name in names:
                if (abs(later[name].centres.ravel() - self.constants[name]) > later[name].radii.ravel()).any():
                    return f"`{name}` has a `value` though its rate moves it, and so needs a topic"
        return ""


def is_bounded(given: Balls) -> bool:
    return bool(given.widths().max(initial=0) < math.inf)
