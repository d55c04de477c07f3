"""The package's exceptions."""


class ModelError(ValueError):
    """A model has a mistake, or cannot be used as was asked. The message marks the source as the compiler does."""


class SynthesisError(RuntimeError):
    """No barriers were found. The message says what is in the way."""

    is_impossible: bool
    """Whether it is proved that no state can be kept safe. If not, a safe set may yet exist."""

    def __init__(self, message: str, is_impossible: bool = False) -> None:
        super().__init__(message)
        self.is_impossible = is_impossible
