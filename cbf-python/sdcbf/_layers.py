"""What an environment and its wrappers tell. Each question takes the layers of one member, in that member's process."""

import math
import sys
from collections.abc import Callable
from datetime import timedelta
from typing import Any, NamedTuple

import gymnasium
import numpy as np
from gymnasium.vector import VectorActionWrapper, VectorWrapper

# What environments and wrappers call the number of steps for which they hold an action.
_REPEATS = (
    *("num_repeats", "n_repeats", "repeat", "_repeat", "action_repeat", "_action_repeat"),
    *("skip", "_skip", "frame_skip", "_frame_skip", "frameskip", "_frameskip"),
)
# These have no `dt`, and step once for each frame that they render.
_BOX2D = {"LunarLander", "BipedalWalker", "CarRacing"}
# Two times that differ by no more than this share are the same number, rounded another way.
SAME_TIME = 1e-6


class Step(NamedTuple):
    # How long an action is held, which is 0 if nothing tells, and what tells it.
    length: float
    source: str
    # Whether a step may reset the environment.
    resets: bool


def layers_of(env: Any) -> list[Any]:
    """The wrappers from the outside in, and then the environment itself."""
    return [env, *layers_of(env.env)] if isinstance(env, gymnasium.Wrapper | VectorWrapper) else [env]


def answer(question: Callable[..., Any], *arguments: Any) -> Any:
    """Runs in a worker. That shows only the outermost attribute of each name, so this takes the worker's own `env`."""
    try:
        if not isinstance(env := sys._getframe(1).f_locals.get("env"), gymnasium.Env):
            raise ValueError("the members' wrappers cannot be read; wrap each member in SafeActions instead")
        return question(layers_of(env), *arguments)
    except Exception as mistake:
        # Raising it would end the process.
        return ValueError(str(mistake))


def has(layers: list[Any], wrapper: str, attribute: str = "") -> bool:
    """Whether there is such a wrapper of Gymnasium's, in which any attribute that is named is true."""
    kinds = tuple(getattr(own, wrapper, ()) for own in (gymnasium.wrappers, gymnasium.wrappers.vector))
    return any(isinstance(own, kinds) and (not attribute or getattr(own, attribute)) for own in layers)


def _greatest(value: Any) -> float:
    """It is NaN for what is not a number, or a list or an array of them."""
    try:
        if isinstance(value, timedelta | np.timedelta64):
            return float(np.timedelta64(value) / np.timedelta64(1, "s"))  # type: ignore[arg-type, unused-ignore]
        if np.iterable(value) and not isinstance(value, str | np.ndarray):
            value = [_greatest(own) for own in value]
        return float(np.abs(value).max(initial=0)) if isinstance(value, list | np.ndarray) else abs(float(value))
    except (TypeError, ValueError):
        return math.nan


def _number(layer: Any, name: str) -> float:
    """The attribute, or 0 if there is none. Any name but `dt` may also have a meaning that is no number."""
    number = 0.0 if (value := getattr(layer, name, None)) is None else _greatest(value)
    if math.isnan(number) and name == "dt":
        raise ValueError(f"the `dt` of {type(layer).__name__} must be the time of a step, as a number, not {value!r}")
    return 0.0 if math.isnan(number) else number


def _repeats(layer: Any) -> float:
    return max(_number(layer, name) for name in _REPEATS)


def _own_step(core: Any) -> Step:
    if any(kind.__name__ in _BOX2D for kind in type(core).__mro__):
        return Step(1 / core.metadata["render_fps"], "`render_fps`", False)
    name = "dt" if _number(core, "dt") else "tau"
    length, repeats = _number(core, name), _repeats(core)
    # A `dt` may or may not include the repeats. Only the time of one of them can show that it does.
    physics = _number(core, "physics_dt") or _number(getattr(getattr(core, "model", None), "opt", None), "timestep")
    if repeats <= 1 or (physics and physics * repeats <= length * (1 + SAME_TIME)):
        return Step(length, f"`{name}`", False)
    cure = f"if `{name}` includes them, give it a `physics_dt` for one"
    return Step(length * repeats, f"`{name}` and its own {repeats:g} repeats of each action ({cure})", False)


def held(wrappers: list[Any], step: Step) -> Step:
    """The step once these wrappers are around it."""
    length, source, resets = step
    for wrapper in reversed(wrappers):
        inner, repeats, own = length, _repeats(wrapper), _number(wrapper, "dt")
        if repeats > 1:
            length, source = length * repeats, f"{source} and a wrapper that repeats each action {repeats:g} times"
        if own > length:
            length, source = own, "`dt`"
        if resets and (repeats > 1 or 0 < inner * (1 + SAME_TIME) < length):
            raise ValueError(
                f"{type(wrapper).__name__} repeats an action past a reset, into an episode that it was not certified "
                "for; put it inside what resets the environment"
            )
        resets = resets or isinstance(wrapper, gymnasium.wrappers.Autoreset)
    return Step(length, source, resets)


def step_of(layers: list[Any]) -> Step:
    return held(layers[:-1], _own_step(layers[-1]))


def clipped_to(layers: list[Any], shape: tuple[int, ...]) -> list[tuple[Any, Any]] | None:
    """The bounds that a `ClipAction` applies, whose own action space has none. It is None if no layer changes actions."""
    # Past any other change of the action, the bounds are not those of the model's inputs.
    first = next((own for own in layers if isinstance(own, gymnasium.ActionWrapper | VectorActionWrapper)), None)
    if isinstance(first, gymnasium.wrappers.vector.ClipAction):
        first = first.wrapper
    if isinstance(first, gymnasium.wrappers.ClipAction):
        return [(first.action(np.full(shape, -np.inf)), first.action(np.full(shape, np.inf)))]
    return None if first is None else []
