"""What a model declares."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple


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
    has_horizon: bool
    # The model as it was understood, with a line for each key.
    text: str
    period: float
    delay: float
    state_error: float | tuple[float, ...]
    input_error: float | tuple[float, ...]
    precision: str

    @staticmethod
    def of(fields: dict[str, Any]) -> "Description":
        complete: dict[str, Any] = {**fields, "parameters": [Parameter(*own) for own in fields["parameters"]]}
        return Description(**complete)
