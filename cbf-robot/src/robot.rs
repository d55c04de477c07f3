//! A robot as a tree of rigid bodies. Links that are fixed to each other are one body.

use std::collections::BTreeMap;

use nalgebra::{Isometry3, Unit, Vector3};

use crate::limits::{self, Coordinate, Driven};
use crate::polytope::Polytope;
use crate::solids::{Inertia, LARGEST};
use crate::tree::{leader, outward};
use crate::urdf::{self, Kind, Urdf};
use crate::{Input, Options, quoted};

const MOST_JOINTS: usize = 64;

/// A link's body, and its frame in that body's.
pub type Place = (usize, Isometry3<f64>);

/// Each link with its place.
pub type Placed<'a> = Vec<(&'a urdf::Link, Place)>;

pub struct Joint {
    pub parent: usize,
    /// The link of the parent that it is mounted on.
    pub parent_link: String,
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
}

/// Links that share their spheres.
pub struct Part {
    pub body: usize,
    /// The link, if the part is one that a joint leads to or from.
    pub jointed: Option<String>,
    /// Those of its links, or that of its body if it is all of one.
    pub names: Vec<String>,
    pub hulls: Vec<Polytope>,
}

impl Part {
    /// What notes call it.
    pub fn label(&self) -> String {
        self.names.iter().map(|name| quoted(name)).collect::<Vec<_>>().join("+")
    }

    /// Whether this is the link that a joint leads from, and `child` the one that it leads to.
    pub fn is_jointed_to(&self, child: &Self, robot: &Robot) -> bool {
        let body = &robot.bodies[child.body];
        child.jointed.as_ref() == Some(&body.name)
            && body.joint.as_ref().is_some_and(|joint| self.jointed.as_ref() == Some(&joint.parent_link))
    }
}

/// Parents come before their children.
pub struct Robot {
    pub bodies: Vec<Body>,
    /// In the order of their bodies.
    pub parts: Vec<Part>,
    pub coordinates: Vec<Coordinate>,
}

fn motion(axis: &Unit<Vector3<f64>>, slides: bool, position: f64) -> Isometry3<f64> {
    let step = axis.into_inner() * position;
    if slides { Isometry3::new(step, Vector3::zeros()) } else { Isometry3::rotation(step) }
}

