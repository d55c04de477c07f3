"""Models with a `horizon`, at each of Python's doors."""

import gymnasium
import numpy as np
import pytest
from sdcbf import Filter, Lapse, Status
from sdcbf.gymnasium import SafeActions
from sdcbf.ros._guard import Level
from sdcbf.ros._readings import Reading
from test_guard import Bench

CART = "state = [p in -9..=1, v in -2..=2], input = [u in -2..=2], dynamics = [v, u], horizon = 5, period = 0.05, "
BRAKING = CART + "h = -p, backup = [-5*v], stopped = abs(v) <= 0.05"
BERTHING = CART + "h = -p, latch = [berth = p + v/2], backup = [4*(berth - p) - 4*v], rest = [0.1 - abs(p - berth)]"


def advanced(state, input, time=0.05):
    p, v, u = state[..., 0], state[..., 1], np.asarray(input, float)[..., 0]
    return np.stack([p + time * v + time**2 / 2 * u, v + time * u], axis=-1)


def test_each_row_of_a_batch_holds_its_own_point():
    cart, states = Filter(BERTHING), np.array([[-3, 1.0], [-1, -0.5]])
    with pytest.raises(ValueError, match="has `latch`"):
        cart.filter(states, np.zeros((2, 1)))
    run = cart.run(2)
    for step in range(200):
        outcome = run.filter(states, np.full((2, 1), np.nan if step else 0.0))
        assert run.proved.all() and (outcome.backup == (step > 0)).all()
        states = advanced(states, outcome.input)
    assert states[:, 0] == pytest.approx([-2.5, -1.25], abs=1e-4)
    assert cart.check().verdict == "proved"


def test_an_end_that_is_not_proved_gives_a_warning_and_no_proof():
    with pytest.warns(UserWarning, match="will never certify"):
        run = Filter(BRAKING.replace("-5*v", "5*v")).run()
    assert run.filter([-5, 0], [0]).status != Status.CERTIFIED and run.lapse == Lapse.NOT_CERTIFIED


class Track(gymnasium.Env):
    dt = 0.05
    observation_space = gymnasium.spaces.Box(-9, 9, (2,), np.float64)
    action_space = gymnasium.spaces.Box(-2, 2, (1,), np.float32)

    def reset(self, *, seed=None, options=None):
        self.state = np.array([-2.0, 0.0])
        return self.state, {}

    def step(self, action):
        self.state = advanced(self.state, action)
        return self.state, 0.0, False, False, {}


def test_actions_in_single_precision_are_proved_too():
    env = SafeActions(Track(), Filter(BERTHING))
    env.reset()
    for _ in range(150):
        state, *_, info = env.step(np.float32([2]))
        assert info["sdcbf"]["proved"] and state[0] <= 0
    assert state[0] > -0.15


def test_the_node_holds_its_point_when_the_commands_stop():
    bench, state = Bench(Filter(BERTHING, delay=0.01, state_error=0.01), timeout=0.01), np.array([-3.0, 0.0])
    for step in range(200):
        decision = bench.step((state + [0, 0.009]).tolist(), 0.04, nominal=None if step else (0.0,))
        assert decision.is_proved and decision.level == (Level.WARN if step else Level.OK)
        state = advanced(state, decision.input, 0.04)
    assert state[0] == pytest.approx(-3, abs=0.01)


def test_the_node_carries_a_moving_wall_and_stays_proved_in_contact():
    moving = "parameters = [wall], rates = [wall = d], disturbance = [d in -1..=0], h = wall - p"
    bench = Bench(Filter(BRAKING.replace("h = -p", moving), delay=0.01), max_ages={"wall": 0.1})
    for step in range(50):
        bench.guard.take_parameter("wall", Reading([1 - 0.03 * step], bench.time + 0.0, "odom"))
        decision = bench.step([0, 0], 0.04, nominal=(0.0,))
        assert decision.is_proved, (step, decision)
    assert (decision.level, decision.message) == (Level.WARN, "in contact, while stopped")
