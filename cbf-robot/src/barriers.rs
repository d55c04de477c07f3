//! Which barriers the model gets. One is left out, with a note, if no input reaches it or if it could hardly ever hold.

use std::collections::BTreeSet;
use std::f64::consts::PI;

use nalgebra::Point3;

use crate::cover::Sphere;
use crate::limits::Coordinate;
use crate::robot::Robot;
use crate::{Input, Options, quoted};

const POSES: usize = 600;
/// The language's limit, with every family full.
const MOST_BARRIERS: usize = 8192;
/// A quantity that changes by less than this over all poses, in metres, is constant.
const STILL: f64 = 1e-6;
/// A barrier that holds in a smaller share of the poses than this would only stop the robot from working.
const RARELY: f64 = 0.2;

/// A position of the robot, with the centre of each sphere.
pub struct Pose {
    pub position: Vec<f64>,
    pub centres: Vec<Point3<f64>>,
}

impl Pose {
    pub fn new(robot: &Robot, spheres: &[Sphere], position: Vec<f64>) -> Self {
        let frames = robot.frames(&position);
        Self { centres: spheres.iter().map(|sphere| frames[sphere.body] * sphere.centre).collect(), position }
    }
}

/// Spheres are named by their indices.
pub struct Barriers {
    /// Those that must keep clear of the balls.
    pub balls: Vec<usize>,
    pub floor: Vec<usize>,
    pub pairs: Vec<[usize; 2]>,
    /// Poses within the limits, from the middle of the ranges outward.
    pub poses: Vec<Pose>,
}

impl Barriers {
    /// The least of the floor's and the pairs' barriers.
    pub fn clearance(&self, spheres: &[Sphere], pose: &Pose) -> f64 {
        let pairs = self.pairs.iter().map(|&pair| gap(spheres, pair, pose));
        self.floor.iter().map(|&own| height(spheres, own, pose)).chain(pairs).fold(f64::MAX, f64::min)
    }
}

fn height(spheres: &[Sphere], own: usize, pose: &Pose) -> f64 {
    pose.centres[own].z - spheres[own].radius
}

fn gap(spheres: &[Sphere], [first, second]: [usize; 2], pose: &Pose) -> f64 {
    (pose.centres[first] - pose.centres[second]).norm() - spheres[first].radius - spheres[second].radius
}

fn poses(robot: &Robot, spheres: &[Sphere]) -> Vec<Pose> {
    let mut rng = fastrand::Rng::with_seed(0);
    let pose = |index: usize| {
        let spread = 0.95 * (8.0 * index as f64 / POSES as f64).min(1.0);
        let part = |coordinate: &Coordinate| {
            let [lo, hi] = coordinate.range.unwrap_or([-PI, PI]);
            let width = if robot.bodies[coordinate.body].joint.as_ref().is_some_and(|joint| joint.slides) {
                hi - lo
            } else {
                (hi - lo).min(2.0 * PI)
            };
            // Few digits keep the scenario readable.
            let grid = 10_f64.powf((width / 100.0).log10().floor());
            (((lo + hi) / 2.0 + spread * width * (rng.f64() - 0.5)) / grid).round() * grid
        };
        Pose::new(robot, spheres, robot.coordinates.iter().map(part).collect())
    };
    (0..POSES).map(pose).collect()
}

#[derive(Clone, Copy, PartialEq)]
enum Use {
    Kept,
    Unreached,
    RarelyHolds,
}

fn judge(poses: &[Pose], barrier: impl Fn(&Pose) -> f64) -> Use {
    let values: Vec<f64> = poses.iter().map(barrier).collect();
    match () {
        () if values.iter().all(|value| (value - values[0]).abs() < STILL) => Use::Unreached,
        () if (values.iter().filter(|&&value| value > 0.0).count() as f64) < RARELY * values.len() as f64 => {
            Use::RarelyHolds
        }
        () => Use::Kept,
    }
}

pub fn choose(
    robot: &Robot,
    spheres: &[Sphere],
    options: &Options,
    notes: &mut Vec<String>,
) -> Result<Barriers, String> {
    let (poses, name) = (poses(robot, spheres), |own: usize| robot.parts[spheres[own].part].label());
    let moving = || (0..spheres.len()).filter(|&own| spheres[own].body > 0);
    let mut note = |start: &str, names: Vec<String>| {
        let mut seen = BTreeSet::new();
        let names: Vec<String> = names.into_iter().filter(|name| seen.insert(name.clone())).collect();
        notes.extend((!names.is_empty()).then(|| format!("{start} {}.", names.join(", "))));
    };
    let stays = |own: &usize| poses.iter().all(|pose| (pose.centres[*own] - poses[0].centres[*own]).norm() < STILL);
    let (still, balls): (Vec<usize>, Vec<usize>) = moving().partition(stays);
    let base = [quoted(&robot.bodies[0].name)];
    note(
        "No input moves these, so no barrier keeps balls from them:",
        base.into_iter().chain(still.into_iter().map(|own| format!("a sphere of {}", name(own)))).collect(),
    );

    let on_floor = |wanted: Use| {
        moving().filter(|&own| judge(&poses, |pose| height(spheres, own, pose)) == wanted).collect::<Vec<_>>()
    };
    note(
        "No input changes their height, so the floor has no barrier for spheres of",
        on_floor(Use::Unreached).into_iter().map(name).collect(),
    );
    note(
        "They are nearly always below it, so the floor has no barrier for spheres of",
        on_floor(Use::RarelyHolds).into_iter().map(name).collect(),
    );

    let pairs = (0..spheres.len()).flat_map(|second| (0..second).map(move |first| [first, second])).filter(|pair| {
        let [first, second] = pair.map(|own| &robot.parts[spheres[own].part]);
        options.self_collision && first.body != second.body && !first.is_jointed_to(second, robot)
    });
    let pairs: Vec<([usize; 2], Use)> =
        pairs.map(|pair| (pair, judge(&poses, |pose| gap(spheres, pair, pose)))).collect();
    let with = |wanted: Use| pairs.iter().filter(move |pair| pair.1 == wanted).map(|pair| pair.0);
    let names =
        |wanted: Use| with(wanted).map(|[first, second]| format!("{} and {}", name(first), name(second))).collect();
    note("No input changes their distance, so no barrier keeps apart some spheres of", names(Use::Unreached));
    note("They nearly always overlap, so no barrier keeps apart some spheres of", names(Use::RarelyHolds));
    notes.push(match options.self_collision {
        true => "Links that share a joint are not kept apart.".into(),
        false => "The links are not kept apart from each other; --self-collision adds that.".into(),
    });

    let (floor, pairs) = (on_floor(Use::Kept), with(Use::Kept).collect::<Vec<_>>());
    let limits = robot
        .coordinates
        .iter()
        .map(|coordinate| usize::from(coordinate.range.is_some()) + usize::from(options.input != Input::Velocity));
    let count = 2 * limits.sum::<usize>() + balls.len() * options.balls + floor.len() + pairs.len();
    if !(1..=MOST_BARRIERS).contains(&count) {
        return Err(format!(
            "it would have {count} barriers, and a model has from 1 to {MOST_BARRIERS}; change --spheres or --balls"
        ));
    }
    Ok(Barriers { balls, floor, pairs, poses })
}
