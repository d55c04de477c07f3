"""Numbers that are masked, or that no double holds. Exact arithmetic is the judge."""

import array
import collections
import random
from decimal import Decimal
from fractions import Fraction

import mpmath
import numpy as np
import pytest
import sympy
from models import CART, ROVER
from sdcbf import Filter, ModelError, Monitor, Settings, Status

GAP = """
state = [p], input = [u in -1..=1], parameters = [wall, posts = [at; 2]], dynamics = [u],
h = [single = wall - p - 200, member = at - p - 200], gamma = 1, period = 0.01,
"""
cart, rover, gap = Filter(CART), Filter(ROVER), Filter(GAP)
VALUES = {"own": 0.1, "shift": [0, 0], "rocks": [[1, 0, 0.5]]}
FAR = 2**60


class Opaque:
    """All that it has is `float`."""

    def __init__(self, number):
        self.number = number

    def __float__(self):
        return float(self.number)


class Table:
    """It rounds as it becomes an array, like a data frame with columns of several types."""

    def __init__(self, numbers):
        self.numbers = numbers

    def __array__(self, dtype=None, copy=None):
        return np.array(self.numbers, float)


def wide_float(number):
    with mpmath.workprec(100):
        return mpmath.mpf(number)


KINDS = [int, np.int64, np.uint64, np.longdouble, Fraction, Decimal, sympy.Integer, sympy.Float, wide_float, Opaque]
HOLDERS = [
    np.array,
    lambda numbers: np.array(numbers, np.uint64),
    lambda numbers: np.array(numbers, np.longdouble),
    lambda numbers: np.array(numbers, object),
    np.ma.array,
    lambda numbers: array.array("q", numbers),
    collections.deque,
    Table,
]


def claims(model, estimate, wall=4.0 * FAR, posts=()):
    """Whether it admits the start, and whether it certifies standing still or moving on."""
    values = {"wall": wall, "posts": posts}
    outcome = model.filter(estimate, [0], values)
    return bool(model.admits(estimate, values)), outcome.status == Status.CERTIFIED and outcome.input[0] >= 0


@pytest.mark.parametrize("kind", KINDS)
def test_the_rounding_of_any_number_counts_as_error(kind):
    # In doubles, each of these has h = 56.
    assert claims(gap, [float(FAR)], float(FAR + 256)) == (True, True)
    assert claims(gap, [kind(FAR + 100)], kind(FAR + 156)) == (False, False)
    assert claims(gap, [kind(FAR + 100)], float(FAR + 256)) == (False, False)
    assert claims(gap, [float(FAR)], kind(FAR + 156)) == (False, False)
    assert claims(gap, [float(FAR)], posts=[[4.0 * FAR], [kind(FAR + 156)]]) == (False, False)
    assert claims(gap, [kind(FAR + 100)], kind(FAR + 2**20 + 1)) == (True, True)


@pytest.mark.parametrize("holder", HOLDERS)
def test_it_counts_in_any_container(holder):
    assert claims(gap, holder([FAR + 100]), float(FAR + 256)) == (False, False)
    assert claims(gap, [float(FAR)], posts=[[4.0 * FAR], holder([FAR + 156])]) == (False, False)
    assert claims(gap, holder([FAR + 100]), float(FAR + 2**20)) == (True, True)


def test_each_row_of_a_batch_has_its_own_rounding():
    estimates, walls = [[FAR], [FAR + 100], [FAR]] * 2000, [FAR + 256, FAR + 256, FAR + 156] * 2000
    for holder in list, np.array:
        assert gap.admits(holder(estimates), {"wall": holder(walls), "posts": []}).tolist() == [1, 0, 0] * 2000
    ragged = [[[FAR + 256]], [], [[FAR + 256], [FAR + 156]]]
    assert gap.admits([FAR], {"wall": 4 * FAR, "posts": ragged}).tolist() == [1, 1, 0]
    for greatest in np.int64(2**63 - 1), np.uint64(2**64 - 1):
        assert not Filter(GAP.replace(" - 200", " - 2047.5")).admits(
            [int(greatest) - 2047], {"wall": greatest, "posts": []}
        )


@pytest.mark.parametrize("precision", ["f32", "f64"])
@pytest.mark.parametrize("capacity", [2, 1024], ids=["small", "large"])
def test_no_claim_is_false_in_exact_arithmetic(precision, capacity):
    model, draw, found = Filter(GAP.replace("; 2]", f"; {capacity}]"), precision=precision), random.Random(0), set()
    for _ in range(300):
        power = draw.choice([24, 30, 53, 56, 60])
        spacing = max(1, 2**power >> draw.choice([23, 52]))
        p = 2**power + Fraction(draw.randrange(12 * spacing), 3)
        wall = p + 200 + Fraction(draw.randrange(-6 * spacing, 24 * spacing), 3) * draw.choice([1, 1, 100])
        given = {"wall": wall} if draw.random() < 0.5 else {"wall": 2.0**61, "posts": [[wall]]}
        values, estimate = {"posts": [], **given}, [p]
        outcome, is_admitted, h = model.filter(estimate, [1], values), model.admits(estimate, values), wall - p - 200
        assert not (is_admitted and h < 0) and not (outcome.outside and h >= 0)
        assert outcome.status != Status.CERTIFIED or h - Fraction(outcome.input[0]) >= 0
        found |= {(is_admitted, outcome.status == Status.CERTIFIED)}
    assert {(True, True), (False, False)} <= found


