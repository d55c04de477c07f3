"""The flights as tables and plots."""

from pathlib import Path

import numpy as np
from judge import Judge
from logic import Array
from matplotlib.figure import Figure
from pilot import STEP
from plant import VEHICLES, Airframe

ERRORS = ("Position (m)", "Velocity (m/s)", "Acceleration (m/s²)")


def by_script(flights: list[tuple[str, Airframe]]) -> dict[str, Array]:
    names = np.array([name for name, _ in flights])
    return {name: np.flatnonzero(names == name) for name, _ in flights}


def print_tables(flights: list[tuple[str, Airframe]], judge: Judge) -> None:
    print("| Flight | Least room (cm) | Height error (cm) | Motors cut at (cm) | Touch (m/s) | Uncertified | Proved |")
    print("|---" * 7 + "|")
    for name, own in by_script(flights).items():
        lengths = (judge.least_room[own].min(), judge.height_errors()[own].max(), judge.cut_height[own].max())
        shares = (ticks[own].sum() / judge.fenced_ticks[own].sum() for ticks in (judge.uncertified_ticks, judge.proved_ticks))
        cells = [f"{100 * length:.1f}" for length in lengths] + [f"{judge.touch_speed[own].max():.2f}"]
        print(f"| `{name}` | {' | '.join([*cells, *(f'{share:.1%}' for share in shares)])} |")

    print("\n| Greatest error while proved | Sideways | Bound | Upward | Bound |\n" + "|---" * 5 + "|")
    seen, bounds = judge.errors.max(axis=0).reshape(3, 3), judge.logic.bounds.reshape(3, 3)
    for name, errors, bound in zip(ERRORS, seen, bounds, strict=True):
        print(f"| {name} | {errors[:2].max():.3f} | {bound[:2].min():.3g} | {errors[2]:.3f} | {bound[2]:.3g} |")

    print()
    faults = judge.faults()
    for fault, flagged in faults.items():
        for index in np.flatnonzero(flagged):
            print(f"{flights[index][0]} {fault}, on {flights[index][1]}")
    print(f"{np.sum(~np.any(list(faults.values()), axis=0))} of {len(flights)} flights passed.")


def plot(flights: list[tuple[str, Airframe]], judge: Judge, trace: Array, folder: Path) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    for name, own in by_script(flights).items():
        end = np.flatnonzero(trace[:, own, 2].any(axis=1))[-1] + 50
        shown, box = trace[:end, own], judge.boxes[own[0]].reshape(3, 2)
        time = STEP * np.arange(len(shown))
        figure = Figure((9, 7), layout="constrained")
        *panels, claims = figure.subplots(4, sharex=True, height_ratios=[3, 3, 3, 1])
        for axis, panel in enumerate(panels):
            panel.axhspan(*box[axis], color="0.92", label="box")
            for index, flight in enumerate(own):
                airframe = flights[flight][1]
                label = airframe.vehicle if airframe.mass == 1 else None
                panel.plot(time, shown[:, index, axis], f"C{VEHICLES.index(airframe.vehicle)}", lw=0.8, label=label)
            panel.set(ylabel=f"{'xyz'[axis]} (m)", ylim=np.add(panel.get_ylim(), [-0.15, 0.15]))
            panel.plot(time, shown[:, 0, 3 + axis], "k--", lw=0.8, label="setpoint")
        claims.fill_between(time, shown[:, :, 6].sum(axis=1), color="0.5")
        claims.set(xlabel="time (s)", ylabel="proved", ylim=(0, len(own)))
        figure.legend(*panels[0].get_legend_handles_labels(), loc="outside upper center", ncols=5)
        figure.savefig(folder / f"{name}.png", dpi=90)
