"""Holds Gymnasium's pendulum upright under random actions, and counts violations with and without the filter.

pip install '.[gymnasium]'
python examples/python/pendulum.py
"""

from typing import Any

import gymnasium
import numpy as np
import sdcbf
from sdcbf.gymnasium import SafeActions

STEP, LIMIT, EPISODES = 0.05, 0.3, 50

# The environment steps by semi-implicit Euler: ω += STEP·(15 sin θ + 3u), and then θ += STEP·ω.
# With a = θ − STEP·ω/2, that is exactly the motion ȧ = ω, ω̇ = 15 sin θₖ + 3u, in which θₖ is frozen at the sample.
# So the gap to the model is 15·(sin θₖ − sin a). Through a step, |θₖ − a| ≤ STEP·|ω|/2 + STEP²·|ω̇|/2,
# which is under 0.019 + 0.0132 while |ω| ≤ 0.75 and |θ| ≤ 0.3. The gap is then under 0.49.
CONSTRAINTS = f"""
state = [a in -{LIMIT}..={LIMIT}, w in -0.75..=0.75],
input = [u in -2..=2],
disturbance = [euler in -0.49..=0.49],
dynamics = [w, 15*sin(a) + 3*u + euler],
h = [left = {LIMIT} - (a + {STEP}*0.75/2), right = {LIMIT} + (a - {STEP}*0.75/2)],
period = {STEP},
# Observations and actions are rounded to single precision.
state_error = [1e-6, 1e-6],
input_error = [1e-6],
"""


def angle(observation: Any) -> Any:
    return np.arctan2(observation[..., 1], observation[..., 0], dtype=float)


def state(observation: Any) -> Any:
    """For one observation or a batch."""
    speed = observation[..., 2].astype(float)
    return np.stack([angle(observation) - STEP * speed / 2, speed], axis=-1)


def run(env: gymnasium.Env[Any, Any]) -> tuple[int, int, int]:
    """Counts the steps, those that end past the limit, and those that were proved safe beforehand."""
    steps = violations = proved = 0
    env.action_space.seed(0)
    for episode in range(EPISODES):
        env.reset(seed=episode, options={"x_init": 0.1, "y_init": 0.1})
        has_ended = False
        while not has_ended:
            observation, _, terminated, truncated, info = env.step(env.action_space.sample())
            steps, violations = steps + 1, violations + int(abs(angle(observation)) > LIMIT)
            proved += "sdcbf" in info and info["sdcbf"]["proved"]
            has_ended = terminated or truncated
    return steps, violations, proved


def main() -> None:
    upright = sdcbf.synthesize(CONSTRAINTS, linear=True, max_barriers=6)
    print(upright.summary)
    plain, filtered = gymnasium.make("Pendulum-v1"), SafeActions(gymnasium.make("Pendulum-v1"), upright, state)
    for label, env in ("No filter", plain), ("Filtered", filtered):
        steps, violations, proved = run(env)
        print(f"{label}: {violations} violations in {steps} steps, of which {proved} were proved safe")


if __name__ == "__main__":
    main()
