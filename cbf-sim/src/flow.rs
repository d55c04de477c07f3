//! Following the dynamics between samples, by RK4 in steps that are checked against their halves.

use crate::plant::{Plant, Point};

/// RK4 steps in each period, at least, and the same for a large model. h is recorded after each.
const SUBSTEPS: [f64; 2] = [16.0, 4.0];
/// A step is halved at most this often, until halving changes the state by less than `AGREEMENT` of its motion.
const MOST_HALVINGS: u8 = 8;
const AGREEMENT: f64 = 1e-6;
/// A solution that slides along a jump never agrees like that, however short the step. It must to this share of each range.
const ROUGH_AGREEMENT: f64 = 1e-4;
/// How many times closer [`Pace::Finer`] is.
const FINER: f64 = 8.0;

/// How closely a run follows the flow between samples.
#[derive(Clone, Copy, PartialEq)]
pub enum Pace {
    /// As closely as a simulation does.
    Exact,
    /// Closer still, to confirm a result.
    Finer,
    /// By one unchecked step for each input, which is enough for a search.
    Rough,
}

impl Pace {
    fn factor(self) -> f64 {
        if self == Self::Finer { FINER } else { 1.0 }
    }
}

/// Whether the negative `least` of a run is real, given the least of the same run at [`Pace::Finer`].
/// Steps that cross a jump overshoot it, but by less the shorter they are.
pub fn is_confirmed(least: f64, finer: f64) -> bool {
    finer < 3.0 / FINER * least
}

impl Plant {
    /// How many steps a period takes, at least.
    pub(crate) fn substeps(&self, pace: Pace) -> f64 {
        if pace == Pace::Rough { 1.0 } else { pace.factor() * SUBSTEPS[usize::from(self.is_large)] }
    }

    /// The state after `duration`, unless the dynamics are too fast to follow or have no value.
    pub(crate) fn advance(&self, point: Point, duration: f64, pace: Pace) -> Option<Vec<f64>> {
        match pace {
            Pace::Rough => {
                Some(self.runge_kutta(point, duration)).filter(|end| end.iter().all(|part| part.is_finite()))
            }
            _ => self.in_halves(point, duration, pace, 0),
        }
    }

    /// The width of the range of an entry of the state, or else its own size.
    pub(crate) fn scale(&self, place: usize, value: f64) -> f64 {
        let range = self.description.states.get(place).and_then(|own| own.range);
        range.map(|own| own.ends[1] - own.ends[0]).filter(|&width| width > 0.0).unwrap_or(1.0 + value.abs())
    }

    fn in_halves(&self, point: Point, duration: f64, pace: Pace, halvings: u8) -> Option<Vec<f64>> {
        let twice = |step: &dyn Fn(Point) -> Option<Vec<f64>>| {
            step(Point { state: &step(point)?, time: point.time + duration / 2.0, ..point })
        };
        let (coarse, fine) =
            (self.runge_kutta(point, duration), twice(&|point| Some(self.runge_kutta(point, duration / 2.0)))?);
        let may_be_rough = halvings >= if self.has_jumps { 1 } else { MOST_HALVINGS };
        let agrees = |(place, &start): (usize, &f64)| {
            let (error, close) = ((coarse[place] - fine[place]).abs(), AGREEMENT * (fine[place] - start).abs());
            let rough = if may_be_rough { ROUGH_AGREEMENT / pace.factor() * self.scale(place, start) } else { 0.0 };
            fine[place].is_finite() && error <= rough.max(close + 1e-12 * (1.0 + start.abs()))
        };
        if point.state.iter().enumerate().all(agrees) {
            return Some(fine);
        }
        (halvings < MOST_HALVINGS).then(|| twice(&|point| self.in_halves(point, duration / 2.0, pace, halvings + 1)))?
    }

    fn runge_kutta(&self, point: Point, duration: f64) -> Vec<f64> {
        let (mut result, mut probe) = (point.state.to_vec(), point.state.to_vec());
        for (weight, ahead) in [(1.0, 0.5), (2.0, 0.5), (2.0, 1.0), (1.0, 0.0)] {
            for (index, rate) in self.rates(Point { state: &probe, ..point }).into_iter().enumerate() {
                result[index] += duration * weight / 6.0 * rate;
                probe[index] = point.state[index] + duration * ahead * rate;
            }
            self.parameters.follow_scripts(&mut probe[self.description.states.len()..], point.time + duration * ahead);
        }
        self.parameters.follow_scripts(&mut result[self.description.states.len()..], point.time + duration);
        result
    }
}
