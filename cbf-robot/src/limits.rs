//! The limits of a coordinate, from those of all the joints that it moves. Each that is not kept is named in a note.

use crate::urdf::{Joint, Kind, Limits, UNLIMITED};
use crate::{Input, quoted};

/// A joint with no limit on its speed gets this one.
const DEFAULT_SPEED: f64 = 1.0;
/// One with no limit on its acceleration may reach full speed in this many seconds.
const RAMP: f64 = 0.2;
/// Limits that are closer than this, in radians or metres, differ only by their rounding.
const ROUNDING: f64 = 1e-6;

/// One number of the robot's position.
pub struct Coordinate {
    pub name: String,
    /// The body that it moves.
    pub body: usize,
    /// A continuous joint has none, unless one that mimics it has.
    pub range: Option<[f64; 2]>,
    pub speed: f64,
    /// The most that its input may be.
    pub input: f64,
    pub damping: f64,
    pub friction: f64,
}

/// A joint whose position is a coordinate times `factor`, plus `offset`.
pub struct Driven<'a> {
    pub joint: &'a Joint,
    pub factor: f64,
    pub offset: f64,
}

impl Driven<'_> {
    /// The coordinate's values at which this joint is within a range.
    fn preimage(&self, range: [f64; 2]) -> [f64; 2] {
        let [lo, hi] = range.map(|end| (end - self.offset) / self.factor);
        let [lo, hi] = if self.factor < 0.0 { [hi, lo] } else { [lo, hi] };
        [-self.rounded_down(-lo), self.rounded_down(hi)]
    }

    /// The model's text has nine decimal places, and a factor would magnify a limit that was rounded outward.
    fn rounded_down(&self, value: f64) -> f64 {
        if self.factor.abs() == 1.0 { value } else { (value * 1e9 + 1e-3).floor() / 1e9 }
    }
}

/// Adds a joint to the note that lists those of which `statement` is true.
fn list(notes: &mut Vec<String>, statement: &str, joint: &Joint) {
    match notes.iter_mut().find(|note| note.starts_with(statement)) {
        Some(note) => note.insert_str(note.len() - 1, &format!(", {}", quoted(&joint.name))),
        None => notes.push(format!("{statement} {}.", quoted(&joint.name))),
    }
}

/// Notes a joint that stands still at a position that its limits forbid. Limits that are both 0 were left out.
pub fn check_held(joint: &Joint, position: f64, notes: &mut Vec<String>) {
    let is_outside = |[lo, hi]: [f64; 2]| [lo, hi] != [0.0; 2] && !(lo - ROUNDING..=hi + ROUNDING).contains(&position);
    if joint.kind != Kind::Continuous && (is_outside(joint.limits.range) || is_outside(joint.limits.soft_range)) {
        list(notes, "These joints are held outside their limits:", joint);
    }
}

fn note_unkept(joint: &Joint, input: Input, notes: &mut Vec<String>) {
    let Limits { range, soft_range, has_gains, effort, acceleration, deceleration, jerk, .. } = joint.limits;
    let has_range = [range, soft_range].iter().any(|own| own[0] < own[1] && *own != UNLIMITED);
    let statements = [
        (
            has_range && joint.kind == Kind::Continuous,
            "A continuous joint has no ends, so the lower, upper and soft limits are not kept for",
        ),
        (has_gains, "The gains k_position and k_velocity of a safety_controller are not kept for"),
        (
            acceleration.or(deceleration).is_some() && input != Input::Acceleration,
            "With these inputs, the limits on acceleration and deceleration are not kept for",
        ),
        (
            deceleration.is_some() && deceleration != acceleration && input == Input::Acceleration,
            "The lesser of the limits on acceleration and deceleration is kept both ways for",
        ),
        (jerk.is_some(), "The limit on jerk is not kept for"),
    ];
    statements.into_iter().filter(|statement| statement.0).for_each(|statement| list(notes, statement.1, joint));
    if effort.is_some() && input != Input::Torque {
        note_once(notes, "With these inputs, limits on effort are not kept.".into());
    }
}

fn note_once(notes: &mut Vec<String>, note: String) {
    notes.extend((!notes.contains(&note)).then_some(note));
}

