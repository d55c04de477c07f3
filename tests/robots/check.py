"""Imports the Panda, the UR5 and the Kinova from their real URDFs, and holds the models to Pinocchio and MuJoCo.

pip install example-robot-data mujoco pin
cargo test --workspace --no-run
python tests/robots/check.py
"""

import itertools
import json
import subprocess
import tempfile
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any

import coal
import numpy as np
import world
from adversary import arm_plant, draw
from arms import ROBOTS, Arm, Array

BUILD = Path(__file__).resolve().parents[2] / "target/debug"
CASES, JUDGED = 100, 8


class Filter:
    def __init__(self, arm: Arm) -> None:
        self.process = subprocess.Popen(
            [BUILD / "examples/answer", arm.path], stdin=subprocess.PIPE, stdout=subprocess.PIPE
        )

    def __call__(self, estimate: Array, nominal: Array, balls: Array) -> dict[str, Any]:
        assert self.process.stdin and self.process.stdout
        self.process.stdin.write(
            json.dumps([own.ravel().tolist() for own in (estimate, nominal, balls)]).encode() + b"\n"
        )
        self.process.stdin.flush()
        return dict(json.loads(self.process.stdout.readline()))


def least_room(arm: Arm) -> float:
    """How far inside a sphere of its own link every vertex is, and points all over each shape's convex hull."""
    rng, least = np.random.default_rng(0), np.inf
    for shape in (own for own in arm.shapes.geometryObjects if own.parentJoint > 0):
        if isinstance(shape.geometry, coal.Box):
            points = np.array(list(itertools.product([-1, 1], repeat=3))) * shape.geometry.halfSide
        else:
            points = shape.geometry.vertices()
        between = np.einsum(
            "pk,pki->pi", rng.dirichlet([0.5] * 3, 20_000), points[rng.integers(len(points), size=(20_000, 3))]
        )
        points = np.concatenate([points, between]) @ shape.placement.rotation.T + shape.placement.translation
        own = [
            (centre, radius)
            for (body, centre), radius in zip(arm.spheres, arm.radii, strict=True)
            if body == shape.parentJoint
        ]
        least = min(
            least, np.max([radius - np.linalg.norm(points - centre, axis=1) for centre, radius in own], axis=0).min()
        )
    return float(least)


def agreement(arm: Arm, answer: Filter) -> tuple[float, float]:
    """The largest difference from Pinocchio in an h, and in a rate as a share of the largest. Certificates are attacked too."""
    rng, plant, levels, rates, judged = np.random.default_rng(0), arm_plant(arm, world.BALLS), 0.0, 0.0, 0
    for case in range(50 * CASES):
        if case >= CASES and judged == JUDGED:
            return levels, rates
        state, nominal = draw(arm, rng)
        balls = rng.uniform([-0.6, -0.6, 0.1, 0.02] + [-0.2] * 3, [0.6, 0.6, 0.8, 0.1] + [0.2] * 3, (world.BALLS, 7))
        given, expected = answer(state, nominal, balls), arm.rates(state, nominal)
        chosen = np.array(given["input"])
        h, condition = arm.levels(state, chosen, balls, np.zeros(3))
        levels = max(levels, np.abs(h - given["h"]).max())
        rates = max(rates, np.abs(expected - given["rates"]).max() / np.abs(expected).max())
        assert np.all(np.array([-np.inf if own is None else own for own in given["slacks"]]) <= condition + 1e-6)
        if given["status"] == "Certified" and np.any(chosen != nominal) and judged < JUDGED:
            judged += 1
            assert plant.judge(np.concatenate([state, balls.ravel()]), chosen)[0] >= -1e-6, "a certificate is false"
    raise AssertionError("too few inputs are changed and certified")


def check(name: str, mode: str) -> str:
    with tempfile.TemporaryDirectory() as folder:
        arm = Arm(BUILD / "cbf", name, mode, Path(folder) / "arm.cbf", f"--balls={world.BALLS}")
        answer, room, model = Filter(arm), least_room(arm), world.build(arm, Path(folder))
        levels, rates = agreement(arm, answer)
        free, held = world.run(arm, model, None), world.run(arm, model, answer)
    row = f"| {name} | {mode} | {1000 * room:.2f} | {levels:.0e} | {rates:.0e} | {free.touches} | {held.touches} | {1000 * held.nearest:.1f} | {held.uncertified} |"
    is_right = room >= 0 and levels < 1e-7 and rates < 1e-5
    is_safe = min(free.touches) > 0 and max(held.touches) == 0 and held.nearest < 0.02
    return row + ("" if is_right and is_safe else " FAILED")


def main() -> None:
    titles = "Room in the spheres (mm) | h (m) | Rates | Steps touching a ball, the floor | Filtered | Nearest ball (mm) | Uncertified"
    print(f"| Arm | Input | {titles} |\n{'|---' * 9}|")
    with ProcessPoolExecutor() as pool:
        rows = list(
            pool.map(check, *zip(*itertools.product(ROBOTS, ("torque", "velocity", "acceleration")), strict=True))
        )
    print("\n".join(rows))
    assert not any("FAILED" in row for row in rows)


if __name__ == "__main__":
    main()
