"""The result of a check."""

import html
from dataclasses import dataclass
from typing import Any, Literal


@dataclass(frozen=True, repr=False)
class Check:
    """What `Filter.check` found. It is true only if the verdict is "proved", and it displays as an explanation."""

    data: dict[str, Any]
    """The object that `cbf check --json` prints."""

    @property
    def verdict(self) -> Literal["proved", "refuted", "undecided"]:
        """The answer to the question that was asked: for all time with `forever`, and else for one step."""
        verdict: Literal["proved", "refuted", "undecided"] = self.data["verdict"]
        return verdict

    def __bool__(self) -> bool:
        return self.verdict == "proved"

    def __repr__(self) -> str:
        return "\n\n".join([*(f"warning: {warning}" for warning in self.data["warnings"]), self.data["message"]])

    def _repr_html_(self) -> str:
        return f'<pre style="font-family: monospace; white-space: pre-wrap">{html.escape(repr(self))}</pre>'
