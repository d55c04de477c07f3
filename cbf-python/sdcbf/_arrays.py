"""Array-likes as doubles."""

from collections.abc import Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

Array: TypeAlias = NDArray[np.float64]
Flags: TypeAlias = NDArray[np.bool_]
Parameters: TypeAlias = Mapping[str, ArrayLike | Sequence[ArrayLike]]


def doubles(what: str, value: Any) -> Array:
    """A plain, contiguous array. An entry that is masked is NaN, so that nothing is certified on it."""
    if isinstance(value, np.ma.MaskedArray):
        return np.where(np.ma.getmaskarray(value), np.nan, doubles(what, value.data))
    try:
        array = np.asarray(value)
    except ValueError as cause:
        raise ValueError(f"{what} is not an array: its rows differ in length") from cause
    if array.dtype.kind == "O" and all(hasattr(entry, "__float__") for entry in array.flat):
        array = array.astype(np.float64)
    if array.dtype.kind not in "biuf":
        found = {"U": "text", "S": "text", "c": "complex numbers"}.get(array.dtype.kind, repr(value)[:60])
        raise TypeError(f"{what} must be real numbers, not {found}")
    return np.array(array, dtype=np.float64, order="C")
