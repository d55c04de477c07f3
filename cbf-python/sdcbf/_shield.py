"""What both of Gymnasium's wrappers do, for one run or a batch."""

import copy
import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import gymnasium
import numpy as np
from gymnasium.vector import VectorEnv
from numpy.typing import ArrayLike

from ._arrays import Balls, Parameters, balls
from ._environment import Environment
from ._filter import Filter
from ._layers import SAME_TIME
from ._settings import Settings

State = Callable[[Any], ArrayLike] | None
Given = Parameters | Callable[[Any], Parameters] | None
Info = dict[str, Any]


def _input_settings(filter: Filter, space: gymnasium.Space[Any], environment: Environment) -> Settings | None:
    """Checks that the environment takes every input as it is, and counts the rounding to its type as input error."""
    ranges, names = np.array(filter._description.input_ranges), filter.input_names
    if not isinstance(space, gymnasium.spaces.Box) or space.dtype is None or space.dtype.kind != "f":
        raise TypeError(f"the action space must be a Box of floats, not {space}")
    if space.shape != (len(names),):
        raise ValueError(f"an action has shape {space.shape}, but the model's inputs are {', '.join(names)}")
    for lows, highs in (space.low, space.high), *environment.clipped_to(space.shape):
        for name, own, low, high in zip(names, ranges.astype(space.dtype), lows, highs, strict=True):
            if own[0] < low or own[1] > high:
                raise ValueError(
                    f"the model lets `{name}` go from {own[0]:g} to {own[1]:g}, but the environment takes only "
                    f"{low:g} to {high:g}, so a certified input could be clipped; narrow the model's range"
                )
    if space.dtype.itemsize >= {"f32": 4, "f64": 8}[filter._description.precision]:
        return None
    if not np.isfinite(ranges).all():
        raise ValueError(f"rounding an input to {space.dtype} has no bound unless the input does; give each a range")
    # This is twice the rounding, which leaves room for that of these sums.
    rounding, declared = np.abs(ranges).max(axis=1) * np.finfo(space.dtype).eps, filter._description.input_error
    error = np.add(declared, rounding if isinstance(declared, tuple) else np.linalg.norm(rounding))
    return Settings(input_error=error)


def _declaring(filter: Filter, settings: Settings | None) -> Filter:
    """A filter that has these settings as its own. The end of a manoeuvre is proved only for the declared ones."""
    model, error = filter._description, settings and settings.input_error
    keys = {"period": model.period * (1 + 2 * SAME_TIME)}
    if error is not None:
        keys["input_error"] = np.asarray(error).tolist()
    lines = [line for line in model.text.splitlines() if line.partition(" = ")[0] not in keys]
    return Filter("\n".join([*lines, *(f"{key} = {value}," for key, value in keys.items())]), name=filter.name)


