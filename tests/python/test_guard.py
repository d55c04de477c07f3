"""The ROS node's decisions, on a clock that the test turns."""

import numpy as np
import pytest
from models import STARTER
from sdcbf import Filter, Status
from sdcbf.ros._guard import Guard, Level
from sdcbf.ros._readings import Reading

POSTS = """
state = [x], input = [u in -1..=1], parameters = [posts = [at, speed; 2]], rates = [at = speed], dynamics = [u],
h = at - x + 0*t, gamma = 2, period = 0.1, delay = 0.05, fallback = [-0.25], state_error = 0.1,
"""


class Bench:
    def __init__(self, model, **options):
        self.time = 100.0
        options = {"timeout": 0.25, "latency": 0.0, "max_ages": {}, "constants": {}, **options}
        self.guard = Guard(model, lambda: self.time, **options)

    def step(self, estimate, wait, age=0.0, nominal=(1.0,)):
        self.time += wait
        if nominal:
            self.guard.take_nominal(Reading(nominal, self.time))
        return self.guard.take_estimate(Reading(estimate, self.time - age, "odom"))


@pytest.fixture
def cart():
    return Bench(Filter(STARTER, delay=0.01), latency=0.002)


def test_an_estimate_counts_only_within_the_delay_less_the_latency(cart):
    fresh, late = cart.step([0, 0.5], 0.01, age=0.0079), cart.step([0, 0.5], 0.01, age=0.0081)
    assert (fresh.level, fresh.status, fresh.is_proved) == (Level.OK, Status.CERTIFIED, True)
    assert (late.level, late.status, late.is_proved, late.input.tolist()) == (
        Level.ERROR,
        None,
        False,
        [pytest.approx(-1.95)],
    )
    assert "older" in late.message and "backup" in late.message and cart.guard.counts["chains broken"] == 1


def test_the_time_of_filtering_counts_towards_the_age(cart):
    times = iter([100.0, 100.009, 100.009])
    cart.guard.clock = lambda: next(times)
    assert cart.guard.take_estimate(Reading([0, 0], 100.0)).level == Level.ERROR


def test_a_stamp_just_ahead_of_the_clock_does_not_stretch_a_command(cart):
    assert cart.step([0, 0], 0.01, age=-0.009).is_proved
    cart.time += 0.02 + 0.01 - 0.002 + 1e-6
    assert cart.guard.expire().level == Level.ERROR


def test_a_command_lasts_exactly_as_long_as_its_certificate(cart):
    assert "no estimate" in cart.guard.expire().message
    cart.step([0, 0], 0.01, age=0.004)
    cart.time += 0.02 + 0.01 - 0.002 - 0.004 - 1e-6
    assert cart.guard.expire() is None
    cart.time += 2e-6
    assert cart.guard.expire().message == "the estimate has stopped; sending the backup"


def test_stamps_out_of_order_or_from_another_clock(cart):
    cart.step([0, 0], 0.01)
    assert cart.step([0.9, 1], 0.001, age=0.002) is None and cart.step([0, 0], 0.01).is_proved
    assert "future" in cart.step([0, 0], 0.01, age=-5).message and cart.step([0, 0], 0.01).is_proved
    cart.time = 0
    assert cart.guard.expire().level == Level.ERROR and cart.step([0, 0], 0.01).is_proved
    cart.time = 1e9
    assert cart.step([0, 0], 0, age=1e9 - 1).message.endswith("fallback")


def test_after_a_gap_safety_is_proved_only_from_an_admitted_state(cart):
    # It is certified there, but its errors reach past the edge.
    edge = [0.995, -0.2]
    assert cart.step([0.98, -0.2], 0.01).is_proved and cart.step(edge, 0.019).is_proved
    after = cart.step(edge, 0.021)
    assert (after.status, after.is_proved, after.level) == (Status.CERTIFIED, False, Level.WARN)
    assert cart.step([0.98, -0.2], 0.01).is_proved and cart.step([1.2, -0.9], 0.01).message == "outside the safe set"


