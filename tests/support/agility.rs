//! How near a filter with a `horizon` comes to what physics allows.

use cbf_audit::{Case, System, Tube, Twins};
use fastrand::Rng;

use crate::judge::{compiled, with};
use crate::manoeuvres::slices;
use crate::models::{MANOEUVRE_BENCHMARKS, MANOEUVRES};

/// A robot that starts at rest, and is pushed at a wall along its first state.
pub struct Goal {
    /// Its name.
    pub name: &'static str,
    text: &'static str,
    /// Where it starts, and where the wall is.
    ends: [f64; 2],
    /// Its greatest acceleration, braking and speed.
    limits: [f64; 3],
    /// A state at its greatest speed, far from the wall.
    pub fast: &'static [f64],
}

/// It has arrived within this share of its way from the wall.
const NEAR: f64 = 0.01;

/// A cart, the warehouse robot and the car.
pub const GOALS: [Goal; 3] = [
    Goal {
        name: "cart",
        text: MANOEUVRE_BENCHMARKS[0].1,
        ends: [-6.0, 0.0],
        limits: [1.0, 1.0, f64::INFINITY],
        fast: &[-6.0, 2.4],
    },
    Goal {
        name: "warehouse",
        text: MANOEUVRES[0].1,
        ends: [-6.0, 9.0],
        limits: [1.0, 1.0, 1.5],
        fast: &[0.0, 0.0, 0.0, 1.4, 0.0],
    },
    Goal {
        name: "car",
        text: MANOEUVRES[1].1,
        ends: [-60.0, 60.0],
        limits: [2.0, 6.0, 15.0],
        fast: &[0.0, 0.0, 0.0, 14.7, 0.0],
    },
];

impl Goal {
    /// Its model, with nothing else in the way.
    pub fn model(&self) -> String {
        match self.name {
            "warehouse" => with(&with(self.text, "values", "[posts = []]"), "nominal", "[1, -4*th - 4*w]"),
            _ => self.text.into(),
        }
    }

    /// The same in the judge's words.
    pub fn twins(&self) -> Twins {
        Twins::new(&self.model())
    }

    /// The time at which a run of times and places arrives, over that of the quickest run that can stop at the wall.
    pub fn ratio(&self, mut run: impl Iterator<Item = (f64, f64)>) -> f64 {
        let ([push, brake, most], way) = (self.limits, self.ends[1] - self.ends[0]);
        let speed = (2.0 * way * push * brake / (push + brake)).sqrt().min(most);
        let least = way / speed + speed / (2.0 * push) + speed / (2.0 * brake) - (2.0 * NEAR * way / brake).sqrt();
        run.find(|&(_, place)| place >= self.ends[1] - NEAR * way).map_or(f64::INFINITY, |own| own.0) / least
    }
}

/// How far the first state gets from an estimate in the first backup's tube, over the most in so many hostile runs.
pub fn furthest_point(Twins { written, judged }: &Twins, estimate: &[f64], runs: usize) -> f64 {
    let (model, rng) = (compiled(written), &mut Rng::with_seed(1));
    let case = &Case {
        estimate: estimate.into(),
        scalars: Vec::new(),
        families: vec![Vec::new(); model.description().families.len()],
    };
    let (slices, is_whole) = &slices(&model, &*model.interpreter(), (case, 0), rng);
    let escape = Tube { case, backup: 0, shortest_period: 0.0, slices }.attack(&System::read(judged), runs, rng);
    assert!(*is_whole && escape.fault.is_none(), "{escape:?}");
    let furthest = slices.iter().map(|slice| slice.bounds[0].1[1]).fold(f64::MIN, f64::max);
    (furthest - estimate[0]) / (escape.hull[0][1] - estimate[0])
}
