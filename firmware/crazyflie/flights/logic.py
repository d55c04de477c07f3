"""The generated flight logic, with its C structures as NumPy records."""

import ctypes
from enum import IntEnum
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
FREE, POSITION, VELOCITY = range(3)
FACES = ("x_min", "x_max", "y_min", "y_max", "z_min", "z_max")


class Mode(IntEnum):
    GROUND = 0
    TAKE_OFF = 1
    FILTERED = 2
    LANDING = 3
    LEVEL = 4
    UNFILTERED = 5
    BLIND = 6
    RETURNING = 7


def record(**fields: Any) -> np.dtype[np.void]:
    return np.dtype(list(fields.items()), align=True)


MOTION = record(position="3f4", velocity="3f4", acceleration="3f4")
SAMPLE = record(
    estimate=MOTION, setpoint=MOTION, axes="3u1", has_thrust="u1", is_planned="u1", is_landing="u1", is_stale="u1",
    has_link="u1", is_disarmed="u1", yaw_axis="u1", yaw="f4", yaw_rate="f4", attitude="4f4", body_rates="3f4",
    specific_force="3f4", hover_thrust="f4", last_thrust="f4",
)  # fmt: skip
OPTIONS = record(
    enabled="u1", land="u1", needs_link="u1", position_gain="f4", velocity_gain="f4", top_speed="f4", sink_speed="f4",
    box="6f4",
)  # fmt: skip
PUBLIC_STATE = record(
    mode="u1", status="u1", proved="u1", acceleration="3f4", least_h="f4", steps="u4", changed="u4", uncertified="u4",
    faults="u1", command="3f4", thrust_scale="f4", mismatch="f4", attitude="4f4", heading="f4", yaw_rate="f4",
    thrust="f4", yaw_limit="f4",
)  # fmt: skip


class Logic:
    """One controller for each of `count` vehicles."""

    def __init__(self, library: Path, count: int) -> None:
        self.library = ctypes.CDLL(str(library))
        *sizes, state_size, motion_offset = (ctypes.c_size_t * 5).in_dll(self.library, "layout")
        if sizes != [OPTIONS.itemsize, SAMPLE.itemsize, PUBLIC_STATE.itemsize]:
            raise ValueError("the model's parameters must be the six faces of a box")
        memory = np.zeros((count, state_size), np.uint8)
        self.states = np.ndarray(count, PUBLIC_STATE, memory, 0, (state_size,))
        # The state that the filter is given.
        self.filtered_states = np.ndarray((count, 9), np.float32, memory, motion_offset, (state_size, 4))
        self.bounds = np.zeros(9, np.float32)
        self.library.read_bounds(ctypes.c_void_p(self.bounds.ctypes.data))
        defaults = (ctypes.c_uint8 * OPTIONS.itemsize).in_dll(self.library, "starting_options")
        self.options = np.frombuffer(bytes(defaults), OPTIONS).repeat(count)
        self.samples = np.zeros(count, SAMPLE)
        self.is_selected = np.ones(count, np.bool_)
        arrays: list[Array] = [memory, self.options, self.samples, self.is_selected]
        self.arguments = [count, *(ctypes.c_void_p(array.ctypes.data) for array in arrays)]

    def tick(self) -> None:
        self.library.tick_all(*self.arguments)
