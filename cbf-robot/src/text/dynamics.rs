//! The joints' accelerations under torques, by Featherstone's articulated-body algorithm.
//! A spatial vector is in its body's frame, with the angular part first.

use nalgebra::{Matrix3, Matrix6};

use super::formulas::{combination, figure, length, list, matrix, vector};
use crate::robot::{Joint, Robot};
use crate::solids::Inertia;

const GRAVITY: f64 = 9.81;

fn blocks([[first, second], [third, fourth]]: [[Matrix3<f64>; 2]; 2]) -> Matrix6<f64> {
    Matrix6::from_fn(|row, column| [[first, second], [third, fourth]][row / 3][column / 3][(row % 3, column % 3)])
}

/// Takes a motion from the parent's frame to the body's. Only one of the rotation and the translation varies.
fn transform(joint: &Joint) -> String {
    let (zero, mut parts) = (Matrix3::zeros(), Vec::new());
    for (rotation, turned) in joint.rotation() {
        for (translation, moved) in joint.translation() {
            let back = rotation.transpose();
            let diagonal = if moved.is_empty() { back } else { zero };
            parts.push((
                blocks([[diagonal, zero], [-back * translation.cross_matrix(), diagonal]]),
                format!("{turned}{moved}"),
            ));
        }
    }
    matrix(&parts)
}

fn spatial(Inertia { mass, moment, rotational }: &Inertia) -> String {
    let whole = blocks([[*rotational, moment.cross_matrix()], [-moment.cross_matrix(), Matrix3::identity() * *mass]]);
    // What rounding left of a zero would cost as much as any other entry.
    let entry = |value: f64| if value.abs() < 1e-10 * mass { "0".into() } else { figure(value, 8) };
    list((0..6).map(|row| list((0..6).map(|column| entry(whole[(row.min(column), row.max(column))])))))
}

/// Lines of constants that end in each joint's acceleration `a1`, `a2` and so on.
pub fn accelerations(robot: &Robot) -> Vec<String> {
    let mut lines = vec![
        "# Outward: X takes motions into a body's frame, I is its inertia, S its joint's axis, V its velocity and C its bias.".into(),
        format!("V0 = zeros(6), A0 = [0, 0, 0, 0, 0, {GRAVITY}],"),
    ];
    for (i, joint) in robot.joints() {
        let (parent, axis, zero) = (joint.parent, vector(&joint.axis), "0, 0, 0");
        let own = &axis[1..axis.len() - 1];
        let [turning, sliding] = [format!("cross(V{i}[0:3], {axis})"), format!("cross(V{i}[3:6], {axis})")];
        let (spatial_axis, bias) = match joint.slides {
            true => (format!("[{zero}, {own}]"), format!("zeros(3), {turning}")),
            false => (format!("[{own}, {zero}]"), format!("{turning}, {sliding}")),
        };
        lines.push(format!("X{i} = {},", transform(joint)));
        lines.push(format!("I{i} = {},", spatial(&robot.bodies[i].inertia)));
        lines.push(format!("S{i} = {spatial_axis}, V{i} = X{i} @ V{parent} + S{i}*v{i}, C{i} = concatenate([{bias}])*v{i}, H{i} = I{i} @ V{i},"));
    }
    lines.push("# Inward: J is the articulated inertia, P its bias force, and K what the parent feels of J.".into());
    for (i, _) in robot.joints().rev() {
        let children = || robot.joints().filter(|joint| joint.1.parent == i).map(|joint| joint.0);
        let inertias: String = children().map(|c| format!(" + X{c}.T @ K{c} @ X{c}")).collect();
        let forces: String = children().map(|c| format!(" + X{c}.T @ (P{c} + K{c} @ C{c} + W{c}*f{c})")).collect();
        let (spin, slide) = (format!("V{i}[0:3]"), format!("V{i}[3:6]"));
        let drive = combination([(1.0, &*format!("u{i}")), (-robot.coordinates[i - 1].damping, &*format!("v{i}"))]);
        lines.push(format!("J{i} = I{i}{inertias}, U{i} = J{i} @ S{i}, D{i} = S{i} @ U{i}, W{i} = U{i}/D{i}, K{i} = J{i} - U{i}*W{i}.T,"));
        lines.push(format!(
            "P{i} = concatenate([cross({spin}, H{i}[0:3]) + cross({slide}, H{i}[3:6]), cross({spin}, H{i}[3:6])]){forces}, f{i} = {drive} - S{i} @ P{i},"
        ));
    }
    lines.push("# Outward again: A is a body's acceleration, and a its joint's.".into());
    lines.extend(robot.joints().map(|(i, Joint { parent, .. })| {
        format!("B{i} = X{i} @ A{parent} + C{i}, a{i} = f{i}/D{i} - W{i} @ B{i}, A{i} = B{i} + S{i}*a{i},")
    }));
    lines
}

/// Lines of constants that end in `holding`, the torques that hold the robot against gravity.
pub fn holding(robot: &Robot) -> Vec<String> {
    let masses = robot.composites(&vec![0.0; robot.coordinates.len()]);
    let mut lines = vec![
        "# G is the first moment of a body and all beyond it, and `holding` the torques that balance gravity.".into(),
    ];
    for (i, _) in robot.joints().rev() {
        let beyond = robot
            .joints()
            .filter(|joint| joint.1.parent == i)
            .map(|(c, _)| format!(" + G{c} + {}*(p{c} - p{i})", length(masses[c].mass)));
        lines.push(format!("G{i} = R{i} @ {}{},", vector(&robot.bodies[i].inertia.moment), beyond.collect::<String>()));
    }
    let torque = |(i, joint): (usize, &Joint)| match joint.slides {
        true => format!("{}*(R{i} @ {})[2]", length(masses[i].mass), vector(&joint.axis)),
        false => format!("cross(R{i} @ {}, G{i})[2]", vector(&joint.axis)),
    };
    lines.push(format!("holding = {GRAVITY}*{},", list(robot.joints().map(torque))));
    lines
}
