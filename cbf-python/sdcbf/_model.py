"""A model's text, from what a user gives: text, a file, or keys with Python and SymPy values."""

import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from numbers import Integral, Real
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np

from . import _native
from ._errors import ModelError

if TYPE_CHECKING:
    from ._sympy import Printer

Model: TypeAlias = "str | os.PathLike[str] | None"

_RANGED = ("state", "input", "parameters", "disturbance")


@dataclass(frozen=True)
class Source:
    text: str
    name: str
    # What errors call it.
    path: str


class Writer:
    """Writes Python values in the model language."""

    def __init__(self) -> None:
        self.printer: Printer | None = None

    def key(self, key: str, value: Any) -> str:
        if key in _RANGED and isinstance(value, Mapping):
            return "[" + ", ".join(self.declaration(key, *entry) for entry in value.items()) + "]"
        # A column of SymPy's is a list everywhere but in g.
        if key != "g" and getattr(value, "is_Matrix", False) and 1 in value.shape:
            value = list(value)
        return self.value(key, value)

    def declaration(self, key: str, name: Any, ends: Any) -> str:
        if ends is None:
            return self.value(key, name)
        pair = list(ends) if isinstance(ends, Iterable) and not isinstance(ends, str) else []
        if len(pair) != 2:
            raise ModelError(f"error: in `{key}`, the range of {name} must be a pair (low, high) or None, not {ends!r}")
        return f"{self.value(key, name)} in {self.value(key, pair[0])}..={self.value(key, pair[1])}"

    def value(self, key: str, value: Any) -> str:
        if isinstance(value, str):
            return value
        if isinstance(value, Mapping):
            return self.value(key, [f"{self.value(key, name)} = {self.value(key, own)}" for name, own in value.items()])
        if isinstance(value, Decimal | np.longdouble):
            return str(value)
        if hasattr(value, "tolist"):
            return self.value(key, value.tolist())
        if isinstance(value, list | tuple | range):
            return "[" + ", ".join(self.value(key, entry) for entry in value) + "]"
        if hasattr(value, "free_symbols"):
            from ._sympy import Printer

            self.printer = self.printer or Printer()
            return self.printer.write(key, value)
        if isinstance(value, Integral | Fraction) and not isinstance(value, bool):
            return str(value)
        if isinstance(value, Real) and not isinstance(value, bool):
            if not isinstance(value, float) and float(value) != value:
                raise ModelError(
                    f"error: `{key}` has {value!r}, which a float would round; give it as text or a Fraction"
                )
            return repr(float(value))
        raise ModelError(f"error: `{key}` has {value!r}, which is not a number, text, a list or a SymPy expression")


def _is_path(text: str) -> bool:
    return text.strip() != "" and "\n" not in text and ("=" not in text or text.endswith(".cbf"))


def source(model: Model, name: str | None, keys: Mapping[str, Any]) -> Source:
    """The keys are added to any text or file."""
    if isinstance(model, os.PathLike) or (isinstance(model, str) and _is_path(model)):
        (text, stem), path = _native.read(model), os.fspath(model)
    elif model is None or isinstance(model, str):
        text, stem, path = model or "", "model", name or "model"
    else:
        raise TypeError(f"a model is text, a path, or keys such as state=[..], not {type(model).__name__}")
    if keys:
        writer = Writer()
        lines = "".join(f"{key} = {writer.key(key, value)},\n" for key, value in keys.items() if value is not None)
        if writer.printer:
            writer.printer.check_declared(text)
        text = f"{text.rstrip()}\n{lines}" if text.strip() else lines
    return Source(text, name or stem, path)
