//! What the tight margin asks of a flat barrier under an affine law, as affine functions of the true state.

use crate::law::Law;
use crate::numbers::{Affine, Vector};
use crate::part::{Errors, Linear, Part};

/// The filter's three bounds on ξ over a period are P + a·T·Q + b·T²·S, with these a and b.
pub const BOUNDS: [[f64; 2]; 3] = [[1.0, 0.5], [0.0, 0.0], [0.5, 0.0]];

/// What the input is taken to be.
#[derive(Clone, Copy)]
pub enum Piece {
    /// The law, except that each input whose bit is set is at the end that helps.
    ///
    /// With b ≥ 0, b·clamp(k) ≥ min(b·k, b). So the condition holds under the clamped law if it does on every such piece.
    Law(u32),
    /// Each input is at the end that harms.
    Worst,
}

pub struct Margins<'a> {
    part: &'a Part,
    state: Errors,
    input: Errors,
    /// The share of the errors and disturbances under which the filter must still certify an input.
    caution: f64,
}

impl<'a> Margins<'a> {
    pub fn new(part: &'a Part, caution: f64) -> Self {
        Self { part, state: part.state_errors(), input: part.input_errors(), caution }
    }

    /// The least of `function` at any estimate of the state.
    pub fn at_any_estimate(&self, function: Affine) -> Affine {
        let effect = self.state.effect(&function.slopes);
        function.lowered(effect)
    }

    fn at_likely_estimate(&self, function: Affine) -> Affine {
        let effect = self.caution * self.state.effect(&function.slopes);
        function.lowered(effect)
    }

    /// The most that the disturbances and the input's error take from the rate of a linear function.
    fn noise(&self, near: &Linear, slopes: &Vector) -> f64 {
        near.by_gust.tr_mul(slopes).lp_norm(1) + self.input.effect(&near.by_input.tr_mul(slopes))
    }

    /// How far inside a facet the filter holds the estimate.
    pub fn standoff(&self, h: &Affine, gamma: f64, near: &Linear) -> f64 {
        let of_value = &h.slopes * gamma + near.by_axis.tr_mul(&h.slopes);
        (self.state.effect(&of_value) + self.noise(near, &h.slopes)) / gamma
    }

    /// One of the [`BOUNDS`] on ξ = ḣ + γ·h, at the worst estimate.
    pub fn bound(&self, h: &Affine, gamma: f64, near: &Linear, law: &Law, bound: usize, piece: Piece) -> Affine {
        let (delay, horizon) = (self.part.delay, self.part.period + self.part.delay);
        let (first, second) = (BOUNDS[bound][0] * horizon, BOUNDS[bound][1] * horizon * horizon);
        let of_value = &h.slopes * gamma + near.by_axis.tr_mul(&h.slopes);
        let of_rate = near.by_axis.tr_mul(&of_value);
        // Each term is the rate of a linear function, with a disturbance and an input error of its own.
        let sum = &h.slopes + &of_value * first + &of_rate * second;
        let mut row = Affine {
            constant: gamma * h.constant + sum.dot(&near.drift),
            slopes: &h.slopes * gamma + near.by_axis.tr_mul(&sum),
        };
        let mut gains = near.by_input.tr_mul(&sum);
        for (slopes, factor) in
            [(&h.slopes, 1.0), (&of_value, first), (&of_rate, second)].into_iter().filter(|own| own.1 > 0.0)
        {
            row.constant -= self.caution * factor * self.noise(near, slopes);
        }
        // During the delay any input may act in place of this one.
        for (slopes, factor) in [(&of_value, delay), (&of_rate, delay * first)].into_iter().filter(|_| delay > 0.0) {
            let lag: Vector = near.by_input.tr_mul(slopes) * factor;
            row.constant -= self.caution * (lag.lp_norm(1) + 2.0 * self.input.effect(&lag));
            gains -= lag * self.caution;
        }
        let (row, steering) = (self.at_likely_estimate(row), piece.steering(&gains, law));
        self.at_likely_estimate(Affine {
            constant: row.constant + steering.constant,
            slopes: row.slopes + steering.slopes,
        })
    }

    /// What the proof asks of the backup: h/T + ḣ + ½T·ḧ for the first of the [`BOUNDS`], and else 2h/T + ḣ.
    /// That follows from [`Self::bound`] if the caution is 1.
    pub fn kept(&self, h: &Affine, near: &Linear, law: &Law, bound: usize, piece: Piece) -> Affine {
        let horizon = self.part.period + self.part.delay;
        let (gamma, half) = if bound == 0 { (1.0 / horizon, 0.5 * horizon) } else { (2.0 / horizon, 0.0) };
        let of_rate = near.by_axis.tr_mul(&h.slopes) * half;
        let sum = &h.slopes + &of_rate;
        let steering = piece.steering(&near.by_input.tr_mul(&sum), law);
        // The estimate is as old as the delay.
        let (stale, pushed) = (near.by_axis.tr_mul(&steering.slopes), near.by_input.tr_mul(&steering.slopes));
        let age = self.part.delay * (stale.lp_norm(1) + pushed.lp_norm(1) + self.noise(near, &steering.slopes));
        let loss = self.noise(near, &h.slopes) + self.noise(near, &of_rate) + self.state.effect(&steering.slopes) + age;
        Affine {
            constant: gamma * h.constant + sum.dot(&near.drift) + steering.constant - loss,
            slopes: &h.slopes * gamma + near.by_axis.tr_mul(&sum) + steering.slopes,
        }
    }
}

impl Piece {
    /// What the input adds to a function with these gains.
    fn steering(self, gains: &Vector, law: &Law) -> Affine {
        let mut row = Affine { constant: 0.0, slopes: Vector::zeros(law.gain.ncols()) };
        for (input, &gain) in gains.iter().enumerate() {
            match self {
                Self::Worst => row.constant -= gain.abs(),
                Self::Law(saturated) if saturated.checked_shr(input as u32).is_some_and(|bits| bits & 1 == 1) => {
                    row.constant += gain.abs();
                }
                Self::Law(_) => {
                    row.constant += gain * law.offset[input];
                    row.slopes.iter_mut().zip(&law.gain.row(input)).for_each(|(slope, own)| *slope += gain * own);
                }
            }
        }
        row
    }
}
