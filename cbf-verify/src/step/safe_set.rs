//! Whether estimates can come from safe states. A state is safe if every stage is defined there, and at least 0.

use cbf_codegen::host::{Domain, Enclosure, Formulas, Symbol};
use cbf_runtime::Interval;

use super::subsystem::{Present, Subsystem};
use crate::bounds::forms::is_bounded;
use crate::space::{Region, Space, points, widened};

/// Steps from an estimate towards a safe state behind it.
const STEPS: usize = 4;

impl Subsystem {
    /// A box around the true states of the estimates in `region`.
    pub fn with_error(&self, region: &[Interval<f64>]) -> Region {
        let errors = self.model.state_error.outer.iter().chain(std::iter::repeat(&0.0));
        region.iter().zip(errors).map(|(&side, &error)| widened(side, error)).collect()
    }

    /// A guess at a box around the states in the period after the estimate `point`.
    pub fn within_reach(&self, space: &Space, point: &[f64]) -> Vec<Enclosure> {
        let mut sides: Region =
            points(point).into_iter().zip(&space.errors).map(|(side, &error)| widened(side, error)).collect();
        let (start, times) = (sides.clone(), Interval::new(0.0, 1.5 * self.model.horizon));
        for _ in 0..2 {
            let rates = self.on(&self.rates, space, &sides, 0).into_iter().zip(&start);
            sides.splice(
                ..space.states,
                rates.map(|(rate, &start)| if is_bounded(rate) { start + times * rate } else { start }),
            );
        }
        sides.into_iter().map(Enclosure::from).collect()
    }

    fn are_smooth(&self, guards: &Formulas, space: &Space, point: &[Enclosure], member: usize) -> bool {
        self.on(guards, space, point, member).iter().all(|guard| guard.domain == Domain::Smooth)
    }

    /// Whether it is proved that `point` is safe.
    pub fn is_safe(&self, space: &Space, point: &[f64]) -> bool {
        let (is_possible, point): (_, Vec<Enclosure>) =
            (space.is_on_spheres(point), points(point).into_iter().map(Enclosure::from).collect());
        is_possible
            && self.all_hold(space, |Present { barrier, member, .. }| {
                self.are_smooth(&barrier.guards[0], space, &point, member)
                    && (barrier.stages.len() == 1 || self.are_smooth(&barrier.guards[1], space, &point, member))
                    && barrier
                        .stages
                        .iter()
                        .all(|stage| self.on(&stage.value, space, &point, member)[0].strict().lo() >= 0.0)
            })
    }

    /// The same in plain floats, which is quicker.
    pub fn looks_safe(&self, space: &Space, point: &[f64]) -> bool {
        self.all_hold(space, |own| {
            own.barrier.stages.iter().all(|stage| self.on(&stage.value, space, point, own.member)[0] >= 0.0)
        })
    }

    /// Whether it is proved that `state` is within the state error of `estimate`.
    fn could_give(&self, state: &[f64], estimate: &[f64]) -> bool {
        let errors = &self.model.state_error;
        let moved = state.iter().zip(estimate).zip(&errors.widths).filter(|((state, estimate), _)| state != estimate);
        // A width is within a rounding of the declared one.
        let mut shares = moved.map(|((&state, &estimate), &width)| {
            ((Interval::point(state) - Interval::point(estimate)) / Interval::point(width.next_down().max(0.0))).powi(2)
        });
        if errors.is_ball {
            shares.fold(Interval::point(0.0), |sum, share| sum + share).hi() <= 1.0
        } else {
            shares.all(|share| share.hi() <= 1.0)
        }
    }

    /// A safe true state that could give the estimate at `point`, if one is found. `hint` is a likely error, or empty.
    pub fn safe_state_behind(&self, space: &Space, point: &[f64], hint: &[f64]) -> Option<Vec<f64>> {
        let hinted =
            point.iter().zip(hint.iter().chain(std::iter::repeat(&0.0))).map(|(part, error)| part + error).collect();
        let is_behind = |state: &Vec<f64>| self.is_safe(space, state) && self.could_give(state, point);
        self.climb_to_safety(space, point).or_else(|| Some(hinted).filter(|state| !hint.is_empty() && is_behind(state)))
    }

    fn climb_to_safety(&self, space: &Space, point: &[f64]) -> Option<Vec<f64>> {
        let (errors, mut state, mut direction) = (&self.model.state_error, point.to_vec(), vec![0.0; space.states]);
        for _ in 0..STEPS {
            if self.is_safe(space, &state) && self.could_give(&state, point) {
                return Some(state);
            }
            for Present { barrier, member, .. } in self.leading(space, &state) {
                for stage in
                    barrier.stages.iter().filter(|stage| self.on(&stage.value, space, &state, member)[0] <= 0.0)
                {
                    let slopes = stage.symbols.iter().zip(self.on(&stage.gradient, space, &state, member));
                    let in_state =
                        |(&symbol, slope)| if let Symbol::State(axis) = symbol { Some((axis, slope)) } else { None };
                    let slopes: Vec<(usize, f64)> = slopes.filter_map(in_state).collect();
                    let length = slopes.iter().fold(f64::MIN_POSITIVE, |length, (_, slope)| length.hypot(*slope));
                    slopes.into_iter().for_each(|(axis, slope)| direction[axis] += slope / length);
                }
            }
            let length = direction.iter().fold(f64::MIN_POSITIVE, |length, part| length.hypot(*part));
            for (axis, part) in direction.iter().enumerate() {
                // Stopping just short keeps the state inside the error's set despite rounding.
                let share = 0.999 * part / if errors.is_ball { length } else { part.abs().max(f64::MIN_POSITIVE) };
                state[axis] = point[axis] + errors.widths[axis] * share;
            }
            space.normalise(&mut state);
            if !state.iter().all(|part| part.is_finite()) {
                return None;
            }
        }
        None
    }
}
