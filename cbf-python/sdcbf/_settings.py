"""The period and the error bounds, given at run time."""

from dataclasses import dataclass

from numpy.typing import ArrayLike


@dataclass(frozen=True)
class Settings:
    """The period and the error bounds of one call. Those that are None are the model's own.

    As in a model, a number is the radius of a ball, and a list has a half-width for each axis.
    For a batch, the period may have shape (k,), and the half-widths a row for each call.
    """

    period: ArrayLike | None = None
    """The longest time to the next sample."""
    state_error: ArrayLike | None = None
    """How far the true state may be from the estimate."""
    input_error: ArrayLike | None = None
    """How far the input that acts may be from the one returned."""
