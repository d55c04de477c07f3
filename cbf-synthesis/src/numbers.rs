//! Vectors, affine functions, random draws and shares.

use std::time::Instant;

use fastrand::Rng;

pub type Vector = nalgebra::DVector<f64>;
pub type Matrix = nalgebra::DMatrix<f64>;

/// An affine function.
#[derive(Clone, Debug)]
pub struct Affine {
    pub constant: f64,
    pub slopes: Vector,
}

impl Affine {
    pub fn at(&self, point: &Vector) -> f64 {
        self.constant + self.slopes.dot(point)
    }

    pub fn scaled(&self, factor: f64) -> Self {
        Self { constant: factor * self.constant, slopes: &self.slopes * factor }
    }

    pub fn lowered(mut self, amount: f64) -> Self {
        self.constant -= amount;
        self
    }
}

pub fn vector(values: impl IntoIterator<Item = f64>) -> Vector {
    Vector::from_vec(values.into_iter().collect())
}

pub fn uniform(rng: &mut Rng, [lo, hi]: [f64; 2]) -> f64 {
    lo + (hi - lo) * rng.f64()
}

/// Of the standard normal distribution.
pub fn normal(rng: &mut Rng, size: usize) -> Vector {
    Vector::from_fn(size, |_, _| (-2.0 * (1.0 - rng.f64()).ln()).sqrt() * (std::f64::consts::TAU * rng.f64()).cos())
}

/// To so many significant digits.
pub fn rounded(value: f64, digits: usize) -> f64 {
    format!("{value:.*e}", digits - 1).parse().unwrap_or(value)
}

/// The value a share of the way from one end to the other, on a logarithmic scale.
pub fn geometric([first, last]: [f64; 2], share: f64) -> f64 {
    first * (last / first).powf(share)
}

/// The moment when this share of the time to `deadline` has passed.
pub fn after(share: f64, deadline: Instant) -> Instant {
    let now = Instant::now();
    now + deadline.saturating_duration_since(now).mul_f64(share)
}

/// The first of `items` with the greatest score.
pub fn best<T>(items: impl IntoIterator<Item = T>, score: impl Fn(&T) -> f64) -> Option<T> {
    let scored = items.into_iter().map(|item| (score(&item), item)).filter(|(score, _)| !score.is_nan());
    scored.min_by(|a, b| b.0.total_cmp(&a.0)).map(|(_, item)| item)
}