def test_ordinary_exact_numbers_give_the_answer_of_their_doubles():
    expected = cart.filter([2 / 3, 0.4], [1 / 3], settings=Settings(period=0.01, state_error=0.001))
    for p, v in (
        (Fraction(2, 3), Decimal("0.4")),
        (sympy.Rational(2, 3), sympy.sqrt(4) / 5),
        (np.longdouble(2) / 3, 0.4),
    ):
        found = cart.filter([p, v], [Fraction(1, 3)], settings=Settings(Fraction(1, 100), Decimal("0.001")))
        assert found.status == Status.CERTIFIED and found.input == pytest.approx(expected.input, abs=1e-12)
    assert cart.admits([sympy.pi / 10, sympy.sqrt(2) / 10]) and cart.admits([Decimal("1e-999999999"), 0])
    for huge in 10**400, Fraction(10**400, 3), Decimal("1e999999999"), Decimal("NaN"), sympy.oo:
        assert cart.filter([huge, 0], [0]).status == Status.INVALID_INPUT
    for unknown in sympy.Symbol("x"), sympy.I, sympy.sin(1) ** 2 + sympy.cos(1) ** 2 - 1, {"p": 1}:
        with pytest.raises(TypeError, match="estimate must be real numbers"):
            cart.admits([unknown, 0])


def test_settings_are_rounded_up_and_keep_their_sign():
    wide = Filter(CART.replace("-1..=1", f"0..={2 * FAR + 512}"))
    # The input must stay this far from both ends. The nearest double leaves room for it, and the number does not.
    assert wide.filter([0, 0], [0], settings=Settings(input_error=float(FAR - 512))).status != Status.INVALID_INPUT
    assert wide.filter([0, 0], [0], settings=Settings(input_error=FAR - 512 + 1)).input[0] > FAR - 512 + 128
    for name in "period", "state_error", "input_error":
        negative = Settings(**{name: Fraction(-1, 10**400)})
        assert cart.filter([0, 0], [0], settings=negative).status == Status.INVALID_INPUT


def hidden(number):
    return np.ma.array(number, mask=True)


def in_objects(*entries):
    holder = np.empty(len(entries), object)
    for index, entry in enumerate(entries):
        holder[index] = entry
    return holder


@pytest.mark.parametrize("holder", [list, tuple, collections.deque, lambda entries: in_objects(*entries)])
def test_nothing_is_certified_on_a_masked_number_however_deep(holder):
    row, shown = np.ma.array([0.0, 0.0], mask=[False, True]), np.ma.array([0.0, 0.0])
    good, bad = Status.CERTIFIED, Status.INVALID_INPUT
    assert rover.filter(holder([shown, row]), [0, 0], VALUES).status.tolist() == [good, bad]
    assert rover.admits(holder([shown, row]), VALUES).tolist() == [True, False]
    assert rover.filter([0, 0], holder([shown, row]), VALUES).status.tolist() == [good, bad]
    assert np.isnan(cart.dynamics(holder([row]), [0])[0, 0]) and np.isnan(cart.barriers(holder([row[::-1]]))).all()
    rock = np.ma.array([1, 0, 0.5], mask=[False, False, True])
    for entry in np.ma.masked, hidden(0.0), hidden(0), hidden(Fraction(1, 3)):
        assert rover.filter(holder([0, entry]), [0, 0], VALUES).status == bad
        for change in {"own": entry}, {"shift": holder([entry, 0])}, {"rocks": [holder([1, entry, 0.5])]}:
            assert rover.filter([0, 0], [0, 0], {**VALUES, **change}).status == bad
        for settings in Settings(period=entry), Settings(state_error=holder([0, entry])), Settings(input_error=entry):
            assert rover.filter([0, 0], [0, 0], VALUES, settings=settings).status == bad
    assert not rover.admits([0, 0], {**VALUES, "rocks": holder([rock])})
    assert rover.admits([0, 0], {**VALUES, "rocks": [[], holder([rock]), [rock.data] * 2]}).tolist() == [1, 0, 1]


def test_a_monitor_does_not_start_on_a_masked_answer():
    answers = np.ma.array([True, True], mask=[False, True])
    assert Monitor(answers).is_unbroken.tolist() == [1, 0] and Monitor([answers]).is_unbroken.tolist() == [[1, 0]]
    for arguments in (answers,), (True, answers):
        monitor = Monitor([True, True])
        monitor.restart(*arguments)
        assert monitor.is_unbroken.tolist() == [1, 0]


def test_a_models_keys_keep_every_digit():
    def model(shift):
        return Filter(CART.replace("1 - p", f"shift - {FAR} - p"), constants={"shift": shift})

    for kind in int, np.int64, np.longdouble, Fraction, Decimal, sympy.Integer, sympy.Float:
        assert model(kind(FAR + 100)).barriers([0, 0]) == 100
    for refused in wide_float(FAR + 100), np.ma.masked, [hidden(1.0)]:
        with pytest.raises(ModelError, match="`constants` has"):
            model(refused)
