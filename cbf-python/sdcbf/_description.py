"""What a model declares."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ._arrays import Array, balls


class Parameter(NamedTuple):
    name: str
    # The name of each of its numbers, or of a member's, and whether a rate moves it.
    entries: list[tuple[str, bool]]
    # The most members, if it is a family.
    capacity: int | None
    # The shape of its value, in which -1 stands for a family's members.
    shape: list[int]
    # The `parameter_error` of each entry.
    errors: Sequence[float]

    @property
    def moves(self) -> bool:
        """Whether a rate moves any of its numbers."""
        return any(moves for _, moves in self.entries)

    def numbers(self, value: Any) -> Array:
        """A centre and a radius for each number, in one call or each of a batch. An absent member's are infinite."""
        try:
            given = balls(self.name, value)
        except ValueError:
            return np.array([self.numbers(row) for row in value])
        return np.stack([self._padded(given.centres), self._padded(given.widths())], axis=-1)

    def has_changed(self, before: Array, now: Array) -> Any:
        """Whether two results of `numbers` differ in their members, or in a number that no rate moves."""
        moves = np.resize([moves for _, moves in self.entries], now.shape[-2])[:, None]
        return np.where(moves, np.isinf(now) != np.isinf(before), now != before).any(axis=(-2, -1))

    def _padded(self, array: Array) -> Array:
        size = len(self.entries)
        # An empty list of members has no axis for their fields.
        batch = array.shape[:-1] if array.shape[-1:] == (0,) else array.shape[: array.ndim - len(self.shape)]
        given, room = array.reshape(*batch, array.size // max(1, math.prod(batch))), size * (self.capacity or 1)
        numbers = np.full((*batch, room), np.inf)
        numbers[..., : given.shape[-1]] = given
        return numbers


@dataclass(frozen=True)
class Description:
    states: tuple[str, ...]
    inputs: tuple[str, ...]
    barriers: tuple[str, ...]
    parameters: list[Parameter]
    # The parameter that is the time.
    clock: str | None
    input_ranges: list[list[float]]
    fallback: list[float]
    has_backup: bool
    period: float
    delay: float
    state_error: float | tuple[float, ...]
    input_error: float | tuple[float, ...]
    precision: str

    @staticmethod
    def of(fields: dict[str, Any]) -> "Description":
        complete: dict[str, Any] = {**fields, "parameters": [Parameter(*own) for own in fields["parameters"]]}
        return Description(**complete)
