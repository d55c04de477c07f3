from os import PathLike
from typing import Any, TypeAlias, final

from numpy.typing import ArrayLike

from ._arrays import Array, Flags, Parameters
from ._settings import Settings

__all__ = ["VERSION", "Engine", "Outcome", "command", "read", "stem"]

VERSION: str
_Ball: TypeAlias = tuple[float, float]

def command(arguments: list[str], progress_in_lines: bool) -> int: ...
def read(path: str | PathLike[str]) -> tuple[str, str]: ...
def stem(name: str) -> str: ...

@final
class Outcome:
    """The filter's answer. For a batch, each field is an array with a row for each call."""

    def __new__(cls, input: Array, status: Any, outside: Any, slack: Array, active: Flags, backup: Any) -> Outcome: ...
    @property
    def input(self) -> Array:
        """The input to apply. It always respects the limits."""
    @property
    def status(self) -> Any:
        """What is proved about it: a `Status`, or for a batch an array that compares with one."""
    @property
    def outside(self) -> Any:
        """Whether the estimate proves that the true state is outside the safe set, whatever the status."""
    @property
    def backup(self) -> Any:
        """Whether the input is that of the model's `backup`."""
    @property
    def slack(self) -> Array:
        """A lower bound of each barrier's condition, which is unmet where this is negative."""
    @property
    def active(self) -> Flags:
        """Whether each barrier shaped the input."""

@final
class Engine:
    def __new__(cls, text: str, name: str, path: str) -> Engine: ...
    @property
    def name(self) -> str: ...
    @property
    def warning(self) -> str | None: ...
    @property
    def description(self) -> dict[str, Any]: ...
    @property
    def is_machine_code(self) -> bool: ...
    def filter(
        self,
        estimate: ArrayLike,
        nominal: ArrayLike,
        parameters: Parameters | None,
        settings: Settings | None,
        threads: int | None,
        /,
    ) -> Outcome: ...
    def admits(
        self, estimate: ArrayLike, parameters: Parameters | None, settings: Settings | None, threads: int | None, /
    ) -> Any: ...
    @property
    def run_length(self) -> int: ...
    def step(
        self,
        run: Array,
        elapsed: list[float],
        estimate: ArrayLike,
        nominal: ArrayLike,
        parameters: Parameters | None,
        settings: Settings | None,
        threads: int | None,
        /,
    ) -> Outcome: ...
    def interrupt(self, run: Array, applied: list[float] | None, /) -> None: ...
    def dynamics(self, state: ArrayLike, input: ArrayLike, parameters: Parameters | None, /) -> Array: ...
    def barriers(self, state: ArrayLike, parameters: Parameters | None, /) -> Array: ...
    def carry(
        self, singles: list[tuple[_Ball, float]], others: list[list[tuple[_Ball, float]]], /
    ) -> tuple[list[_Ball], list[list[_Ball]]]: ...
