"""Flies each script on each vehicle, as identified, heavy with a sagging battery, and light."""

import argparse
import sys
from pathlib import Path

import numpy as np
from judge import Judge
from logic import POSITION, Array, Logic, Mode
from pilot import DISCONNECT_AFTER, STEP, Pilot
from plant import VEHICLES, Airframe, Fleet, Orders
from report import plot, print_tables
from scripts import SCRIPTS
from sensors import TICK, Readings

AIRFRAMES = [Airframe(vehicle, *load) for vehicle in VEHICLES for load in ((1.0, 0.0), (1.15, 0.1), (0.85, 0.0))]


def hand_over(pilots: list[Pilot], logic: Logic) -> None:
    setpoints = [pilot.supervised() for pilot in pilots]
    for name in ("position", "velocity", "acceleration"):
        logic.samples["setpoint"][name] = [getattr(setpoint, name) for setpoint in setpoints]
    for name in ("axes", "yaw_axis", "yaw", "yaw_rate", "is_planned", "is_landing"):
        logic.samples[name] = [getattr(setpoint, name) for setpoint in setpoints]
    logic.samples["is_stale"] = [pilot.is_stale() for pilot in pilots]
    logic.samples["has_link"] = [pilot.silence < DISCONNECT_AFTER for pilot in pilots]
    logic.is_selected[:] = [pilot.is_selected for pilot in pilots]


def measure(samples: Array, readings: Readings, is_blind: Array) -> None:
    estimate = samples["estimate"]
    estimate["position"], estimate["velocity"], estimate["acceleration"] = readings[:3]
    samples["attitude"], samples["body_rates"], samples["specific_force"] = readings[3:]
    estimate[is_blind], samples["attitude"][is_blind] = np.nan, np.nan


def orders(logic: Logic, readings: Readings) -> Orders:
    """The stock controller has the vehicle wherever the logic does not steer, except on the ground."""
    states, samples = logic.states, logic.samples
    is_stock, setpoint = states["mode"] == Mode.UNFILTERED, samples["setpoint"]

    def either(stock: Array, own: Array | float) -> Array:
        return np.where(is_stock, stock.T, np.transpose(own)).T

    return Orders(
        is_on=states["mode"] != Mode.GROUND,
        is_stock=is_stock,
        position=either(setpoint["position"], 0.0),
        velocity=either(setpoint["velocity"], 0.0),
        acceleration=either(setpoint["acceleration"], states["acceleration"]),
        attitude=either(readings.attitude, states["attitude"]),
        heading=either(samples["yaw"], states["heading"]),
        yaw_rate=either(samples["yaw_rate"], states["yaw_rate"]),
        thrust=states["thrust"].copy(),
        yaw_limit=states["yaw_limit"].copy(),
    )


def fly(library: Path, flights: list[tuple[str, Airframe]], seed: int) -> tuple[Judge, Array]:
    """Also gives a trace by step and flight: the position, the setpoint, and whether a proof is claimed."""
    fleet, logic = Fleet([airframe for _, airframe in flights], seed), Logic(library, len(flights))
    pilots = [Pilot(logic.options[index : index + 1]) for index in range(len(flights))]
    scripts = [SCRIPTS[name](pilot) for (name, _), pilot in zip(flights, pilots, strict=True)]
    judge, trace = Judge(logic, pilots), []
    logic.samples["hover_thrust"] = fleet.nominal_hover_thrust()
    while None in [next(script, "ended") for script in scripts]:
        hand_over(pilots, logic)
        judge.take_rules()
        is_blind = np.array([not pilot.has_estimate for pilot in pilots])
        for _ in range(round(STEP / TICK)):
            readings, truth = fleet.readings(), fleet.truth()
            measure(logic.samples, readings, is_blind)
            logic.samples["last_thrust"] = fleet.thrust()
            logic.tick()
            fleet.tick(orders(logic, readings))
            judge.watch(truth, logic.states["mode"] != Mode.GROUND)
        headings = 2 * np.arctan2(truth.attitude[:, 2], truth.attitude[:, 3])
        for pilot, position, heading in zip(pilots, truth.position, headings, strict=True):
            pilot.position, pilot.heading = position, heading
        wanted = np.where(logic.samples["axes"] == POSITION, logic.samples["setpoint"]["position"], np.nan)
        trace.append(np.column_stack([truth.position, wanted, logic.states["proved"]]))
    return judge, np.array(trace)


def main() -> None:
    parser = argparse.ArgumentParser("flights.sh", description=__doc__)
    parser.add_argument("library", type=Path, help=argparse.SUPPRESS)
    parser.add_argument("--script", action="append", choices=SCRIPTS, metavar="NAME", help="fly only this one; may be repeated")
    parser.add_argument("--seed", type=int, default=0, help="of the sensors' noise and biases")
    parser.add_argument("--plots", type=Path, metavar="FOLDER", help="draw each script's flights there")
    arguments = parser.parse_args()
    flights = [(name, airframe) for name in arguments.script or SCRIPTS for airframe in AIRFRAMES]
    judge, trace = fly(arguments.library, flights, arguments.seed)
    print_tables(flights, judge)
    if arguments.plots:
        plot(flights, judge, trace, arguments.plots)
    sys.exit(any(flagged.any() for flagged in judge.faults().values()))


if __name__ == "__main__":
    main()
