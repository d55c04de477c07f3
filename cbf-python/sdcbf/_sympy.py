"""SymPy's expressions in the model language, with no digit lost."""

import re
from typing import Any

import sympy
from sympy.core.function import AppliedUndef
from sympy.printing.str import StrPrinter

from ._errors import ModelError

_DECLARING = ("state", "input", "parameters", "disturbance", "constants")
# The compiler knows these, so it would not notice that a symbol of the same name was never declared.
_NUMBERS = ("E", "pi", "inf")
_FUNCTIONS = {"Abs": "abs", "Max": "max", "Min": "min", "Mod": "mod"}


class Printer(StrPrinter):  # type: ignore[misc]
    """It remembers the names that it has written, so that no two things share one."""

    def __init__(self) -> None:
        super().__init__()
        self.key = ""
        self.owners: dict[str, str] = {}
        self.declared: set[str] = set()

    def write(self, key: str, expression: Any) -> str:
        self.key = key
        if key in _DECLARING and isinstance(expression, sympy.Symbol):
            self.declared.add(expression.name)
        return str(self.doprint(expression))

    def check_declared(self, text: str) -> None:
        for name in _NUMBERS:
            is_symbol = self.owners.get(name) == f"the symbol {name}"
            if is_symbol and name not in self.declared and not re.search(rf"\b{name}\b", text):
                raise ModelError(f"error: the symbol `{name}` is not declared; put it in `constants` or `parameters`")

    def _name(self, written: str, owner: str) -> str:
        name = written if written.isidentifier() else "_".join(re.findall(r"[^\W_]+", written.replace("'", " prime")))
        if self.owners.setdefault(name, owner) != owner:
            raise ModelError(f"error: {self.owners[name]} and {owner} would both be called `{name}`; rename one")
        return name

    def _refuse(self, expression: Any, advice: str) -> ModelError:
        return ModelError(f"error: `{self.key}` has {expression}, {advice}")

    def _call(self, function: str, *arguments: Any) -> str:
        return f"{function}({', '.join(self._print(argument) for argument in arguments)})"

    def _print_Symbol(self, symbol: Any) -> str:
        is_entry = re.fullmatch(r"\w+\[[\d, ]+\]", symbol.name)
        return str(symbol.name) if is_entry else self._name(symbol.name, f"the symbol {symbol.name}")

    def _print_Dummy(self, symbol: Any) -> str:
        return self._name(f"{symbol.name}_{symbol.dummy_index}", f"the dummy {symbol.name}")

    def _print_Function(self, call: Any) -> str:
        name = call.func.__name__
        if not isinstance(call, AppliedUndef):
            return self._call(_FUNCTIONS.get(name, name), *call.args)
        if len(call.args) != 1 or not call.args[0].is_Symbol:
            raise self._refuse(call, "which has no definition; only a function of time such as x(t) stands for a name")
        return self._name(name, f"the function {call}")

    _print_LatticeOp = _print_Function

    def _print_Derivative(self, derivative: Any) -> str:
        if isinstance(derivative.expr, AppliedUndef) and set(derivative.variables) == set(derivative.expr.args):
            return self._name(f"{self._print(derivative.expr)}_{'d' * derivative.derivative_count}ot", str(derivative))
        raise self._refuse(derivative, "which is not worked out; call .doit() on it")

    def _print_Float(self, number: Any) -> str:
        return repr(float(number)) if number._prec <= 53 else str(super()._print_Float(number))

    def _print_Pi(self, _: Any) -> str:
        return self._name("pi", "the number π")

    def _print_Exp1(self, _: Any) -> str:
        return "exp(1)"

    def _print_ImaginaryUnit(self, unit: Any) -> str:
        raise self._refuse(unit, "the imaginary unit; a model is real")

    def _print_Infinity(self, _: Any) -> str:
        return self._name("inf", "infinity")

    def _print_NegativeInfinity(self, _: Any) -> str:
        return "-" + self._name("inf", "infinity")

    def _print_Heaviside(self, step: Any) -> str:
        return f"((1 + {self._call('sign', step.args[0])})/2)"

    def _print_Piecewise(self, piecewise: Any) -> str:
        *pieces, (last, otherwise) = piecewise.args
        if otherwise != sympy.true:
            raise self._refuse(piecewise, "which has no value in some places; end it with (value, True)")
        text = str(self._print(last))
        for value, condition in reversed(pieces):
            text = f"where({self._print(condition.to_nnf())}, {self._print(value)}, {text})"
        return text

    def _print_Relational(self, relation: Any) -> str:
        return f"{self._print(relation.lhs)} {relation.rel_op} {self._print(relation.rhs)}"

    def _print_And(self, conditions: Any) -> str:
        return "(" + " and ".join(map(self._print, conditions.args)) + ")"

    def _print_Or(self, conditions: Any) -> str:
        return "(" + " or ".join(map(self._print, conditions.args)) + ")"
