"""The wrappers never say `proved` of an episode that is not safe, whatever is inside them."""

from datetime import timedelta
from decimal import Decimal
from types import SimpleNamespace

import gymnasium
import numpy as np
import pytest
from gymnasium import wrappers
from gymnasium.vector import AsyncVectorEnv, AutoresetMode, SyncVectorEnv
from sdcbf import Filter
from sdcbf.gymnasium import SafeActions, VectorSafeActions

MODEL = """
state = [p, v], input = [u in -1..=1], parameters = [wall], dynamics = [v, u], h = wall - p, gamma = 2, period = 0.1,
"""
cart, WALL = Filter(MODEL), {"wall": 1}
# The second is inside the safe set, and is certified for some steps, but is too fast to be admitted.
GOOD, FAST, PAST = (0.0, 0.0), (0.99, 0.1), (1.5, 0.0)


class Track(gymnasium.Env):
    """Its episodes have three steps, and go through the starts in turn. It observes p, v and which start that was."""

    metadata = {}
    observation_space = gymnasium.spaces.Box(-9, 9, (3,), np.float64)
    action_space = gymnasium.spaces.Box(-1, 1, (1,), np.float64)
    STARTS = GOOD, FAST, GOOD, PAST

    def __init__(self, **attributes):
        self.seen, self.count = np.array([0, 0, -1.0]), 0
        vars(self).update(attributes)

    def reset(self, *, seed=None, options=None):
        turn = (int(self.seen[2]) + 1) % len(self.STARTS)
        self.seen[:], self.count = (*self.STARTS[turn], turn), 0
        return self.seen, {}

    def step(self, action):
        self.seen[:2] += 0.1 * self.seen[1] + 0.005 * action[0], 0.1 * action[0]
        self.count += 1
        return self.seen, 0.0, False, self.count % 3 == 0, {}


def state(observation):
    return observation[..., :2]


def single(env, model=cart):
    return SafeActions(env, model, state, WALL)


def vector(env, model=cart):
    return VectorSafeActions(env, model, state, WALL)


class Endless(gymnasium.Wrapper):
    def step(self, action):
        observation, reward, *_, info = self.env.step(action)
        return observation, reward, False, False, info


class OwnReset(gymnasium.Wrapper):
    """It resets within an episode's last step, or else in the next, and tells nobody which."""

    def __init__(self, env, is_at_once):
        super().__init__(env)
        self.is_at_once, self.is_due = is_at_once, False

    def step(self, action):
        if self.is_due:
            self.is_due = False
            return self.env.reset()[0], 0.0, False, False, {}
        observation, reward, terminated, truncated, info = self.env.step(action)
        self.is_due = truncated and not self.is_at_once
        return (
            self.env.reset()[0] if truncated and self.is_at_once else observation,
            reward,
            terminated,
            truncated,
            info,
        )


def played(env, is_late=False):
    """Whether each step was proved, and whether its episode started well. `is_late` is for resets within a step."""
    observation, pairs = env.reset()[0], []
    for _ in range(40):
        before = np.array(observation)
        observation, *_, info = env.step(np.zeros(env.action_space.shape))
        turn = (before if is_late else observation)[..., 2]
        pairs += zip(np.ravel(info["sdcbf"]["proved"]).tolist(), np.ravel(turn % 2 == 0).tolist(), strict=True)
    env.close()
    return pairs


@pytest.mark.parametrize(
    "build",
    [
        lambda: single(wrappers.Autoreset(Track())),
        lambda: single(wrappers.OrderEnforcing(wrappers.Autoreset(wrappers.TimeLimit(Track(), 2)))),
        lambda: single(Endless(wrappers.Autoreset(Track()))),
        lambda: vector(SyncVectorEnv([lambda: wrappers.Autoreset(Track())] * 2, copy=False)),
        lambda: vector(SyncVectorEnv([lambda: Endless(wrappers.Autoreset(Track()))] * 2)),
        lambda: vector(AsyncVectorEnv([lambda: Endless(wrappers.Autoreset(Track()))] * 2)),
        lambda: vector(AsyncVectorEnv([lambda: Endless(Resetting(Track()))] * 2)),
        lambda: single(wrappers.Autoreset(wrappers.RepeatAction(Track(), 2))),
        lambda: vector(
            AsyncVectorEnv([lambda: wrappers.Autoreset(Track())] * 2, autoreset_mode=AutoresetMode.DISABLED)
        ),
    ],
)
def test_an_episode_that_starts_by_itself_is_proved_only_from_an_admitted_start(build):
    assert set(played(build())) == {(True, True), (False, False)}


