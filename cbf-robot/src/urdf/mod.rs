//! What a URDF file says of its links and joints.

mod values;
mod vocabulary;

use std::path::Path;

use nalgebra::{Isometry3, Vector3};

use crate::files::{self, MEBIBYTE};
use crate::solids::{Collision, Inertia};
use crate::xml::{self, Element};
use crate::{Input, quoted};

const LARGEST_URDF: u64 = 4 * MEBIBYTE;
pub const UNLIMITED: [f64; 2] = [f64::NEG_INFINITY, f64::INFINITY];

pub struct Urdf {
    pub links: Vec<Link>,
    pub joints: Vec<Joint>,
}

pub struct Link {
    pub name: String,
    pub inertia: Inertia,
    pub collisions: Vec<Collision>,
    pub is_drawn: bool,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Kind {
    Revolute,
    Continuous,
    Prismatic,
    Fixed,
    Floating,
    Planar,
    Spherical,
}

impl Kind {
    /// Whether one number gives such a joint's position.
    pub fn has_axis(self) -> bool {
        matches!(self, Self::Revolute | Self::Continuous | Self::Prismatic)
    }
}

pub struct Joint {
    pub name: String,
    pub kind: Kind,
    pub parent: String,
    pub child: String,
    pub origin: Isometry3<f64>,
    pub axis: Vector3<f64>,
    pub limits: Limits,
    pub mimic: Option<Mimic>,
    pub damping: f64,
    pub friction: f64,
}

pub struct Mimic {
    pub joint: String,
    pub multiplier: f64,
    pub offset: f64,
}

/// Each that is given is positive and finite, but for the ends of the ranges.
#[derive(Default)]
pub struct Limits {
    pub range: [f64; 2],
    pub soft_range: [f64; 2],
    /// Whether a `<safety_controller>` has gains, which bound speed and effort near the limits.
    pub has_gains: bool,
    pub velocity: Option<f64>,
    pub effort: Option<f64>,
    pub acceleration: Option<f64>,
    pub deceleration: Option<f64>,
    pub jerk: Option<f64>,
}

struct Reader {
    version: (u32, u32),
    /// Masses, damping and friction matter only to torques, so a flaw in them stops no other import.
    reads_dynamics: bool,
}

impl Reader {
    fn link(&self, link: &Element) -> Result<Link, String> {
        let mut collisions = Vec::new();
        for collision in link.all("collision") {
            let shapes: Vec<&Element> = collision.all("geometry").flat_map(|own| &own.children).collect();
            if shapes.is_empty() {
                return Err(collision.fault("has no <geometry> with a shape in it"));
            }
            let origin = values::origin(collision)?;
            for element in shapes {
                collisions.push(Collision { origin, shape: values::shape(element)?, line: element.line });
            }
        }
        let inertial = if self.reads_dynamics { link.optional("inertial")? } else { None };
        Ok(Link {
            name: link.required("name")?.into(),
            inertia: inertial.map(values::inertia).transpose()?.unwrap_or_default(),
            collisions,
            is_drawn: link.all("visual").next().is_some(),
        })
    }

    fn limits(&self, joint: &Element) -> Result<Limits, String> {
        let (absent, limit) = (Element::default(), joint.optional("limit")?);
        // An end that is left out is 0, until version 1.2 makes it infinite.
        let ends = if limit.is_some() && self.version >= (1, 2) { UNLIMITED } else { [0.0; 2] };
        let (limit, safety) = (limit.unwrap_or(&absent), joint.optional("safety_controller")?.unwrap_or(&absent));
        let range = |element: &Element, [lower, upper]: [&str; 2], [lo, hi]: [f64; 2]| {
            Ok::<_, String>([element.scalar(lower)?.unwrap_or(lo), element.scalar(upper)?.unwrap_or(hi)])
        };
        // Exporters write 0 or −1 where they know no limit.
        let given = |value: Option<f64>| value.filter(|own| *own > 0.0 && own.is_finite());
        Ok(Limits {
            range: range(limit, ["lower", "upper"], ends)?,
            soft_range: range(safety, ["soft_lower_limit", "soft_upper_limit"], UNLIMITED)?,
            has_gains: safety.attribute("k_position").or(safety.attribute("k_velocity")).is_some(),
            velocity: given(limit.scalar("velocity")?),
            effort: given(limit.scalar("effort")?),
            acceleration: given(limit.non_negative("acceleration")?),
            deceleration: given(limit.non_negative("deceleration")?),
            jerk: given(limit.non_negative("jerk")?),
        })
    }

    fn joint(&self, joint: &Element) -> Result<Joint, String> {
        let kind = match joint.required("type")? {
            "revolute" => Kind::Revolute,
            "continuous" => Kind::Continuous,
            "prismatic" => Kind::Prismatic,
            "fixed" => Kind::Fixed,
            "floating" => Kind::Floating,
            "planar" => Kind::Planar,
            "spherical" => Kind::Spherical,
            other => return Err(joint.fault(format_args!("has the unknown type {}", quoted(other)))),
        };
        let if_moving = |name| if kind.has_axis() { joint.optional(name) } else { Ok(None) };
        let dynamics = if self.reads_dynamics { if_moving("dynamics")? } else { None };
        let loss = |name: &str| dynamics.map_or(Ok(None), |own| own.non_negative(name));
        let mimic = |element: &Element| {
            let (multiplier, offset) =
                (element.scalar("multiplier")?.unwrap_or(1.0), element.scalar("offset")?.unwrap_or(0.0));
            Ok::<_, String>(Mimic { joint: element.required("joint")?.into(), multiplier, offset })
        };
        Ok(Joint {
            name: joint.required("name")?.into(),
            kind,
            parent: joint.child("parent")?.required("link")?.into(),
            child: joint.child("child")?.required("link")?.into(),
            origin: values::origin(joint)?,
            axis: if_moving("axis")?.map_or(Ok([1.0, 0.0, 0.0]), |own| own.vector("xyz"))?.into(),
            limits: if kind.has_axis() { self.limits(joint)? } else { Limits::default() },
            mimic: joint.optional("mimic")?.map(mimic).transpose()?,
            damping: loss("damping")?.unwrap_or(0.0),
            friction: loss("friction")?.unwrap_or(0.0),
        })
    }
}

pub fn read(path: &Path, input: Input, notes: &mut Vec<String>) -> Result<Urdf, String> {
    let robot = xml::parse(&files::read(path, LARGEST_URDF)?)?;
    if robot.name != "robot" {
        return Err(format!("its root element is {}, but that of a URDF file is \"robot\"", quoted(&robot.name)));
    }
    notes.extend(vocabulary::skipped(&robot)?);
    let version = robot.attribute("version").and_then(|own| own.trim().split_once('.'));
    let version = version.and_then(|(major, minor)| major.parse().ok().zip(minor.parse().ok())).unwrap_or((1, 0));
    if let Some(origin) = robot.descendants().find(|own| version < (1, 1) && own.attribute("quat_xyzw").is_some()) {
        notes.push(format!(
            "Each `quat_xyzw`, as on line {}, is applied. Other programs skip it unless <robot> has version=\"1.1\".",
            origin.line
        ));
    }
    let reader = Reader { version, reads_dynamics: input == Input::Torque };
    Ok(Urdf {
        links: robot.all("link").map(|own| reader.link(own)).collect::<Result<_, _>>()?,
        joints: robot.all("joint").map(|own| reader.joint(own)).collect::<Result<_, _>>()?,
    })
}
