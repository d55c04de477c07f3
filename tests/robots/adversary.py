"""The worst that the errors can do to a condition in one period, by search. It shares no code with the product."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from arms import Arm, Array

PUSH = 0.5
BALL_ERROR = np.array([0.001] * 3 + [0.0] + [0.01] * 3)


@dataclass
class Plant:
    """A state holds any moving obstacles too, and a signal is the input and then any disturbance."""

    rates: Callable[[Array, Array], Array]
    conditions: Callable[[Array, Array], Array]
    period: float
    state_error: Array
    signal_error: Array
    # The centre and the radius of every signal that there can be.
    any_signal: tuple[Array, Array]
    # Whether the state error is a 2-norm ball.
    is_ball: bool = False

    def advance(self, state: Array, signal: Array, time: float) -> Array:
        """One step of RK4."""
        first = self.rates(state, signal)
        second = self.rates(state + time / 2 * first, signal)
        third = self.rates(state + time / 2 * second, signal)
        return state + time / 6 * (first + 2 * second + 2 * third + self.rates(state + time * third, signal))

    def least(self, barrier: int, estimate: Array, signals: tuple[Array, Array], is_change: bool) -> float:
        """The least ξ of one barrier, or of its change from the estimate. The signal may jump at the instant that is judged."""
        ends, (centre, radius) = np.cumsum([len(estimate), len(signals[0])]), signals
        # The states of other obstacles cannot matter.
        here = self.conditions(estimate, centre)[barrier]
        felt = [
            index < 2 * len(centre) or self.conditions(estimate + step, centre)[barrier] != here
            for index, step in enumerate(np.diag(self.state_error))
        ]
        moves = np.flatnonzero(np.concatenate([self.state_error * felt, radius, radius]))

        def value(plan: Array, time: float) -> float:
            error, before, now = np.split(plan, ends)
            state = self.advance(estimate + self.state_error * error, centre + radius * before, time)
            signal = centre + radius * now
            calm = np.where(self.any_signal[1] == self.signal_error, centre, signal)
            return float(
                self.conditions(state, signal)[barrier] - (self.conditions(estimate, calm)[barrier] if is_change else 0)
            )

        found = []
        for time in (0, self.period):
            plan = np.zeros(ends[1] + len(centre))
            for _ in range(4 if is_change else 2):
                here, falls = value(plan, time), np.zeros(len(plan))
                for index in moves:
                    falls[index] = here - value(plan + 1e-3 * (np.arange(len(plan)) == index), time)
                plan = np.where(falls < 0, -1.0, 1.0)
                if self.is_ball:
                    plan[: ends[0]] = falls[: ends[0]] / max(float(np.linalg.norm(falls[: ends[0]])), 1e-300)
                found.append(value(plan, time))
            found.append(value(plan, self.period / 2))
        return min(found)

    def judge(self, estimate: Array, chosen: Array, with_paper: bool = False) -> tuple[float, float]:
        """For the barrier that is nearest to failing: its true least ξ, and how much less the paper's condition sees."""
        signal = np.concatenate([chosen, np.zeros(len(self.signal_error) - len(chosen))])
        here = self.conditions(estimate, signal)
        gains = np.array(
            [self.conditions(estimate, signal + step) - here for step in np.eye(len(signal))[: len(chosen)]]
        )
        # A barrier's room is measured in how much the input can change it.
        room = here / np.maximum(np.abs(gains).T @ self.any_signal[1][: len(chosen)], 1e-12)
        results = []
        for barrier in np.argsort(room)[:3]:
            worst = self.least(barrier, estimate, (signal, self.signal_error), False)
            change = self.least(barrier, estimate, self.any_signal, True) if with_paper else -1.0
            paper = here[barrier] + change - np.abs(gains[:, barrier]) @ self.signal_error[: len(chosen)]
            results.append((worst, worst - paper))
        return min(results, key=lambda own: own[0] / abs(own[1]))


def arm_plant(arm: Arm, balls: int, moving: bool = True) -> Plant:
    """An arm among balls. Only one barrier is judged at a time, so they may all get the same push."""
    states, inputs = len(arm.state_error), arm.joints

    def rates(state: Array, signal: Array) -> Array:
        theirs = np.zeros((balls, 7))
        theirs[:, :3], theirs[:, 4:] = state[states:].reshape(-1, 7)[:, 4:], signal[inputs:]
        return np.concatenate([arm.rates(state[:states], signal[:inputs]), theirs.ravel()])

    def conditions(state: Array, signal: Array) -> Array:
        return arm.levels(state[:states], signal[:inputs], state[states:].reshape(-1, 7), signal[inputs:])[1]

    pushes = np.full(3, PUSH * moving)
    return Plant(
        rates,
        conditions,
        float(arm.period[0]),
        np.concatenate([arm.state_error, np.tile(BALL_ERROR * moving, balls)]),
        np.concatenate([arm.input_error, pushes]),
        (np.zeros(inputs + 3), np.concatenate([arm.inputs[:, 1], pushes])),
    )


def draw(arm: Arm, rng: np.random.Generator) -> tuple[Array, Array]:
    """A state and a nominal input. Torques are those of some acceleration, since nearly any others break a speed limit."""
    state, nominal = (np.array(rng.uniform(*own.T)) for own in (arm.limits, arm.inputs))
    if arm.mode != "velocity":
        state = np.concatenate([state, rng.uniform(-arm.speeds, arm.speeds)])
    if arm.mode == "torque":
        nominal = np.clip(arm.torques(state, 5 * rng.uniform(-arm.speeds, arm.speeds)), *arm.inputs.T)
    return state, nominal
