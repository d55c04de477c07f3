"""The benchmarks' models as cbfpy wants them."""

import os
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

# What cbfpy's manual advises for speed on a CPU. It must come before JAX is loaded.
os.environ.update(
    JAX_ENABLE_X64="1",
    JAX_PLATFORMS="cpu",
    OPENBLAS_NUM_THREADS="1",
    XLA_FLAGS="--xla_cpu_multi_thread_eigen=false",
)

import jax
import jax.numpy as jnp
import numpy as np

Function = Callable[..., Any]


@dataclass
class PeerModel:
    f: Function
    g: Function
    # The barriers of each relative degree, from the state and any family's numbers.
    barriers: dict[int, Function]
    poles: tuple[float, ...]


def rocks_barrier(z: Any, members: Any) -> Any:
    ahead, rocks = z[:2] + 0.2 * jnp.array([jnp.cos(z[2]), jnp.sin(z[2])]), members.reshape(-1, 3)
    return jnp.sum((ahead - rocks[:, :2]) ** 2, axis=1) - rocks[:, 2] ** 2


def small_model(name: str) -> PeerModel:
    if name == "Example 1":
        return PeerModel(
            lambda z: jnp.array([-0.6 * z[0] - z[1], z[0] ** 3]),
            lambda z: jnp.array([[0.0], [z[1]]]),
            {1: lambda z: jnp.array([1 - z[0] - z[1] ** 2])},
            (3,),
        )
    if name == "Example 2":
        return PeerModel(
            lambda z: jnp.array([z[1], -(50 * z[0] + 3 * z[1]) / 1.5]),
            lambda z: jnp.array([[0.0], [1 / 1.5]]),
            {2: lambda z: jnp.array([10 - 25 * (z[0] - 0.5) ** 2])},
            (10, 10),
        )
    if name == "Example 3":
        return PeerModel(
            lambda z: jnp.concatenate([z[3:], jnp.zeros(3)]),
            lambda z: jnp.concatenate([jnp.zeros((3, 3)), jnp.eye(3)]),
            {2: lambda z: jnp.concatenate([jnp.array([0.5, 0.5, 0.6]) - z[:3], z[:3] + jnp.array([0.5, 0.5, 0.0])])},
            (2, 4),
        )
    return PeerModel(
        lambda z: jnp.zeros(3),
        lambda z: jnp.array([[jnp.cos(z[2]), 0.0], [jnp.sin(z[2]), 0.0], [0.0, 1.0]]),
        {1: rocks_barrier},
        (3,),
    )


def swarm_model(count: int) -> PeerModel:
    first, second = np.tril_indices(count, -1)

    def apart(z: Any) -> Any:
        return jnp.linalg.norm(z.reshape(-1, 2)[first] - z.reshape(-1, 2)[second], axis=1) - 0.3

    return PeerModel(lambda z: jnp.zeros(2 * count), lambda z: jnp.eye(2 * count), {1: apart}, (2,))


def arm_model(arm: Any) -> PeerModel:
    """A chain of joints that turn about z, among balls that stand still, with the same spheres and limits as ours."""
    count, inertias = arm.joints, list(arm.robot.inertias)[1:]
    placements = [own.homogeneous for own in list(arm.robot.jointPlacements)[1:]]
    bodies, local = np.array([body - 1 for body, _ in arm.spheres]), np.array([centre for _, centre in arm.spheres])
    masses, levers, spins = (
        np.array([getattr(own, part) for own in inertias]) for part in ("mass", "lever", "inertia")
    )

    def frames(q: Any) -> Any:
        chain = [jnp.eye(4)]
        for placement, cos, sin in zip(placements, jnp.cos(q), jnp.sin(q), strict=True):
            chain.append(chain[-1] @ placement @ jnp.eye(4).at[:2, :2].set(jnp.array([[cos, -sin], [sin, cos]])))
        return jnp.stack(chain[1:])

    def placed(own: Any, points: Any) -> Any:
        return jnp.einsum("sij,sj->si", own[:, :3, :3], points) + own[:, :3, 3]

    def positions(z: Any, members: Any) -> Any:
        centres, balls = placed(frames(z[:count])[bodies], local), members.reshape(-1, 4)
        gaps = jnp.linalg.norm(centres[:, None] - balls[:, :3], axis=2) - arm.radii[:, None] - balls[:, 3]
        floor = (centres[:, 2] - arm.radii)[np.array(arm.on_floor)]
        return jnp.concatenate([z[:count] - arm.limits[:, 0], arm.limits[:, 1] - z[:count], floor, gaps.ravel()])

    def jacobians(q: Any) -> tuple[Any, Any, Any]:
        """Those of each link's centre of mass and of its rotation, and its inertia in the base's frame."""
        own = frames(q)
        axes = own[None, :, :3, 2] * np.tri(count)[:, :, None]
        linear = jnp.cross(axes, placed(own, levers)[:, None] - own[None, :, :3, 3])
        return linear, axes, own[:, :3, :3] @ spins @ own[:, :3, :3].transpose(0, 2, 1)

    def inverse_mass(q: Any) -> Any:
        linear, angular, inertia = jacobians(q)
        return jnp.linalg.inv(
            jnp.einsum("l,lik,ljk->ij", masses, linear, linear)
            + jnp.einsum("lia,lab,ljb->ij", angular, inertia, angular)
        )

    def drift(z: Any) -> Any:
        q, v = z[:count], z[count:]
        (linear, angular, inertia), (bend, turn, _) = jax.jvp(jacobians, (q,), (v,))
        spin, forces = v @ angular, masses[:, None] * (v @ bend + np.array([0, 0, 9.81]))
        moments = jnp.einsum("lab,lb->la", inertia, v @ turn) + jnp.cross(spin, jnp.einsum("lab,lb->la", inertia, spin))
        bias = jnp.einsum("lik,lk->i", linear, forces) + jnp.einsum("lik,lk->i", angular, moments)
        return -inverse_mass(q) @ (bias + arm.robot.damping * v)

    if arm.mode == "velocity":
        return PeerModel(lambda z: jnp.zeros(count), lambda z: jnp.eye(count), {1: positions}, (10,))
    is_torque = arm.mode == "torque"
    return PeerModel(
        lambda z: jnp.concatenate([z[count:], drift(z) if is_torque else jnp.zeros(count)]),
        lambda z: jnp.concatenate(
            [jnp.zeros((count, count)), inverse_mass(z[:count]) if is_torque else jnp.eye(count)]
        ),
        {1: lambda z, _: jnp.concatenate([arm.speeds + z[count:], arm.speeds - z[count:]]), 2: positions},
        (10, 10),
    )