def test_with_no_estimate_the_backup_brakes_the_predicted_state_to_rest():
    bench = Bench(Filter(STARTER.read_text().replace("backup = [-2]", "backup = [-4*v]"), delay=0.01))
    speed, decision = 0.9, bench.step([-1, 0.9], 0.01, nominal=[0])
    for _ in range(200):
        speed, bench.time = speed + decision.input[0] * (bench.guard.due - bench.time), bench.guard.due
        decision = bench.guard.expire()
    assert abs(speed) < 1e-3 and abs(decision.input[0]) < 1e-2


def test_a_nominal_command_that_stops_gives_way_to_the_fallback_which_is_filtered():
    bench = Bench(Filter(POSTS), max_ages={"posts": np.inf})
    bench.guard.take_parameter("posts", Reading([5, 0], bench.time))
    assert bench.step([0], 0.1).input == bench.step([0], 0.24, nominal=None).input == 1
    stopped = bench.step([0], 0.02, nominal=None)
    assert stopped.input == -0.25 and stopped.level == Level.WARN and "stopped" in stopped.message
    bench.guard.take_parameter("posts", Reading([0.3, -0.6], bench.time))
    pushed = bench.step([0], 0.1, nominal=None)
    assert pushed.input < -0.25 and pushed.status == Status.CERTIFIED


def test_parameters_must_be_there_fresh_and_in_the_estimates_frame():
    bench = Bench(Filter(POSTS), max_ages={"posts": 0.15})
    assert bench.step([0], 0.05).message == "no message has given `posts`; sending the fallback"
    bench.guard.take_parameter("posts", Reading([], bench.time, "odom"))
    assert bench.step([0], 0.09).is_proved and "older than its `max_age`" in bench.step([0], 0.09).message
    bench.guard.take_parameter("posts", Reading([5, 0], bench.time, "map"))
    assert "frame 'map'" in bench.step([0], 0.09).message


def proofs(model, *readings):
    """Each is of the posts, 0.09 s after the last. Nearer than the state error, a post is certified but not admitted."""
    bench, decisions = Bench(model, max_ages={"posts": 1}), []
    for posts in readings:
        bench.time += 0.09
        bench.guard.take_parameter("posts", Reading(posts, bench.time))
        decisions.append(bench.step([0], 0))
    assert all(own.status == Status.CERTIFIED for own in decisions)
    return [own.is_proved for own in decisions]


def test_the_proof_starts_again_for_a_new_member_but_not_for_one_that_moves_by_its_rate():
    nearing = [[0.18 - 0.018 * step, -0.2] for step in range(6)]
    assert proofs(Filter(POSTS), *nearing, [0.072, -0.2, 3, 0]) == [True] * 6 + [False]


def test_the_proof_starts_again_for_a_member_that_jumps():
    assert proofs(Filter(POSTS), [5, 0], [1, 0], [0.05, 0]) == [True, True, False]


def test_a_jump_is_what_the_parameters_error_cannot_explain():
    noisy = Filter(POSTS, parameter_error={"at": 0.06})
    assert proofs(noisy, *([at, 0] for at in (0.25, 0.14, 0.24, 0.11))) == [True, True, True, False]


def test_the_proof_starts_again_in_another_frame():
    bench = Bench(Filter(POSTS), constants={"posts": [1, 0]})
    assert bench.step([0.8], 0.09).is_proved and bench.step([0.95], 0.09).is_proved
    bench.time += 0.09
    moved = bench.guard.take_estimate(Reading([0.95], bench.time, "map"))
    assert (moved.status, moved.is_proved) == (Status.CERTIFIED, False)


@pytest.mark.parametrize("rates", ["c = s", "c = s, s = 0"])
def test_nothing_is_carried_across_a_change_of_its_rate(rates):
    model = Filter(f"""
        state = [x], input = [u in -1..=1], parameters = [c, s, r], rates = [{rates}], dynamics = [u], h = c - r - x,
        gamma = 2, period = 0.1, delay = 0.01,
    """)
    bench = Bench(model, max_ages=dict.fromkeys("csr", 1))

    def step(**numbers):
        for name, number in numbers.items():
            bench.guard.take_parameter(name, Reading([number], bench.time))
        return bench.step([0], 0.05)

    assert step(c=2, s=-0.5, r=0).is_proved and step(s=-0.5, r=0.1).is_proved
    for changed in step(s=0), step(s=0):
        assert not changed.is_proved and "the rate of `c` has changed" in changed.message
    assert step(c=1.9).is_proved and step(c=1.9, s=-0.25).is_proved


