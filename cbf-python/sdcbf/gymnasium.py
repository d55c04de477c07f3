"""Wrappers that filter the actions of a Gymnasium environment. They need the extra `sdcbf[gymnasium]`."""

from collections.abc import Callable
from typing import Any, SupportsFloat

import gymnasium
import numpy as np
from gymnasium.vector import AutoresetMode, VectorEnv, VectorWrapper
from numpy.typing import ArrayLike

from ._arrays import Array, Parameters, doubles
from ._filter import Filter, Settings
from ._monitor import Monitor

__all__ = ["SafeActions", "VectorSafeActions"]

_State = Callable[[Any], ArrayLike] | None
_Parameters = Parameters | Callable[[Any], Parameters] | None
_Info = dict[str, Any]


def _settings(filter: Filter, space: gymnasium.Space[Any]) -> Settings | None:
    """Checks that the environment takes every input as it is, and counts the rounding to its type as input error."""
    ranges, names = np.array(filter._description.input_ranges), filter.input_names
    if not isinstance(space, gymnasium.spaces.Box) or space.dtype is None or space.dtype.kind != "f":
        raise TypeError(f"the action space must be a Box of floats, not {space}")
    if space.shape != (len(names),):
        raise ValueError(f"an action has shape {space.shape}, but the model's inputs are {', '.join(names)}")
    for name, own, low, high in zip(names, ranges.astype(space.dtype), space.low, space.high, strict=True):
        if own[0] < low or own[1] > high:
            raise ValueError(
                f"the model lets `{name}` go from {own[0]:g} to {own[1]:g}, but the environment takes only {low:g} to "
                f"{high:g}, so a certified input could be clipped; narrow the model's range"
            )
    if space.dtype.itemsize >= {"f32": 4, "f64": 8}[filter._description.precision]:
        return None
    if not np.isfinite(ranges).all():
        raise ValueError(f"rounding an input to {space.dtype} has no bound unless the input does; give each a range")
    # This is twice the rounding, which leaves room for that of these sums.
    rounding, declared = np.abs(ranges).max(axis=1) * np.finfo(space.dtype).eps, filter._description.input_error
    error = np.add(declared, rounding if isinstance(declared, tuple) else np.linalg.norm(rounding))
    return Settings(input_error=error)


class _Shield:
    """What both wrappers do, for one run or a batch."""

    def __init__(self, filter: Filter, state: _State, parameters: _Parameters, space: gymnasium.Space[Any]) -> None:
        self.filter, self.state, self.parameters = filter, state, parameters
        self.settings, self.dtype = _settings(filter, space), space.dtype
        self.seen: tuple[Array, Parameters | None, Monitor] | None = None
        self.is_start: Any = False
        self.still: list[Array] = []

    def see(self, observation: Any, is_start: ArrayLike) -> None:
        estimate = doubles("the state", self.state(observation) if self.state else observation)
        if estimate.shape[-1:] != (len(self.filter.state_names),):
            raise ValueError(
                f"the model's states are {', '.join(self.filter.state_names)}, but the observation gives shape "
                f"{estimate.shape}; pass `state`, a function from the one to the other"
            )
        parameters = self.parameters(observation) if callable(self.parameters) else self.parameters
        monitor = self.seen[2] if self.seen else Monitor(np.zeros(estimate.shape[:-1], bool))
        self.seen, self.is_start = (estimate, parameters, monitor), np.logical_or(self.is_start, is_start)

    def act(self, action: Any) -> tuple[Any, _Info]:
        if self.seen is None:
            raise gymnasium.error.ResetNeeded("call reset() before step()")
        estimate, parameters, monitor = self.seen
        outcome = self.filter.filter(estimate, action, parameters, settings=self.settings)
        still = [own.still(parameters[own.name]) for own in self.filter._description.parameters if parameters]
        restarts = self.is_start
        for now, before in zip(still, self.still or still, strict=True):
            restarts = restarts | (now != before).any(axis=-1)
        if np.any(restarts):
            admitted = self.filter.admits(estimate, parameters, settings=self.settings)
            monitor.restart(admitted & (self.is_start | monitor.is_unbroken), restarts)
        self.is_start, self.still = False, still
        applied = outcome.input.astype(self.dtype)
        return applied, {"action": applied.copy(), "status": outcome.status, "proved": monitor.observe(outcome)}


class SafeActions(gymnasium.Wrapper[Any, Any, Any, Any], gymnasium.utils.RecordConstructorArgs):
    """Replaces each action by the nearest one that `filter` proves safe.

    `state` takes an observation to the model's state, if the two differ. `parameters` are the model's, or a function
    that takes an observation to them. After a step, `info["sdcbf"]` has the `action` that was applied, its `status`, and
    whether the episode is `proved` safe so far.

    The model's period must be the environment's step, and its `state_error` must cover the rounding of observations.
    """

    def __init__(
        self, env: gymnasium.Env[Any, Any], filter: Filter, state: _State = None, parameters: _Parameters = None
    ) -> None:
        gymnasium.utils.RecordConstructorArgs.__init__(self, filter=filter, state=state, parameters=parameters)
        gymnasium.Wrapper.__init__(self, env)
        self._shield = _Shield(filter, state, parameters, env.action_space)

    def reset(self, *, seed: int | None = None, options: _Info | None = None) -> tuple[Any, _Info]:
        """Resets the environment. The episode can be proved safe only if the filter admits its start."""
        observation, info = self.env.reset(seed=seed, options=options)
        self._shield.see(observation, True)
        return observation, info

    def step(self, action: Any) -> tuple[Any, SupportsFloat, bool, bool, _Info]:
        """Filters the action, and steps the environment."""
        applied, news = self._shield.act(action)
        observation, reward, terminated, truncated, info = self.env.step(applied)
        self._shield.see(observation, False)
        return observation, reward, terminated, truncated, {**info, "sdcbf": news}


class VectorSafeActions(VectorWrapper):
    """`SafeActions` for a vector environment, with one call of the filter for all its members.

    `state` and `parameters` are given the observations of all members, and `info["sdcbf"]` has arrays.
    """

    def __init__(self, env: VectorEnv, filter: Filter, state: _State = None, parameters: _Parameters = None) -> None:
        super().__init__(env)
        self._shield = _Shield(filter, state, parameters, env.single_action_space)
        self._mode = AutoresetMode(env.metadata.get("autoreset_mode", AutoresetMode.NEXT_STEP))
        self._has_ended = np.zeros(env.num_envs, bool)

    def reset(self, *, seed: Any = None, options: _Info | None = None) -> tuple[Any, _Info]:
        """Resets the members, or those in the option `reset_mask`."""
        # The environment takes the mask out of the options.
        is_start = np.array((options or {}).get("reset_mask", True))
        observations, info = self.env.reset(seed=seed, options=options)
        self._has_ended = self._has_ended & ~is_start
        self._shield.see(observations, is_start)
        return observations, info

    def step(self, actions: Any) -> tuple[Any, Any, Any, Any, _Info]:
        """Filters the actions, and steps the members."""
        applied, news = self._shield.act(actions)
        observations, rewards, terminated, truncated, info = self.env.step(applied)
        # A member that spends this step on its reset ignores its action, so it has no news.
        resets = self._has_ended & (self._mode == AutoresetMode.NEXT_STEP)
        self._has_ended = np.logical_or(terminated, truncated)
        self._shield.see(observations, self._has_ended if self._mode == AutoresetMode.SAME_STEP else resets)
        news |= {f"_{key}": ~resets for key in news}
        return observations, rewards, terminated, truncated, {**info, "sdcbf": news, "_sdcbf": ~resets}
