"""What a call proved."""

import enum


class Named(enum.IntEnum):
    """A number that prints as its name."""

    def __str__(self) -> str:
        return self.name

    def __format__(self, specification: str) -> str:
        return format(int(self) if specification.endswith("d") else self.name, specification)


class Status(Named):
    """What a call proved about the input that it returned. A batch has these numbers in an array."""

    CERTIFIED = 1
    """The barrier condition holds through the period. Whether h ≥ 0 is what a run's `proved` tells."""
    SAFE_FOR_PERIOD = 2
    """No input could be certified, but with this one h ≥ 0 through this period."""
    UNCERTIFIED = 3
    """Nothing is proved. The input is the model's backup, or else the best effort."""
    INVALID_INPUT = 4
    """A number is masked or not finite, a setting is out of range, or the floating-point mode is not the default one.
    The input is the model's fallback, or its backup if only the nominal input is at fault."""
