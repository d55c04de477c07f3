# ruff: noqa: E402, I001
import numpy as np
import sdcbf

cart = sdcbf.Filter("state = [p, v], input = [u in -1..=1], dynamics = [v, u], h = 1 - p, gamma = 2, period = 0.01")

x = np.array([0.0, 0.0])
monitor = sdcbf.Monitor(cart.admits(x))
for _ in range(1000):
    outcome = cart.filter(x, [0.3])  # the estimate, and the input that you want
    assert monitor.observe(outcome)  # true while h ≥ 0 is proved
    rate = cart.dynamics(x, outcome.input)
    x += cart.period * (rate + [cart.period * rate[1] / 2, 0])  # exact for this model
assert 0 <= cart.barriers(x)[0] < 0.01

rover = sdcbf.Filter("""
    state = [x, y], input = [vx in -1..=1, vy in -1..=1], parameters = [size, rocks = [cx, cy, r; 8]],
    dynamics = [vx, vy], h = (x - cx)^2 + (y - cy)^2 - (r + size)^2, gamma = 2, period = 0.02,
""")
estimates = np.random.default_rng(0).uniform(-2, 2, (10_000, 2))
parameters = {"size": 0.1, "rocks": [[1, 0, 0.5], [-1, 1, 0.2]]}
settings = sdcbf.Settings(period=0.05, state_error=0.03)

outcomes = rover.filter(estimates, [1, 0], parameters, settings=settings)
admitted = rover.admits(estimates, parameters, settings=settings)
assert outcomes.input.shape == (10_000, 2)
assert (outcomes.status[admitted] == sdcbf.Status.CERTIFIED).all()

import sympy

angle, rate, torque = sympy.symbols("theta omega tau")
pendulum = sdcbf.Filter(
    state={angle: (-1, 1), rate: (-4, 4)},
    input={torque: (-20, 20)},
    f=sympy.Matrix([rate, 9.81 * sympy.sin(angle)]),
    g=sympy.Matrix([0, 1]),
    h={"left": 0.5 + angle, "right": 0.5 - angle},
    gamma=4,
    period=0.01,
)
print(pendulum.source)  # the model, as a .cbf file holds it

starter = sdcbf.Filter("cart.cbf")
proof = starter.check(forever=True)
assert proof.verdict == "proved", proof

simulation = starter.simulate(duration=5)
assert simulation.is_safe and simulation.runs["filter_worst"]["state.p"].max() < 1
with open("report.html", "w", encoding="utf-8") as page:
    page.write(simulation.html)

starter.generate("cart", target="c")

safe = sdcbf.synthesize(
    state={"p": (-1, 1), "v": (-2, 2)}, input={"u": (-1, 1)}, dynamics=["v", "u"], period=0.01, linear=True, max_barriers=4
)
print(safe.summary)
with open("safe.cbf", "w", encoding="utf-8") as file:
    file.write(safe.source)
assert sdcbf.Filter("safe.cbf").admits([0, 0])

import gymnasium
from sdcbf.gymnasium import SafeActions

# Each step of this car changes its speed by 0.0015·push, and by up to 0.0025 for the slope.
# A steep slope can beat the motor, and then `proved` turns false.
slow = sdcbf.Filter("""
    state = [speed], input = [push in -1..=1], disturbance = [slope in -0.0025..=0.0025],
    dynamics = [0.0015*push + slope], h = 0.03 - speed, gamma = 0.2, period = 1, state_error = 1e-8,
""")
env = SafeActions(gymnasium.make("MountainCarContinuous-v0"), slow, state=lambda observation: observation[1:])
env.reset(seed=0)
observation, reward, terminated, truncated, info = env.step(env.action_space.sample())
assert info["sdcbf"]["status"] == sdcbf.Status.CERTIFIED and info["sdcbf"]["proved"]
