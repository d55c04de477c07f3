//! How near a filter with a `horizon` comes to what physics allows.

use cbf_audit::{Case, System, Tube, Twins};
use cbf_codegen::host::{Situation, Symbol};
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

/// Pushes the quadrotor of `benches/vehicles` at a wall in level flight. It gives the greatest speed, and the distance from the wall
/// at which that is last held, over the distance of a level stop at full tilt.
pub fn quadrotor_dash(model: &str) -> [f64; 2] {
    const WALL: f64 = 20.0;
    let (model, mut state) = (compiled(model), vec![-18.0, 10.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 9.81]);
    let (filter, rates) = (model.interpreter(), model.calculus().formulas(&model.terms().dynamics));
    let run = &mut filter.run();
    let step = |_| {
        let [_, y, z, _, vy, vz, roll, pitch, _] = state[..] else { unreachable!("it has nine states") };
        let wish = [0.05 * (y - 10.0) + 0.15 * vy, 0.7, (9.81 - z - 2.0 * vz) / (f64::cos(roll) * f64::cos(pitch))];
        let input = filter.step(run, None, &Situation::at(&state), &wish).input;
        for _ in 0..20 {
            let rates = rates.evaluate(|symbol| match symbol {
                Symbol::State(index) => state[index],
                Symbol::Input(index) => input[index],
                _ => 0.0,
            });
            state.iter_mut().zip(rates).for_each(|(own, rate)| *own += 0.001 * rate);
        }
        [state[0], state[3]]
    };
    let run: Vec<[f64; 2]> = (0..400).map(step).collect();
    let speed = run.iter().map(|own| own[1]).fold(0.0, f64::max);
    let place = run.iter().rfind(|own| own[1] >= 0.99 * speed).map_or(f64::NAN, |own| own[0]);
    // The tilt lags by 0.12 s.
    [speed, (WALL - place) / (speed * speed / (2.0 * 9.81 * 0.7_f64.tan()) + 0.115 * speed)]
}
