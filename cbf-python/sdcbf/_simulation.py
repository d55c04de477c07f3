"""The result of a simulation."""

import csv
import html
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._status import Status

_STATUSES = {"": 0} | {status.name.title().replace("_", ""): status.value for status in Status}


def _column(name: str, cells: tuple[str, ...]) -> NDArray[Any]:
    if name == "status":
        return np.array([_STATUSES[cell] for cell in cells], np.uint8)
    if name == "admitted":
        return np.array([cell == "true" for cell in cells])
    if name in ("controller", "errors"):
        return np.array(cells)
    if name == "seed":
        return np.array(cells, np.uint64)
    return np.array(cells, np.int64 if all(map(str.isdigit, cells)) else np.float64)


def _table(path: Path) -> dict[str, NDArray[Any]]:
    with path.open(encoding="utf-8", newline="") as file:
        return {column[0]: _column(column[0], column[1:]) for column in zip(*csv.reader(file), strict=True)}


@dataclass(frozen=True, repr=False, eq=False)
class Simulation:
    """What `Filter.simulate` found. A notebook displays it as the report."""

    is_safe: bool
    """Whether every run of the filter stayed in the safe set. That is evidence, and `check` gives proof."""
    text: str
    """The verdict, and a table of the runs."""
    html: str
    """The report, as one page that needs no other file."""
    runs: dict[str, dict[str, NDArray[Any]]]
    """The columns of each run, as in `runs["filter_worst"]["state.p"]`. The status is 0 where there was no filter."""
    summary: dict[str, NDArray[Any]]
    """Columns with a row for each run."""

    def __bool__(self) -> bool:
        return self.is_safe

    def __repr__(self) -> str:
        return self.text

    def _repr_html_(self) -> str:
        # A frame keeps the page's styles and the notebook's apart.
        style = "width: 100%; height: 80vh; border: 0; background: white"
        return f'<iframe title="Simulation report" style="{style}" srcdoc="{html.escape(self.html)}"></iframe>'


def read_simulation(folder: Path, is_safe: bool, said: str) -> Simulation:
    tables = {path.stem: _table(path) for path in sorted(folder.glob("*.csv"))}
    summary, page = tables.pop("summary"), (folder / "report.html").read_text(encoding="utf-8")
    return Simulation(is_safe, said.rpartition("\nThe report is ")[0].strip(), page, tables, summary)
