"""A script's view of one vehicle: commands like cflib's, and the timeouts of the firmware's supervisor."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
from logic import FACES, FREE, POSITION, VELOCITY, Array
from numpy.polynomial import Polynomial

# A script yields once every STEP seconds.
Script = Iterator[None]
STEP = 0.01
LEVEL_OUT_AFTER, DISCONNECT_AFTER, CUT_AFTER = 0.5, 1.0, 2.0
# From 0 to 1, at rest at both ends up to the jerk, as the firmware's planner moves.
EASE = Polynomial([0, 0, 0, 0, 35, -84, 70, -20])
Vector = Sequence[float] | Array


@dataclass(frozen=True)
class Setpoint:
    axes: tuple[int, int, int] = (FREE, FREE, FREE)
    position: Vector = (0, 0, 0)
    velocity: Vector = (0, 0, 0)
    acceleration: Vector = (0, 0, 0)
    yaw_axis: int = FREE
    yaw: float = 0.0
    yaw_rate: float = 0.0
    is_planned: bool = False
    is_landing: bool = False


def times(seconds: float) -> Array:
    return STEP * np.arange(1, round(seconds / STEP) + 1)


class Pilot:
    def __init__(self, options: Array) -> None:
        # A view of one record.
        self.options = options
        self.setpoint, self.silence = Setpoint(), 0.0
        self.position, self.heading = np.zeros(3), 0.0
        self.is_selected, self.has_estimate = True, True
        # What the flight is judged by: the box that the controller should hold, whether the vehicle must be in it
        # and above its floor, and how far it was from each height that it should have reached.
        self.box: Array = options["box"][0].copy()
        self.is_fenced, self.is_aloft = True, False
        self.height_errors: list[float] = []

    def is_stale(self) -> bool:
        """The planner is on board, and renews its setpoint however long the radio is silent."""
        return self.silence > LEVEL_OUT_AFTER and not self.setpoint.is_planned

    def supervised(self) -> Setpoint:
        if not self.is_stale():
            return self.setpoint
        if self.silence > CUT_AFTER:
            return Setpoint()
        axes = (FREE, FREE, self.setpoint.axes[2])
        return replace(self.setpoint, axes=axes, acceleration=(0, 0, 0), yaw_axis=VELOCITY, yaw_rate=0.0)

    def set_box(self, is_valid: bool = True, **faces: float) -> None:
        for face, value in faces.items():
            self.options["box"][0, FACES.index(face)] = value
        if is_valid:
            self.box = self.options["box"][0].copy()

    def expect_height(self, height: float) -> None:
        self.height_errors.append(abs(self.position[2] - height))

    def send(self, setpoint: Setpoint, seconds: float = STEP) -> Script:
        self.setpoint, self.silence = setpoint, 0.0
        for _ in times(seconds):
            yield

    def hold(self, seconds: float, at_height: float | None = None) -> Script:
        for _ in self.send(self.setpoint, seconds):
            if at_height is not None:
                self.expect_height(at_height)
            yield

    def fall_silent(self, seconds: float) -> Script:
        for self.silence in times(seconds):
            yield

    def stop(self) -> Script:
        yield from self.send(Setpoint(), 2)

    def send_position(self, position: Vector, seconds: float, yaw: float = 0.0) -> Script:
        yield from self.send(Setpoint((POSITION,) * 3, position, yaw_axis=POSITION, yaw=np.radians(yaw)), seconds)

    def send_hover(self, forward: float, yaw_rate: float, height: float, seconds: float) -> Script:
        for _ in times(seconds):
            velocity = (forward * np.cos(self.heading), forward * np.sin(self.heading), 0)
            hover = Setpoint((VELOCITY, VELOCITY, POSITION), (0, 0, height), velocity)
            yield from self.send(replace(hover, yaw_axis=VELOCITY, yaw_rate=np.radians(yaw_rate)))

    def go_to(self, goal: Vector, seconds: float, yaw: float | None = None, is_landing: bool = False) -> Script:
        """The high-level commander goes on from its last setpoint, or else from the vehicle."""
        last, is_planned = self.setpoint, self.setpoint.axes == (POSITION,) * 3
        start = np.array([*last.position, last.yaw] if is_planned else [*self.position, self.heading])
        way = np.array([*goal, start[3] if yaw is None else np.radians(yaw)]) - start
        shares = [EASE.deriv(order)(times(seconds) / seconds) / seconds**order for order in range(3)]
        for done, speed, push in zip(*shares, strict=True):
            at, rate = start + done * way, speed * way
            planned = Setpoint((POSITION,) * 3, at[:3], rate[:3], push * way[:3], POSITION, at[3], rate[3])
            yield from self.send(replace(planned, is_planned=not is_landing, is_landing=is_landing))

    def take_off(self, height: float) -> Script:
        yield from self.go_to((0, 0, height), 2)
        yield from self.hold(1)
        self.is_aloft = True
        yield from self.hold(0.5, at_height=height)

    def land(self, seconds: float = 2) -> Script:
        """The planner cuts the motors by the clock."""
        self.is_aloft = False
        above = self.setpoint.position if self.setpoint.axes[0] == POSITION else self.position
        yield from self.go_to((above[0], above[1], 0), seconds, is_landing=True)
        yield from self.stop()
