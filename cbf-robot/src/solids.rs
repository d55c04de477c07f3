//! A link's collision geometry and its mass.

use std::f64::consts::PI;
use std::path::{Path, PathBuf};

use nalgebra::{Isometry3, Matrix3, Point3, UnitQuaternion, Vector3};
use urdf_rs::{Collision, Geometry, Inertial, Pose};

use crate::meshes;
use crate::polytope::Polytope;

/// The sides of the prism around a cylinder.
const SIDES: u8 = 32;
/// In metres. Anything larger is likely to be in the wrong unit, and would not be covered to within the spheres' spare room.
pub const LARGEST: f64 = 1e4;

pub fn isometry(pose: &Pose) -> Isometry3<f64> {
    let [roll, pitch, yaw] = pose.rpy.0;
    Isometry3::from_parts(pose.xyz.0.into(), UnitQuaternion::from_euler_angles(roll, pitch, yaw))
}

/// A convex polytope around one collision shape, in the frame in which its link has `placement`.
pub fn hull(
    collision: &Collision,
    placement: &Isometry3<f64>,
    urdf: &Path,
    packages: &[(String, PathBuf)],
) -> Result<Polytope, String> {
    let ends = |length: f64| [-length / 2.0, length / 2.0];
    let (points, radius): (Vec<Point3<f64>>, f64) = match &collision.geometry {
        &Geometry::Sphere { radius } => (vec![Point3::origin()], radius),
        &Geometry::Capsule { radius, length } => (ends(length).map(|z| Point3::new(0.0, 0.0, z)).into(), radius),
        Geometry::Box { size } => {
            let corner = |bits: usize| Point3::from([0, 1, 2].map(|axis| ends(size.0[axis])[bits >> axis & 1]));
            ((0..8).map(corner).collect(), 0.0)
        }
        &Geometry::Cylinder { radius, length } => {
            let (step, outer) = (2.0 * PI / f64::from(SIDES), radius / (PI / f64::from(SIDES)).cos());
            let angles = (0..SIDES).map(|side| step * (f64::from(side) + 0.5));
            (
                angles
                    .flat_map(|angle| ends(length).map(|z| Point3::new(outer * angle.cos(), outer * angle.sin(), z)))
                    .collect(),
                0.0,
            )
        }
        Geometry::Mesh { filename, scale } => {
            let scale = Vector3::from(scale.map_or([1.0; 3], |scale| scale.0));
            (
                meshes::vertices(filename, urdf, packages)?
                    .iter()
                    .map(|point| point.coords.component_mul(&scale).into())
                    .collect(),
                0.0,
            )
        }
    };
    let placement = placement * isometry(&collision.origin);
    let points: Vec<Point3<f64>> = points.iter().map(|point| placement * point).collect();
    if !(points.iter().all(|point| point.coords.norm() < LARGEST) && (0.0..LARGEST).contains(&radius)) {
        return Err(format!(
            "a collision shape has a size or a position that is negative, not a number, or above {LARGEST} m"
        ));
    }
    Ok(Polytope::around(&points, radius, &placement.rotation))
}

/// A rigid body's mass, and its first and second moments about a frame's origin.
#[derive(Clone, Copy, Default)]
pub struct Inertia {
    pub mass: f64,
    pub moment: Vector3<f64>,
    pub rotational: Matrix3<f64>,
}

impl Inertia {
    /// In its link's frame.
    pub fn new(Inertial { origin, mass, inertia: own }: &Inertial) -> Self {
        let rotational = Matrix3::new(own.ixx, own.ixy, own.ixz, own.ixy, own.iyy, own.iyz, own.ixz, own.iyz, own.izz);
        Self { mass: mass.value, moment: Vector3::zeros(), rotational }.moved(&isometry(origin))
    }

    /// The same in the frame where this one has `placement`.
    pub fn moved(&self, placement: &Isometry3<f64>) -> Self {
        let (rotation, offset) = (placement.rotation.to_rotation_matrix(), placement.translation.vector);
        let (moment, shift) = (rotation * self.moment, offset.cross_matrix());
        let coupling = shift * moment.cross_matrix();
        Self {
            mass: self.mass,
            moment: moment + self.mass * offset,
            rotational: rotation * self.rotational * rotation.transpose()
                - coupling
                - coupling.transpose()
                - self.mass * shift * shift,
        }
    }

    pub fn add(&mut self, other: &Self) {
        *self = Self {
            mass: self.mass + other.mass,
            moment: self.moment + other.moment,
            rotational: self.rotational + other.rotational,
        };
    }
}
