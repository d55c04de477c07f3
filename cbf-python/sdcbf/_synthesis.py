"""Finding the barriers."""

from typing import Any

from ._command import desk
from ._errors import SynthesisError
from ._filter import Filter
from ._model import Model, source
from ._native import stem
from ._progress import Progress


class SynthesizedFilter(Filter):
    """A filter that is proved safe for all time, from any start in the ranges that `admits` accepts."""

    summary: str
    """What was proved and under which assumptions, how much of the ranges is kept, and what a call costs."""

    def __repr__(self) -> str:
        return f"{super().__repr__()}\n{self.summary}"


def synthesize(
    model: Model = None,
    /,
    *,
    name: str | None = None,
    budget: float | None = None,
    max_barriers: int | None = None,
    linear: bool = False,
    plain: bool = False,
    may_latch: bool = False,
    passive: bool = False,
    keep_barriers: bool = False,
    seed: int = 0,
    progress: Progress = None,
    **keys: Any,
) -> SynthesizedFilter:
    """Finds barriers or a backup manoeuvre that keep a model's constraints for all time, as `cbf synthesize` does.

    The model is given as for `Filter`. Its `h`, its `ensures` and the ranges of its states are the constraints.
    The search stops after `budget` seconds, 600 by default, with the best result that is proved. `linear` allows only
    barriers that are affine in the state. With `plain` the filter needs no run, and with `may_latch` it may need one
    even where barriers would do. With `passive` it may get a `stopped`.
    `keep_barriers` keeps the model's own barriers, and finds only their backup. `progress` is as for `Filter.check`. Keep the result's `source` to use it again.

    Raises `SynthesisError` if nothing is found, and `ModelError` for a mistake.
    """
    given = source(model, name, keys)
    with desk(given.text, stem(given.name)) as own:
        flags = {"budget": budget, "max_barriers": max_barriers, "linear": bool(linear), "seed": seed}
        flags |= {"plain": bool(plain), "latch": bool(may_latch), "stopped": bool(passive)}
        flags["keep_barriers"] = bool(keep_barriers)
        status, said = own.run("synthesize", progress, out="out/safe.cbf", **flags)
        if status != 0:
            raise SynthesisError(said, is_impossible=status == 1)
        found = SynthesizedFilter((own.folder / "out/safe.cbf").read_text(encoding="utf-8"), name=given.name)
    found.summary = said.rpartition("\nWrote ")[0]
    return found
