"""The flights. Each starts on the ground at the origin, with the default options and box."""

from collections.abc import Callable
from itertools import product

import numpy as np
from logic import FREE, POSITION, VELOCITY
from pilot import STEP, Pilot, Script, Setpoint, times


def high_level_commander(pilot: Pilot) -> Script:
    yield from pilot.take_off(0.4)
    yield from pilot.go_to((0.25, -0.25, 0.3), 2, yaw=90)
    yield from pilot.hold(0.5, at_height=0.3)
    yield from pilot.go_to((-1, 1, 1), 3)
    yield from pilot.go_to((0, 0, 0.4), 3)
    yield from pilot.land()


def landing_from_a_metre(pilot: Pilot) -> Script:
    pilot.set_box(z_min=0.2, z_max=1.5)
    yield from pilot.take_off(1.0)
    yield from pilot.land()


def landing_by_parameter(pilot: Pilot) -> Script:
    pilot.set_box(z_min=0.2, z_max=1.5)
    yield from pilot.take_off(1.0)
    pilot.options["land"] = 1
    yield from pilot.land()


def motion_commander(pilot: Pilot) -> Script:
    """It sends hover setpoints five times a second, and stops the motors as soon as its height reaches zero."""
    heights = np.linspace(0, 0.3, 9)
    for height in heights:
        yield from pilot.send_hover(0, 0, height, 0.2)
    yield from pilot.hold(1.5)
    pilot.is_aloft = True
    yield from pilot.hold(0.5, at_height=0.3)
    yield from pilot.send_hover(0.2, 0, 0.3, 4)
    yield from pilot.send_hover(0, 72, 0.3, 2)
    yield from pilot.send_hover(0.5, 0, 0.3, 3)
    yield from pilot.send_hover(0.3, -72, 0.3, 5)
    pilot.expect_height(0.3)
    pilot.is_aloft = False
    for height in heights[:0:-1]:
        yield from pilot.send_hover(0, 0, height, 0.2)
    yield from pilot.stop()


def position_setpoints(pilot: Pilot) -> Script:
    yield from pilot.send_position((0, 0, 0.4), 3)
    pilot.is_aloft = True
    for corner in ((0.25, 0.25), (-0.25, 0.25), (0, 0)):
        pilot.expect_height(0.4)
        yield from pilot.send_position((*corner, 0.4), 2)
    pilot.is_aloft = False
    yield from pilot.send_position((0, 0, 0), 3)
    yield from pilot.stop()


def velocity_and_tilt(pilot: Pilot) -> Script:
    yield from pilot.take_off(0.3)
    for velocity in ((2, 0, 1), (-2, 2, -1)):
        yield from pilot.send(Setpoint((VELOCITY,) * 3, velocity=velocity), 3)
    for tilt in ((4, -4, 0), (-4, 0, 0)):
        yield from pilot.send(Setpoint((FREE, FREE, POSITION), (0, 0, 0.3), acceleration=tilt), 3)
    pilot.expect_height(0.3)
    yield from pilot.land()


def paper_figure(pilot: Pilot) -> Script:
    """The paper's box, and a smooth reference that leaves it through every face."""
    yield from pilot.take_off(0.3)
    reach, frequency = np.array([0.8, 0.8, 0.5]), np.array([0.45, 0.6, 0.75])
    for time in times(20):
        position, velocity = reach * np.sin(frequency * time), reach * frequency * np.cos(frequency * time)
        yield from pilot.send(Setpoint((POSITION,) * 3, position + [0, 0, 0.3], velocity, -(frequency**2) * position))
    yield from pilot.send_position((0, 0, 0.3), 2)
    pilot.expect_height(0.3)
    yield from pilot.land()


def jumps_past_every_face(pilot: Pilot) -> Script:
    pilot.set_box(z_min=0.2, z_max=1.0)
    yield from pilot.take_off(0.6)
    for axis, side in product(range(3), (1, -1)):
        yield from pilot.send_position(np.array([0, 0, 0.6]) + 2 * side * np.eye(3)[axis], 2)
    for corner in ((2, 2, 3), (-2, -2, -2), (2, -2, 3), (-2, 2, -2)):
        yield from pilot.send_position(corner, 2)
    yield from pilot.send_position((0, 0, 0.6), 2)
    pilot.expect_height(0.6)
    yield from pilot.land()


def lost_link(pilot: Pilot) -> Script:
    """First for a moment while it makes for a corner, and then for good under the ceiling."""
    yield from pilot.take_off(0.4)
    yield from pilot.send_position((2, -2, 1.5), 0.1)
    yield from pilot.fall_silent(0.9)
    yield from pilot.send_position((-2, 0, 1.5), 3)
    pilot.is_aloft = False
    yield from pilot.fall_silent(4)


