"""Arms and swarms beside DAQP and cbfpy, in one run, with their waste, their builds and their growth.

    pip install daqp 'cbfpy[elastiqp]' example-robot-data pin
    python benches/scale.py [WORD]

With a WORD it runs only the models whose names hold it. peers.py tells how the peers are timed.
"""

import json
import re
import resource
import statistics
import subprocess
import sys
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parent.parent
sys.path.append(str(ROOT / "tests/robots"))

import numpy as np
from adversary import Plant, arm_plant, draw
from arms import Arm, Array
from peer_models import PeerModel, arm_model, swarm_model
from peers import time_cbfpy, time_daqp

FOLDER = ROOT / "target/scale"
COMMAND = ROOT / "target/release/cbf"
BACKENDS = ("qpax", "elastiqp")
CASES, JUDGED, HARD_CASES = 200, 40, 60
MAIN = """
#[path = {timing}]
mod timing;
mod model;

fn main() {{
    let candidates = std::io::stdin().lines().map(|line| serde_json::from_str(&line.unwrap()).unwrap());
    if let Some(count) = std::env::args().nth(1) {{
        let case = |[x, u, members]: timing::Candidate| (x.try_into().unwrap(), u.try_into().unwrap(), members);
        let cases: Vec<_> = candidates.take(count.parse().unwrap()).map(case).collect();
        return println!("{{}}", timing::measure_cases::<model::Model, _, _, _>(&cases, {parameters}));
    }}
    println!("{{}}", timing::measure::<model::Model, _, _, _>({cases}, candidates, {parameters}));
}}
"""


# Gives an estimate, a nominal input and the numbers of any family.
Draw = Callable[[np.random.Generator], list[Array]]


@dataclass
class System:
    text: str
    draw: Draw
    # States that are hard on the QP, by name. They need not be admitted.
    hard: dict[str, Draw]
    bounds: Array
    plant: Plant
    # The judge's state, from a case's estimate and family.
    state: Callable[[Array, Array], Array]
    peer: PeerModel | None


def panda(mode: str, balls: int, moving: bool = False, with_peer: bool = True) -> System:
    """The real Panda in the clutter of the peer's example, where the balls stand still."""
    arm = Arm(COMMAND, "panda", mode, FOLDER / "imported.cbf", f"--balls={balls}")
    text, fields = arm.model.text, 7 if moving else 4
    if not moving:
        text = re.sub(r"^(disturbance|rates|parameter_error|values) = .*\n|, speed\[3\] in [^;]*", "", text, flags=re.M)

    def case(rng: np.random.Generator) -> list[Array]:
        clutter = rng.uniform([0.2, -0.4, 0.1, 0.01] + [-0.2] * 3, [0.8, 0.4, 0.3, 0.1] + [0.2] * 3, (balls, 7))
        return [*draw(arm, rng), clutter[:, :fields].ravel()]

    def state(estimate: Array, members: Array) -> Array:
        return np.concatenate([estimate, np.pad(members.reshape(-1, fields), [(0, 0), (0, 7 - fields)]).ravel()])

    def among_the_links(rng: np.random.Generator) -> list[Array]:
        clutter = rng.uniform([-0.3, -0.3, 0.2, 0.05] + [-0.2] * 3, [0.3, 0.3, 0.9, 0.1] + [0.2] * 3, (balls, 7))
        return [*draw(arm, rng), clutter[:, :fields].ravel()]

    peer = arm_model(arm) if with_peer and not moving else None
    return System(
        text, case, {"any pose": case, "balls in the links": among_the_links}, arm.inputs, arm_plant(arm, balls, moving), state, peer
    )


