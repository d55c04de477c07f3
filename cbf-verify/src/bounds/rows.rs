//! Affine bounds of forms, and the one check by which a goal follows from hypotheses.
//!
//! Let L ≤ f for the goal f, and 0 ≤ gᵢ ≤ Uᵢ for the hypotheses gᵢ. Then f ≥ L − Σ μᵢ·Uᵢ for any μ ≥ 0.
//! That is affine, so its least value on the box can be read off, in interval arithmetic.

use std::ops::Range;

use cbf_runtime::Interval;

use super::forms::{Form, Forms};

/// An affine function of the columns.
#[derive(Clone, Debug)]
pub struct Row {
    pub constant: f64,
    pub slopes: Vec<f64>,
}

/// What is known of the columns, besides their sides.
#[derive(Clone, Default)]
pub struct Columns {
    /// How many are bounded. They come first.
    pub bounded: usize,
    /// Runs of bounded columns whose squares add up to 1 at most.
    pub balls: Vec<Range<usize>>,
}

impl Forms {
    /// A row that is no more than the form if `sign` is −1, and no less if it is 1.
    fn row(&self, form: Form, sign: f64) -> Option<Row> {
        let outward = |value: f64| if sign > 0.0 { value.next_up() } else { value.next_down() };
        let (head, mut slopes) = (self.head(form), self.slopes(form).to_vec());
        for (_, slope) in slopes[self.bounded..].iter_mut().enumerate().filter(|(bit, _)| head.mask >> bit & 1 == 1) {
            *slope = outward(*slope + sign * head.growth);
        }
        let constant = outward(head.centre + sign * head.remainder);
        constant.is_finite().then_some(Row { constant, slopes })
    }

    pub fn lower_row(&self, form: Form) -> Option<Row> {
        self.row(form, -1.0)
    }

    pub fn upper_row(&self, form: Form) -> Option<Row> {
        self.row(form, 1.0)
    }
}

impl Row {
    pub fn at(&self, point: &[f64]) -> f64 {
        self.constant + self.slopes.iter().zip(point).map(|(slope, y)| slope * y).sum::<f64>()
    }
}

impl Columns {
    /// No more than the least of an affine function whose slopes in `columns` are in `slopes`, over those columns.
    fn least(&self, constant: Interval<f64>, slopes: &[Interval<f64>], columns: Range<usize>) -> f64 {
        let mut least = constant;
        for column in columns.clone().filter(|&column| slopes[column].magnitude() > 0.0) {
            let ball = self
                .balls
                .iter()
                .find(|ball| ball.contains(&column) && columns.start <= ball.start && ball.end <= columns.end);
            if column >= self.bounded {
                least = least + slopes[column] * Interval::new(0.0, f64::INFINITY);
            } else if ball.is_none() {
                least = least - Interval::point(slopes[column].magnitude());
            }
        }
        for ball in self.balls.iter().filter(|ball| columns.start <= ball.start && ball.end <= columns.end) {
            let squares = slopes[ball.clone()].iter().map(|slope| Interval::point(slope.magnitude()).powi(2));
            least = squares.reduce(|sum, square| sum + square).map_or(least, |sum| least - sum.sqrt());
        }
        least.lo()
    }

    /// A row with no slope in `columns` that is no more than `row`, whatever their values.
    pub fn eliminated(&self, mut row: Row, columns: Range<usize>) -> Row {
        let slopes: Vec<_> = row.slopes.iter().copied().map(Interval::point).collect();
        row.constant = self.least(Interval::point(row.constant), &slopes, columns.clone());
        row.slopes[columns].fill(0.0);
        row
    }

    /// No more than `goal` wherever no hypothesis is negative. Any multipliers give a true bound.
    pub fn bound(&self, goal: &Row, hypotheses: &[Row], multipliers: &[(usize, f64)]) -> f64 {
        let mut constant = Interval::point(goal.constant);
        let mut slopes: Vec<_> = goal.slopes.iter().copied().map(Interval::point).collect();
        for &(index, multiplier) in multipliers.iter().filter(|(_, multiplier)| *multiplier > 0.0) {
            let (hypothesis, multiplier) = (&hypotheses[index], Interval::point(multiplier));
            constant = constant - multiplier * Interval::point(hypothesis.constant);
            for (slope, &own) in slopes.iter_mut().zip(&hypothesis.slopes).filter(|(_, own)| **own != 0.0) {
                *slope = *slope - multiplier * Interval::point(own);
            }
        }
        self.least(constant, &slopes, 0..slopes.len())
    }
}
