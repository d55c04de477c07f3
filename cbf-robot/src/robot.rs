//! A robot as a tree of rigid bodies. Links that are fixed to each other are one body.

use std::collections::BTreeMap;
use std::path::Path;

use nalgebra::{Isometry3, Unit, Vector3};
use urdf_rs::JointType;

use crate::polytope::Polytope;
use crate::solids::{Inertia, LARGEST, hull, isometry};
use crate::tree::{leader, outward};
use crate::{Input, Options, quoted};

const MOST_JOINTS: usize = 64;
/// A joint with no limit on its speed gets this one.
const DEFAULT_SPEED: f64 = 1.0;
/// One with no limit on its acceleration may reach full speed in this many seconds.
const RAMP: f64 = 0.2;

/// One number of the robot's position.
pub struct Coordinate {
    pub name: String,
    /// The body that it moves.
    pub body: usize,
    /// A continuous joint has none.
    pub range: Option<[f64; 2]>,
    pub speed: f64,
    /// The most that its input may be.
    pub input: f64,
    pub damping: f64,
    pub friction: f64,
}

pub struct Joint {
    pub parent: usize,
    /// The body's frame in its parent's, at position 0.
    pub origin: Isometry3<f64>,
    pub axis: Unit<Vector3<f64>>,
    pub slides: bool,
    /// Its position is this coordinate times `factor`, plus `offset`.
    pub coordinate: usize,
    pub factor: f64,
    pub offset: f64,
}

pub struct Body {
    /// That of its first link, whose frame it has.
    pub name: String,
    /// The base, which is body 0, has none.
    pub joint: Option<Joint>,
    pub inertia: Inertia,
    pub hulls: Vec<Polytope>,
}

/// Parents come before their children.
pub struct Robot {
    pub bodies: Vec<Body>,
    pub coordinates: Vec<Coordinate>,
}

fn motion(axis: &Unit<Vector3<f64>>, slides: bool, position: f64) -> Isometry3<f64> {
    let step = axis.into_inner() * position;
    if slides { Isometry3::new(step, Vector3::zeros()) } else { Isometry3::rotation(step) }
}

fn coordinate(
    joint: &urdf_rs::Joint,
    body: usize,
    input: Input,
    notes: &mut Vec<String>,
) -> Result<Coordinate, String> {
    let (limit, name) = (&joint.limit, quoted(&joint.name));
    let given = |value: f64| (value > 0.0 && value.is_finite()).then_some(value);
    let is_limited =
        joint.joint_type != JointType::Continuous && !(limit.lower.is_infinite() && limit.upper.is_infinite());
    if is_limited && given(limit.upper - limit.lower).is_none() {
        return Err(format!(
            "the joint {name} has no room between its limits {} and {}; mend them, or hold it with --lock",
            limit.lower, limit.upper
        ));
    }
    let speed = given(limit.velocity).unwrap_or_else(|| {
        notes.push(format!("The joint {name} has no velocity limit, so it got {DEFAULT_SPEED}."));
        DEFAULT_SPEED
    });
    let input = match input {
        Input::Velocity => speed,
        Input::Acceleration => given(limit.acceleration).unwrap_or_else(|| {
            let note =
                format!("Where the file has no limit on acceleration, a joint may reach full speed in {RAMP} s.");
            notes.extend((!notes.contains(&note)).then_some(note));
            speed / RAMP
        }),
        Input::Torque => {
            given(limit.effort).ok_or(format!("the joint {name} has no effort limit, which torque inputs need"))?
        }
    };
    let [damping, friction] = joint
        .dynamics
        .as_ref()
        .map_or([0.0; 2], |own| [own.damping, own.friction].map(|own| given(own).unwrap_or(0.0)));
    Ok(Coordinate {
        name: joint.name.clone(),
        body,
        range: is_limited.then_some([limit.lower, limit.upper]),
        speed,
        input,
        damping,
        friction,
    })
}

impl Robot {
    pub fn new(urdf: &urdf_rs::Robot, path: &Path, options: &Options, notes: &mut Vec<String>) -> Result<Self, String> {
        if let Some((name, _)) = options.locked.iter().find(|own| urdf.joints.iter().all(|joint| joint.name != own.0)) {
            let movable = urdf.joints.iter().filter(|joint| joint.joint_type != JointType::Fixed).take(MOST_JOINTS);
            let names: Vec<String> = movable.map(|joint| quoted(&joint.name)).collect();
            return Err(format!("it has no joint {} to lock; its joints are {}", quoted(name), names.join(", ")));
        }
        let mut robot = Self { bodies: Vec::new(), coordinates: Vec::new() };
        let (mut placements, mut leaders) = (BTreeMap::<&str, (usize, Isometry3<f64>)>::new(), Vec::new());
        for (link, joint) in outward(urdf)? {
            let body = |joint| Body { name: link.name.clone(), joint, inertia: Inertia::default(), hulls: Vec::new() };
            let mut place = (robot.bodies.len(), Isometry3::identity());
            let placed = joint.map(|joint| Self::joint(urdf, joint, placements[&*joint.parent.link], options));
            match joint.zip(placed.transpose()?) {
                None => robot.bodies.push(body(None)),
                Some((_, (own, None))) => place = (own.parent, own.origin * motion(&own.axis, own.slides, own.offset)),
                Some((joint, (own, Some(leader)))) => {
                    if leader.name == joint.name {
                        robot.coordinates.push(coordinate(joint, place.0, options.input, notes)?);
                    }
                    if leader.name == joint.name && joint.mimic.is_some() {
                        notes.push(format!(
                            "The joint {} mimics another, but with torque inputs it has an input of its own.",
                            quoted(&joint.name)
                        ));
                    }
                    leaders.push(&leader.name);
                    robot.bodies.push(body(Some(own)));
                }
            }
            if robot.bodies.len() > 1 + MOST_JOINTS {
                return Err(format!(
                    "it has more than the limit of {MOST_JOINTS} joints that move; hold some with --lock"
                ));
            }
            placements.insert(&link.name, place);
            let body = &mut robot.bodies[place.0];
            body.inertia.add(&Inertia::new(&link.inertial).moved(&place.1));
            // The base's shapes matter only to the other links.
            for collision in link.collision.iter().filter(|_| place.0 > 0 || options.self_collision) {
                let hull = hull(collision, &place.1, path, &options.packages);
                body.hulls.push(hull.map_err(|cause| format!("in the link {}, {cause}", quoted(&link.name)))?);
            }
            if link.collision.is_empty() && !link.visual.is_empty() && place.0 > 0 {
                notes.push(format!(
                    "The link {} is drawn but has no collision geometry, so nothing protects it.",
                    quoted(&link.name)
                ));
            }
        }
        for (joint, leader) in robot.bodies.iter_mut().filter_map(|body| body.joint.as_mut()).zip(leaders) {
            joint.coordinate = robot.coordinates.iter().position(|own| own.name == *leader).expect("a leader moves");
        }
        if robot.coordinates.is_empty() {
            return Err("it has no joint that moves".into());
        }
        robot.check_masses(options.input)?;
        Ok(robot)
    }