@pytest.mark.parametrize("is_at_once", [False, True])
def test_a_reset_of_an_unknown_kind_gives_no_false_proof(is_at_once):
    pairs = played(single(OwnReset(Track(), is_at_once)), is_late=is_at_once)
    assert (True, True) in pairs and (True, False) not in pairs


@pytest.mark.parametrize("kind", [SyncVectorEnv, AsyncVectorEnv])
@pytest.mark.parametrize("mode", [AutoresetMode.NEXT_STEP, AutoresetMode.SAME_STEP])
@pytest.mark.parametrize("stated", AutoresetMode)
def test_the_mode_is_the_environments_own_and_not_that_in_shared_metadata(kind, mode, stated):
    env = kind([lambda: wrappers.TransformObservation(Track(), np.copy, None)] * 2, autoreset_mode=mode)
    env.metadata["autoreset_mode"] = stated
    pairs = played(vector(env), is_late=mode == AutoresetMode.SAME_STEP)
    assert set(pairs) == {(True, True), (False, False)}


def test_a_worker_that_resets_again_after_a_reset_is_noticed():
    env = vector(AsyncVectorEnv([lambda: Track(STARTS=(GOOD, GOOD, FAST))], shared_memory=False))
    for steps in 3, 2:
        env.reset()
        for _ in range(steps):
            observations, *_, info = env.step(np.zeros((1, 1)))
            assert info["sdcbf"]["proved"][0] == (observations[0, 2] < 2)
    env.close()


class Walled(Track):
    """It observes its wall in place of its start."""

    def reset(self, *, seed=None, options=None):
        self.seen[:] = 0, 0, 1
        return self.seen, {}


@pytest.mark.parametrize("is_vector", [False, True])
def test_writing_to_an_observation_does_not_move_the_filters_wall(is_vector):
    inner = wrappers.TransformObservation(Endless(Walled()), np.copy, None)
    kind, inner = (VectorSafeActions, SyncVectorEnv([lambda: inner])) if is_vector else (SafeActions, inner)
    env = kind(inner, cart, state, lambda observation: {"wall": observation[..., 2]})
    observation = env.reset()[0]
    for _ in range(100):
        observation *= 10
        observation, *_, info = env.step(np.full(env.action_space.shape, 0.3))
        assert info["sdcbf"]["proved"] and observation[..., 0] <= 1
    assert observation[..., 0] > 0.99


def test_a_wall_that_the_environment_moves_in_place_is_noticed():
    class Closing(Walled):
        def step(self, action):
            self.seen[1:] = 0.1, 0.02
            return super().step(action)

    env = SafeActions(Closing(), cart, state, lambda observation: {"wall": observation[..., 2]})
    env.reset()
    assert [env.step([0])[4]["sdcbf"]["proved"] for _ in range(2)] == [True, False]


def test_an_integer_observation_is_not_rounded_in_silence():
    far = Filter(MODEL.replace("wall - p", "wall - p - 200"))
    env = SafeActions(Track(), far, lambda _: np.array([2**60 + 100, 0]), {"wall": 2**60 + 256})
    env.reset()
    assert not env.step([0])[4]["sdcbf"]["proved"]


class Skipping(gymnasium.Wrapper):
    def __init__(self, env, **attributes):
        super().__init__(env)
        vars(self).update(attributes)

    def step(self, action):
        return [self.env.step(action) for _ in range(20)][-1]


class Tensor:
    def __init__(self, number):
        self.number = number

    def __float__(self):
        return self.number


class Sticky(wrappers.StickyAction):
    pass


class Resetting(wrappers.Autoreset):
    pass


def in_each_way(make):
    yield lambda step: single(make(step))
    yield lambda step: vector(SyncVectorEnv([lambda: make(0.01), lambda: make(step)]))
    yield lambda step: vector(AsyncVectorEnv([lambda: make(0.01), lambda: make(step)]))