/// The positions at which every joint is within its hard and soft limits, but for limits that would leave none.
fn range(leader: &Joint, driven: &[&Driven], notes: &mut Vec<String>) -> Result<Option<[f64; 2]>, String> {
    let name = quoted(&leader.name);
    let mut range @ [lo, hi] = if leader.kind == Kind::Continuous { UNLIMITED } else { leader.limits.range };
    if lo >= hi {
        return Err(format!(
            "the joint {name} has no room between its limits {lo} and {hi}; mend them, or hold it with `--lock {}={lo}`",
            name.trim_matches('"')
        ));
    }
    let limited = || driven.iter().filter(|own| own.joint.kind != Kind::Continuous);
    let hard = limited().filter(|own| own.joint.name != leader.name).map(|own| (own, "limits", own.joint.limits.range));
    for (own, kind, limits) in hard.chain(limited().map(|own| (own, "soft limits", own.joint.limits.soft_range))) {
        let [lo, hi] = own.preimage(limits);
        let narrowed = [lo.max(range[0]), hi.min(range[1])];
        if narrowed == range {
            continue;
        } else if narrowed[0] + ROUNDING >= narrowed[1] {
            let whose = if own.joint.name == leader.name {
                "its range".into()
            } else {
                format!("the range of {name}, which it mimics")
            };
            notes.push(format!(
                "The {kind} {} and {} of the joint {} contradict {whose}, so they are not kept.",
                limits[0],
                limits[1],
                quoted(&own.joint.name)
            ));
            continue;
        } else if narrowed[0] > range[0] + ROUNDING || narrowed[1] < range[1] - ROUNDING {
            let statement = match own.joint.name == leader.name {
                true => "Their soft limits narrow the ranges of".into(),
                false => format!("The range of {name} is narrowed by the {kind} of what mimics it:"),
            };
            list(notes, &statement, own.joint);
        }
        range = narrowed;
    }
    match range.map(f64::is_finite) {
        [true, true] => Ok(Some(range)),
        [false, false] => Ok(None),
        _ => Err(format!("the joint {name} is limited on one side only; give it both `lower` and `upper`")),
    }
}

/// The coordinate that is the position of `leader`. `driven` has that joint, and all that mimic it.
pub fn coordinate(
    leader: &Joint,
    body: usize,
    driven: &[Driven],
    input: Input,
    notes: &mut Vec<String>,
) -> Result<Coordinate, String> {
    let (name, (still, driven)) = (quoted(&leader.name), driven.iter().partition::<Vec<_>, _>(|own| own.factor == 0.0));
    still.iter().for_each(|own| check_held(own.joint, own.offset, notes));
    let range = range(leader, &driven, notes)?;
    // A joint's speed and acceleration are the coordinate's times its factor.
    let least = |start: f64, limit: fn(&Limits) -> Option<f64>| {
        let each = driven.iter().filter_map(|own| Some(own.rounded_down(limit(&own.joint.limits)? / own.factor.abs())));
        each.fold(start, f64::min)
    };
    let speed = least(leader.limits.velocity.unwrap_or(DEFAULT_SPEED), |own| own.velocity);
    match leader.limits.velocity {
        None => notes.push(format!("The joint {name} has no velocity limit, so it got {speed}.")),
        Some(own) if speed < own => list(notes, "The velocity limits of joints that mimic them slow down", leader),
        Some(_) => {}
    }
    let limit = match input {
        Input::Velocity => speed,
        Input::Acceleration => {
            let own = leader.limits.acceleration.unwrap_or_else(|| {
                let note =
                    format!("Where the file has no limit on acceleration, a joint may reach full speed in {RAMP} s.");
                note_once(notes, note);
                speed / RAMP
            });
            least(least(own, |own| own.acceleration), |own| own.deceleration)
        }
        Input::Torque => {
            leader.limits.effort.ok_or(format!("the joint {name} has no effort limit, which torque inputs need"))?
        }
    };
    driven.iter().for_each(|own| note_unkept(own.joint, input, notes));
    let (damping, friction) = (leader.damping, leader.friction);
    Ok(Coordinate { name: leader.name.clone(), body, range, speed, input: limit, damping, friction })
}
