//! Trying one input on a large model: the bounds that accept it or not, and rows for the few barriers that are near.

use super::listing::Instance;
use super::scene::{Acting, Scene};
use crate::Real;
use crate::arguments::Arguments;
use crate::call::Role;
use crate::kernels::{Kernels, kernel};
use crate::number::ball::Ball;
use crate::number::real::Float;
use crate::qp::Row;
use crate::search::Standing;
use crate::size::{Array, Size, put};
use crate::table::aimed;

/// Which bound of ξ a trial takes.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Bound {
    /// Through the period, for all errors.
    Tight,
    /// At the estimate, once the scene has been made exact. It certifies nothing.
    Plain,
}

/// What goes with one of the QP's rows.
#[derive(Clone, Copy)]
pub(super) struct Near<T> {
    pub(super) place: usize,
    /// The first-order part of its margin.
    pub(super) margin: T,
}

/// What the search remembers of a place.
#[derive(Clone, Copy)]
pub(super) struct Marks {
    /// Whether it shaped the latest input.
    pub(super) is_active: bool,
    /// Whether it has shaped any, and so keeps its row even when it is met.
    pub(super) is_watched: bool,
}

/// The results of the latest trial.
pub(super) struct Trial<K: Kernels> {
    /// Around ξ at each place. Where nothing is asked, its lower end is +∞.
    pub(super) balls: Array<K::Barriers, Ball<K::Scalar>>,
    pub(super) marks: Array<K::Barriers, Marks>,
    /// `count` rows of barriers, then the linear limits, then any Lyapunov row.
    pub(super) rows: Array<K::Rows, Row<K::Scalar, K::Width>>,
    pub(super) near: Array<K::Rows, Near<K::Scalar>>,
    pub(super) count: usize,
    /// Whether every barrier has a bound.
    pub(super) is_bounded: bool,
    /// Whether every h is non-negative on the tube.
    pub(super) is_clear: bool,
}

/// The ball of a place of which nothing is asked.
pub(super) fn unasked<T: Real>() -> Ball<T> {
    Ball::exact(T::INFINITY)
}

/// A ball's lower end, whose sign is exact. It is NaN if the ball is unknown.
#[inline(always)]
pub(super) fn slack<T: Real>(ball: Ball<T>) -> T {
    ball.mid - ball.rad + ball.rad.poison()
}

impl<K: Kernels> Trial<K> {
    #[inline(always)]
    pub(super) fn new(kernels: &K) -> Self {
        let (sizes, zero) = (kernels.sizes(), K::Scalar::ZERO);
        Self {
            balls: sizes.barriers.filled(unasked()),
            marks: sizes.barriers.filled(Marks { is_active: false, is_watched: false }),
            rows: sizes.rows.filled(Row { value: zero, slope: sizes.width.filled(zero) }),
            near: sizes.rows.filled(Near { place: 0, margin: zero }),
            count: 0,
            is_bounded: false,
            is_clear: false,
        }
    }

    /// Accepts `input`, which lies in the box, or does not.
    #[inline(never)]
    pub(super) fn judge(
        &mut self,
        kernels: &K,
        scene: &mut Scene<'_, K::Scalar>,
        roles: &[Role],
        input: &[K::Scalar],
        bound: Bound,
    ) -> Standing {
        let barriers_met = self.bound_barriers(scene, roles, input, bound);
        match self.record_side_rows(kernels, &Arguments { input, ..*scene.arguments }) {
            [false, _] => Standing::BreaksLimits,
            [_, false] => Standing::BreaksVaryingLimits,
            _ if barriers_met => Standing::Met,
            _ => Standing::Unmet,
        }
    }

