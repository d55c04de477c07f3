//! A run for `cbf simulate`: from a safe pose to another, with a ball in the way.

use nalgebra::Point3;

use crate::barriers::{Barriers, Pose};
use crate::cover::Sphere;
use crate::robot::Robot;

pub struct Scenario {
    pub start: Vec<f64>,
    pub goal: Vec<f64>,
    /// How far any sphere gets from the base, in metres.
    pub reach: f64,
    /// The ball's centre, if there is a place for it, and its radius.
    pub ball: (Option<Point3<f64>>, f64),
    pub duration: f64,
}

/// The first of `poses` with at least `enough` merit, or else the best.
fn first_good(poses: &[Pose], enough: f64, merit: impl Fn(&Pose) -> f64) -> &Pose {
    let best =
        poses.iter().rev().max_by(|first, second| merit(first).min(enough).total_cmp(&merit(second).min(enough)));
    best.expect("there are poses")
}

pub fn choose(robot: &Robot, spheres: &[Sphere], barriers: &Barriers) -> Scenario {
    let extent = |pose: &Pose| {
        pose.centres.iter().zip(spheres).map(|(centre, own)| centre.coords.norm() + own.radius).fold(0.0, f64::max)
    };
    let reach = barriers.poses.iter().map(extent).fold(0.0, f64::max);
    let (room, radius) = (0.02 * reach, 0.04 * reach);
    let start = first_good(&barriers.poses, room, |pose| barriers.clearance(spheres, pose));
    // The ball stands where the last sphere is halfway there.
    let in_the_way = |goal: &Pose| {
        let halfway = start.position.iter().zip(&goal.position).map(|(from, to)| (from + to) / 2.0).collect();
        Pose::new(robot, spheres, halfway).centres[spheres.len() - 1]
    };
    let gap = |goal: &Pose| {
        let ball = in_the_way(goal);
        start
            .centres
            .iter()
            .zip(spheres)
            .map(|(centre, own)| (centre - ball).norm() - own.radius - radius)
            .fold(f64::MAX, f64::min)
    };
    let goal =
        first_good(&barriers.poses, room, |pose| (gap(pose) - 3.0 * room).min(barriers.clearance(spheres, pose)));
    let times = robot
        .coordinates
        .iter()
        .zip(start.position.iter().zip(&goal.position))
        .map(|(own, (from, to))| (to - from).abs() / own.speed);
    Scenario {
        start: start.position.clone(),
        goal: goal.position.clone(),
        reach,
        ball: ((gap(goal) > room).then(|| in_the_way(goal)), radius),
        duration: (1.5 + times.fold(0.0, f64::max)).ceil().min(10.0),
    }
}
