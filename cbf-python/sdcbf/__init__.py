"""Certified safety filters for sampled control, from control barrier functions.

>>> cart = Filter("state = [p, v], input = [u in -1..=1], dynamics = [v, u], h = 1 - p, gamma = 2, period = 0.01")
>>> outcome = cart.filter([0.6, 0.5], [1.0])
>>> outcome.status, outcome.input.round(2)
(<Status.CERTIFIED: 1>, array([-0.4]))

`sdcbf.gymnasium` has wrappers for environments, and `sdcbf.ros` a ROS 2 node.
"""

from ._check import Check
from ._errors import ModelError, SynthesisError
from ._filter import Filter
from ._monitor import Monitor
from ._native import VERSION, Outcome
from ._run import Lapse, Run
from ._settings import Settings
from ._simulation import Simulation
from ._status import Status
from ._synthesis import SynthesizedFilter, synthesize

__all__ = [
    "Check",
    "Filter",
    "Lapse",
    "ModelError",
    "Monitor",
    "Outcome",
    "Run",
    "Settings",
    "Simulation",
    "Status",
    "SynthesisError",
    "SynthesizedFilter",
    "synthesize",
]
__version__ = VERSION

# So that tracebacks and pickles use the public names.
for _name in __all__:
    if _name != "Outcome":
        globals()[_name].__module__ = __name__
