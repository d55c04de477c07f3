"""Watches every tick of every flight, from the true state."""

import numpy as np
from logic import Array, Logic, Mode
from pilot import Pilot
from sensors import Truth

HEIGHT_TOLERANCE = 0.05
HIGHEST_CUT = 0.03
HARDEST_TOUCH = 1.0
CERTIFIED = 1
SIDES = np.array([1, -1] * 3)


class Judge:
    def __init__(self, logic: Logic, pilots: list[Pilot]) -> None:
        self.logic, self.pilots = logic, pilots
        count = len(pilots)
        self.least_room = np.full(count, np.inf)
        self.cut_height, self.touch_speed, self.height, self.sink = np.zeros((4, count))
        self.fenced_ticks, self.proved_ticks, self.uncertified_ticks = np.zeros((3, count), int)
        self.is_running, self.has_false_log = np.zeros((2, count), bool)
        # While a proof was claimed: the error in each of the filter's states.
        self.errors = np.zeros((count, 9))
        self.take_rules()

    def take_rules(self) -> None:
        self.boxes = np.array([pilot.box for pilot in self.pilots])
        self.faces = np.array([[pilot.is_fenced] * 4 + [pilot.is_aloft, pilot.is_fenced] for pilot in self.pilots])

    def watch(self, truth: Truth, is_running: Array) -> None:
        states, height = self.logic.states, truth.position[:, 2]
        room = SIDES * (truth.position.repeat(2, axis=1) - self.boxes)
        self.least_room = np.minimum(self.least_room, np.where(self.faces, room, np.inf).min(axis=1))
        self.cut_height = np.maximum(self.cut_height, height * (self.is_running & ~is_running))
        self.touch_speed = np.maximum(self.touch_speed, self.sink * (height <= 0))
        self.is_running, self.height, self.sink = is_running, height, -truth.velocity[:, 2]

        is_fenced, is_proved = (states["mode"] == Mode.FILTERED) | (states["mode"] == Mode.LEVEL), states["proved"] > 0
        is_certified = states["status"] == CERTIFIED
        self.has_false_log |= is_proved & ~(is_fenced & is_certified & (room.min(axis=1) >= 0))
        self.has_false_log |= (is_fenced | is_certified) & ~self.logic.is_selected
        self.fenced_ticks += is_fenced
        self.proved_ticks += is_proved
        self.uncertified_ticks += is_fenced & ~is_certified
        errors = np.abs(np.hstack(truth[:3]) - self.logic.filtered_states)
        self.errors = np.where(is_proved[:, None], np.maximum(self.errors, errors), self.errors)

    def height_errors(self) -> Array:
        return np.array([max(pilot.height_errors) for pilot in self.pilots])

    def faults(self) -> dict[str, Array]:
        """Which flights have each fault. A NaN counts as one."""
        has_landed = (self.height <= 0) & ~self.is_running & (self.touch_speed <= HARDEST_TOUCH)
        return {
            "left the box": ~(self.least_room >= 0),
            "missed its height": ~(self.height_errors() <= HEIGHT_TOLERANCE),
            "did not land": ~(has_landed & (self.cut_height <= HIGHEST_CUT)),
            "logged a false claim": self.has_false_log,
            "claimed a proof outside the model's bounds": ~np.asarray((self.errors <= self.logic.bounds).all(axis=1)),
        }