def swarm(count: int, with_peer: bool = True) -> System:
    """The textbook's swarm. The floor grows with the number of pairs, so that as many are near each other."""
    text = re.sub(r"\b20\b", str(count), (ROOT / "examples/textbook/swarm.cbf").read_text())
    pairs, size, zeros = np.tril_indices(count, -1), 2 * count, np.zeros(2 * count)

    def conditions(state: Array, signal: Array) -> Array:
        way, speed = (own.reshape(-1, 2)[pairs[0]] - own.reshape(-1, 2)[pairs[1]] for own in (state, signal))
        distance = np.linalg.norm(way, axis=1)
        return np.array(np.sum(way * speed, axis=1) / distance + 2 * (distance - 0.3))

    def gathering(gaps: tuple[float, float], jitter: float, rng: np.random.Generator) -> list[Array]:
        """A triangular lattice, told to go to its middle."""
        rows = round(count**0.5 * 0.8)
        lattice = np.array([[own // rows + own % rows / 2, own % rows * 0.75**0.5] for own in range(count)])
        positions = (rng.uniform(*gaps) * (lattice - lattice.mean(axis=0))).ravel() + rng.uniform(-jitter, jitter, size)
        return [positions, -3 * positions, np.zeros(0)]

    kinds = {"packed": ((0.33, 0.36), 0.002), "touching": ((0.29, 0.32), 0.01), "overlapping": ((0.05, 0.25), 0.04)}
    return System(
        text,
        lambda rng: [rng.uniform(-count / 5, count / 5, size), rng.uniform(-1, 1, size), np.zeros(0)],
        {name: partial(gathering, *own) for name, own in kinds.items()},
        np.tile([-1.0, 1.0], (size, 1)),
        Plant(lambda _, signal: signal, conditions, 0.02, zeros + 0.005, zeros, (zeros, zeros + 1), is_ball=True),
        lambda estimate, _: estimate,
        swarm_model(count) if with_peer else None,
    )


SYSTEMS: dict[str, Callable[[], System]] = {
    "Panda, velocity": lambda: panda("velocity", 25),
    "Panda, acceleration": lambda: panda("acceleration", 25),
    "Panda, torque": lambda: panda("torque", 25),
    "Panda, velocity, balls that move": lambda: panda("velocity", 25, moving=True),
    "20 robots": lambda: swarm(20),
}


GROWTH: dict[str, Callable[[], System]] = {
    **{
        f"Growth: Panda, velocity, {count} balls": partial(panda, "velocity", count, with_peer=False)
        for count in (5, 80, 250)
    },
    **{f"Growth: {count} robots": partial(swarm, count, with_peer=False) for count in (4, 10, 40)},
}


def cpu_seconds() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def build(system: System) -> tuple[int, float]:
    """Builds the program that times a model. It returns the bytes of Rust, and the seconds of CPU from text to program."""
    (FOLDER / "model.cbf").write_text(system.text)
    has_family = "balls = [" in system.text
    parameters = "|own| model::ModelParameters { balls: own.as_chunks().0 }" if has_family else "|_| ()"
    timing = json.dumps(str(ROOT / "benches/timing.rs"))
    (FOLDER / "src/main.rs").write_text(MAIN.format(timing=timing, cases=CASES, parameters=parameters))
    start = cpu_seconds()
    for command in (
        [str(COMMAND), *"generate model.cbf --target rust --out src --force".split()],
        "cargo build --quiet --release".split(),
    ):
        subprocess.run(command, cwd=FOLDER, check=True, stdout=subprocess.DEVNULL)
    return (FOLDER / "src/model.rs").stat().st_size, cpu_seconds() - start


def run(system: System, hard: Draw | None = None) -> dict[str, Any]:
    """Feeds the program cases until it has enough."""
    rng, draw = np.random.default_rng(1), hard or system.draw
    command = [str(FOLDER / "target/release/scale"), *([str(HARD_CASES)] if hard else [])]
    with (FOLDER / "result.json").open("w") as result:
        program = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=result, bufsize=0)
        try:
            while program.stdin:
                program.stdin.write(json.dumps([part.tolist() for part in draw(rng)]).encode() + b"\n")
        except BrokenPipeError:
            assert program.wait() == 0
    return {"bounds": system.bounds, **json.loads((FOLDER / "result.json").read_text())}


def waste(system: System, cases: list[dict[str, Any]]) -> float:
    """As docs/figures.md defines it."""
    inside = [case for case in cases if case["certified"]]
    changed = [
        own for own in inside if np.abs(np.array(own["input"]) - own["nominal"]).max() > 0.01 * system.bounds.max()
    ]
    states = (system.state(np.array(case["estimate"]), np.array(case["members"])) for case in changed[:JUDGED])
    results = [
        system.plant.judge(state, np.array(case["input"]), True) for state, case in zip(states, changed, strict=False)
    ]
    assert min(worst for worst, _ in results) >= 0, "a certificate is false"
    return sum(worst for worst, _ in results) / sum(given_away for _, given_away in results)


def prepare() -> None:
    subprocess.run("cargo build --quiet --release -p cbf-cli".split(), cwd=ROOT, check=True)
    (FOLDER / "src").mkdir(parents=True, exist_ok=True)
    dependencies = f"cbf-runtime = {{ path = '{ROOT / 'cbf-runtime'}' }}\nfastrand = '2'\nserde_json = '1'\n"
    (FOLDER / "Cargo.toml").write_text(
        f"[package]\nname = 'scale'\nedition = '2024'\n[workspace]\n[dependencies]\n{dependencies}"
    )
    (FOLDER / "src/main.rs").write_text("fn main() {}")
    subprocess.run("cargo build --quiet --release".split(), cwd=FOLDER, check=True)


def hard_rows(name: str, system: System) -> list[str]:
    """A row of the second table for each kind of hard state. The model's program must have been built."""
    rows = []
    for kind, hard in system.hard.items():
        result = run(system, hard)
        ours, daqp = result["ours"], statistics.mean(time_daqp(result))
        cells = [
            *(f"{time / 1000:.0f}" for time in (statistics.mean(ours), max(ours), daqp)),
            f"{statistics.mean(ours) / daqp:.1f}",
            f"{max(ours) / 1e9 / system.plant.period:.2f}",
            f"{statistics.mean(case['certified'] for case in result['cases']):.0%}",
        ]
        rows.append(f"| {name} | {kind} | {' | '.join(cells)} |")
    return rows


def main() -> None:
    prepare()
    hard = [f"| Model | States | Mean (µs) | Slowest (µs) | DAQP (µs) | Over DAQP | Slowest over period | Certified |\n{'|---' * 8}|"]
    titles = "Barriers | Mean (µs) | Slowest (µs) | DAQP (µs) | Over DAQP | cbfpy, each backend (µs) | Certified | Waste | Rust (kB) | Build (s)"
    print(f"| Model | {titles} |\n{'|---' * 11}|")
    for name, make in (SYSTEMS | GROWTH).items():
        if sys.argv[1:] and sys.argv[1] not in name:
            continue
        system = make()
        (size, seconds), result = build(system), run(system)
        ours, daqp = statistics.mean(result["ours"]), statistics.mean(time_daqp(result))
        times = (
            statistics.mean(time_cbfpy(result, peer, 8, backend))
            for peer in [system.peer]
            if peer
            for backend in BACKENDS
        )
        cbfpy = ", ".join(f"{time / 1000:.0f}" for time in times)
        cells = [
            len(result["cases"][0]["constants"]),
            *(f"{time / 1000:.1f}" for time in (ours, max(result["ours"]), daqp)),
            f"{ours / daqp:.2f}",
            cbfpy,
            f"{statistics.mean(case['certified'] for case in result['cases']):.1%}",
            f"{waste(system, result['cases']):.3f}" if name in SYSTEMS else "",
            f"{size / 1000:.0f}",
            f"{seconds:.0f}",
        ]
        print(f"| {name} | {' | '.join(map(str, cells))} |", flush=True)
        hard += hard_rows(name, system)
    print("", *hard, sep="\n")


if __name__ == "__main__":
    main()
