"""The result of a check."""

import html
from dataclasses import dataclass
from typing import Any, Literal

Verdict = Literal["proved", "feasible", "refuted", "undecided"]


@dataclass(frozen=True, repr=False)
class Check:
    """What `Filter.check` found. It is true only if the verdict is "proved", and it displays as an explanation."""

    data: dict[str, Any]
    """The object that `cbf check --json` prints."""

    @property
    def verdict(self) -> Verdict:
        """The answer for all time, or for one step with `one_step`. "feasible" is no proof: it rests on the filter's search."""
        verdict: Verdict = self.data["verdict"]
        return verdict

    def __bool__(self) -> bool:
        return self.verdict == "proved"

    def __repr__(self) -> str:
        return "\n\n".join([self.data["message"], *(f"warning: {warning}" for warning in self.data["warnings"])])

    def _repr_html_(self) -> str:
        return f'<pre style="font-family: monospace; white-space: pre-wrap">{html.escape(repr(self))}</pre>'
