"""Where the rates take the parameters, and whether a new measurement agrees."""

import itertools
import math
from collections.abc import Mapping, Sequence
from typing import TypeAlias

from ._description import Parameter
from ._filter import Filter

# A centre and a radius, and such a ball with its age.
Ball: TypeAlias = tuple[float, float]
Dated: TypeAlias = tuple[Ball, float]

# The shares of a number, and of its motion, that are put down to the rounding of sums and of times.
_OF_NUMBER, _OF_MOTION = 1e-14, 1e-6


def carry(
    filter: Filter, given: Mapping[str, list[Dated]], state: Sequence[Dated] = ()
) -> tuple[list[Ball], dict[str, list[Ball]]]:
    """The state and the parameters at age 0. A family that is not given has no members."""
    declared = filter._description.parameters
    singles = [entry for own in declared if not own.capacity for entry in given[own.name]]
    families = [given.get(own.name, []) for own in declared if own.capacity]
    numbers, (carried, *members) = filter._engine.carry(singles, [list(state), *families])
    return carried, {
        own.name: members.pop(0) if own.capacity else [numbers.pop(0) for _ in own.entries] for own in declared
    }


def jumps(parameter: Parameter, before: Sequence[Dated], carried: Sequence[Ball], now: Sequence[Ball]) -> list[bool]:
    """For each number, whether its rate and its error fail to explain the way from `before` to `now`."""
    found = []
    entries = zip(itertools.cycle(parameter.entries), itertools.cycle(parameter.errors or [0.0]))
    for ((start, _), _), old, new, ((_, moves), error) in zip(before, carried, now, entries, strict=False):
        room = old[1] + new[1] + 2 * error + _OF_NUMBER * abs(start) + _OF_MOTION * abs(old[0] - start)
        found.append(not abs(new[0] - old[0]) <= room < math.inf if moves else new != old)
    return found
