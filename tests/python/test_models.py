"""The ways to give a model, and their mistakes."""

import subprocess
import sys

import numpy as np
import pytest
import sympy as sp
from models import CART, STARTER
from sdcbf import Filter, ModelError

x, y, u = sp.symbols("x y u")
PLAIN = {"state": [x, y], "input": {u: (-1, 1)}, "dynamics": [y, u], "h": 1 - x, "gamma": 2, "period": 0.01}


def answer(own):
    return own.filter([0.6, 0.5], [1]).input.tolist()


def test_text_files_and_keys_give_one_filter(tmp_path):
    path = tmp_path / "my cart.cbf"
    path.write_text(CART, encoding="utf-16")
    matrices = {**PLAIN, "dynamics": None, "f": sp.Matrix([y, 0]), "g": sp.Matrix([0, 1])}
    words = {**PLAIN, "state": "[x, y]", "input": ["u in -1..=1"], "h": {"wall": "1 - x"}, "gamma": np.int64(2)}
    joined = Filter(CART.replace("h = 1 - p,", "") + " # a remark", h=1 - sp.Symbol("p"))
    for own in (Filter(path), Filter(str(path)), Filter(**PLAIN), Filter(**matrices), Filter(**words), joined):
        assert answer(own) == answer(Filter(CART)) == answer(Filter(own.source))
    assert (Filter(path).name, Filter(CART).name, Filter(CART, name="cart").name) == ("my_cart", "model", "cart")


def test_a_mistake_reads_as_the_commands(tmp_path):
    path = tmp_path / "cart.cbf"
    path.write_text(STARTER.read_text().replace("1 - p", "1 - q").replace("gamma =", "gama ="))
    said = subprocess.run([sys.executable, "-m", "sdcbf", "check", path], capture_output=True, text=True)
    with pytest.raises(ModelError) as raised:
        Filter(path)
    assert said.returncode == 2 and str(raised.value) == said.stderr.rstrip("\n") and "^^^^" in said.stderr


@pytest.mark.parametrize(
    "expression",
    [
        sp.Float(0.1 + 0.2) * x + sp.Float(1e-17) - sp.Rational(1, 3) ** 2 * y / 7,
        -(x**2) + (-x) ** 3 + 2 ** (-y) + (x**2 + 1) ** sp.Rational(-1, 3) + 1 / sp.sqrt(2 + y),
        sp.Abs(x) * sp.sign(y) + sp.Max(x, y, 0.1) - sp.Min(x, 2 * y) + 3 * sp.Mod(x, 0.3) - sp.Mod(y, 0.4),
        sp.Piecewise((x, (x > 0) & (y <= 0.2)), (y**2, ~((x < -0.5) | (y > 0.5))), (-1, True)) + sp.Heaviside(y),
        sp.E * x + sp.pi + sp.exp(y) + sp.log(2 + x, 10) + sp.atan2(y, x) + sp.sec(x) + sp.tanh(y) + sp.asin(x / 2),
    ],
)
def test_an_expression_means_what_sympy_does(expression):
    own = Filter(**{**PLAIN, "dynamics": [u, expression]})
    for state in np.random.default_rng(0).uniform(-1, 1, (30, 2)):
        exact = float(expression.subs({x: state[0], y: state[1]}))
        assert own.dynamics(state, 0)[1] == pytest.approx(exact, rel=1e-13, abs=1e-14)


def test_a_float_keeps_every_digit():
    assert "0.30000000000000004" in Filter(**{**PLAIN, "h": sp.Float(0.1 + 0.2) - x}).source


def test_functions_of_time_and_latex_names_are_states():
    t, angle, torque = sp.Symbol("t"), sp.Function("\\theta_{1}"), sp.Symbol("\\tau")
    state = {angle(t): (-sp.pi, sp.pi), angle(t).diff(t): None}
    rates = sp.Matrix([angle(t).diff(t), torque - sp.sin(angle(t))])
    keys = {"h": 1 - angle(t), "gamma": 2, "period": 0.01, "limits": [2 * torque <= 1]}
    own = Filter(state=state, input={torque: (-1, sp.oo)}, dynamics=rates, **keys)
    assert own.state_names == ("theta_1", "theta_1_dot") and own.input_names == ("tau",)
    assert own.filter([0, 0], [3]).input[0] == pytest.approx(0.5)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"h": 1 - sp.Symbol("z")}, "unknown name `z`"),
        ({"h": sp.Symbol("E") - x}, "`E` is not declared"),
        ({"h": sp.Symbol("pi") * sp.pi - x}, "would both be called `pi`"),
        ({"h": sp.Symbol("\\x") - x}, "would both be called `x`"),
        ({"h": sp.I - x}, "imaginary"),
        ({"h": sp.Function("k")(x + y)}, "no definition"),
        ({"h": 1 - sp.Function("k")(x)}, "unknown name `k`"),
        ({"h": sp.Derivative(x**2, x)}, "doit"),
        ({"h": sp.Piecewise((x, x > 0))}, "True"),
        ({"h": sp.erf(x)}, "erf"),
        ({"h": x <= 1}, "h = x <= 1"),
        ({"h": lambda state: state[0]}, "not a number"),
        ({"input": {u: 1}}, "pair"),
        ({"gama": 2}, "did you mean `gamma`"),
        ({"name": "?"}, "needs a letter"),
    ],
)
def test_every_mistake_is_a_model_error(change, message):
    with pytest.raises(ModelError, match=message):
        Filter(**{**PLAIN, **change})


def test_a_missing_file_and_an_empty_model_are_named():
    for model, message in (("absent.cbf", "cannot read absent.cbf"), ("", "state"), (None, "state")):
        with pytest.raises(ModelError, match=message):
            Filter(model)
