"""The Python package beside the compiled filter and cbfpy, in one run, on the cases of peers.py and scale.py.

    pip install . daqp 'cbfpy[elastiqp]' example-robot-data pin
    python benches/wheel.py

Each figure is the least time for all cases in a row, over their number. cbfpy has the quicker of its two backends.
"""

import time
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np
import scale
import sdcbf
from peer_models import PeerModel, small_model
from peers import cbfpy_filter, least_times, small_systems

# isort: split
import jax

# A batch has this many copies of the cases, so that a second thread pays.
COPIES = 10


def microseconds(work: Callable[[], object], calls: int) -> float:
    def timed(_: None) -> float:
        start = time.perf_counter()
        work()
        return time.perf_counter() - start

    return least_times([None], timed, rounds=3)[0] / calls / 1000


def ours(system: dict[str, Any]) -> list[float]:
    """The seconds until the filter is ready. Then the time of a single call, and of one in a batch on one core and on all."""
    start = time.perf_counter()
    own = sdcbf.Filter(system["source"])
    ready, cases = time.perf_counter() - start, system["cases"] * COPIES
    estimates, nominals, members = (
        np.array([case[key] for case in cases]) for key in ("estimate", "nominal", "members")
    )
    families = {family.name: members.reshape(len(cases), *family.shape) for family in own._description.parameters}
    rows = [
        (estimates[row], nominals[row], {key: each[row] for key, each in families.items()} or None)
        for row in range(len(system["cases"]))
    ]
    assert np.array_equal(own.filter(estimates, nominals, families).input, [case["input"] for case in cases])

    def one_by_one() -> None:
        for estimate, nominal, parameters in rows:
            own.filter(estimate, nominal, parameters)

    batches = (partial(own.filter, estimates, nominals, families, threads=threads) for threads in (1, None))
    return [ready, microseconds(one_by_one, len(rows)), *(microseconds(batch, len(cases)) for batch in batches)]


def theirs(system: dict[str, Any], model: PeerModel, backend: str) -> list[float]:
    """The time of a single call, and of one under `vmap`."""
    plain, cases = cbfpy_filter(system, model, backend)
    single, batch = jax.jit(plain), jax.jit(jax.vmap(plain))
    columns = [jax.numpy.stack(column) for column in zip(*cases, strict=True)]
    works = (lambda: [single(*case).block_until_ready() for case in cases], lambda: batch(*columns).block_until_ready())
    return [microseconds(work, len(cases)) for work in works]


def systems() -> Iterator[tuple[dict[str, Any], PeerModel]]:
    yield from ((system, small_model(system["name"])) for system in small_systems())
    scale.prepare()
    for name in ("Panda, velocity", "20 robots"):
        large = scale.SYSTEMS[name]()
        scale.build(large)
        assert large.peer
        yield {"name": name, **scale.run(large)}, large.peer


def main() -> None:
    titles = "Ready (s) | Compiled | Single call | Batch, one core | Batch, all cores | Batch over compiled | cbfpy, single | cbfpy, `vmap`"
    print(f"| Model | {titles} |\n{'|---' * 9}|")
    for system, model in systems():
        compiled, (ready, *times) = system["in_a_row"] / 1000, ours(system)
        peer = np.min([theirs(system, model, backend) for backend in scale.BACKENDS], axis=0)
        cells = (f"{figure:.2f}" for figure in (ready, compiled, *times, times[1] / compiled, *peer))
        print(f"| {system['name']} | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
