"""The filter of a model."""

import json
import os
import warnings
from collections.abc import Mapping, Sequence
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from ._arrays import Array, Parameters, doubles
from ._check import Check
from ._command import desk
from ._description import Description
from ._model import Model, Writer, source
from ._native import Engine, Outcome
from ._progress import Progress
from ._run import Run
from ._settings import Settings
from ._simulation import Simulation, read_simulation


class Filter:
    """A certified safety filter. Its answers are those of the compiled one, bit for bit.

    The model is its text, the path of its file, or its keys as keyword arguments, which are added to any text or file.
    A key's value may be text, numbers, lists and SymPy expressions. A dict gives ranges in `state`, `input`, `parameters`
    and `disturbance`, and names elsewhere. `name` is that of generated files; it defaults to the file's, or "model".

    Raises `ModelError` for any mistake. A filter never changes, so threads may share one. It can be pickled.

    Each argument of a call is for one state, or has a first axis with a row for each of a batch. `parameters` maps
    each parameter's name to its value, and each family's to its members.
    """

    def __init__(self, model: Model = None, /, *, name: str | None = None, **keys: Any) -> None:
        given = source(model, name, keys)
        self._build(given.text, given.name, given.path)
        if self._engine.warning:
            warnings.warn(self._engine.warning, stacklevel=2)

    def _build(self, text: str, name: str, path: str) -> None:
        self._source, self._engine = text, Engine(text, name, path)
        self._description = Description.of(self._engine.description)

    def run(self, rows: int | None = None) -> Run:
        """A closed loop that has had no step, or a batch of so many. It tells whether it is proved."""
        return Run(self, rows)

    def filter(
        self,
        estimate: ArrayLike,
        nominal: ArrayLike,
        parameters: Parameters | None = None,
        *,
        settings: Settings | None = None,
        threads: int | None = None,
    ) -> Outcome:
        """The input nearest `nominal` that is proved to keep the system safe until the next sample.

        Look at the outcome's `status`. A batch releases the interpreter's lock, and uses up to `threads` cores, or all.
        Raises ValueError if the model has `previous`, `latch`, `elapsed` or several backups, since only a `run` remembers.
        """
        return self._engine.filter(estimate, nominal, parameters, settings, threads)

    def admits(
        self,
        estimate: ArrayLike,
        parameters: Parameters | None = None,
        *,
        settings: Settings | None = None,
        threads: int | None = None,
    ) -> Any:
        """Whether a run may start at this estimate: a bool, or an array of them for a batch."""
        return self._engine.admits(estimate, parameters, settings, threads)

    def dynamics(self, state: ArrayLike, input: ArrayLike, parameters: Parameters | None = None) -> Array:
        """ẋ = f(x) + g(x)·u, with each disturbance at the middle of its range."""
        return self._engine.dynamics(state, input, parameters)

    def barriers(self, state: ArrayLike, parameters: Parameters | None = None) -> Array:
        """Each barrier's value h(x), in the order of `barrier_names`. That of an absent member of a family is NaN."""
        return self._engine.barriers(state, parameters)

    def check(
        self, *, forever: bool = False, one_step: bool = False, budget: float | None = None, progress: Progress = None
    ) -> Check:
        """Decides whether every run stays safe for all time, as `cbf check` does, and whether each step can be certified.

        `forever` asks only the first question. `one_step` asks only the second, and the verdict is then its answer.
        It gives up after `budget` seconds, and Ctrl-C stops it. By default it shows its progress on a terminal and in a
        notebook. `progress` may also be True, False, or a function that is given each piece of news.
        """
        with desk(self._source, self.name) as own:
            flags = {"forever": bool(forever), "one_step": bool(one_step), "budget": budget}
            return Check(json.loads(own.run("check", progress, json=True, **flags)[1]))

    def simulate(
        self,
        *,
        start: ArrayLike | None = None,
        duration: float | None = None,
        nominal: str | Sequence[Any] | Array | None = None,
        values: str | Mapping[str, Any] | None = None,
        seed: int = 0,
        jitter: float = 0.0,
        runs: int = 1,
        budget: float | None = None,
        progress: Progress = None,
    ) -> Simulation:
        """Runs the model's scenario with and without the filter, under three kinds of error, as `cbf simulate` does.

        `start`, `duration`, `nominal` and `values` take the place of the model's keys. `jitter` cuts each period short by
        up to that share, and `runs` adds runs under random errors. `budget` is the seconds for the proof that heads
        the report, and 0 leaves that out. `progress` is as for `check`.
        """
        keys = {"nominal": nominal, "values": values}
        flags = {key: Writer().key(key, value) for key, value in keys.items() if value is not None}
        if start is not None:
            flags["start"] = ",".join(map(repr, doubles("start", start).ravel().tolist()))
        with desk(self._source, self.name) as own:
            status, said = own.run(
                "simulate", progress, out="out", duration=duration, seed=seed, jitter=jitter, runs=runs, budget=budget, **flags
            )
            return read_simulation(own.folder / "out", status == 0, said)

    def generate(
        self, out: str | os.PathLike[str], target: Literal["c", "rust", "crazyflie"] = "c", *, force: bool = False
    ) -> None:
        """Writes the filter into the folder `out`, as `cbf generate` does. Building that needs Rust.

        Only `force` overwrites a file that was not generated, or that was edited since.
        """
        with desk(self._source, self.name) as own:
            own.run("generate", False, target=target, out=os.path.abspath(out), force=bool(force))

    @property
    def name(self) -> str:
        """The model's name."""
        return self._engine.name

    @property
    def source(self) -> str:
        """The model's text, as a `.cbf` file holds it."""
        return self._source

    @property
    def state_names(self) -> tuple[str, ...]:
        """The states, in their order."""
        return self._description.states

    @property
    def input_names(self) -> tuple[str, ...]:
        """The inputs, in their order."""
        return self._description.inputs

    @property
    def barrier_names(self) -> tuple[str, ...]:
        """The barriers, in the order of an outcome. One of a family has an entry for each possible member."""
        return self._description.barriers

    @property
    def parameter_names(self) -> tuple[str, ...]:
        """The keys that `parameters` must have."""
        return tuple(own.name for own in self._description.parameters)

    @property
    def period(self) -> float:
        """The longest time between samples."""
        return self._description.period

    @property
    def settings(self) -> Settings:
        """The declared period and error bounds."""
        return Settings(self.period, self._description.state_error, self._description.input_error)

    @property
    def fallback(self) -> Array:
        """The input to apply when there is no estimate."""
        return np.array(self._description.fallback)

    def __repr__(self) -> str:
        counts = (
            (len(self.state_names), "state"),
            (len(self.input_names), "input"),
            (len(self.barrier_names), "barrier"),
        )
        return f"<Filter {self.name}: {', '.join(f'{count} {noun}' + 's' * (count != 1) for count, noun in counts)}>"

    def __getstate__(self) -> dict[str, Any]:
        # Only the text is kept, so that a later release can read it.
        others = {key: value for key, value in vars(self).items() if key not in ("_source", "_engine", "_description")}
        return {"source": self._source, "name": self.name, "attributes": others}

    def __setstate__(self, state: dict[str, Any]) -> None:
        self._build(state["source"], state["name"], state["name"])
        vars(self).update(state["attributes"])

    def __copy__(self) -> "Filter":
        return self

    def __deepcopy__(self, _: object) -> "Filter":
        return self
