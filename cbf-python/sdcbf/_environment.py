"""What a Gymnasium environment does with an action, as far as it and its members tell."""

from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
from gymnasium.vector import AsyncVectorEnv, SyncVectorEnv, VectorEnv

from ._arrays import Flags
from ._layers import Step, answer, clipped_to, has, held, layers_of, step_of

_UNITS = "changes the units that the model is in"
_REFUSED = (
    ("StickyAction", "repeat_action_probability", "applies an earlier action in place of the certified one"),
    ("DelayObservation", "delay", "shows the filter an earlier state in place of the present one"),
    ("RescaleAction", "", _UNITS),
)
# These matter unless `state` gets the state in another way.
_NOT_THE_STATE = (
    ("RescaleObservation", "", _UNITS),
    ("NormalizeObservation", "", _UNITS),
    ("MaxAndSkipObservation", "", "mixes an earlier state into the present one"),
)


class Environment:
    """A single or a vector environment. Raises ValueError if a wrapper in it would void every certificate."""

    def __init__(self, env: Any) -> None:
        self.env, layers = env, layers_of(env)
        self.core = core = layers[-1]
        # Whether its members are in other processes.
        self.is_remote = isinstance(core, AsyncVectorEnv)
        # The layers that all members share, and those of each. One that is vectorised by itself counts as one member.
        if isinstance(core, SyncVectorEnv | AsyncVectorEnv):
            self.outer, self.members = layers, list(map(layers_of, getattr(core, "envs", [])))
        else:
            self.outer = layers[:-1] if isinstance(core, VectorEnv) else []
            self.members = [layers[len(self.outer) :]]
        if self.is_remote:
            core.set_attr("_sdcbf_answer", answer)
        self.has_autoreset = self.has("Autoreset")
        self._refuse(_REFUSED)

    def check_observations(self) -> None:
        """Raises ValueError if a wrapper makes them differ from the state."""
        self._refuse(_NOT_THE_STATE)

    def _refuse(self, wrappers: Iterable[tuple[str, str, str]]) -> None:
        for wrapper, attribute, effect in wrappers:
            if self.has(wrapper, attribute):
                raise ValueError(f"{wrapper} {effect}; put it outside the safety wrapper")

    def _ask(self, question: Callable[..., Any], *arguments: Any) -> list[Any]:
        """Each member's answer."""
        if not self.is_remote:
            return [question(layers, *arguments) for layers in self.members]
        answers = list(self.core.call("_sdcbf_answer", question, *arguments))
        if mistake := next((own for own in answers if isinstance(own, ValueError)), None):
            raise mistake
        return answers

    def has(self, wrapper: str, attribute: str = "") -> bool:
        return has(self.outer, wrapper, attribute) or any(self._ask(has, wrapper, attribute))

    def autoresets(self) -> Flags:
        """For each member or for all, whether an `Autoreset` will spend the next step on a reset."""
        return np.array(self._ask(has, "Autoreset", "autoreset") if self.has_autoreset else [False])

    def mode(self) -> str:
        """When a vector environment resets a member: "NextStep", "SameStep" or "Disabled"."""
        # Before Gymnasium 1.4, all vector environments of a class write their mode into that class's one `metadata`.
        mode = getattr(self.core, "autoreset_mode", self.env.metadata.get("autoreset_mode", "NextStep"))
        return str(getattr(mode, "value", mode))

    def steps(self) -> list[Step]:
        """For each member or for all, how long it holds an action."""
        steps, resets = self._ask(step_of), bool(self.outer) and self.mode() != "Disabled"
        whole = {own: held(self.outer, own._replace(resets=own.resets or resets)) for own in set(steps)}
        return [whole[own] for own in steps]

    def clipped_to(self, shape: tuple[int, ...]) -> list[tuple[Any, Any]]:
        """The bounds that each `ClipAction` applies."""
        if (shared := clipped_to(self.outer, shape)) is not None:
            return shared
        return [bounds for own in self._ask(clipped_to, shape) for bounds in own or []]
