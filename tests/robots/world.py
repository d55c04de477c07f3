"""An arm in MuJoCo, which reads the URDF itself, chasing balls that move."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import mujoco
import numpy as np
from adversary import BALL_ERROR
from arms import Arm, Array, numbers

RADIUS = 0.05
BALLS = 2
# It chases each ball for this long, and then dives at the floor for as long.
SECONDS = 1.5
HOME = np.array([0.5, 0, 0.5])


@dataclass
class Run:
    # Steps in which a link touched a ball, and the floor.
    touches: list[int]
    # The least h of the balls' barriers.
    nearest: float
    uncertified: int


def balls_at(time: float) -> Array:
    """Two balls circle on either side of the tip's home, within the model's bounds on speed and push."""
    rows = []
    for sign in (1, -1):
        cos, sin = np.cos(2 * time + sign), np.sin(2 * time + sign)
        rows.append([0.5 + 0.07 * cos, 0.33 * sign, 0.25 + 0.07 * sin, RADIUS, -0.14 * sin, 0, 0.14 * cos])
    return np.array(rows)


def build(arm: Arm, folder: Path) -> Any:
    """MuJoCo reads neither `package://` nor COLLADA, so the meshes are handed over as Pinocchio loaded them."""
    text = re.sub(r"<!--.*?-->|<(visual|gazebo|transmission)\b.*?</\1>", "", arm.urdf.read_text(), flags=re.DOTALL)
    for index, own in enumerate(own for own in arm.shapes.geometryObjects if Path(own.meshPath).is_file()):
        path = folder / f"mesh{index}.obj"
        faces = (own.geometry.tri_indices(face) for face in range(own.geometry.num_tris))
        lines = [f"v {x} {y} {z}" for x, y, z in own.geometry.vertices()]
        path.write_text("\n".join(lines + [f"f {face[0] + 1} {face[1] + 1} {face[2] + 1}" for face in faces]))
        text = re.sub(rf'"package://[^"]*/{Path(own.meshPath).name}"', f'"{path}"', text)
    for finger in arm.fingers:
        text = text.replace(f'name="{finger}" type="prismatic"', f'name="{finger}" type="fixed"')
    options = '<mujoco><compiler strippath="false" fusestatic="true"/></mujoco></robot>'
    spec = mujoco.MjSpec.from_string(re.sub(r"<mimic.*?/>", "", text).replace("</robot>", options))
    for geom in spec.geoms:
        geom.contype, geom.conaffinity = 1, 0
    spec.worldbody.add_geom(name="floor", type=mujoco.mjtGeom.mjGEOM_PLANE, size=[2, 2, 1], contype=0, conaffinity=1)
    for index in range(BALLS):
        spec.worldbody.add_body(mocap=True).add_geom(name=f"ball{index}", size=[RADIUS, 0, 0], contype=0, conaffinity=1)
    spec.option.timestep, spec.option.integrator = arm.period[0], mujoco.mjtIntegrator.mjINT_RK4
    model = spec.compile()
    # The first link turns on the spot, and stands on the floor or in it.
    model.geom_contype[model.geom_bodyid <= model.jnt_bodyid[0]] = 0
    return model


def joint_speeds(arm: Arm, model: Any, data: Any, target: Array) -> Array:
    """Those that drive the last link at a point."""
    jacobian, tip = np.zeros((3, arm.joints)), model.jnt_bodyid[-1]
    mujoco.mj_jacBodyCom(model, data, jacobian, None, tip)
    speed = jacobian.T @ np.linalg.solve(jacobian @ jacobian.T + 0.01 * np.eye(3), 4 * (target - data.xipos[tip]))
    return np.array(speed / max(1, 1.2 * np.max(np.abs(speed) / arm.speeds)))


def chase(arm: Arm, model: Any, data: Any, target: Array) -> Array:
    speed = joint_speeds(arm, model, data, target)
    acceleration = np.clip(20 * (speed - data.qvel), -5 * arm.speeds, 5 * arm.speeds)
    signal = (
        speed
        if arm.mode == "velocity"
        else acceleration
        if arm.mode == "acceleration"
        else torques(model, data, acceleration)
    )
    return np.array(np.clip(signal, *(0.99 * arm.inputs.T)))


def torques(model: Any, data: Any, acceleration: Array) -> Array:
    inertial = np.zeros(model.nv)
    mujoco.mj_mulM(model, data, inertial, acceleration)
    return np.array(inertial + data.qfrc_bias - data.qfrc_passive)


def run(arm: Arm, model: Any, answer: Callable[[Array, Array, Array], dict[str, Any]] | None) -> Run:
    """With errors drawn from the corners of the model's bounds."""
    data, rng, result = mujoco.MjData(model), np.random.default_rng(0), Run([0, 0], np.inf, 0)
    data.qpos[:], acting = numbers(arm.model.key("start"))[: arm.joints], np.zeros(arm.joints)
    mujoco.mj_forward(model, data)
    for _ in range(1000):
        data.qpos[:] = np.clip(data.qpos + 0.02 * joint_speeds(arm, model, data, HOME), *(arm.limits + [0.2, -0.2]).T)
        mujoco.mj_forward(model, data)

    def servo(model: Any, data: Any) -> None:
        """Below a filter of velocities or accelerations is a perfect inner loop."""
        data.qfrc_applied[:] = (
            acting if arm.mode == "torque" else torques(model, data, acting * (arm.mode != "velocity"))
        )

    def noisy(values: Array, error: Array) -> Array:
        return np.array(values + 0.9 * error * rng.choice([-1, 1], values.shape))

    mujoco.set_mjcb_control(servo)
    for step in range(round((BALLS + 1) * SECONDS / arm.period[0])):
        balls, stage = balls_at(step * arm.period[0]), int(step * arm.period[0] / SECONDS)
        data.mocap_pos[:], model.opt.disableflags = balls[:, :3], 0
        mujoco.mj_forward(model, data)
        # Contacts are seen but push nothing, so that the arm with no filter goes on to the next.
        model.opt.disableflags = mujoco.mjtDisableBit.mjDSBL_CONTACT
        touched = {model.geom(geom).name[:4] for contact in data.contact if contact.dist < 0 for geom in contact.geom}
        result.touches = [
            count + (name in touched) for count, name in zip(result.touches, ("ball", "floo"), strict=True)
        ]
        signal = chase(arm, model, data, balls[stage, :3] if stage < BALLS else np.array([0.3, -0.5, -0.5]))
        if answer:
            state = np.concatenate([data.qpos, data.qvel])[: len(arm.state_error)]
            given = answer(noisy(state, arm.state_error), signal, noisy(balls, BALL_ERROR))
            signal, result.uncertified = np.array(given["input"]), result.uncertified + (given["status"] != "Certified")
            result.nearest = min(result.nearest, *given["h"][-BALLS * len(arm.near_balls) :])
        acting[:] = noisy(signal, arm.input_error)
        if arm.mode == "velocity":
            data.qvel[:] = acting
        mujoco.mj_step(model, data)
    mujoco.set_mjcb_control(None)
    return result