impl Robot {
    /// It has no parts yet, and comes with the place of each link.
    pub fn new<'a>(urdf: &'a Urdf, options: &Options, notes: &mut Vec<String>) -> Result<(Self, Placed<'a>), String> {
        if let Some((name, _)) = options.locked.iter().find(|own| urdf.joints.iter().all(|joint| joint.name != own.0)) {
            let movable = urdf.joints.iter().filter(|joint| joint.kind != Kind::Fixed).take(MOST_JOINTS);
            let names: Vec<String> = movable.map(|joint| quoted(&joint.name)).collect();
            return Err(format!("it has no joint {} to lock; its joints are {}", quoted(name), names.join(", ")));
        }
        let mut robot = Self { bodies: Vec::new(), parts: Vec::new(), coordinates: Vec::new() };
        let (mut placements, mut placed_links) = (BTreeMap::<&str, Place>::new(), Vec::new());
        // For each body that moves, its joint in the file and the one that gives its position.
        let mut moving = Vec::new();
        for (link, joint) in outward(urdf)? {
            let body = |joint| Body { name: link.name.clone(), joint, inertia: Inertia::default() };
            let mut place = (robot.bodies.len(), Isometry3::identity());
            let placed = joint.map(|joint| Self::joint(urdf, joint, placements[&*joint.parent], options));
            match joint.zip(placed.transpose()?) {
                None => robot.bodies.push(body(None)),
                Some((joint, (own, None))) => {
                    limits::check_held(joint, own.offset, notes);
                    let is_locked = |name: &String| options.locked.iter().any(|own| own.0 == *name);
                    if let Some(mimic) =
                        joint.mimic.as_ref().filter(|own| is_locked(&joint.name) && !is_locked(&own.joint))
                    {
                        let (name, leader) = (quoted(&joint.name), quoted(&mimic.joint));
                        notes.push(format!(
                            "The joint {name} is held, so it no longer mimics {leader}. If the robot links them, lock {leader} in its place."
                        ));
                    }
                    place = (own.parent, own.origin * motion(&own.axis, own.slides, own.offset));
                }
                Some((joint, (own, Some(leader)))) => {
                    if leader.name == joint.name && joint.mimic.is_some() {
                        notes.push(format!(
                            "The joint {} mimics another, but with torque inputs it has an input of its own.",
                            quoted(&joint.name)
                        ));
                    }
                    moving.push((joint, leader));
                    robot.bodies.push(body(Some(own)));
                }
            }
            if robot.bodies.len() > 1 + MOST_JOINTS {
                return Err(format!(
                    "it has more than the limit of {MOST_JOINTS} joints that move; hold some with --lock"
                ));
            }
            placements.insert(&link.name, place);
            robot.bodies[place.0].inertia.add(&link.inertia.moved(&place.1));
            placed_links.push((link, place));
        }
        for (body, (leader, _)) in (1..).zip(&moving).filter(|(_, (joint, leader))| joint.name == leader.name) {
            let mut driven = Vec::new();
            let joints = robot.bodies.iter_mut().filter_map(|body| body.joint.as_mut());
            for (own, (joint, _)) in joints.zip(&moving).filter(|(_, (_, followed))| followed.name == leader.name) {
                own.coordinate = robot.coordinates.len();
                driven.push(Driven { joint, factor: own.factor, offset: own.offset });
            }
            robot.coordinates.push(limits::coordinate(leader, body, &driven, options.input, notes)?);
        }
        if robot.coordinates.is_empty() {
            return Err("it has no joint that moves".into());
        }
        robot.check_masses(options.input)?;
        Ok((robot, placed_links))
    }

    /// A joint below a link that has this place in its body, with the joint that gives its position unless it stands still.
    fn joint<'a>(
        urdf: &'a Urdf,
        joint: &'a urdf::Joint,
        (parent, placement): Place,
        options: &Options,
    ) -> Result<(Joint, Option<&'a urdf::Joint>), String> {
        let (name, is_fixed) = (quoted(&joint.name), joint.kind == Kind::Fixed);
        let (mut followed, mut factor, mut offset) =
            if is_fixed { (joint, 0.0, 0.0) } else { leader(urdf, joint, options)? };
        let locked = options.locked.iter().rev().find(|own| own.0 == followed.name).map(|own| own.1);
        let held = locked.or((followed.kind == Kind::Fixed).then_some(0.0));
        let is_simple = joint.kind.has_axis();
        if !is_simple && held.is_none() {
            let kind = format!("{:?}", joint.kind).to_lowercase();
            return Err(format!(
                "the joint {name} is {kind}; only revolute, continuous, prismatic and fixed joints are imported, so hold it with --lock"
            ));
        }
        if held.is_none() && options.input == Input::Torque {
            (followed, factor, offset) = (joint, 1.0, 0.0);
        }
        let (origin, axis) = (placement * joint.origin, joint.axis);
        let offset = if is_simple { offset + factor * held.unwrap_or(0.0) } else { 0.0 };
        if !(axis.norm().is_normal()
            && origin.to_homogeneous().iter().chain([&factor, &offset]).all(|own| own.abs() < LARGEST))
        {
            return Err(format!(
                "the joint {name} has an axis of length 0, or a number that is not finite or above {LARGEST}"
            ));
        }
        let slides = joint.kind == Kind::Prismatic;
        Ok((
            Joint {
                parent,
                parent_link: joint.parent.clone(),
                origin,
                axis: Unit::new_normalize(axis),
                slides,
                coordinate: 0,
                factor,
                offset,
            },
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
