//! A link's collision geometry and its mass.

use std::f64::consts::PI;
use std::path::{Path, PathBuf};

use nalgebra::{Isometry3, Matrix3, Point3, Vector3};

use crate::polytope::Polytope;
use crate::{meshes, quoted};

/// The sides of the prism around a cylinder.
const SIDES: u8 = 32;
/// In metres. Anything larger is likely to be in the wrong unit, and would not be covered to within the spheres' spare room.
pub const LARGEST: f64 = 1e4;
/// In metres. A shape that is longer may be in millimetres, and a mesh that is shorter may have been scaled twice.
const USUAL: [f64; 2] = [0.002, 5.0];

pub enum Shape {
    Box { size: [f64; 3] },
    Cylinder { radius: f64, length: f64 },
    Capsule { radius: f64, length: f64 },
    Sphere { radius: f64 },
    Mesh { filename: String, scale: Vector3<f64> },
}

pub struct Collision {
    /// In its link's frame.
    pub origin: Isometry3<f64>,
    pub shape: Shape,
    /// In the URDF file.
    pub line: usize,
}

impl Collision {
    fn name(&self) -> String {
        match &self.shape {
            Shape::Mesh { filename, .. } => format!("mesh {} on line {}", quoted(filename), self.line),
            _ => format!("shape on line {}", self.line),
        }
    }

    /// A question about its unit, if its size is unusual.
    fn doubt(&self, link: &str, points: &[Point3<f64>], radius: f64) -> Option<String> {
        let [lo, hi] = points.iter().fold([points[0]; 2], |[lo, hi], point| [lo.inf(point), hi.sup(point)]);
        let size = (hi - lo).max() + 2.0 * radius;
        let question = match self.shape {
            Shape::Mesh { .. } if size < USUAL[0] => format!("only {:.2} mm long. Is its scale right?", 1e3 * size),
            _ if size <= USUAL[1] => return None,
            Shape::Mesh { .. } => {
                format!("{size:.0} m long. Is it in millimetres? Then give it scale=\"0.001 0.001 0.001\".")
            }
            _ => format!("{size:.0} m long. Is it in millimetres? URDF has metres."),
        };
        Some(format!("In the link {}, the {} is {question}", quoted(link), self.name()))
    }
}

/// A convex polytope around one collision shape, in the frame in which its link has `placement`.
pub fn hull(
    link: &str,
    collision: &Collision,
    placement: &Isometry3<f64>,
    urdf: &Path,
    packages: &[(String, PathBuf)],
    notes: &mut Vec<String>,
) -> Result<Polytope, String> {
    let ends = |length: f64| [-length / 2.0, length / 2.0];
    let (points, radius): (Vec<Point3<f64>>, f64) = match &collision.shape {
        &Shape::Sphere { radius } => (vec![Point3::origin()], radius),
        &Shape::Capsule { radius, length } => (ends(length).map(|z| Point3::new(0.0, 0.0, z)).into(), radius),
        Shape::Box { size } => {
            let corner = |bits: usize| Point3::from([0, 1, 2].map(|axis| ends(size[axis])[bits >> axis & 1]));
            ((0..8).map(corner).collect(), 0.0)
        }
        &Shape::Cylinder { radius, length } => {
            let (step, outer) = (2.0 * PI / f64::from(SIDES), radius / (PI / f64::from(SIDES)).cos());
            let angles = (0..SIDES).map(|side| step * (f64::from(side) + 0.5));
            (
                angles
                    .flat_map(|angle| ends(length).map(|z| Point3::new(outer * angle.cos(), outer * angle.sin(), z)))
                    .collect(),
                0.0,
            )
        }
        Shape::Mesh { filename, scale } => {
            let vertices = meshes::vertices(filename, urdf, packages)?;
            (vertices.into_iter().map(|point| point.coords.component_mul(scale).into()).collect(), 0.0)
        }
    };
    notes.extend(collision.doubt(link, &points, radius));
    let placement = placement * collision.origin;
    let points: Vec<Point3<f64>> = points.iter().map(|point| placement * point).collect();
    if !(points.iter().all(|point| point.coords.norm() < LARGEST) && (0.0..LARGEST).contains(&radius)) {
        return Err(format!(
            "the {} has a negative radius, or reaches beyond {LARGEST} m; is it in millimetres?",
            collision.name()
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
