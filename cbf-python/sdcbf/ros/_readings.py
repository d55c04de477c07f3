"""What messages have said, each at its own time, and what follows from that for one instant."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._arrays import Balls, balls
from .._filter import Filter

# A stamp that is older than so many seconds when it arrives is unset, or from another clock.
_OLDEST = 24 * 3600


@dataclass(frozen=True)
class Reading:
    numbers: Sequence[float]
    stamp: float
    frame: str = ""
    # Each number's own stamp, if they came in several messages. `stamp` is the latest of these.
    stamps: Sequence[float] = ()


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

    def take(self, found: Mapping[int, float], stamp: float, frame: str) -> Reading | None:
        """It is None until there is a new reading."""
        is_whole = len(found) == self.size
        self.held = {} if is_whole else {at: own for at, own in self.held.items() if abs(own[1] - stamp) <= self.window}
        news = {at: (number, stamp) for at, number in found.items() if at not in self.held or self.held[at][1] <= stamp}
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


def _dated(reading: Reading, time: float) -> list[tuple[tuple[float, float], float]]:
    given = balls("a message", reading.numbers)
    ages = [time - stamp for stamp in reading.stamps or [reading.stamp] * len(reading.numbers)]
    return list(zip(zip(given.centres.tolist(), given.widths().tolist(), strict=True), ages, strict=True))


def _balls(reading: Reading, carried: Sequence[tuple[float, float]], shape: Sequence[int]) -> Balls:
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
        self.moving = {own.name for own in filter._description.parameters if own.moves}
        # The last good reading of each, and why it is not to be used, if it is not.
        self.readings: dict[str, Reading] = {}
        self.faults = {name: f"no message has given `{name}`" for name in max_ages}
        # Where the parameter `t` is 0.
        self.origin: float | None = None

    def take(self, name: str, reading: Reading, now: float) -> None:
        # What moves would be carried from the wrong time, so its stamp is held to the same test as an estimate's.
        if reading.stamp - now > (self.filter._description.delay if name in self.moving else self.max_ages[name]):
            self.faults[name] = f"`{name}` is stamped in the future, so the clocks disagree"
        elif name in self.moving and now - reading.stamp > _OLDEST:
            self.faults[name] = f"`{name}` moves, and its stamp is unset or from another clock"
        else:
            self.readings[name] = reading
            self.faults.pop(name, None)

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

    def at(self, estimate: Reading, constants_age: float = 0.0) -> tuple[Any, dict[str, Any]]:
        """The state and the parameters at the estimate's stamp, as `Balls` that cover all that the rates allow."""
        time, model = estimate.stamp, self.filter._description
        self.origin = time if self.origin is None else self.origin
        readings = {name: Reading(numbers, time - constants_age) for name, numbers in self.constants.items()}
        readings |= {**self.readings, model.clock or "": Reading([time - self.origin], time)}
        singles = [entry for own in model.parameters if not own.capacity for entry in _dated(readings[own.name], time)]
        families = [_dated(readings[own.name], time) for own in model.parameters if own.capacity]
        numbers, (state, *members) = self.filter._engine.carry(singles, [_dated(estimate, time), *families])
        parameters = {}
        for own in model.parameters:
            carried = members.pop(0) if own.capacity else [numbers.pop(0) for _ in own.entries]
            parameters[own.name] = _balls(readings[own.name], carried, own.shape)
        return _balls(estimate, state, [-1]), parameters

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
