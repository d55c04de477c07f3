"""Following the chain of certificates."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ._arrays import Flags, doubles
from ._native import Outcome
from ._status import Status


def _plain(array: Any) -> Any:
    return array.copy() if array.ndim else array.item()


def _admitted(given: ArrayLike) -> Flags:
    """An entry that is masked admits nothing."""
    if np.asarray(given).dtype != np.bool_:
        raise TypeError("a monitor starts from the answer of `admits`, which is a bool or an array of them")
    return np.array(doubles("admitted", given) == 1)


class Monitor:
    """Follows the chain that proves h ≥ 0 for all time: an admitted start, then a certificate at every step.

    `admitted` is `Filter.admits` at the first step's estimate. With an array of those, it follows a batch of runs.
    """

    def __init__(self, admitted: ArrayLike) -> None:
        self._unbroken = _admitted(admitted)
        self._steps = np.zeros(self._unbroken.shape, np.int64)

    def observe(self, outcome: Outcome) -> Any:
        """Records a step, and tells whether h ≥ 0 is proved up to the end of its period."""
        holds = np.equal(outcome.status, Status.CERTIFIED.value) & np.logical_not(outcome.outside)
        if holds.shape != self._unbroken.shape:
            raise ValueError(
                f"the outcome's status has shape {holds.shape}, but the monitor has {self._unbroken.shape}"
            )
        self._unbroken &= holds
        self._steps += self._unbroken
        return self.is_unbroken

    def restart(self, admitted: ArrayLike, where: ArrayLike = True) -> None:
        """Starts the chain again, or those of a batch that `where` picks.

        Do so whenever a parameter changes other than by its rate, or a family gains a member.
        """
        # A chain that may or may not have been picked is broken.
        is_masked = np.isnan(doubles("where", where))
        picked = np.asarray(where) | is_masked
        np.copyto(self._unbroken, _admitted(admitted) & ~is_masked, where=picked)
        np.copyto(self._steps, 0, where=picked)

    @property
    def is_unbroken(self) -> Any:
        """Whether the start was admitted, and every step since was certified and not outside."""
        return _plain(self._unbroken)

    @property
    def certified_steps(self) -> Any:
        """How many steps the chain covers, or covered before it broke."""
        return _plain(self._steps)

    def __bool__(self) -> bool:
        return bool(self._unbroken)

    def __repr__(self) -> str:
        return f"<Monitor is_unbroken={self.is_unbroken} certified_steps={self.certified_steps}>"
