"""crazyflow's vehicles under its Mellinger controller. The ground, a sagging battery and the sensors are added here."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import crazyflow  # noqa: F401  It must configure SciPy first.
import jax
import jax.numpy as jnp
import numpy as np
from crazyflow.control import load_fn_params as control_parameters
from crazyflow.control.mellinger import attitude2force_torque, force_torque2rotor_vel, state2attitude
from crazyflow.dynamics.core import load_fn_params as dynamics_parameters
from crazyflow.dynamics.first_principles import dynamics
from jax.scipy.spatial.transform import Rotation
from logic import Array
from sensors import TICK, Readings, Sensors, Truth, sense, unread

VEHICLES = ("cf2x_P250", "cf2x_T350", "cf21B_500")
FULL_THRUST = 65535.0
# The battery has lost all of its sag after this many seconds.
SAG_TIME = 20.0
# Near the ground the rotors lift this much more, fading over this height.
GROUND_EFFECT, GROUND_EFFECT_HEIGHT = 0.06, 0.04
# The centre of mass is this far off along x and y, in metres.
IMBALANCE = (0.0005, -0.0003)


@dataclass(frozen=True)
class Airframe:
    vehicle: str
    # The true mass over the identified one, and the share of its thrust that the battery loses.
    mass: float = 1.0
    sag: float = 0.0

    def parameters(self) -> dict[str, Any]:
        body = dynamics_parameters(dynamics, self.vehicle)
        return {
            "body": body | {"mass": body["mass"] * self.mass},
            "position": control_parameters(state2attitude, self.vehicle),
            "attitude": control_parameters(attitude2force_torque, self.vehicle),
            "mixer": control_parameters(force_torque2rotor_vel, self.vehicle),
            "sag": self.sag,
        }


class Orders(NamedTuple):
    """For the inner loop. With `is_stock` it also runs its own position loop and thrust scale, as the stock controller."""

    is_on: Any
    is_stock: Any
    position: Any
    velocity: Any
    acceleration: Any
    attitude: Any
    heading: Any
    yaw_rate: Any
    thrust: Any
    yaw_limit: Any


class InnerLoop(NamedTuple):
    position_integral: Any
    attitude_integral: Any
    last_rates: Any
    thrust: Any
    rotor_command: Any


class Vehicle(NamedTuple):
    truth: Truth
    rotors: Any
    loop: InnerLoop
    sensors: Sensors


def about_z(angle: Any) -> Any:
    return jnp.array([0.0, 0.0, jnp.sin(angle / 2), jnp.cos(angle / 2)])


def steer(parameters: dict[str, Any], loop: InnerLoop, orders: Orders, readings: Readings) -> InnerLoop:
    """What the generated controller's `steer` does, with crazyflow's Mellinger in place of the firmware's."""
    position, velocity = (jnp.where(orders.is_stock, own, 0.0) for own in (readings.position, readings.velocity))
    setpoint = jnp.concatenate([orders.position, orders.velocity, orders.acceleration, about_z(orders.heading)])
    integral = jnp.where(orders.is_stock, loop.position_integral, 0.0)
    tilt, integral = state2attitude(position, orders.attitude, velocity, setpoint, integral, 500, **parameters["position"])
    full = 4 * parameters["attitude"]["thrust_max"]
    thrust = jnp.where(orders.is_on, jnp.where(orders.is_stock, tilt[3] / full, orders.thrust), 0.0)
    limits = parameters["attitude"]["torque_pwm_max"]
    limits = jnp.where(orders.is_stock, limits, limits.at[2].set(FULL_THRUST * orders.yaw_limit))
    rates = readings.body_rates.at[2].add(-orders.yaw_rate)
    gains = parameters["attitude"] | {"torque_pwm_max": limits}
    force, torque, turned = attitude2force_torque(
        orders.attitude, rates, tilt.at[3].set(full * thrust), loop.last_rates, loop.attitude_integral, 500, **gains
    )
    rotors = force_torque2rotor_vel(force, torque, **parameters["mixer"])
    integral, turned, rotors = (jnp.where(orders.is_on, value, 0.0) for value in (integral, turned, rotors))
    return InnerLoop(integral, turned, rates, thrust, rotors)


