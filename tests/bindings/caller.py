"""Calls the generated modules, with lists and with NumPy arrays."""

import dataclasses
import math
import unittest
from decimal import Decimal
from fractions import Fraction

import awkward_names
import berth
import cart
import crowd
import far
import numpy as np
import remembering


class Berth(unittest.TestCase):
    def test_a_manoeuvre_tells_when_the_backup_acts(self) -> None:
        self.assertEqual([berth.run().filter(state, [1]).backup for state in ([-5, 0], [-0.1, 1])], [False, True])
        with self.assertRaisesRegex(ValueError, "has `latch`"):
            berth.filter([-5, 0], [1])


class Cart(unittest.TestCase):
    def test_lists_and_arrays_give_one_answer(self) -> None:
        outcome = cart.filter([0.6, 0.5], [1])
        self.assertEqual(outcome.status, cart.Status.CERTIFIED)
        self.assertAlmostEqual(outcome.input[0], -0.405, delta=0.005)
        self.assertEqual(outcome.active, (True,))
        strided = np.array([[0.6, 9.0], [0.5, 9.0]])[:, 0]
        self.assertEqual(cart.filter(strided, np.ones(1, dtype=np.float32)), outcome)

    def test_bad_arguments_are_named(self) -> None:
        with self.assertRaisesRegex(ValueError, "estimate has 3 entries, but needs 2"):
            cart.filter([0, 0, 0], [1])
        self.assertEqual(cart.filter([math.nan, 0], [1]).status, cart.Status.INVALID_INPUT)

    def test_settings_change_the_answer(self) -> None:
        noisy = dataclasses.replace(cart.declared_settings(), state_error=0.2)
        self.assertTrue(cart.admits([0.6, 0.5]))
        self.assertFalse(cart.admits([0.6, 0.5], settings=noisy))
        self.assertEqual(cart.filter([0.6, 0.5], [1], settings=noisy).status, cart.Status.SAFE_FOR_PERIOD)

    def test_a_state_outside_breaks_the_chain(self) -> None:
        monitor = cart.Monitor(cart.admits([0.6, 0.5]))
        self.assertTrue(monitor.observe(cart.filter([0.6, 0.5], [1])))
        outcome = cart.filter([1.1, -1], [1])
        self.assertEqual((outcome.status, outcome.outside), (cart.Status.CERTIFIED, True))
        self.assertFalse(monitor.observe(outcome))
        self.assertEqual((monitor.is_unbroken, monitor.certified_steps), (False, 1))


class Runs(unittest.TestCase):
    def test_previous_needs_a_run(self) -> None:
        run, parameters = remembering.run(), remembering.Parameters(pull=0, posts=[[2, 0]])
        self.assertRaisesRegex(ValueError, "only through a run", remembering.filter, [0, 0], [1], parameters)
        # Only the second estimate is rounded on its way in.
        for estimate, expected in ([-2, 0], 0.5), ([-2.1, 0], 1):
            self.assertAlmostEqual(run.filter(estimate, [2], parameters).input[0], expected, delta=1e-3)
        self.assertEqual((run.proved, run.lapse), (True, remembering.Lapse.NONE))
        run.interrupt([-1])
        self.assertEqual((run.proved, run.lapse, run.breaks, run.jumps), (False, remembering.Lapse.INTERRUPTED, 1, 0))
        self.assertAlmostEqual(run.filter([-2, 0], [2], parameters).input[0], -0.5, delta=1e-3)


class SinglePrecision(unittest.TestCase):
    free = far.Parameters(end=2**23, walls=[])

    def test_rounding_the_estimate_counts_as_error(self) -> None:
        self.assertTrue(far.admits([5000000], self.free))
        self.assertFalse(far.admits([5000000.24], self.free))
        outcome = far.filter([5000000.24], [1], self.free)
        self.assertEqual(outcome.status, far.Status.CERTIFIED)
        # The true state needs u <= -0.14. A state one whole spacing further on would need -0.4.
        self.assertTrue(-0.4 < outcome.input[0] <= -0.14, outcome)

    def test_rounding_a_parameter_counts_as_error(self) -> None:
        wall = 2**22 + 0.3
        for parameters in (far.Parameters(end=wall, walls=[]), far.Parameters(end=2**23, walls=[[2**23], [wall]])):
            outcome = far.filter([2**22], [1], parameters)
            self.assertEqual(outcome.status, far.Status.CERTIFIED)
            self.assertTrue(0.2 < outcome.input[0] <= 0.3, outcome)

    def test_settings_are_rounded_to_the_safe_side(self) -> None:
        for error in (0.1, 0.7, 1e-50):
            outcome = far.filter([0], [9], self.free, settings=far.Settings(0.01, 0, error))
            self.assertLess(outcome.input[0], 1)
            self.assertLessEqual(outcome.input[0] + error, 1)
        negative = far.Settings(0.01, -1e-50, 0)
        self.assertEqual(far.filter([0.1], [0], self.free, settings=negative).status, far.Status.INVALID_INPUT)

    def test_numbers_that_are_not_finite_are_invalid(self) -> None:
        for x in (math.nan, math.inf, 1e300):
            self.assertEqual(far.filter([x], [0], self.free).status, far.Status.INVALID_INPUT)