def lost_link_under_the_planner(pilot: Pilot) -> Script:
    """First for a moment, and then high in a corner until it has landed. The planner still hovers when the link returns."""
    pilot.set_box(z_min=0.2, z_max=1.5)
    yield from pilot.take_off(0.6)
    yield from pilot.fall_silent(1.4)
    yield from pilot.hold(2.5)
    pilot.expect_height(0.6)
    yield from pilot.go_to((1, -1, 2), 3)
    pilot.is_aloft = False
    yield from pilot.fall_silent(6)
    yield from pilot.hold(2)


def switch_to_it(pilot: Pilot) -> Script:
    pilot.set_box(z_min=0.2, z_max=1.2)
    pilot.is_selected = False
    yield from pilot.go_to((0, 0, 0.6), 2)
    yield from pilot.go_to((0, 0, 0.6), 3, yaw=148)
    pilot.is_selected = pilot.is_aloft = True
    yield from pilot.send_hover(0, 0, 0.6, 2)
    yield from pilot.hold(1, at_height=0.6)
    yield from pilot.send_hover(1, 0, 0.6, 3)
    yield from pilot.land()


def switch_away(pilot: Pilot) -> Script:
    """In passing, which the controller undoes, with a setpoint outside. Then on purpose, with one inside."""
    pilot.set_box(z_min=0.2, z_max=1.2)
    yield from pilot.take_off(0.6)
    yield from pilot.send_position((2, 0, 2), 2.5)
    pilot.is_selected = False
    yield from pilot.hold(STEP)
    pilot.is_selected = True
    yield from pilot.hold(2)
    yield from pilot.send_position((0, 0, 0.6), 2.5)
    pilot.options["enabled"], pilot.is_selected = 0, False
    yield from pilot.go_to((0, 0, 0.6), 2, yaw=-100)
    pilot.options["enabled"], pilot.is_selected = 1, True
    yield from pilot.hold(2)
    pilot.expect_height(0.6)
    yield from pilot.land()


def yaw_steps(pilot: Pilot) -> Script:
    yield from pilot.take_off(0.4)
    for yaw in (90, -90, 100):
        yield from pilot.send_position((2, 2, 0.4), STEP, yaw)
        yield from pilot.hold(2.5, at_height=0.4)
    yield from pilot.land()


def bad_parameters(pilot: Pilot) -> Script:
    yield from pilot.take_off(0.4)
    for x_max in (np.inf, np.nan, -0.6):
        pilot.set_box(is_valid=False, x_max=x_max)
        yield from pilot.send_position((2, 0, 2), 2)
    pilot.options["position_gain"], pilot.options["velocity_gain"], pilot.options["top_speed"] = np.nan, -3, np.inf
    yield from pilot.send_position((-2, 0, 0.4), 2)
    yield from pilot.send_position((np.nan, 0, 0.4), 1)
    yield from pilot.send_position((0, 0, 0.4), 1)
    pilot.expect_height(0.4)
    yield from pilot.land()


def ceiling_moved_below_it(pilot: Pilot) -> Script:
    pilot.set_box(z_max=1.5)
    yield from pilot.take_off(1.2)
    pilot.set_box(z_max=0.6)
    pilot.is_fenced = False
    yield from pilot.hold(2)
    pilot.is_fenced = True
    yield from pilot.hold(2)
    yield from pilot.land()


def nan_estimate(pilot: Pilot) -> Script:
    """First for a moment at full speed, and then for good at a wall. The setpoints go on pressing."""
    yield from pilot.take_off(0.4)
    yield from pilot.hold(2)
    yield from pilot.send_position((2, 0, 1.5), 0.5)
    pilot.has_estimate = False
    yield from pilot.hold(0.25)
    pilot.has_estimate = True
    yield from pilot.hold(3)
    pilot.has_estimate = pilot.is_aloft = False
    yield from pilot.hold(6)


SCRIPTS: dict[str, Callable[[Pilot], Script]] = {
    script.__name__: script
    for script in (
        high_level_commander,
        landing_from_a_metre,
        landing_by_parameter,
        motion_commander,
        position_setpoints,
        velocity_and_tilt,
        paper_figure,
        jumps_past_every_face,
        lost_link,
        lost_link_under_the_planner,
        switch_to_it,
        switch_away,
        yaw_steps,
        bad_parameters,
        ceiling_moved_below_it,
        nan_estimate,
    )
}
