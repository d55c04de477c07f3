"""Array-likes as doubles, with a bound on how far that moves each number."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

Array: TypeAlias = NDArray[np.float64]
Flags: TypeAlias = NDArray[np.bool_]
Parameters: TypeAlias = Mapping[str, ArrayLike | Sequence[ArrayLike]]

# A double holds every integer up to this.
_MOST_EXACT = 2**53


@dataclass(frozen=True)
class Balls:
    """Numbers that are each within a radius of a double. Any argument of a call may be one."""

    # A plain, contiguous array.
    centres: Array
    # It has the same shape, and is None if all numbers are exact.
    radii: Array | None = None

    def widths(self) -> Array:
        """The radii, even if they are all zero."""
        return np.zeros_like(self.centres) if self.radii is None else self.radii

    def upper(self) -> Array:
        """Doubles that are no less. A negative one stays negative, and so invalid as a setting."""
        if self.radii is None:
            return self.centres
        with np.errstate(all="ignore"):
            beyond = np.copysign(np.nextafter(abs(self.centres) + self.radii, np.inf), self.centres)
        return np.where(self.radii > 0, beyond, self.centres)


def _not_real(what: str, found: str) -> TypeError:
    return TypeError(f"{what} must be real numbers, not {found}")


def _number(what: str, value: Any) -> Balls:
    """For an object that NumPy has no type for."""
    if not hasattr(value, "__float__"):
        raise _not_real(what, repr(value)[:60])
    try:
        # SymPy's own float() may lose every digit where terms cancel.
        nearest = float(value.evalf(30, strict=True) if hasattr(value, "evalf") else value)
    except OverflowError:
        nearest = math.inf
    except (ArithmeticError, TypeError, ValueError) as cause:
        raise _not_real(what, repr(value)[:60]) from cause
    ratio = getattr(value, "numerator", None), getattr(value, "denominator", None)
    is_exact = not math.isfinite(nearest) or value == nearest or ratio == nearest.as_integer_ratio()
    return Balls(np.array(nearest), None if is_exact else np.array(math.ulp(nearest)))


def _stacked(what: str, entries: Any) -> Balls:
    """Each entry is read alone. NumPy would drop their masks, and round them to a common type."""
    rows = [balls(what, entry) for entry in entries]
    if any(row.centres.shape != rows[0].centres.shape for row in rows):
        raise ValueError(f"{what} is not an array: its rows differ in length")
    is_exact = all(row.radii is None for row in rows)
    return Balls(
        np.array([row.centres for row in rows]), None if is_exact else np.array([row.widths() for row in rows])
    )


def _is_list(value: Any) -> bool:
    if isinstance(value, str | bytes | memoryview | Mapping) or hasattr(value, "__array__"):
        return False
    return hasattr(value, "__len__") and hasattr(value, "__getitem__") and not hasattr(value, "__array_interface__")


def _from_numeric(array: NDArray[Any], is_foreign: bool) -> Balls:
    if array.itemsize < 8 or (array.dtype == np.float64 and not is_foreign):
        return Balls(np.array(array, np.float64, order="C"))
    with np.errstate(all="ignore"):
        centres = np.array(array, np.float64, order="C")
        if array.itemsize > 8:
            is_moved = np.isfinite(centres) & (centres != array)
        else:
            # A table with columns of several types rounds its integers as it becomes an array of doubles.
            is_moved = np.isfinite(centres) & (abs(centres) >= _MOST_EXACT)
        if array.dtype.kind in "iu":
            # The greatest integers round to a double that their type does not hold.
            is_moved &= (centres.astype(array.dtype) != array) | (centres >= float(np.iinfo(array.dtype).max))
        return Balls(centres, np.where(is_moved, np.spacing(abs(centres)), 0.0) if is_moved.any() else None)


def balls(what: str, value: Any) -> Balls:
    """An entry that is masked is NaN, so that nothing is certified on it. Only `Balls` are not copied."""
    if isinstance(value, float):
        return Balls(np.array(value))
    if isinstance(value, Balls):
        return value
    if _is_list(value):
        return _stacked(what, value)
    array = np.asanyarray(value)
    if isinstance(array, np.ma.MaskedArray):
        shown = balls(what, array.filled(0))
        return Balls(np.array(np.where(np.ma.getmaskarray(array), np.nan, shown.centres), order="C"), shown.radii)
    if array.dtype.kind == "O":
        entries = array.tolist()
        return _number(what, value) if entries is value else balls(what, entries)
    if array.dtype.kind not in "biuf":
        raise _not_real(
            what, {"U": "text", "S": "text", "c": "complex numbers"}.get(array.dtype.kind, repr(value)[:60])
        )
    return _from_numeric(array, not isinstance(value, np.ndarray))


def doubles(what: str, value: Any) -> Array:
    """The nearest doubles, for what no proof rests on."""
    return balls(what, value).centres