class OtherNumbers(unittest.TestCase):
    kinds = (int, np.int64, np.uint64, np.longdouble, Fraction, Decimal)

    def test_ordinary_exact_numbers_give_the_answer_of_their_doubles(self) -> None:
        self.assertTrue(cart.admits([Fraction(1, 3), Decimal("0.1")]))
        outcome = cart.filter([Fraction(3, 5), Decimal("0.5")], [Fraction(1, 3)])
        self.assertEqual(outcome.status, cart.Status.CERTIFIED)
        self.assertAlmostEqual(outcome.input[0], cart.filter([0.6, 0.5], [1]).input[0], delta=1e-9)

    def test_a_double_precision_filter_counts_an_estimates_rounding_and_refuses_a_parameters(self) -> None:
        for kind in self.kinds:
            near, distant = (crowd.Parameters(boxes=[[kind(2**60 + gap), 0, 0, 0]]) for gap in (256, 4096))
            self.assertTrue(crowd.admits([kind(2**60), 0], near))
            self.assertFalse(crowd.admits([kind(2**60 + 100), 0], near))
            self.assertTrue(crowd.admits([kind(2**60 + 100), 0], distant))
            with self.assertRaisesRegex(ValueError, "not exactly a double"):
                crowd.filter([2**60, 0], [0, 0], crowd.Parameters(boxes=[[kind(2**60 + 156), 0, 0, 0]]))

    def test_a_single_precision_filter_counts_both_roundings(self) -> None:
        for kind in (own for own in self.kinds if own is not np.uint64):
            # All three are one double. With h <= -50, no input meets the condition.
            exact, below, above = (kind(-(2**60) + shift) for shift in (0, -100, 50))
            self.assertEqual(far.filter([exact], [0], far.Parameters(end=exact, walls=[])).status, far.Status.CERTIFIED)
            for x, end, walls in (exact, below, []), (exact, 0, [[below]]), (above, exact, []):
                self.assertNotEqual(
                    far.filter([x], [0], far.Parameters(end=end, walls=walls)).status, far.Status.CERTIFIED
                )

    def test_nothing_is_certified_on_a_number_that_is_masked_or_huge(self) -> None:
        declared = cart.declared_settings()
        for entry in np.ma.masked, np.ma.array(0.0, mask=True), np.ma.array([0.0], mask=True), 10**400:
            self.assertEqual(cart.filter([0, entry], [0]).status, cart.Status.INVALID_INPUT)
            self.assertFalse(far.admits([0], far.Parameters(end=1, walls=[[entry]])))
            self.assertFalse(cart.admits([0, 0], settings=dataclasses.replace(declared, state_error=entry)))
        self.assertEqual(cart.filter([0, 0], np.ma.array([0.0], mask=True)).status, cart.Status.INVALID_INPUT)
        self.assertFalse(cart.admits([0, 0], settings=dataclasses.replace(declared, state_error=Fraction(-1, 10**400))))

    def test_what_only_looks_like_an_argument_is_refused(self) -> None:
        self.assertRaises(TypeError, cart.filter, {0: 900.0, 1: 0.0}, [0])
        self.assertRaises(TypeError, cart.Monitor, [False])


class AwkwardNames(unittest.TestCase):
    def test_parameters_go_by_name(self) -> None:
        parameters = awkward_names.Parameters(type=1, class_=2, self_=3, mu=1, posts=np.array([[9.0], [1.0]]))
        self.assertEqual(awkward_names.STATE_NAMES, ("int", "\N{GREEK SMALL LETTER THETA}"))
        self.assertEqual(awkward_names.barriers([0.5, 0], parameters)[:3], (5.5, 8.5, 0.5))
        self.assertEqual(awkward_names.filter([0.6, 0.5], [1], parameters).active, (False, False, True, False))
        with self.assertRaisesRegex(ValueError, "posts has 4 members, but room for 3"):
            awkward_names.admits([0, 0], dataclasses.replace(parameters, posts=[[1]] * 4))


class Crowd(unittest.TestCase):
    def test_a_box_that_comes_closer_asks_for_more(self) -> None:
        def speed(approach: float) -> float:
            outcome = crowd.filter([0, 0], [1.5, 0], crowd.Parameters(boxes=[[1, 0, -approach, 0]]))
            self.assertEqual((outcome.status, outcome.active), (crowd.Status.CERTIFIED, (True, False, False, False)))
            return outcome.input[0]

        self.assertAlmostEqual(speed(0.0) - speed(0.3), 0.3, delta=0.01)


if __name__ == "__main__":
    unittest.main()
