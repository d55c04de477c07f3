"""The ROS node's measurements, each from its own time. Solutions in closed form are the judge."""

import math
import random

import numpy as np
import pytest
from sdcbf import Filter
from sdcbf.ros._clock import Clock
from sdcbf.ros._readings import Parts, Reading, Surroundings, is_bounded

LINE = "state = [x], input = [u in -1..=1], dynamics = [u], gamma = 2, period = 0.05, delay = 0.02,"


def carried(keys, time=0.0, **readings):
    """The parameters at `time`, where `t` is 0 at time 0."""
    surroundings = Surroundings(Filter(LINE + keys), dict.fromkeys(readings, math.inf), {})
    surroundings.origin = 0.0
    for name, (numbers, stamp) in readings.items():
        surroundings.take(name, Reading(numbers, stamp), stamp)
    return surroundings.at(Reading([0], time))[1]


def holds(given, truth, most):
    """Whether the balls have the truth, up to its own rounding, and are no wider than `most`."""
    return (abs(given.centres - truth) <= given.radii + 1e-14).all() and (given.radii <= most).all()


@pytest.mark.parametrize("age", [0.45, 0.01, 0, -0.02])
def test_a_member_is_carried_by_its_rate_and_widened_by_what_is_unknown(age):
    keys = "parameters = [posts = [at, speed; 3]], h = at - x, disturbance = [w in -0.1..=0.3],"
    posts = [1, -0.5, 2, 0.25], -age
    exact = carried(keys + "rates = [at = speed]", posts=posts)["posts"]
    assert holds(exact, [[1 - 0.5 * age, -0.5], [2 + 0.25 * age, 0.25]], 1e-12)
    vague = carried(keys + "rates = [at = speed + w], parameter_error = [at = 9, speed = 0.05]", posts=posts)["posts"]
    for extra in -0.15, 0.35:
        truth = [[1 + (extra - 0.5) * age, -0.5], [2 + (extra + 0.25) * age, 0.25]]
        assert holds(vague, truth, 0.25 * abs(age) + 1e-12)


def test_rates_may_read_the_time_each_other_and_other_topics():
    draw = random.Random(0)
    for _ in range(10):
        now, early, other = 3.0, 3 - draw.uniform(0, 0.5), 3 - draw.uniform(-0.02, 0.5)
        found = carried("parameters = [a], rates = [a = cos(t)], h = a - x", now, a=([math.sin(early)], early))
        assert holds(found["a"], math.sin(now), 0.02)
        keys = "parameters = [c[2]], rates = [c = [-c[1], c[0]]], h = c[0] - x"
        found = carried(keys, now, c=([math.cos(early), math.sin(early)], early))
        assert holds(found["c"], [math.cos(now), math.sin(now)], 0.03)
        keys = "parameters = [a, b, posts = [at; 1]], rates = [a = b, b = -2, at = a], h = at + a - x"
        found = carried(keys, now, a=([-(early**2)], early), b=([-2 * other], other), posts=([-(2.6**3) / 3], 2.6))
        assert holds(found["a"], -9, 0.05) and holds(found["b"], -6, 1e-12) and holds(found["posts"], [[-9]], 0.1)


def test_a_motion_that_has_no_bound_is_said_to_have_none():
    assert not is_bounded(carried("parameters = [a], rates = [a = a^2], h = a - x", a=([1], -1.5))["a"])
    assert holds(carried("parameters = [a], rates = [a = a^2], h = a - x", a=([1], -0.2))["a"], 1.25, 0.02)
    assert holds(carried("parameters = [a], h = a - x", a=([1], -1e9))["a"], 1, 0)


def test_joints_of_an_earlier_message_are_carried_under_every_input():
    arm = Filter(
        "state = [q[2], v[2]], input = [a[2] in -6..=6], dynamics = [v, a], h = 1 - q, gamma = 2, period = 0.05"
    )
    state = Surroundings(arm, {}, {}).at(Reading([0.5, 0.1, 2, -1], 1.0, "", [0.98, 1.0, 0.98, 1.0]))[0]
    for a in -6, 0, 6:
        assert holds(state, [0.5 + 2 * 0.02 + a * 0.02**2 / 2, 0.1, 2 + a * 0.02, -1], np.array([0.003, 0, 0.1201, 0]))


def readings(parts, messages):
    taken = [parts.take(found, stamp, "") for found, stamp in messages]
    return [(own.numbers, own.stamps) for own in taken if own]


def test_parts_make_one_reading_a_round_even_if_the_first_is_missed():
    messages = [message for time in range(4) for message in (({0: time}, time), ({1: -time}, time))]
    whole = [((time, -time), (time, time)) for time in range(4)]
    assert readings(Parts(2, 1), messages) == whole
    assert readings(Parts(2, 1), messages[1:]) == [((1, 0), (1, 0)), *whole[1:]]


def test_a_part_that_stops_is_not_used_again():
    parts = Parts(2, 1)
    assert readings(parts, [({0: 5}, 0), ({1: 6}, 1.5), ({1: 7}, 2)]) == [] and parts.missing() == [0]
    assert readings(parts, [({0: 8}, 2.5), ({0: 9}, 3), ({0: 1}, 2.75), ({1: 2}, 3)]) == [
        ((8, 7), (2.5, 2)),
        ((9, 2), (3, 3)),
    ]


def ages(latency):
    """How old each estimate of 100 Hz seems by a clock of 10 Hz, once that has ticked."""
    reading, found = 0.0, []
    clock = Clock(lambda: reading, has_ticks=True)
    for step in range(50):
        reading = step // 10 / 10
        clock.see_estimate(stamp := step / 100 - latency)
        found.append(clock() - stamp)
    return found[10:]


def test_between_ticks_an_estimate_is_neither_from_the_future_nor_younger_than_it_is():
    for latency in 0, 0.02, 0.06, 0.3:
        assert ages(latency) == pytest.approx([latency] * 40, abs=1e-12)
    assert max(ages(-5)) < -4.9


def test_only_a_simulators_clock_follows_stamps_and_it_may_start_again():
    reading = 5.0
    real, simulated = Clock(lambda: reading, has_ticks=False), Clock(lambda: reading, has_ticks=True)
    reading = 5.1
    for clock in real, simulated:
        clock.see_stamp(5.15)
    assert (real(), simulated()) == (5.1, 5.15)
    reading = 0.0
    assert simulated() == 0
