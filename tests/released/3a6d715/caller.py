"""Calls two generated modules, with lists and with NumPy arrays."""

import dataclasses
import math
import unittest

import awkward_names
import cart
import numpy as np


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


class AwkwardNames(unittest.TestCase):
    def test_parameters_go_by_name(self) -> None:
        parameters = awkward_names.Parameters(type=1, class_=2, self_=3, mu=1, posts=np.array([[9.0], [1.0]]))
        self.assertEqual(awkward_names.STATE_NAMES, ("int", "\N{GREEK SMALL LETTER THETA}"))
        self.assertEqual(awkward_names.barriers([0.5, 0], parameters)[:3], (5.5, 8.5, 0.5))
        self.assertEqual(awkward_names.filter([0.6, 0.5], [1], parameters).active, (False, False, True, False))
        with self.assertRaisesRegex(ValueError, "posts has 4 members, but room for 3"):
            awkward_names.admits([0, 0], dataclasses.replace(parameters, posts=[[1]] * 4))


if __name__ == "__main__":
    unittest.main()