def move(parameters: dict[str, Any], vehicle: Vehicle, time: Any) -> Vehicle:
    position, velocity, _, attitude, rates = vehicle.truth
    lift = (1 - parameters["sag"] * jnp.minimum(time / SAG_TIME, 1.0)) * (
        1 + GROUND_EFFECT * jnp.exp(-position[2] / GROUND_EFFECT_HEIGHT)
    )
    body = parameters["body"] | {"rpm2thrust": parameters["body"]["rpm2thrust"] * lift}
    rotation = Rotation.from_quat(attitude)
    imbalance = jnp.cross(rotation.apply(jnp.array([*IMBALANCE, 0.0])), body["mass"] * body["gravity_vec"])
    _, _, acceleration, spin_up, rotor_change = dynamics(
        position, attitude, velocity, rates, vehicle.loop.rotor_command, vehicle.rotors, None, imbalance, **body
    )
    new_velocity, rates = velocity + TICK * acceleration, rates + TICK * spin_up
    position = position + TICK * new_velocity
    rests = position[2] <= 0
    new_velocity, rates = jnp.where(rests, 0.0, new_velocity), jnp.where(rests, 0.0, rates)
    turned = (rotation * Rotation.from_rotvec(TICK * rates)).as_quat()
    flat = attitude.at[:2].set(0.0)
    attitude = jnp.where(rests, flat / jnp.linalg.norm(flat), turned)
    position = jnp.where(rests, vehicle.truth.position.at[2].set(0.0), position)
    truth = Truth(position, new_velocity, (new_velocity - velocity) / TICK, attitude, rates)
    return vehicle._replace(truth=truth, rotors=vehicle.rotors + TICK * rotor_change)


def advance(parameters: dict[str, Any], vehicle: Vehicle, orders: Orders, noise: Any, tick: Any) -> Vehicle:
    steered = steer(parameters, vehicle.loop, orders, vehicle.sensors.readings)
    loop = jax.tree.map(lambda new, old: jnp.where(tick % 2 == 0, new, old), steered, vehicle.loop)
    vehicle = move(parameters, vehicle._replace(loop=loop), tick * TICK)
    return vehicle._replace(sensors=sense(vehicle.sensors, vehicle.truth, vehicle.rotors, noise, tick))


class Fleet:
    """Many vehicles, advanced together by one tick at a time."""

    def __init__(self, airframes: list[Airframe], seed: int) -> None:
        self.random = np.random.default_rng(seed)
        stack = lambda *values: jnp.asarray(np.array(values, np.float32))  # noqa: E731
        each = {airframe: airframe.parameters() for airframe in set(airframes)}
        self.parameters = jax.tree.map(stack, *(each[airframe] for airframe in airframes))
        none = np.zeros(3)
        truth = Truth(none, none, none, np.array([0.0, 0, 0, 1]), none)
        loop = InnerLoop(none, none, none, 0.0, np.zeros(4))
        self.vehicles = jax.tree.map(stack, *(Vehicle(truth, np.zeros(4), loop, unread(truth, self.random)) for _ in airframes))
        self.advance = jax.jit(jax.vmap(advance, (0, 0, 0, 0, None)))
        self.ticks = 0

    def nominal_hover_thrust(self) -> Array:
        """From the firmware's figures for the platform, which are not the vehicle's true ones."""
        return np.asarray(self.parameters["position"]["mass"] * 9.81 / (4 * self.parameters["position"]["thrust_max"]))

    def truth(self) -> Truth:
        return Truth(*map(np.asarray, self.vehicles.truth))

    def readings(self) -> Readings:
        return Readings(*map(np.asarray, self.vehicles.sensors.readings))

    def thrust(self) -> Array:
        return np.asarray(self.vehicles.loop.thrust)

    def tick(self, orders: Orders) -> None:
        noise = self.random.uniform(-1, 1, (len(orders.thrust), 5, 3)).astype(np.float32)
        self.vehicles = self.advance(self.parameters, self.vehicles, orders, noise, self.ticks)
        self.ticks += 1
