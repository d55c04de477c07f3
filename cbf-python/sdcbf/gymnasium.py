"""Wrappers that filter the actions of a Gymnasium environment. They need the extra `sdcbf[gymnasium]`."""

from typing import Any, SupportsFloat

import gymnasium
import numpy as np
from gymnasium.vector import VectorEnv, VectorWrapper
from gymnasium.vector.utils import concatenate, create_empty_array, iterate

from ._filter import Filter
from ._shield import Given, Info, Shield, State

__all__ = ["SafeActions", "VectorSafeActions"]


class SafeActions(gymnasium.Wrapper[Any, Any, Any, Any], gymnasium.utils.RecordConstructorArgs):
    """Replaces each action by the nearest one that `filter` proves safe.

    `state` takes an observation to the model's state, if the two differ. `parameters` are the model's, or a function
    that takes an observation to them. After a step, `info["sdcbf"]` has the `action` that was applied, its `status`, and
    whether the episode is `proved` safe so far.

    The model's period must cover the environment's step, and its `state_error` the rounding of observations.
    Raises ValueError where the environment shows that it would clip a certified action, or hold it for too long.
    """

    def __init__(
        self, env: gymnasium.Env[Any, Any], filter: Filter, state: State = None, parameters: Given = None
    ) -> None:
        gymnasium.utils.RecordConstructorArgs.__init__(self, filter=filter, state=state, parameters=parameters)
        gymnasium.Wrapper.__init__(self, env)
        self._shield = Shield(env, filter, state, parameters, env.action_space)

    def reset(self, *, seed: int | None = None, options: Info | None = None) -> tuple[Any, Info]:
        """Resets the environment. The episode can be proved safe only if the filter admits its start."""
        observation, info = self.env.reset(seed=seed, options=options)
        self._shield.after_reset(observation, True)
        return observation, info

    def step(self, action: Any) -> tuple[Any, SupportsFloat, bool, bool, Info]:
        """Filters the action, and steps the environment."""
        applied, news = self._shield.act(action)
        resets = self._shield.environment.autoresets()[0]
        observation, reward, terminated, truncated, info = self.env.step(applied)
        has_ended, final = bool(terminated or truncated), info.get("final_obs")
        is_new = has_ended and final is not None
        proved = self._shield.after_step(
            observation, news["proved"], was_reset=resets, has_ended=has_ended, is_new=is_new, final=final
        )
        news["proved"] = bool(proved)
        return observation, reward, terminated, truncated, {**info, "sdcbf": news}


class VectorSafeActions(VectorWrapper):
    """`SafeActions` for a vector environment, with one call of the filter for all its members.

    `state` and `parameters` are given the observations of all members, and `info["sdcbf"]` has arrays.
    """

    def __init__(self, env: VectorEnv, filter: Filter, state: State = None, parameters: Given = None) -> None:
        super().__init__(env)
        self._shield = Shield(env, filter, state, parameters, env.single_action_space)
        self._will_reset = np.zeros(env.num_envs, bool)

    def reset(self, *, seed: Any = None, options: Info | None = None) -> tuple[Any, Info]:
        """Resets the members, or those in the option `reset_mask`."""
        # The environment takes the mask out of the options.
        is_start = np.array((options or {}).get("reset_mask", True))
        observations, info = self.env.reset(seed=seed, options=options)
        self._will_reset = self._will_reset & ~is_start
        self._shield.after_reset(observations, is_start)
        return observations, info

    def step(self, actions: Any) -> tuple[Any, Any, Any, Any, Info]:
        """Filters the actions, and steps the members."""
        applied, news = self._shield.act(actions)
        environment = self._shield.environment
        resets = self._will_reset | environment.autoresets()
        observations, rewards, terminated, truncated, info = self.env.step(applied)
        has_ended, mode = np.logical_or(terminated, truncated), environment.mode()
        # Where members are reset within their last step, the observations that they ended on are in the info.
        finals = info.get("final_obs", [None] * self.num_envs)
        is_told = np.zeros_like(has_ended)
        is_told[has_ended] = [finals[member] is not None for member in np.flatnonzero(has_ended)]
        is_new = has_ended if mode == "SameStep" else is_told
        self._will_reset = has_ended & ~is_new & (mode == "NextStep")
        final = self._with_finals(observations, finals, is_told) if is_told.any() else observations
        # An end that nobody has seen is not proved.
        proved = news["proved"] & (is_told | ~is_new)
        news["proved"] = self._shield.after_step(
            observations, proved, was_reset=resets, has_ended=has_ended, is_new=is_new, final=final
        )
        # A member that spends this step on its reset ignores its action, so it has no news.
        news |= {f"_{key}": ~resets for key in news}
        return observations, rewards, terminated, truncated, {**info, "sdcbf": news, "_sdcbf": ~resets}

    def _with_finals(self, observations: Any, finals: Any, where: Any) -> Any:
        rows = zip(iterate(self.observation_space, observations), finals, where, strict=True)
        chosen, space = [final if is_final else own for own, final, is_final in rows], self.single_observation_space
        room: Any = create_empty_array(space, self.num_envs)
        return concatenate(space, chosen, room)