@pytest.mark.parametrize(
    "make",
    [
        lambda step: Track(dt=step),
        lambda step: Track(dt=np.float32(step), tau=5, frame_skip=4, physics_dt=step / 4),
        lambda step: Track(dt=step, frame_skip=4, model=SimpleNamespace(opt=SimpleNamespace(timestep=step / 4))),
        lambda step: Track(dt=step / 4, frame_skip=4),
        lambda step: Track(dt=Tensor(step)),
        lambda step: Track(dt=[Tensor(0.01), Decimal(step)]),
        lambda step: Track(dt=timedelta(seconds=step)),
        lambda step: Skipping(Track(dt=step / 20), skip=20),
        lambda step: Skipping(Skipping(Track(dt=step / 40), skip=20), skip=2),
        lambda step: wrappers.RepeatAction(wrappers.RepeatAction(Track(dt=step / 32), 16), 2),
        lambda step: wrappers.TimeLimit(Track(tau=step), 9),
        lambda step: wrappers.MaxAndSkipObservation(Track(dt=step / 3), 3),
        lambda step: Skipping(Track(dt=step / 20), num_repeats=20),
        lambda step: Skipping(Track(dt=step / 20), dt=step),
    ],
)
def test_a_step_that_is_longer_than_the_period_is_refused(make):
    for build in in_each_way(make):
        build(0.1).close()
        with pytest.raises(
            ValueError, match=r"`period` is 0.1, but a step of the environment takes 0.12.*period = 0.12"
        ):
            build(0.12)


def test_gymnasiums_own_environments_tell_their_step():
    speed = "state = [c, s, w], input = [u in -1..=1], dynamics = [-s*w, c*w, 3*u], h = 7 - w, gamma = 2, period = 0.01"
    with pytest.raises(ValueError, match="takes 0.05, going by its `dt`"):
        VectorSafeActions(gymnasium.make_vec("Pendulum-v1", 2), Filter(speed))
    pole = wrappers.TransformAction(gymnasium.make("CartPole-v1"), lambda push: int(push[0] > 0), Track.action_space)
    with pytest.raises(ValueError, match="takes 0.02, going by its `tau`"):
        SafeActions(pole, Filter(speed))


def test_a_step_that_grows_later_is_refused_then():
    env = single(Track(dt=0.1))
    env.reset()
    env.unwrapped.dt = 0.2
    for call in lambda: env.step([0]), env.reset:
        with pytest.raises(ValueError, match="takes 0.2"):
            call()


def test_a_state_past_the_wall_is_not_proved_whatever_put_it_there():
    env = single(Skipping(Track()))
    env.reset()
    observation, *_, info = env.step([1])
    assert observation[0] > 1 and not info["sdcbf"]["proved"]


@pytest.mark.parametrize(
    ("wrap", "message"),
    [
        (lambda env: wrappers.StickyAction(env, 0.25), "StickyAction applies an earlier action"),
        (lambda env: wrappers.DelayObservation(env, 1), "DelayObservation shows the filter an earlier state"),
        (lambda env: Sticky(wrappers.StickyAction(env, 0), 0.25), "StickyAction applies an earlier action"),
        (lambda env: wrappers.StickyAction(Sticky(env, 0.25), 0), "StickyAction applies an earlier action"),
        (lambda env: wrappers.RepeatAction(Resetting(env), 2), "RepeatAction repeats an action past a reset"),
        (lambda env: Skipping(env, dt=object()), "must be the time of a step"),
        (wrappers.ClipAction, "takes only -1 to 1"),
        (lambda env: wrappers.RescaleAction(env, -9.0, 9.0), "RescaleAction changes the units"),
    ],
)
def test_a_wrapper_that_would_void_the_certificate_is_refused(wrap, message):
    strong = Filter(MODEL.replace("-1..=1", "-2..=2")) if "takes" in message else cart
    with pytest.raises(ValueError, match=message):
        single(wrap(Track()), strong)
    for kind in SyncVectorEnv, AsyncVectorEnv:
        with pytest.raises(ValueError, match=message):
            vector(kind([lambda: wrap(Track())]), strong)


