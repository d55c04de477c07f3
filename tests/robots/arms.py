"""The real arms of the package example-robot-data: imported by `cbf import`, and as Pinocchio understands them."""

import re
import subprocess
from dataclasses import dataclass
from importlib.metadata import distribution
from pathlib import Path
from typing import Any

import numpy as np
import pinocchio
from numpy.typing import NDArray

Array = NDArray[np.float64]
GAIN = 10.0
SHARE = Path(str(distribution("example-robot-data").locate_file("cmeel.prefix/share")))
ROBOTS = {
    "panda": "panda_description/urdf/panda.urdf",
    "ur5": "ur_description/urdf/ur5_robot.urdf",
    "kinova": "kinova_description/robots/kinova.urdf",
}
NUMBER = r"-?[\d.]+"


def numbers(text: str) -> Array:
    return np.array(re.findall(NUMBER, text), dtype=float)


@dataclass
class Model:
    """What the judges read from a model's text. They take all else from Pinocchio."""

    text: str

    def key(self, name: str) -> str:
        return str(re.findall(rf"^ *{name} = (.*)", self.text, re.MULTILINE)[0])

    def ranges(self, name: str) -> Array:
        found = re.findall(rf"\b{name}\d+ in ({NUMBER}|-pi)\.\.=({NUMBER}|pi)", self.text)
        return np.array([[end.replace("pi", str(np.pi)) for end in ends] for ends in found], dtype=float)

    def indices(self, barrier: str) -> list[int]:
        listed = self.key(barrier).split(" for i in ")[1]
        ends = [int(end) for end in re.findall(r"\d+", listed)]
        return list(range(*ends)) if ".." in listed else ends


class Arm:
    """One arm with one kind of input. The Panda's fingers are held shut, as in the peer's example."""

    def __init__(self, command: Path, name: str, mode: str, out: Path, *flags: str) -> None:
        self.urdf, self.mode, self.path = SHARE / "example-robot-data/robots" / ROBOTS[name], mode, out
        whole, shapes = pinocchio.buildModelsFromUrdf(
            str(self.urdf), str(SHARE), geometry_types=pinocchio.GeometryType.COLLISION
        )
        self.fingers = [joint for joint in whole.names if "panda_finger" in joint]
        locks = [f"--lock={joint}" for joint in self.fingers]
        arguments: list[str | Path] = [
            command,
            "import",
            self.urdf,
            "--input",
            mode,
            "--out",
            out,
            "--force",
            *locks,
            *flags,
        ]
        subprocess.run(arguments, check=True, stdout=subprocess.DEVNULL)
        held = [whole.getJointId(joint) for joint in self.fingers]
        self.robot, self.shapes = pinocchio.buildReducedModel(whole, shapes, held, pinocchio.neutral(whole))
        self.data, self.model, self.joints = self.robot.createData(), Model(out.read_text()), self.robot.nv
        centres = re.findall(r"p(\d+) \+ R\d+ @ (\[.*?\])", self.model.text.split("centres = [")[1].split("radii")[0])
        self.spheres = [(int(body), numbers(centre)) for body, centre in centres]
        self.radii = numbers(self.model.key("radii"))[-len(self.spheres) :]
        self.limits, self.speeds = self.model.ranges("q"), self.robot.velocityLimit
        self.limited = np.array([joint.nq == 1 for joint in self.robot.joints][1:])
        self.inputs = self.model.ranges("u")
        self.period, self.state_error, self.input_error = (
            numbers(self.model.key(key)) for key in ("period", "state_error", "input_error")
        )
        self.on_floor, self.near_balls = self.model.indices("floor"), self.model.indices("ball")

    def configuration(self, state: Array) -> Any:
        """Pinocchio keeps a continuous joint as a cosine and a sine."""
        return pinocchio.integrate(self.robot, pinocchio.neutral(self.robot), state[: self.joints])

    def torques(self, state: Array, acceleration: Array) -> Array:
        speed = state[self.joints :]
        needed = pinocchio.rnea(self.robot, self.data, self.configuration(state), speed, acceleration)
        return np.array(needed + self.robot.damping * speed)

    def rates(self, state: Array, signal: Array) -> Array:
        speed = state[self.joints :]
        if self.mode == "torque":
            drive = signal - self.robot.damping * speed
            signal = pinocchio.aba(self.robot, self.data, self.configuration(state), speed, drive)
        return np.concatenate([speed, signal])

    def motion(self, state: Array, signal: Array) -> Array:
        """Each sphere's position, velocity and acceleration."""
        rates = np.concatenate([self.rates(state, signal), np.zeros(self.joints)])
        speed, acceleration = rates[: self.joints], rates[self.joints : 2 * self.joints]
        pinocchio.forwardKinematics(self.robot, self.data, self.configuration(state), speed, acceleration)
        bodies = np.array([body for body, _ in self.spheres])
        local = np.array([centre for _, centre in self.spheres])
        frames = np.array([frame.homogeneous for frame in self.data.oMi])[bodies]
        twist, change = (np.array([own.vector for own in motions])[bodies] for motions in (self.data.v, self.data.a))
        velocity = twist[:, :3] + np.cross(twist[:, 3:], local)
        bend = change[:, :3] + np.cross(change[:, 3:], local) + np.cross(twist[:, 3:], velocity)
        turned: Array = np.einsum("sij,ksj->ksi", frames[:, :3, :3], np.array([local, velocity, bend]))
        turned[0] += frames[:, :3, 3]
        return turned

    def levels(self, state: Array, signal: Array, balls: Array, push: Array) -> tuple[Array, Array]:
        """Each barrier's h and ξ, in the model's order. A ball is a centre, a radius and a velocity."""

        def chain(h: Array, rate: Array, bend: Array) -> Array:
            first = self.mode == "velocity"
            return np.array([h, rate + GAIN * h if first else bend + 2 * GAIN * rate + GAIN**2 * h])

        count, rates, columns = self.joints, np.concatenate([self.rates(state, signal), signal]), []
        for joint in range(count):
            position, speed, acceleration = state[joint], rates[joint], rates[count + joint]
            for sign, end in zip((1, -1), self.limits[joint], strict=True) if self.limited[joint] else ():
                columns.append(sign * chain(position - end, speed, acceleration)[:, None])
            for sign in (1, -1) if self.mode != "velocity" else ():
                room = self.speeds[joint] + sign * speed
                columns.append(np.array([[room], [sign * acceleration + GAIN * room]]))
        motion = self.motion(state, signal)
        height, rise, lift = motion[:, self.on_floor, 2]
        columns.append(chain(height - self.radii[self.on_floor], rise, lift))
        theirs = np.array([balls[:, :3], balls[:, 4:], np.broadcast_to(push, balls[:, 4:].shape)])
        way, speed, bend = motion[:, self.near_balls, None] - theirs[:, None]
        distance = np.linalg.norm(way, axis=2)
        closing = np.sum(way * speed, axis=2) / distance
        curving = (np.sum(speed**2 + way * bend, axis=2) - closing**2) / distance
        gaps = distance - self.radii[self.near_balls, None] - balls[:, 3]
        columns.append(chain(gaps.ravel(), closing.ravel(), curving.ravel()))
        h, condition = np.concatenate(columns, axis=1)
        return h, condition
