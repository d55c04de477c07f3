"""The Python package gives the bits of the compiled libraries, in both precisions, with parameters and settings."""

import dataclasses
from pathlib import Path

import awkward_names
import cart
import crowd
import far
import numpy as np
import sdcbf

ROOT = Path(__file__).resolve().parents[2]
MODULES = {
    "examples/build_script/models/cart.cbf": cart,
    "examples/textbook/crowd.cbf": crowd,
    "tests/bindings/awkward-names.cbf": awkward_names,
    "tests/bindings/far.cbf": far,
}

rng = np.random.default_rng(0)
for path, module in MODULES.items():
    own, statuses = sdcbf.Filter(ROOT / path), set()
    for case in range(3000):

        def draw(shape, kind=(np.float32, np.float64)[case % 2]):
            return rng.uniform(-1.2, 1.2, shape).astype(kind)

        values = {
            name: draw([rng.integers(capacity + 1), *shape[1:]] if capacity else shape)
            for name, _, capacity, shape, _ in own._description.parameters
        }
        # The module spells the names for Python, and keeps their order.
        names = [field.name for field in dataclasses.fields(module.Parameters)] if values else []
        theirs = [module.Parameters(**dict(zip(names, values.values(), strict=True)))] if values else []
        settings = rng.uniform(-0.002, 0.05, 3).tolist() if case % 3 == 0 else None
        ours_with, theirs_with = (
            {"settings": settings and kind(*settings)} for kind in (sdcbf.Settings, module.Settings)
        )
        estimate, nominal = draw(len(own.state_names)), draw(len(own.input_names))
        found = own.filter(estimate, nominal, values, **ours_with)
        expected = module.filter(estimate, nominal, *theirs, **theirs_with)
        for field in dataclasses.fields(expected):
            bits = [np.array(getattr(outcome, field.name), float).tobytes() for outcome in (found, expected)]
            assert bits[0] == bits[1], (path, case, field.name, found, expected)
        assert own.admits(estimate, values, **ours_with) == module.admits(estimate, *theirs, **theirs_with)
        assert np.array_equal(own.barriers(estimate, values), module.barriers(estimate, *theirs), equal_nan=True)
        statuses.add(found.status)
    assert sdcbf.Status.CERTIFIED in statuses and len(statuses) >= 3, (path, statuses)
