//! Whether estimates can come from safe states. A state is safe if every stage is defined there, and at least 0.

use cbf_codegen::host::{Domain, Enclosure, Formulas, Symbol};
use cbf_runtime::Interval;

use crate::space::{Region, Space, centre, points};
use crate::subsystem::{Present, Sloped, Subsystem};

/// Steps from an estimate towards a safe state behind it.
const STEPS: usize = 4;

fn enclosures(region: &[Interval<f64>]) -> Vec<Enclosure> {
    region.iter().copied().map(Enclosure::from).collect()
}

impl Subsystem {
    /// A box around the true states of the estimates in `region`.
    pub fn with_error(&self, region: &[Interval<f64>]) -> Region {
        let errors = self.model.state_error.outer.iter().chain(std::iter::repeat(&0.0));
        let widened = |(&side, &error): (&Interval<f64>, &f64)| {
            if error > 0.0 { side + Interval::new(-error, error) } else { side }
        };
        region.iter().zip(errors).map(widened).collect()
    }

    /// The least that is known of where `guards` are smooth.
    fn domain(&self, guards: &Formulas, space: &Space, region: &[Interval<f64>], member: usize) -> Domain {
        self.on(guards, space, &enclosures(region), member)
            .iter()
            .map(|guard| guard.domain)
            .min()
            .unwrap_or(Domain::Smooth)
    }

    /// Whether it is proved that no estimate in `region` can come from a safe state.
    pub fn is_outside(&self, space: &Space, region: &[Interval<f64>]) -> bool {
        let wide = self.with_error(region);
        self.present(space).any(|Present { barrier, member, .. }| {
            let domain = |order: usize| self.domain(&barrier.guards[order.min(1)], space, &wide, member);
            let is_negative = |(order, stage): (usize, &Sloped)| {
                // This leaves out the points where the stage is undefined, which are not safe either.
                let plain = self.on(&stage.value, space, &wide, member)[0];
                // The mean-value theorem needs a smooth function, and a bounded gradient does not show one: that of atan(tan(x)) is 1.
                plain.hi() < 0.0
                    || (plain.lo() < 0.0
                        && domain(order) == Domain::Smooth
                        && self.mean_value_bound(stage, space, region, member) < 0.0)
            };
            barrier.stages.iter().enumerate().any(is_negative) || domain(0) == Domain::Nowhere
        })
    }

    /// An upper bound of a stage over the true states behind `region`, if it is smooth on the box around them.
    /// It is closer than a plain evaluation on small boxes, and can take the error as a ball.
    fn mean_value_bound(&self, stage: &Sloped, space: &Space, region: &[Interval<f64>], member: usize) -> f64 {
        let (errors, middle) = (&self.model.state_error, points(&centre(region)));
        let (mut bound, mut error_effect) = (self.on(&stage.value, space, &middle, member)[0], Interval::point(0.0));
        for (symbol, slope) in
            stage.symbols.iter().zip(self.on(&stage.gradient, space, &self.with_error(region), member))
        {
            let Some(axis) = space.axis(*symbol, member) else { continue };
            let effect =
                Interval::new(0.0, slope.magnitude()) * Interval::point(errors.outer.get(axis).copied().unwrap_or(0.0));
            bound = bound + slope * (region[axis] - middle[axis]);
            error_effect = error_effect + if errors.is_ball { effect.powi(2) } else { effect };
        }
        (bound + if errors.is_ball { error_effect.sqrt() } else { error_effect }).hi()
    }

    /// Whether it is proved that `point` is safe.
    pub fn is_safe(&self, space: &Space, point: &[f64]) -> bool {
        let (point, enclosed) = (points(point), enclosures(&points(point)));
        self.present(space).all(|Present { barrier, member, .. }| {
            self.domain(&barrier.guards[0], space, &point, member) == Domain::Smooth
                && (barrier.stages.len() == 1
                    || self.domain(&barrier.guards[1], space, &point, member) == Domain::Smooth)
                && barrier
                    .stages
                    .iter()
                    .all(|stage| self.on(&stage.value, space, &enclosed, member)[0].strict().lo() >= 0.0)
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

    /// A safe true state that could give the estimate at `point`, if one is found.
    pub fn safe_state_behind(&self, space: &Space, point: &[f64]) -> Option<Vec<f64>> {
        let (errors, mut state, mut direction) = (&self.model.state_error, point.to_vec(), vec![0.0; space.states]);
        for _ in 0..STEPS {
            if self.is_safe(space, &state) && self.could_give(&state, point) {
                return Some(state);
            }
            for Present { barrier, member, .. } in self.present(space) {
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
            if !state.iter().all(|part| part.is_finite()) {
                return None;
            }
        }
        None
    }
}