@pytest.mark.parametrize("precision", ["f32", "f64"])
@pytest.mark.parametrize("drift", [0, 0.3])
def test_a_robot_stays_clear_of_an_obstacle_whose_news_is_old(precision, drift):
    text = POSTS.replace("at = speed", "at = speed + w").replace("state_error = 0.1", "state_error = 0.001")
    model = Filter(text, disturbance={"w": (-drift - 1e-9, 0)}, precision=precision)
    bench, x, gaps = Bench(model, max_ages={"posts": 0.6}), 0.0, []
    for step in range(100):
        at = 3 - (0.5 + drift) * 0.09 * step
        bench.guard.take_parameter("posts", Reading([at + (0.5 + drift) * 0.45, -0.5], bench.time + 0.09 - 0.45))
        decision = bench.step([x], 0.09)
        assert decision.is_proved
        gaps.append(at - x)
        x += 0.09 * decision.input[0]
    assert 0 <= min(gaps) < 0.35


def test_an_obstacle_that_cannot_be_carried_proves_nothing():
    bench = Bench(Filter(POSTS.replace("at = speed", "at = at^2")), max_ages={"posts": 1})
    bench.guard.take_parameter("posts", Reading([5, 0], bench.time))
    assert "do not bound how far `posts` has moved" in bench.step([0], 0.5).message
    bench.guard.take_parameter("posts", Reading([5, 0], bench.time + 0.5))
    assert "`posts` is stamped in the future" in bench.step([0], 0.5).message
    bench.guard.take_parameter("posts", Reading([5, 0], bench.time - 1e9))
    assert "from another clock" in bench.step([0], 0.5).message


def test_a_fixed_value_proves_nothing_if_its_rate_moves_it():
    still, moving = (Bench(Filter(POSTS), constants={"posts": [5, speed]}).step([0], 0.1) for speed in (0, -0.5))
    assert still.is_proved and not moving.is_proved and "needs a topic" in moving.message


def test_joints_of_different_times_are_proved_only_if_the_model_bounds_their_motion():
    text = "state = [p, q], input = [u in -1..=1], h = 1 - p, gamma = 2, period = 0.1, delay = 0.01"
    for dynamics, is_proved in ("[u, p]", True), ("[u + q^2, p^2]", False):
        guard = Bench(Filter(text, dynamics=dynamics)).guard
        decision = guard.take_estimate(Reading([0, 0], 100.0, "", [100.0, 99.98]))
        assert (decision.status, decision.is_proved) == (Status.CERTIFIED, is_proved)
    assert "stamps differ" in decision.message


@pytest.mark.parametrize(
    ("command", "words"),
    [
        (lambda now: Reading([2], now - 60), "older than `input.timeout`"),
        (lambda now: Reading([2], now + 60), "stamped in the future"),
        (lambda now: Reading([2], now - 0.245), "has stopped"),
        (lambda now: Reading([2], now, "camera"), "in the frame 'camera', not 'base'"),
        (lambda now: Reading([1e300], now), "not finite"),
    ],
)
def test_with_no_good_nominal_command_a_cart_still_brakes_before_its_wall(command, words):
    bench = Bench(Filter(STARTER, delay=0.01, precision="f32"), frames=["base", "footprint"])
    p, v = -0.5, 0.9
    for _ in range(100):
        bench.guard.take_nominal(command(bench.time))
        decision = bench.step([p, v], 0.019, nominal=None)
        assert decision.is_proved and decision.level == Level.WARN and words in decision.message and p < 1
        p, v = p + 0.019 * v + 0.019**2 / 2 * decision.input[0], v + 0.019 * decision.input[0]
    assert v < 0


def test_the_first_frame_of_a_command_is_the_inputs_own(cart):
    for frame, is_taken in ("", True), ("base", True), ("", True), ("map", False), ("base", True):
        cart.guard.take_nominal(Reading([0.5], cart.time, frame))
        assert (cart.step([0, 0], 0.01, nominal=None).input == 0.5) == is_taken
    assert cart.guard.frames == ["base"]