class Shield:
    """Filters actions, and follows each episode's chain of certificates."""

    def __init__(self, env: Any, filter: Filter, state: State, parameters: Given, space: gymnasium.Space[Any]) -> None:
        if not isinstance(filter, Filter):
            raise TypeError(f"the filter must be an sdcbf.Filter, not {type(filter).__name__}")
        self.filter, self.state, self.given, self.environment = filter, state, parameters, Environment(env)
        if state is None:
            self.environment.check_observations()
        self.shape = (*([env.num_envs] if isinstance(env, VectorEnv) else []), len(filter.state_names))
        self.settings, self.dtype = _input_settings(filter, space, self.environment), space.dtype
        if filter._description.has_horizon:
            self.filter, self.settings = _declaring(filter, self.settings), None
        self.check_step()
        # What the latest observation gives.
        self.estimate: Any = None
        self.parameters: Parameters | None = None
        self.run = self.filter.run(*self.shape[:-1])
        # Where every step of the episode was proved. A run would start a new proof after a break.
        self.is_unbroken: Any = False
        # Where that observation starts an episode, and where the state may have jumped to it.
        self.is_start: Any = False
        self.may_have_jumped: Any = False
        # Where the next step may be spent on a reset.
        self.may_reset: Any = False

    def check_step(self) -> None:
        """Raises ValueError if an action is held for longer than its certificate lasts."""
        steps, period = self.environment.steps(), self.filter.period
        step, source, _ = max(steps)
        if step > period * (1 + SAME_TIME):
            other = ", or if `tau` is no time step, give the environment a `dt`" if "`tau`" in source else ""
            raise ValueError(
                f"the model's `period` is {period:g}, but a step of the environment takes {step:g}, going by its "
                f"{source}, so a certificate would run out within the step; set `period = {step:g}`{other}"
            )
        if step > period:
            self.settings = replace(self.settings or Settings(), period=step)
        self.lengths = np.resize([own.length or math.nan for own in steps], self.shape[:-1]).ravel().tolist()

    def _read(self, observation: Any) -> tuple[Balls, Parameters | None]:
        """Keeps nothing that shares memory with the observation, which its owner or the caller may write to."""
        parameters = self.given(copy.deepcopy(observation)) if callable(self.given) else self.given
        estimate = balls("the state", self.state(observation) if self.state else observation)
        if estimate.centres.shape != self.shape:
            raise ValueError(
                f"the model's states are {', '.join(self.filter.state_names)}, but the observation gives shape "
                f"{estimate.centres.shape}; pass `state`, a function from the one to the other"
            )
        return estimate, parameters

    def see(self, observation: Any) -> None:
        self.estimate, self.parameters = self._read(observation)

    def after_reset(self, observation: Any, is_start: Any) -> None:
        before = self.estimate
        if np.all(is_start):
            self.environment = Environment(self.environment.env)
        self.check_step()
        self.see(observation)
        # A vector environment may reset more members than it was asked to.
        if before is not None:
            self.may_have_jumped = self.may_have_jumped | (self.estimate.centres != before.centres).any(axis=-1)
        self.is_start = self.is_start | is_start
        # With no shared memory, a worker does not drop the reset that it had planned for its next step.
        if getattr(self.environment.core, "shared_memory", True):
            self.may_reset = self.may_reset & np.logical_not(is_start)

    def _admits(self) -> Any:
        return self.filter.admits(self.estimate, self.parameters, settings=self.settings)

    def act(self, action: Any) -> tuple[Any, Info]:
        """The action to apply, and the news of it."""
        if self.estimate is None:
            raise gymnasium.error.ResetNeeded("call reset() before step()")
        # Asking other processes at every step would take as long as the step.
        if not self.environment.is_remote or np.any(self.is_start):
            self.check_step()
        if np.any(self.may_have_jumped):
            self.run.interrupt(where=self.may_have_jumped)
        if np.any(self.is_start):
            self.run.reset(self.is_start)
        outcome = self.run._step(self.estimate, action, self.parameters, self.settings, None, self.lengths)
        self.is_unbroken = (self.is_unbroken | self.is_start) & self.run.proved
        self.is_start = self.may_have_jumped = False
        applied = outcome.input.astype(self.dtype)
        return applied, {"action": applied.copy(), "status": outcome.status, "proved": copy.copy(self.is_unbroken)}

    def _is_outside(self, estimate: Any, parameters: Parameters | None) -> Any:
        """A state outside the safe set shows that the environment is not as the model says."""
        if not (self.filter.barriers(estimate, parameters) < 0).any():
            return False
        run = copy.copy(self.run)
        outcome = run.filter(estimate, self.filter.fallback, parameters, settings=self.settings)
        # Contact is within the claim of a model that has `stopped`.
        return outcome.outside & np.logical_not(run.proved)

    def after_step(
        self, observation: Any, proved: Any, *, was_reset: Any, has_ended: Any, is_new: Any, final: Any
    ) -> Any:
        """What is left of `proved`, once the step's result is seen.

        `was_reset` is where the step was spent on a reset. `is_new` is where an episode ended and was reset within the
        step. If there is such a run, `final` is the observation from before those resets.
        """
        ending = self._read(final) if np.any(is_new) else None
        self.see(observation)
        may_have_reset, self.is_start = self.may_reset, np.logical_or(was_reset, is_new)
        # After an episode's end, an unknown wrapper may reset now or at the next step. That mends no chain.
        self.may_reset = np.logical_and(has_ended, np.logical_not(is_new))
        self.may_have_jumped = may_have_reset | self.may_reset
        if np.any(was_reset | may_have_reset):
            is_admitted = self._admits()
            is_in_doubt = may_have_reset & np.logical_not(is_new)
            proved = np.where(was_reset, is_admitted, proved & np.where(is_in_doubt, is_admitted, True))
        if np.any(proved):
            proved = proved & np.logical_not(self._is_outside(*ending or (self.estimate, self.parameters)))
        return proved
