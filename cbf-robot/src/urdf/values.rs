//! The numbers, poses and shapes that a URDF file's elements hold.

use nalgebra::{Isometry3, Matrix3, Quaternion, UnitQuaternion, Vector3};

use crate::solids::{Inertia, Shape};
use crate::xml::Element;
use crate::{number, quoted};

/// Exporters write the largest `f64` for infinity, with more or fewer digits.
const INFINITE: f64 = 1e100;

impl Element {
    /// It may be infinite.
    pub(super) fn scalar(&self, name: &str) -> Result<Option<f64>, String> {
        let value = |text: &str| match text.parse::<f64>() {
            Ok(own) if own.abs() > INFINITE => Ok(own * f64::INFINITY),
            _ => number(text),
        };
        self.attribute(name).map(|text| value(text.trim()).map_err(|cause| self.fault(cause))).transpose()
    }

    pub(super) fn non_negative(&self, name: &str) -> Result<Option<f64>, String> {
        match self.scalar(name)? {
            Some(value) if value < 0.0 => Err(self.fault(format_args!("has a negative `{name}`"))),
            value => Ok(value),
        }
    }

    pub(super) fn vector<const N: usize>(&self, name: &str) -> Result<[f64; N], String> {
        let text = self.required(name)?;
        self.numbers(text)?.try_into().map_err(|_| {
            let wanted = if N == 1 { "one number".into() } else { format!("{N} numbers") };
            self.fault(format_args!("needs {wanted} for `{name}`, but has {}", quoted(text)))
        })
    }

    /// A blank one counts as absent.
    fn optional_vector<const N: usize>(&self, name: &str) -> Result<Option<[f64; N]>, String> {
        self.attribute(name).filter(|text| !text.trim().is_empty()).map(|_| self.vector(name)).transpose()
    }
}

/// The pose in the `<origin>` of an element.
pub fn origin(parent: &Element) -> Result<Isometry3<f64>, String> {
    let Some(origin) = parent.optional("origin")? else { return Ok(Isometry3::identity()) };
    let rotation = match (origin.optional_vector("rpy")?, origin.optional_vector::<4>("quat_xyzw")?) {
        (None, None) => UnitQuaternion::identity(),
        (Some([roll, pitch, yaw]), None) => UnitQuaternion::from_euler_angles(roll, pitch, yaw),
        (None, Some(parts)) if Quaternion::from(parts).norm_squared().is_normal() => {
            UnitQuaternion::new_normalize(parts.into())
        }
        (None, Some(_)) => return Err(origin.fault("has a `quat_xyzw` that cannot be scaled to length 1")),
        (Some(_), Some(_)) => return Err(origin.fault("has both `rpy` and `quat_xyzw`; keep one")),
    };
    Ok(Isometry3::from_parts(origin.optional_vector("xyz")?.unwrap_or([0.0; 3]).into(), rotation))
}

pub fn shape(element: &Element) -> Result<Shape, String> {
    let size = |name: &str| element.vector(name).map(|[own]| own);
    Ok(match element.name.as_str() {
        "box" => Shape::Box { size: element.vector("size")? },
        "sphere" => Shape::Sphere { radius: size("radius")? },
        "cylinder" => Shape::Cylinder { radius: size("radius")?, length: size("length")? },
        "capsule" => Shape::Capsule { radius: size("radius")?, length: size("length")? },
        "mesh" => Shape::Mesh {
            filename: element.required("filename")?.into(),
            scale: element.optional_vector("scale")?.unwrap_or([1.0; 3]).into(),
        },
        _ => return Err(element.fault("is not a box, a cylinder, a capsule, a sphere or a mesh")),
    })
}

/// In its link's frame.
pub fn inertia(inertial: &Element) -> Result<Inertia, String> {
    let (mass, tensor) = (inertial.child("mass")?, inertial.child("inertia")?);
    let mass = mass.non_negative("value")?.ok_or_else(|| mass.fault("has no `value`"))?;
    let mut rotational = Matrix3::zeros();
    for (entry, name) in rotational.iter_mut().zip(["ixx", "ixy", "ixz", "ixy", "iyy", "iyz", "ixz", "iyz", "izz"]) {
        [*entry] = tensor.vector(name)?;
    }
    Ok(Inertia { mass, moment: Vector3::zeros(), rotational }.moved(&origin(inertial)?))
}
