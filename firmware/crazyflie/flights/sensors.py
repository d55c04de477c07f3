"""What the controller is told: a late and noisy estimate at 100 Hz, and a shaken, biased accelerometer."""

from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np
from jax.scipy.spatial.transform import Rotation

TICK = 0.001
GRAVITY = np.array([0.0, 0.0, 9.81])
# The estimate is taken this many ticks before it is given out, and then held: it is 2 to 11 ms old.
ESTIMATE_TICKS, LATENCY_TICKS = 10, 2
# The greatest errors along each axis, in SI units. Noise is uniform, and a bias is drawn once for a flight.
POSITION_NOISE, VELOCITY_NOISE = 0.003, 0.015
ATTITUDE_NOISE, ATTITUDE_BIAS = 0.002, 0.01
GYROSCOPE_NOISE = 0.05
ACCELEROMETER_NOISE, ACCELEROMETER_BIAS, ACCELEROMETER_RANGE = 1.7, 0.2, 235.0
# Each rotor shakes the frame at its own frequency, with this amplitude.
VIBRATION = 4.0
# The firmware's two-pole low-pass filters, in Hz.
GYROSCOPE_CUTOFF, ACCELEROMETER_CUTOFF = 80.0, 30.0


class Truth(NamedTuple):
    position: Any
    velocity: Any
    acceleration: Any
    attitude: Any
    body_rates: Any


class Readings(NamedTuple):
    position: Any
    velocity: Any
    acceleration: Any
    attitude: Any
    body_rates: Any
    specific_force: Any


class Sensors(NamedTuple):
    readings: Readings
    # The position, velocity and attitude that are yet to be given out.
    pending: Any
    # Each filter's output and its rate.
    gyroscope: Any
    accelerometer: Any
    rotor_angles: Any
    attitude_bias: Any
    accelerometer_bias: Any


def unread(truth: Truth, random: np.random.Generator) -> Sensors:
    return Sensors(
        readings=Readings(*truth, GRAVITY),
        pending=np.concatenate([truth.position, truth.velocity, truth.attitude]),
        gyroscope=np.zeros((2, 3)),
        accelerometer=np.array([GRAVITY, np.zeros(3)]),
        rotor_angles=np.zeros(4),
        attitude_bias=ATTITUDE_BIAS * random.uniform(-1, 1, 3),
        accelerometer_bias=ACCELEROMETER_BIAS * random.uniform(-1, 1, 3),
    )


def low_passed(state: Any, value: Any, cutoff: float) -> Any:
    frequency = 2 * np.pi * cutoff
    rate = state[1] + TICK * frequency * (frequency * (value - state[0]) - np.sqrt(2) * state[1])
    return jnp.stack([state[0] + TICK * rate, rate])


def sense(sensors: Sensors, truth: Truth, rotors: Any, noise: Any, tick: Any) -> Sensors:
    rotation, old = Rotation.from_quat(truth.attitude), sensors.readings
    tilted = rotation * Rotation.from_rotvec(sensors.attitude_bias + ATTITUDE_NOISE * noise[0])
    taken = jnp.concatenate(
        [truth.position + POSITION_NOISE * noise[1], truth.velocity + VELOCITY_NOISE * noise[2], tilted.as_quat()]
    )
    pending = jnp.where(tick % ESTIMATE_TICKS == 0, taken, sensors.pending)
    held = jnp.concatenate([old.position, old.velocity, old.attitude])
    position, velocity, attitude = jnp.split(jnp.where(tick % ESTIMATE_TICKS == LATENCY_TICKS, pending, held), [3, 6])

    angles = (sensors.rotor_angles + TICK * rotors * np.pi / 30) % (2 * np.pi)
    shaking = VIBRATION * jnp.sum(jnp.sin(angles) * (rotors > 8000)) + ACCELEROMETER_NOISE * noise[3]
    felt = rotation.apply(truth.acceleration + GRAVITY, inverse=True) + sensors.accelerometer_bias + shaking
    felt = jnp.clip(felt, -ACCELEROMETER_RANGE, ACCELEROMETER_RANGE)
    accelerometer = low_passed(sensors.accelerometer, felt, ACCELEROMETER_CUTOFF)
    gyroscope = low_passed(sensors.gyroscope, truth.body_rates + GYROSCOPE_NOISE * noise[4], GYROSCOPE_CUTOFF)
    acceleration = Rotation.from_quat(attitude).apply(accelerometer[0]) - GRAVITY
    readings = Readings(position, velocity, acceleration, attitude, gyroscope[0], accelerometer[0])
    return sensors._replace(
        readings=readings, pending=pending, gyroscope=gyroscope, accelerometer=accelerometer, rotor_angles=angles
    )