def test_an_observation_that_is_not_the_state_is_refused():
    whole = Filter(MODEL.replace("[p, v]", "[p, v, turn]").replace("[v, u]", "[v, u, 0]"))
    for inner in wrappers.NormalizeObservation(Track()), wrappers.RescaleObservation(Track(), -1.0, 1.0):
        with pytest.raises(ValueError, match="Observation changes the units"):
            SafeActions(inner, whole, parameters=WALL)
        assert SafeActions(inner, whole, lambda _, own=inner: own.unwrapped.seen, WALL).reset()
    with pytest.raises(ValueError, match="Observation changes the units"):
        VectorSafeActions(wrappers.vector.NormalizeObservation(SyncVectorEnv([Track])), whole, parameters=WALL)
    with pytest.raises(ValueError, match="mixes an earlier state"):
        SafeActions(wrappers.MaxAndSkipObservation(Track(), 2), whole, parameters=WALL)
    with pytest.raises(ValueError, match=r"gives shape \(2, 3\)"):
        SafeActions(wrappers.FrameStackObservation(Track(), 2), whole, parameters=WALL).reset()


def test_clipping_that_the_model_stays_within_is_accepted():
    clipped = wrappers.vector.ClipAction(SyncVectorEnv([Track]))
    assert (True, True) in played(vector(clipped))
    with pytest.raises(ValueError, match="could be clipped"):
        vector(clipped, Filter(MODEL.replace("-1..=1", "-2..=2")))


def test_a_vector_wrapper_may_not_repeat_an_action_past_its_members_resets():
    class Twice(gymnasium.vector.VectorWrapper):
        skip = 2

    vector(Twice(SyncVectorEnv([Track], autoreset_mode=AutoresetMode.DISABLED)))
    with pytest.raises(ValueError, match="past a reset"):
        vector(Twice(SyncVectorEnv([Track])))


class Shoved(Track):
    def step(self, action):
        seen = super().step(action)[0]
        return seen + (self.shove, 0, 0), 0.0, True, False, {}


@pytest.mark.parametrize("kind", [SyncVectorEnv, AsyncVectorEnv])
def test_a_last_step_is_judged_by_where_it_ended_and_not_by_the_next_start(kind):
    members = [lambda: Shoved(shove=2, STARTS=[GOOD]), lambda: Shoved(shove=0, STARTS=[GOOD, PAST])]
    env = vector(kind(members, autoreset_mode=AutoresetMode.SAME_STEP))
    env.reset()
    assert env.step(np.zeros((2, 1)))[4]["sdcbf"]["proved"].tolist() == [False, True]
    env.close()


def test_stepping_on_past_an_episodes_end_keeps_its_chain_as_it_was():
    for start, is_proved in ((1.01, -0.5), False), (GOOD, True):
        env = single(Track(STARTS=[start]))
        env.reset()
        assert {env.step([0])[4]["sdcbf"]["proved"] for _ in range(10)} == {is_proved}


@pytest.mark.parametrize("dt", [0.05, None])
def test_a_wall_with_a_rate_may_move_by_it_but_not_jump(dt):
    # The state's error reaches past a wall that is this near, so only an unbroken chain proves anything there.
    model = Filter("""
        state = [x], input = [u in -1..=1], parameters = [walls = [at, speed; 2]], rates = [at = speed],
        dynamics = [u], h = at - x, gamma = 2, period = 0.1, state_error = 0.1,
    """)
    walls = np.array([[[0.15, -0.02]], [[1, -0.02]], [[1, -0.02]]])
    inner = SyncVectorEnv([lambda: Endless(Track(dt=dt))] * 3)
    env = VectorSafeActions(inner, model, lambda _: np.zeros((3, 1)), {"walls": walls})
    env.reset()
    for step in range(70 if dt else 35):
        walls[1:, 0, 0] = (0.09, 0.5) if step == 20 else walls[1:, 0, 0]
        assert env.step(np.zeros((3, 1)))[4]["sdcbf"]["proved"].tolist() == [True, step < 20, True]
        walls[..., 0] -= 0.02 * (dt or 0.1)
    assert not model.admits([0], {"walls": walls[0]})
