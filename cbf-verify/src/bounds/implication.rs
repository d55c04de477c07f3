//! Looks for the multipliers that [`Columns::bound`] accepts, and for points where there are none.

use super::rows::{Columns, Row};
use super::simplex::{Multipliers, Polytope, dot};

/// An unbounded column is followed this far.
const FAR: f64 = 1e5;
/// A point to show is looked for this far.
const NEAR: f64 = 3.0;
/// A slope on an unbounded column must cancel with this share to spare, since rounding could leave the wrong sign.
const SPARE: [f64; 3] = [1e-11, 1e-7, 0.0];

/// Rows that are not negative at any point that matters.
pub struct Hypotheses {
    pub columns: Columns,
    pub rows: Vec<Row>,
    /// The columns that some row has a slope in, which are the polytope's variables.
    used: Vec<usize>,
    polytope: Polytope,
    far: f64,
}

/// The least of a row under the hypotheses.
pub struct Least {
    pub value: f64,
    pub point: Vec<f64>,
    pub multipliers: Multipliers,
}

impl Hypotheses {
    pub fn new(columns: Columns, rows: Vec<Row>) -> Self {
        let width = rows.first().map_or(0, |row| row.slopes.len());
        let used: Vec<usize> = (0..width).filter(|&column| rows.iter().any(|row| row.slopes[column] != 0.0)).collect();
        let side = |&column: &usize| if column < columns.bounded { [-1.0, 1.0] } else { [0.0, FAR] };
        let mut polytope = Polytope::new(used.iter().map(side).collect());
        rows.iter().for_each(|row| polytope.add(row.constant, used.iter().map(|&column| row.slopes[column])));
        Self { columns, rows, used, polytope, far: FAR }
    }

    /// It may stop early at a bound of `enough` or more. If the hypotheses conflict, it gives the multipliers that show it.
    pub fn least(&self, goal: &Row, enough: f64) -> Result<Least, Multipliers> {
        let extreme = |(column, &slope): (usize, &f64)| match () {
            () if slope == 0.0 => 0.0,
            () if column < self.columns.bounded => -slope.signum(),
            () => self.far * f64::from(slope < 0.0),
        };
        let mut point: Vec<f64> = goal.slopes.iter().enumerate().map(extreme).collect();
        self.used.iter().for_each(|&column| point[column] = 0.0);
        let (rest, costs) = (goal.at(&point), self.used.iter().map(|&column| goal.slopes[column]).collect::<Vec<_>>());
        let mut vertex = self.polytope.corner(&costs);
        let is_far = |y: &[f64]| y.iter().any(|&y| y > 0.5 * FAR);
        self.polytope.optimise(&mut vertex, |y| rest + dot(&costs, y) < enough || is_far(y))?;
        self.used.iter().zip(&vertex.point).for_each(|(&column, &y)| point[column] = y);
        Ok(Least { value: goal.at(&point), multipliers: self.polytope.multipliers(&vertex), point })
    }

    /// Whether it is proved, by `multipliers`, that no point meets them all.
    fn conflict_by(&self, multipliers: &Multipliers) -> bool {
        let zero = Row { constant: 0.0, slopes: vec![0.0; self.rows[0].slopes.len()] };
        self.columns.bound(&zero, &self.rows, multipliers) > 0.0
    }

    /// Whether it is proved that no point meets them all.
    pub fn conflict(&self) -> bool {
        let Some(first) = self.rows.first() else { return false };
        self.least(first, f64::INFINITY).is_err_and(|multipliers| self.conflict_by(&multipliers))
    }

    /// Proves that `goal` is positive under the hypotheses.
    ///
    /// # Errors
    ///
    /// If it cannot, with where the goal is least if that was found.
    pub fn prove(&self, goal: &Row) -> Result<(), Option<Least>> {
        let size = goal.slopes.iter().fold(goal.constant.abs(), |size, slope| size + slope.abs());
        let (mut aim, mut doubt) = (goal.clone(), None);
        for spare in SPARE {
            let least = match self.least(&aim, 1e-9 * size) {
                Ok(least) => least,
                Err(multipliers) => return if self.conflict_by(&multipliers) { Ok(()) } else { Err(doubt) },
            };
            if self.columns.bound(goal, &self.rows, &least.multipliers) > 0.0 {
                return Ok(());
            }
            let is_hopeless = least.value <= 0.0 || self.columns.bounded == goal.slopes.len();
            for &(row, multiplier) in &least.multipliers {
                let slopes = aim.slopes.iter_mut().zip(&self.rows[row].slopes).skip(self.columns.bounded);
                slopes.for_each(|(slope, cancelled)| *slope -= spare * multiplier * cancelled.abs());
            }
            doubt = doubt.or(Some(least));
            if is_hopeless {
                break;
            }
        }
        Err(doubt)
    }

    /// The same with each row lowered by its `margins`, the columns of each ball kept inside it, and unbounded ones near.
    pub fn tightened(&self, margins: impl Iterator<Item = f64>) -> Self {
        let rows =
            self.rows.iter().zip(margins).map(|(row, margin)| Row { constant: row.constant - margin, ..row.clone() });
        let mut tightened = Self::new(self.columns.clone(), rows.collect());
        for (side, column) in tightened.polytope.sides.iter_mut().zip(&tightened.used) {
            if let Some(ball) = self.columns.balls.iter().find(|ball| ball.contains(column)) {
                *side = side.map(|end| end / (ball.len() as f64).sqrt());
            }
            side[1] = side[1].min(NEAR);
        }
        Self { far: NEAR, ..tightened }
    }
}
