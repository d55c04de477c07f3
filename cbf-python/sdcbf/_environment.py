"""What a Gymnasium environment does with an action, as far as it and its wrappers tell."""

import re
from numbers import Real
from types import SimpleNamespace
from typing import Any

import gymnasium
import numpy as np
from gymnasium.vector import AsyncVectorEnv, SyncVectorEnv, VectorActionWrapper, VectorWrapper

from ._arrays import Flags

_STEPS = ("dt", "tau")
# What wrappers call the number of steps for which they hold an action: Gymnasium's own, and then others.
_OWN_REPEATS = ("num_repeats", "_skip")
_REPEATS = (*_OWN_REPEATS, "skip", "frame_skip", "_frame_skip", "repeat", "_repeat", "action_repeat")
# These have no `dt`, and step once for each frame that they render.
_BOX2D = re.compile(r"<(LunarLander|BipedalWalker|CarRacing)\b")
_REFUSED = (
    ("StickyAction", "repeat_action_probability", "applies an earlier action in place of the certified one"),
    ("DelayObservation", "delay", "shows the filter an earlier state in place of the present one"),
)
# The first changes the input that acts. The others change the state, unless `state` gets it in another way.
RESCALING = ("RescaleAction", "RescaleObservation", "NormalizeObservation")


def _layers(env: Any) -> list[Any]:
    """The wrappers from the outside in, and then the environment itself."""
    return [env, *_layers(env.env)] if isinstance(env, gymnasium.Wrapper | VectorWrapper) else [env]


def _number(layer: Any, name: str) -> float:
    """The attribute if it is a number, or the greatest in an array of them, and else 0."""
    if (value := getattr(layer, name, None)) is None:
        return 0.0
    if isinstance(value, np.ndarray) and value.dtype.kind in "iuf":
        value = value.max(initial=0)
    return float(value) if isinstance(value, Real) else 0.0


def _step(layers: list[Any]) -> tuple[float, str]:
    """How long an action is held, which is 0 if nothing tells, and what tells it."""
    # An environment's own `dt` includes its `frame_skip`, as in MuJoCo's.
    *wrappers, core = layers
    length, source = next(((_number(core, name), f"`{name}`") for name in _STEPS if _number(core, name)), (0.0, ""))
    for wrapper in reversed(wrappers):
        if (repeats := max(_number(wrapper, name) for name in _REPEATS)) > 1:
            length, source = length * repeats, f"{source} and a wrapper that repeats each action {repeats:g} times"
        if _number(wrapper, "dt") > length:
            length, source = _number(wrapper, "dt"), "`dt`"
    return length, source


class Environment:
    """A single or a vector environment. Raises ValueError if a wrapper in it would void every certificate."""

    def __init__(self, env: Any) -> None:
        self.outer = _layers(env)
        self.core = core = self.outer[-1]
        # Whether its members are in other processes, where only their attributes can be reached.
        self.is_remote = isinstance(core, AsyncVectorEnv)
        members = core.envs if isinstance(core, SyncVectorEnv) else []
        self.stacks = [[*self.outer, *_layers(member)] for member in members] or [self.outer]
        # Each member's classes, as in <TimeLimit<OrderEnforcing<PendulumEnv<Pendulum-v1>>>>.
        self.texts: list[str] = core.call("__str__") if self.is_remote else list(map(str, members or [env]))
        self.remote_names = [name for name in (*_STEPS, *_OWN_REPEATS) if self.is_remote and self._all_have(name)]
        self.has_autoreset = self.has("Autoreset")
        for wrapper, name, effect in _REFUSED:
            if self.has(wrapper) and self._is_set(wrapper, name).any():
                raise ValueError(f"{wrapper} {effect}; put it outside the safety wrapper")

    def _all_have(self, name: str) -> bool:
        # Asking a member for an attribute that it lacks would end its process.
        has = self.core.call("has_wrapper_attr", name)
        if any(has) and not all(has):
            raise ValueError(f"only some members have `{name}`, so it cannot be read; wrap each in SafeActions instead")
        return all(has)

    def has(self, wrapper: str) -> bool:
        kinds = tuple(getattr(own, wrapper, ()) for own in (gymnasium.wrappers, gymnasium.wrappers.vector))
        is_remote = self.is_remote and any(f"<{wrapper}<" in text for text in self.texts)
        return is_remote or any(isinstance(own, kinds) for stack in self.stacks for own in stack)

    def _is_set(self, wrapper: str, name: str) -> Flags:
        """For each member, whether it has such a wrapper of Gymnasium's in which that attribute is true."""
        if self.is_remote:
            return np.array(self._all_have(name) and self.core.get_attr(name), bool)
        kind = getattr(gymnasium.wrappers, wrapper)
        return np.array([any(isinstance(own, kind) and getattr(own, name) for own in stack) for stack in self.stacks])

    def autoresets(self) -> Flags:
        """For each member, whether an `Autoreset` will spend its next step on a reset."""
        return self._is_set("Autoreset", "autoreset") if self.has_autoreset else np.zeros(len(self.texts), bool)

    def resets_at_next_step(self) -> bool:
        """Whether the vector environment spends the step after an episode's last on a reset."""
        # Before Gymnasium 1.4, all vector environments of a class write their mode into that class's one `metadata`.
        mode = getattr(self.core, "autoreset_mode", self.outer[0].metadata.get("autoreset_mode", "NextStep"))
        return bool(getattr(mode, "value", mode) == "NextStep")

    def step(self) -> tuple[float, str]:
        """The longest time for which a member holds an action, which is 0 if nothing tells, and what tells it."""
        stacks = self.stacks
        if self.is_remote:
            found = {name: self.core.get_attr(name) for name in self.remote_names}
            members = [{name: own[index] for name, own in found.items()} for index in range(len(self.texts))]
            stacks = [
                [*self.outer, *(SimpleNamespace(skip=own.get(name)) for name in _OWN_REPEATS), SimpleNamespace(**own)]
                for own in members
            ]
        if _BOX2D.search(self.texts[0]):
            stacks = [[*stack[:-1], SimpleNamespace(dt=1 / self.core.metadata["render_fps"])] for stack in stacks]
        return max(map(_step, stacks))

    def clipped_to(self, shape: tuple[int, ...]) -> list[tuple[Any, Any]]:
        """The bounds that a `ClipAction` applies. Its own action space has none."""
        bounds: list[tuple[Any, Any]] = []
        ends = np.full(shape, -np.inf), np.full(shape, np.inf)
        is_clipped_remotely = all(re.findall(r"\w+Action<", text)[:1] == ["ClipAction<"] for text in self.texts)
        for stack in self.stacks:
            # Past any other change of the action, the bounds are not those of the model's inputs.
            first = next((own for own in stack if isinstance(own, gymnasium.ActionWrapper | VectorActionWrapper)), None)
            if isinstance(first, gymnasium.wrappers.vector.ClipAction):
                first = first.wrapper
            if isinstance(first, gymnasium.wrappers.ClipAction):
                bounds.append((first.action(ends[0]), first.action(ends[1])))
            elif first is None and self.is_remote and is_clipped_remotely:
                bounds += zip(self.core.call("action", ends[0]), self.core.call("action", ends[1]), strict=True)
        return bounds
