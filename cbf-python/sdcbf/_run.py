"""The calls of one closed loop, or of a batch of them."""

import operator
from typing import Any, Protocol

import numpy as np
from numpy.typing import ArrayLike

from ._arrays import Array, Parameters, doubles
from ._native import Engine, Outcome
from ._settings import Settings
from ._status import Named

# The first columns of a run's numbers.
_PROVED, _LAPSE, _BREAKS, _JUMPS = range(4)


class Lapse(Named):
    """Why a run is not proved. A batch has these numbers in an array."""

    NONE = 0
    """It is proved."""
    NOT_STARTED = 1
    """It has had no step."""
    INTERRUPTED = 2
    """It was interrupted and has had no step since, or an input from outside the range may still act."""
    NOT_CERTIFIED = 3
    """The latest step was not certified."""
    OUTSIDE = 4
    """The estimate proves that the state is outside the safe set."""
    CONTRADICTED = 5
    """The measurements contradict `assume`, `sphere` or `ensures`."""
    NOT_ADMITTED = 6
    """A proof had to start at this step, and `admits` does not hold."""


class _Compiled(Protocol):
    _engine: Engine


class Run:
    """One closed loop, from `Filter.run`. Call `filter` at every sample, and apply what it returns.

    It calls `admits` itself wherever a proof must start, and notices a parameter that moves other than by its rate.
    It remembers its inputs, so `previous` has a value, and a `delay` costs only what the latest inputs do. With a
    `delay`, samples must be at least the model's `shortest_period` apart, which by default is a quarter of `period`.

    It can be copied and pickled. For a batch, each property is an array with an entry for each row.
    """

    def __init__(self, filter: _Compiled, rows: int | None = None) -> None:
        if rows is not None and operator.index(rows) < 0:
            raise ValueError(f"a batch cannot have {rows} rows")
        self._filter = filter
        self._numbers = np.zeros((*([] if rows is None else [rows]), filter._engine.run_length))

    def filter(
        self,
        estimate: ArrayLike,
        nominal: ArrayLike,
        parameters: Parameters | None = None,
        *,
        settings: Settings | None = None,
        threads: int | None = None,
    ) -> Outcome:
        """One step, with the arguments and the outcome of `Filter.filter`."""
        return self._step(estimate, nominal, parameters, settings, threads, [])

    def _step(
        self, estimate: Any, nominal: Any, parameters: Any, settings: Any, threads: int | None, elapsed: list[float]
    ) -> Outcome:
        """`elapsed` is empty, or has each row's time since its last sample. That is NaN where no clock tells it."""
        try:
            return self._filter._engine.step(self._numbers, elapsed, estimate, nominal, parameters, settings, threads)
        except (TypeError, ValueError):
            raise
        except BaseException:
            # A signal has cut the step short, so some rows may remember an input that nobody was given.
            self.interrupt()
            raise

    def _rows(self, where: Any) -> Any:
        """The indices of some rows, where a single run has one."""
        if np.ma.is_masked(where):
            raise ValueError("`where` has masked entries, so it is not known which rows are meant")
        rows = np.arange(len(np.atleast_2d(self._numbers)))
        return rows[where].ravel()

    def reset(self, where: Any = True) -> None:
        """Makes it a new run. For a batch, `where` picks rows as an index does: a number, a list of them, or a mask."""
        np.atleast_2d(self._numbers)[self._rows(where)] = 0

    def interrupt(self, applied: ArrayLike | None = None, where: Any = True) -> None:
        """Ends the proof. Call it when a sample was late, or another input acted than the one returned.

        `applied` is the input that acts now, which becomes `previous`. For a batch it may have a row for each that is picked.
        """
        engine, numbers, rows = self._filter._engine, np.atleast_2d(self._numbers), self._rows(where)
        inputs: Any = [None] * len(rows)
        if applied is not None:
            given, count = doubles("applied", applied), len(engine.description["inputs"])
            if given.shape not in ((count,), (len(rows), count)):
                each = f" or ({len(rows)}, {count}), a row for each that is picked" if self._numbers.ndim > 1 else ""
                raise ValueError(f"applied has shape {given.shape}, but must have shape ({count},){each}")
            inputs = np.broadcast_to(given, (len(rows), count)).tolist()
        for row, input in zip(rows, inputs, strict=True):
            engine.interrupt(numbers[row], input)

    def _restart(self) -> None:
        """Makes the next step start a proof, though every input acted as it should."""
        numbers = np.atleast_2d(self._numbers)
        numbers[numbers[:, _PROVED] == 1, :_BREAKS] = 0, Lapse.INTERRUPTED - 1

    def _counts(self, column: int) -> Any:
        counts: Array = self._numbers[..., column]
        return counts.astype(np.int64) if counts.ndim else int(counts)

    @property
    def proved(self) -> Any:
        """Whether every barrier is proved to hold from the latest sample until the next input acts.

        That takes a step at which `admits` held, and a certificate at every step since. After a break, each step tries to start again.
        """
        return self._counts(_PROVED) == 1

    @property
    def lapse(self) -> Any:
        """Why it is not proved, as a `Lapse`."""
        numbers = self._counts(_LAPSE) + 1 - self._counts(_PROVED)
        return numbers if self._numbers.ndim > 1 else Lapse(numbers)

    @property
    def breaks(self) -> Any:
        """How often it has gone from proved to not proved."""
        return self._counts(_BREAKS)

    @property
    def jumps(self) -> Any:
        """At how many steps a parameter had moved other than by its rate, or a family had gained a member."""
        return self._counts(_JUMPS)

    def __bool__(self) -> bool:
        raise TypeError("a run is neither true nor false; ask for its `proved`")

    def __copy__(self) -> "Run":
        copy = object.__new__(type(self))
        vars(copy).update(vars(self), _numbers=self._numbers.copy())
        return copy

    def __repr__(self) -> str:
        if self._numbers.ndim > 1:
            return f"<Run of {len(self._numbers)} rows, {self.proved.sum()} proved>"
        return f"<Run proved={self.proved} lapse={self.lapse.name} breaks={self.breaks} jumps={self.jumps}>"