    /// A joint below a link that has this place in its body, with the joint that gives its position unless it stands still.
    fn joint<'a>(
        urdf: &'a urdf_rs::Robot,
        joint: &'a urdf_rs::Joint,
        (parent, placement): (usize, Isometry3<f64>),
        options: &Options,
    ) -> Result<(Joint, Option<&'a urdf_rs::Joint>), String> {
        let (name, is_fixed) = (quoted(&joint.name), joint.joint_type == JointType::Fixed);
        let (mut followed, mut factor, mut offset) =
            if is_fixed { (joint, 0.0, 0.0) } else { leader(urdf, joint, options)? };
        let locked = options.locked.iter().rev().find(|own| own.0 == followed.name).map(|own| own.1);
        let held = locked.or((followed.joint_type == JointType::Fixed).then_some(0.0));
        let is_simple = matches!(joint.joint_type, JointType::Revolute | JointType::Continuous | JointType::Prismatic);
        if !is_simple && held.is_none() {
            let kind = format!("{:?}", joint.joint_type).to_lowercase();
            return Err(format!(
                "the joint {name} is {kind}; only revolute, continuous, prismatic and fixed joints are imported, so hold it with --lock"
            ));
        }
        if held.is_none() && options.input == Input::Torque {
            (followed, factor, offset) = (joint, 1.0, 0.0);
        }
        let (origin, axis) =
            (placement * isometry(&joint.origin), if is_simple { joint.axis.xyz.0.into() } else { Vector3::z() });
        let offset = if is_simple { offset + factor * held.unwrap_or(0.0) } else { 0.0 };
        if !(axis.norm().is_normal()
            && origin.to_homogeneous().iter().chain([&factor, &offset]).all(|own| own.abs() < LARGEST))
        {
            return Err(format!(
                "the joint {name} has an axis of length 0, or a number that is not finite or above {LARGEST}"
            ));
        }
        let slides = joint.joint_type == JointType::Prismatic;
        Ok((
            Joint { parent, origin, axis: Unit::new_normalize(axis), slides, coordinate: 0, factor, offset },
            held.is_none().then_some(followed),
        ))
    }

    fn check_masses(&self, input: Input) -> Result<(), String> {
        let inertias = self.joint_inertias(&vec![0.5; self.coordinates.len()]);
        match self.coordinates.iter().zip(inertias).find(|(_, inertia)| !(1e-12..f64::INFINITY).contains(inertia)) {
            Some((own, _)) if input == Input::Torque => Err(format!(
                "the links beyond the joint {} have no inertia, which torque inputs need",
                quoted(&own.name)
            )),
            _ => Ok(()),
        }
    }

    /// Each body's frame in the base's.
    pub fn frames(&self, position: &[f64]) -> Vec<Isometry3<f64>> {
        let mut frames: Vec<Isometry3<f64>> = vec![Isometry3::identity()];
        for joint in self.bodies.iter().filter_map(|body| body.joint.as_ref()) {
            let own = motion(&joint.axis, joint.slides, joint.factor * position[joint.coordinate] + joint.offset);
            frames.push(frames[joint.parent] * joint.origin * own);
        }
        frames
    }

    /// For each body, the inertia of it and all beyond it, in its own frame.
    pub fn composites(&self, position: &[f64]) -> Vec<Inertia> {
        let (frames, mut sums) =
            (self.frames(position), self.bodies.iter().map(|body| body.inertia).collect::<Vec<_>>());
        for (index, joint) in self.joints().rev() {
            let moved = sums[index].moved(&frames[joint.parent].inv_mul(&frames[index]));
            sums[joint.parent].add(&moved);
        }
        sums
    }

    /// The diagonal of the mass matrix.
    pub fn joint_inertias(&self, position: &[f64]) -> Vec<f64> {
        let composites = self.composites(position);
        let inertia = |(body, joint): (usize, &Joint)| match joint.slides {
            true => composites[body].mass,
            false => joint.axis.dot(&(composites[body].rotational * joint.axis.into_inner())),
        };
        self.joints().filter(|(body, joint)| self.coordinates[joint.coordinate].body == *body).map(inertia).collect()
    }

    /// Each body that moves, with its joint.
    pub fn joints(&self) -> impl DoubleEndedIterator<Item = (usize, &Joint)> {
        self.bodies.iter().enumerate().filter_map(|(index, body)| Some((index, body.joint.as_ref()?)))
    }
}
