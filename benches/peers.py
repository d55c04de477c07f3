"""Times DAQP and cbfpy on the cases of the `speed` benchmark, in the same run.

    pip install daqp cbfpy
    python benches/peers.py

Peers solve the plain CBF-QP with no margin. DAQP's time is its own figure for set-up and
solve, so it leaves out building the rows. A case's time is its least over several rounds.
"""

import json
import os
import statistics
import subprocess
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

# What cbfpy's manual advises for speed on a CPU. It must come before JAX is loaded.
os.environ.update(
    JAX_ENABLE_X64="1",
    JAX_PLATFORMS="cpu",
    OPENBLAS_NUM_THREADS="1",
    XLA_FLAGS="--xla_cpu_multi_thread_eigen=false",
)

import daqp
import jax
import jax.numpy as jnp
import numpy as np
from cbfpy import CBF, CBFConfig

ROUNDS = 25
Function = Callable[..., Any]


def least_times(cases: list[Any], timed: Callable[[Any], float]) -> list[float]:
    rounds = [[timed(case) for case in cases] for _ in range(ROUNDS)]
    return [1e9 * min(times) for times in zip(*rounds, strict=True)]


def time_daqp(system: dict[str, Any]) -> list[float]:
    low, high = np.array(system["bounds"]).T

    def timed(case: dict[str, Any]) -> float:
        lower = np.concatenate([low, -np.array(case["constants"])])
        upper = np.concatenate([high, np.full(len(case["constants"]), 1e30)])
        sense = np.zeros(len(lower), dtype=np.intc)
        info = daqp.solve(np.eye(len(low)), -np.array(case["nominal"]), np.array(case["gains"]), upper, lower, sense)[3]
        return float(info["setup_time"] + info["solve_time"])

    return least_times(system["cases"], timed)


def rocks_barrier(z: Any, rocks: Any) -> Any:
    ahead = z[:2] + 0.2 * jnp.array([jnp.cos(z[2]), jnp.sin(z[2])])
    return jnp.sum((ahead - rocks[:, :2]) ** 2, axis=1) - rocks[:, 2] ** 2


def peer_model(name: str) -> tuple[Function, Function, Function, tuple[float, ...]]:
    """The model's f, g, h and poles."""
    if name == "Example 1":
        return (
            lambda z: jnp.array([-0.6 * z[0] - z[1], z[0] ** 3]),
            lambda z: jnp.array([[0.0], [z[1]]]),
            lambda z: jnp.array([1 - z[0] - z[1] ** 2]),
            (3,),
        )
    if name == "Example 2":
        return (
            lambda z: jnp.array([z[1], -(50 * z[0] + 3 * z[1]) / 1.5]),
            lambda z: jnp.array([[0.0], [1 / 1.5]]),
            lambda z: jnp.array([10 - 25 * (z[0] - 0.5) ** 2]),
            (10, 10),
        )
    if name == "Example 3":
        return (
            lambda z: jnp.concatenate([z[3:], jnp.zeros(3)]),
            lambda z: jnp.concatenate([jnp.zeros((3, 3)), jnp.eye(3)]),
            lambda z: jnp.concatenate([jnp.array([0.5, 0.5, 0.6]) - z[:3], z[:3] + jnp.array([0.5, 0.5, 0.0])]),
            (2, 4),
        )
    return (
        lambda z: jnp.zeros(3),
        lambda z: jnp.array([[jnp.cos(z[2]), 0.0], [jnp.sin(z[2]), 0.0], [0.0, 1.0]]),
        rocks_barrier,
        (3,),
    )


def time_cbfpy(system: dict[str, Any]) -> list[float]:
    f, g, h, poles = peer_model(system["name"])
    cases = [
        [jnp.array(case["estimate"]), jnp.array(case["nominal"])]
        + ([jnp.array(case["rocks"]).reshape(-1, 3)] if case["rocks"] else [])
        for case in system["cases"]
    ]
    methods = {
        "f": lambda _, z, *args, **kwargs: f(z),
        "g": lambda _, z, *args, **kwargs: g(z),
        f"h_{len(poles)}": lambda _, z, *args, **kwargs: h(z, *args),
        "alpha": lambda _, value, *args, **kwargs: poles[-1] * value,
        "alpha_2": lambda _, value, *args, **kwargs: poles[0] * value,
    }
    low, high = np.array(system["bounds"]).T
    config = type("Config", (CBFConfig,), methods)(
        n=len(cases[0][0]), m=len(low), u_min=low, u_max=high, init_args=tuple(cases[0][2:])
    )
    safety_filter = jax.jit(CBF.from_config(config).safety_filter)

    def timed(case: list[Any]) -> float:
        start = time.perf_counter()
        safety_filter(*case).block_until_ready()
        return time.perf_counter() - start

    return least_times(cases, timed)


def main() -> None:
    command = ["cargo", "bench", "--quiet", "-p", "cbf-tests", "--bench", "speed", "--", "--json"]
    systems = json.loads(subprocess.check_output(command, cwd=Path(__file__).parent))
    print("| System | Solver | Median (µs) | Mean (µs) | Slowest (µs) | Mean over ours |\n|---|---|---|---|---|---|")
    for system in systems:
        solvers = {
            "ours, whole call": system["ours"],
            "DAQP": time_daqp(system),
            "Clarabel": system["clarabel"],
            "cbfpy": time_cbfpy(system),
        }
        for solver, times in solvers.items():
            figures = [statistics.median(times), statistics.mean(times), max(times)]
            cells = " | ".join(f"{figure / 1000:.2f}" for figure in figures)
            print(f"| {system['name']} | {solver} | {cells} | {figures[1] / statistics.mean(system['ours']):.2f} |")


if __name__ == "__main__":
    main()
