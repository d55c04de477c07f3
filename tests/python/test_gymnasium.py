"""The wrappers, on Gymnasium's own checker and environments."""

import re
import runpy

import gymnasium
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env
from gymnasium.vector import AsyncVectorEnv, AutoresetMode, SyncVectorEnv
from models import ROOT
from sdcbf import Filter, Status
from sdcbf.gymnasium import SafeActions, VectorSafeActions

MODEL = "state = [p], input = [u in -1..=1], parameters = [wall], dynamics = [u], h = wall - p, gamma = 5, period = 0.1"
line, WALL = Filter(MODEL), {"wall": 0.1}


class Line(gymnasium.Env):
    """Its episodes differ in length, and some start past the wall."""

    observation_space = gymnasium.spaces.Box(-9, 9, (1,), np.float64)

    def __init__(self):
        self.action_space = gymnasium.spaces.Box(-1, 1, (1,), np.float32)

    def reset(self, *, seed=None, options=None):
        super().reset(seed=seed)
        self.place, self.left = self.np_random.uniform(-0.3, 0.2, 1), self.np_random.integers(2, 9)
        return self.place.copy(), {}

    def step(self, action):
        assert self.action_space.contains(action)
        self.place, self.left = self.place + 0.1 * action.astype(float), self.left - 1
        return self.place.copy(), 0.0, False, bool(self.left == 0), {}


@pytest.mark.filterwarnings("ignore:.*(unwrapped version|symmetric and normalized)")
def test_gymnasiums_checker_passes_and_a_spec_rebuilds_the_wrapper():
    speed = Filter(
        "state = [c, s, w], input = [u in -2..=2], dynamics = [-s*w, c*w, 15*s + 3*u], h = 7 - w, gamma = 2, period = 0.05"
    )
    env = SafeActions(gymnasium.make("Pendulum-v1"), speed)
    check_env(env, skip_render_check=True)
    assert isinstance(gymnasium.make(env.spec), SafeActions)


def episodes(seed, count):
    """The news of each step of a single environment that is driven at the wall."""
    env, news = SafeActions(Line(), line, parameters=lambda _: WALL), []
    for episode in range(count):
        start, has_ended = env.reset(seed=seed if episode == 0 else None)[0], False
        while not has_ended:
            place, _, _, has_ended, info = env.step(np.ones(1))
            assert info["sdcbf"]["proved"] == (start[0] <= 0.1) and (place[0] <= 0.1 or start[0] > 0.1)
            news.append((info["sdcbf"]["action"][0], info["sdcbf"]["status"], info["sdcbf"]["proved"]))
    return news


@pytest.mark.parametrize(
    ("kind", "mode"), [*((SyncVectorEnv, mode) for mode in AutoresetMode), (AsyncVectorEnv, AutoresetMode.NEXT_STEP)]
)
def test_a_vector_environment_is_its_members(kind, mode):
    env, news = VectorSafeActions(kind([Line] * 3, autoreset_mode=mode), line, parameters=WALL), [[], [], []]
    env.reset(seed=5)
    for _ in range(120):
        *_, truncated, info = env.step(np.ones((3, 1)))
        own = info["sdcbf"]
        for member in np.flatnonzero(info["_sdcbf"]):
            news[member].append((own["action"][member, 0], own["status"][member], own["proved"][member]))
        if mode == AutoresetMode.DISABLED and truncated.any():
            env.reset(options={"reset_mask": truncated})
    env.close()
    for member, own in enumerate(news):
        assert len(own) > 80 and own == episodes(5 + member, 60)[: len(own)]
    assert {proved for own in news for *_, proved in own} == {True, False}


def test_a_wall_that_jumps_past_the_state_ends_the_proof():
    for wall, is_proved in (0.5, True), (-0.4, False):
        values = {"wall": 0.3}
        env = SafeActions(Line(), line, parameters=values)
        env.reset(seed=0)
        assert env.step([0])[4]["sdcbf"]["proved"]
        values["wall"] = wall
        assert env.step([0])[4]["sdcbf"]["proved"] == is_proved


def test_rounding_an_action_cannot_break_its_certificate():
    env = SafeActions(Line(), line, parameters=WALL)
    for seed in range(200):
        place, news = env.reset(seed=seed)[0][0], env.step([1])[4]["sdcbf"]
        action = float(news["action"][0])
        assert news["status"] != Status.CERTIFIED or 5 * (0.1 - place - 0.1 * max(action, 0)) - action >= 0


def test_an_environment_that_does_not_fit_is_refused():
    with pytest.raises(ValueError, match="could be clipped"):
        SafeActions(Line(), Filter(MODEL.replace("-1..=1", "-1..=2")))
    with pytest.raises(TypeError, match="Box"):
        SafeActions(gymnasium.make("CartPole-v1"), line)
    with pytest.raises(gymnasium.error.ResetNeeded):
        SafeActions(Line(), line).step([0])
    with pytest.raises(ValueError, match="`state`"):
        SafeActions(gymnasium.make("Pendulum-v1"), line, parameters=WALL).reset()


def test_the_example_keeps_the_pendulum_up(capsys):
    runpy.run_path(str(ROOT / "examples/python/pendulum.py"), run_name="__main__")
    plain, filtered = (
        list(map(int, own))
        for own in re.findall(r"(\d+) violations in (\d+) steps, of which (\d+)", capsys.readouterr().out)
    )
    assert plain[0] > 5000 and filtered == [0, 10_000, 10_000]
