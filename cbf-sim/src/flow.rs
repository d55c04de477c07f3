//! Following the dynamics between samples, by RK4 in steps that are checked against two shorter ones.

use crate::plant::{Plant, Point};

/// RK4 steps in each period, at least, and the same for a large model. h is recorded after each.
const SUBSTEPS: [f64; 2] = [16.0, 4.0];
/// A step is split at most this often, until that changes the state by less than `AGREEMENT` of its motion.
const MOST_SPLITS: u8 = 10;
const AGREEMENT: f64 = 1e-6;
/// The share of its first part. Equal parts would all miss a vibration that repeats on their grid.
const GOLDEN: f64 = 0.381_966_011_250_105;
/// The two slopes at a step's middle may differ by this share of its mean slope.
/// Across a steep friction they alternate in sign and cancel, so that steps of any length would agree.
const STIFFEST: f64 = 0.1;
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

/// One step of RK4.
struct Stride {
    end: Vec<f64>,
    /// The distance between the steps that its two middle slopes would take.
    wobble: Vec<f64>,
}

impl Plant {
    /// How many steps a period takes, at least.
    pub(crate) fn substeps(&self, pace: Pace) -> f64 {
        if pace == Pace::Rough { 1.0 } else { pace.factor() * SUBSTEPS[usize::from(self.is_large)] }
    }

    /// The state after `duration`, unless the dynamics are too fast to follow or have no value.
    /// It sets `is_rough` if a step agreed only roughly.
    pub(crate) fn advance(&self, point: Point, duration: f64, pace: Pace, is_rough: &mut bool) -> Option<Vec<f64>> {
        match pace {
            Pace::Rough => {
                Some(self.runge_kutta(point, duration).end).filter(|end| end.iter().all(|part| part.is_finite()))
            }
            _ => self.in_parts(point, duration, pace, 0, is_rough),
        }
    }

    /// The width of the range of an entry of the state, or else its own size.
    pub(crate) fn scale(&self, place: usize, value: f64) -> f64 {
        let range = self.description.states.get(place).and_then(|state| state.range);
        range.map(|own| own.ends[1] - own.ends[0]).filter(|&width| width > 0.0).unwrap_or(1.0 + value.abs())
    }

    fn in_parts(&self, point: Point, duration: f64, pace: Pace, splits: u8, is_rough: &mut bool) -> Option<Vec<f64>> {
        let (first, rest) = (GOLDEN * duration, duration - GOLDEN * duration);
        let later = Point { time: point.time + first, ..point };
        let (coarse, part) = (self.runge_kutta(point, duration), self.runge_kutta(point, first));
        let fine = self.runge_kutta(Point { state: &part.end, ..later }, rest);
        let agrees = |is_close_needed: bool| {
            point.state.iter().enumerate().all(|(place, &start)| {
                let (end, rough) = (fine.end[place], ROUGH_AGREEMENT / pace.factor() * self.scale(place, start));
                let (motion, noise) = ((end - start).abs(), 1e-12 * (1.0 + start.abs()));
                let [close, steady] = [(AGREEMENT, 0.0), (STIFFEST, AGREEMENT * rough)]
                    .map(|(share, least)| share * motion + noise + if is_close_needed { least } else { rough });
                end.is_finite()
                    && (coarse.end[place] - end).abs() <= close
                    && [&coarse, &part, &fine].iter().all(|step| step.wobble[place] <= steady)
            })
        };
        if agrees(true) {
            return Some(fine.end);
        } else if splits >= if self.has_jumps { 1 } else { MOST_SPLITS } && agrees(false) {
            *is_rough = true;
            return Some(fine.end);
        }
        let between = (splits < MOST_SPLITS).then(|| self.in_parts(point, first, pace, splits + 1, is_rough))??;
        self.in_parts(Point { state: &between, ..later }, rest, pace, splits + 1, is_rough)
    }

    fn runge_kutta(&self, point: Point, duration: f64) -> Stride {
        let (mut result, mut probe) = (point.state.to_vec(), point.state.to_vec());
        let mut wobble = vec![0.0; result.len()];
        for (weight, ahead, sign) in [(1.0, 0.5, 0.0), (2.0, 0.5, 1.0), (2.0, 1.0, -1.0), (1.0, 0.0, 0.0)] {
            for (index, rate) in self.rates(Point { state: &probe, ..point }).into_iter().enumerate() {
                result[index] += duration * weight / 6.0 * rate;
                probe[index] = point.state[index] + duration * ahead * rate;
                wobble[index] += duration * sign * rate;
            }
            self.parameters.follow_scripts(&mut probe[self.description.states.len()..], point.time + duration * ahead);
        }
        self.parameters.follow_scripts(&mut result[self.description.states.len()..], point.time + duration);
        Stride { end: result, wobble: wobble.into_iter().map(f64::abs).collect() }
    }
}
