"""Times DAQP and cbfpy on the cases of the `speed` benchmark, in the same run.

    pip install daqp cbfpy
    python benches/peers.py

Peers solve the plain CBF-QP with no margin. DAQP's time is its own figure for set-up and
solve, so it leaves out building the rows. A case's time is its least over several rounds.
"""

import json
import statistics
import subprocess
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import daqp
import numpy as np
from peer_models import PeerModel, small_model

# isort: split
# JAX must not be loaded before peer_models has set it up.
import jax
import jax.numpy as jnp
from cbfpy import CBF, CBFConfig

ROUNDS = 25
# As in timing.rs.
LEAST_SECONDS = 4


def least_times(cases: list[Any], timed: Callable[[Any], float], rounds: int = ROUNDS) -> list[float]:
    each: list[list[float]] = []
    end = time.monotonic() + LEAST_SECONDS
    while len(each) < rounds or time.monotonic() < end:
        each.append([timed(case) for case in cases])
    return [1e9 * min(times) for times in zip(*each, strict=True)]


def time_daqp(system: dict[str, Any]) -> list[float]:
    low, high = np.array(system["bounds"]).T

    def timed(case: dict[str, Any]) -> float:
        lower = np.concatenate([low, -np.array(case["constants"])])
        upper = np.concatenate([high, np.full(len(case["constants"]), 1e30)])
        sense = np.zeros(len(lower), dtype=np.intc)
        info = daqp.solve(np.eye(len(low)), -np.array(case["nominal"]), np.array(case["gains"]), upper, lower, sense)[3]
        return float(info["setup_time"] + info["solve_time"])

    arrays = [{key: np.array(case[key]) for key in ("constants", "gains", "nominal")} for case in system["cases"]]
    return least_times(arrays, timed)


def cbfpy_filter(system: dict[str, Any], model: PeerModel, backend: str) -> tuple[Any, list[list[Any]]]:
    """The peer's filter, and each case's arguments."""
    cases = [
        [jnp.array(case[key]) for key in ("estimate", "nominal", "members") if case[key]] for case in system["cases"]
    ]
    methods = {
        "f": lambda _, z, *args, **kwargs: model.f(z),
        "g": lambda _, z, *args, **kwargs: model.g(z),
        **{f"h_{degree}": lambda _, z, *args, h=h, **kwargs: h(z, *args) for degree, h in model.barriers.items()},
        "alpha": lambda _, value, *args, **kwargs: model.poles[-1] * value,
        "alpha_2": lambda _, value, *args, **kwargs: model.poles[0] * value,
    }
    low, high = np.array(system["bounds"]).T
    config = type("Config", (CBFConfig,), methods)(
        n=len(cases[0][0]), m=len(low), u_min=low, u_max=high, backend=backend, init_args=tuple(cases[0][2:])
    )
    return CBF.from_config(config).safety_filter, cases


def time_cbfpy(system: dict[str, Any], model: PeerModel, rounds: int = ROUNDS, backend: str = "qpax") -> list[float]:
    plain, cases = cbfpy_filter(system, model, backend)
    safety_filter = jax.jit(plain)

    def timed(case: list[Any]) -> float:
        start = time.perf_counter()
        safety_filter(*case).block_until_ready()
        return time.perf_counter() - start

    return least_times(cases, timed, rounds)


def small_systems() -> list[dict[str, Any]]:
    command = ["cargo", "bench", "--quiet", "-p", "cbf-tests", "--bench", "speed", "--", "--json"]
    return list(json.loads(subprocess.check_output(command, cwd=Path(__file__).parent)))


def main() -> None:
    print("| System | Solver | Median (µs) | Mean (µs) | Slowest (µs) | Mean over ours |\n|---|---|---|---|---|---|")
    for system in small_systems():
        solvers = {
            "ours, whole call": system["ours"],
            "DAQP": time_daqp(system),
            "Clarabel": system["clarabel"],
            "cbfpy": time_cbfpy(system, small_model(system["name"])),
        }
        for solver, times in solvers.items():
            figures = [statistics.median(times), statistics.mean(times), max(times)]
            cells = " | ".join(f"{figure / 1000:.2f}" for figure in figures)
            print(f"| {system['name']} | {solver} | {cells} | {figures[1] / statistics.mean(system['ours']):.2f} |")


if __name__ == "__main__":
    main()
