"""The robot's time, from a clock that may move in steps."""

import math
from collections.abc import Callable

# A longer step of a simulator's clock is a leap, such as the one at its start.
_LONGEST_TICK = 1.0


class Clock:
    """A simulator's clock stands still between its ticks, so there the stamps of messages tell how far time has gone.

    It must be called after each tick, which is how it learns their length.
    """

    def __init__(self, read: Callable[[], float], *, has_ticks: bool) -> None:
        self.read, self.has_ticks = read, has_ticks
        self.reading = self.now = read()
        self.tick = 0.0
        # The age of the first estimate after the latest tick, which is the only one whose age the clock shows.
        self.lag: float | None = None

    def __call__(self) -> float:
        reading = self.read()
        if not self.has_ticks:
            return reading
        if reading != self.reading:
            self.now = max(reading, self.now if reading > self.reading else -math.inf)
            self.tick = min(abs(reading - self.reading), _LONGEST_TICK)
            self.reading, self.lag = reading, None
        return self.now

    def see_stamp(self, stamp: float) -> None:
        """The next tick may still be on its way. A stamp past the one after it is from another clock."""
        if self.has_ticks and self() < stamp <= self.reading + 2 * self.tick:
            self.now = stamp

    def see_estimate(self, stamp: float) -> None:
        """Until the next tick, each estimate counts as no younger than the first."""
        self.see_stamp(stamp)
        if self.has_ticks and stamp <= self():
            self.lag = max(0.0, self.reading - stamp) if self.lag is None else self.lag
            self.see_stamp(min(stamp + self.lag, self.reading + self.tick))