    fn bound_barriers(&mut self, scene: &mut Scene<'_, K::Scalar>, roles: &[Role], input: &[K::Scalar], bound: Bound) -> bool {
        let (listing, families) = (scene.listing, scene.arguments.values.families);
        let sheet = &listing.contents.conditions;
        (self.count, self.is_bounded, self.is_clear) = (0, false, false);
        if bound == Bound::Plain {
            scene.load(Acting::Exactly(input), K::Scalar::ZERO);
            scene.run(&listing.contents.rates);
        } else if !scene.sweep(Acting::Given(input), scene.arguments.period) {
            listing.each_place(sheet, families, |place, _| put(self.balls.as_mut(), place, Ball::UNKNOWN));
            return false;
        }
        scene.run(&sheet.shared);
        self.is_clear = scene.screen(sheet, 0, self.balls.as_mut());
        if const { K::PATHS.unions } {
            self.spare_alternatives(scene.design, roles);
        }
        listing.each_place(sheet, families, |place, instance| {
            let (Some(&ball), Some(marks)) = (self.balls.as_ref().get(place), self.marks.as_ref().get(place)) else { return };
            let is_met = slack(ball) >= K::Scalar::ZERO;
            if !is_met || (marks.is_watched && ball.mid < K::Scalar::INFINITY) {
                self.look_closely(scene, place, instance);
            }
        });
        if const { K::PATHS.unions } {
            self.choose_alternatives(scene.design, roles, input);
        }
        let (mut is_met, mut is_bounded) = (true, true);
        for &ball in self.balls.as_ref() {
            is_met &= slack(ball) >= K::Scalar::ZERO;
            is_bounded &= !slack(ball).is_nan();
        }
        self.is_bounded = is_bounded;
        is_met
    }

    /// Bounds one place in forms, and gives it a row. When there is no room, the row with the most slack gives way.
    #[inline(never)]
    fn look_closely(&mut self, scene: &mut Scene<'_, K::Scalar>, place: usize, instance: Instance) {
        let (Some(register), Some(ball)) = (scene.evaluate(instance, 0), self.balls.as_mut().get_mut(place)) else { return };
        let close = scene.enclosure(register);
        if !close.is_finite() {
            return;
        }
        if slack(close) >= slack(*ball) || !ball.is_finite() {
            *ball = close;
        }
        let (value, rows) = (slack(*ball), self.rows.as_mut());
        let room = rows.len().saturating_sub(scene.design.limits + usize::from(scene.design.lyapunov));
        let index = if self.count < room {
            self.count += 1;
            self.count - 1
        } else {
            let higher = |best: (usize, K::Scalar), (index, row): (usize, &Row<_, _>)| if row.value > best.1 { (index, row.value) } else { best };
            rows.iter().enumerate().take(room).fold((usize::MAX, value), higher).0
        };
        let Some(row) = rows.get_mut(index) else { return };
        let (first, inputs) = (scene.first_input(), scene.design.input_hull.len());
        let coefficients = scene.forms.coefficients(register.into()).iter().skip(1 + first).take(inputs);
        row.value = value;
        row.slope.as_mut().fill(K::Scalar::ZERO);
        for ((slope, &coefficient), variable) in row.slope.as_mut().iter_mut().zip(coefficients).zip(first..) {
            if coefficient != 0.0 {
                *slope = K::Scalar::of(coefficient) / scene.span(variable);
            }
        }
        let margin = (close.rad - scene.forms.head(register).rest).at_least(K::Scalar::ZERO);
        put(self.near.as_mut(), index, Near { place, margin });
    }

    /// Writes the rows of the limits and of any Lyapunov function, and tells whether the constant limits are met, and the others.
    fn record_side_rows(&mut self, kernels: &K, arguments: &Arguments<'_, K::Scalar>) -> [bool; 2] {
        let (design, mut met) = (kernels.design(), [true; 2]);
        let rows = self.rows.as_mut().get_mut(self.count..).unwrap_or(&mut []);
        kernels.run::<{ kernel::SIDE_ROWS }>(0, arguments, |index, column, ball| {
            let is_limit = index < design.limits;
            met[usize::from(index < design.varying_limits)] &= !is_limit || column > 0 || ball.is_non_negative();
            let Some(row) = rows.get_mut(index) else { return };
            match column.checked_sub(1) {
                Some(variable) => put(row.slope.as_mut(), variable, ball.mid),
                None => {
                    row.value = if is_limit { aimed(ball, K::Scalar::units(32.0)) } else { ball.mid };
                    row.slope.as_mut().fill(K::Scalar::ZERO);
                }
            }
        });
        met
    }
}
