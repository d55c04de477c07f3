//! The input nearest a target that meets a set of linear rows.
//!
//! Nothing here is trusted: the search checks every answer with the kernels.

mod active_set;
mod best_effort;
mod constraints;
mod separable;

pub(crate) use separable::Room;

use cbf_core::{Array, Real, Size, Work};

/// The constraint `value + slope·(input − origin) ≥ 0`. It is ignored unless it is finite.
#[derive(Clone)]
pub struct Row<T: Clone, W: Size> {
    /// The value at the origin.
    pub value: T,
    /// The gradient.
    pub slope: Array<W, T>,
}

/// What came of a QP.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Solution {
    /// The answer meets all rows.
    Feasible,
    /// No input does.
    Infeasible,
    /// The work ran out before either was shown.
    OutOfWork,
}

/// Minimise Σ (scaleⱼ·(inputⱼ − targetⱼ))² over a box, subject to rows.
///
/// Variables past the inputs have no bounds, and their origin and target are zero.
pub struct Problem<'a, T, R, V> {
    /// The number of rows.
    pub rows: R,
    /// The number of variables.
    pub variables: V,
    /// If the rows are sparse: the variable of each slope, row after row.
    pub columns: &'a [u16],
    /// If they are, whether each is likely to be active, as those of the last QP were.
    pub likely: &'a [bool],
    /// The input at which the rows' values are given. It lies in the box.
    pub origin: &'a [T],
    /// The wanted input.
    pub target: &'a [T],
    /// The box.
    pub bounds: &'a [[T; 2]],
    /// Each variable's scale in the cost.
    pub scales: &'a [T],
    /// Rows before this may be relaxed, when they cannot all be met.
    pub relaxable: usize,
    /// If each row has one slope: the input of each barrier's rows.
    pub axes: Option<&'a [usize]>,
    /// With `axes`, for each input: a range that holds all its barriers. A missing one is everything.
    pub spans: &'a [[usize; 2]],
    /// The price of one iteration, where rows are coupled.
    pub iteration_cost: u32,
    /// How far a slope may be off, as a share of its row's largest. Rows that differ by little more count as parallel.
    pub noise: T,
}

impl<T: Real, R: Size, V: Size> Problem<'_, T, R, V> {
    /// Writes the answer, which lies in the box, calls `active` for each row that shaped it,
    /// and tells what came of it. It may overwrite `rows`, and stops early if `work` runs out.
    ///
    /// If the rows cannot all be met, the answer makes the worst violation least, then the
    /// next, and is then nearest the target. A violation is the distance to the row's half-space.
    /// Rows that the input can hardly help come after all others.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn solve<W: Size, const SPARSE: bool>(
        &self,
        rows: &mut [Row<T, W>],
        answer: &mut [T],
        work: &mut Work,
        active: impl FnMut(usize),
    ) -> Solution {
        match self.axes {
            Some(axes) => separable::solve(self, axes, rows, answer, active),
            None => best_effort::solve::<T, R, V, W, SPARSE>(self, rows, answer, work, active),
        }
    }

    /// The same for a problem that has `axes`, without compiling the solver for coupled rows.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(crate) fn solve_separable<W: Size>(
        &self,
        rows: &mut [Row<T, W>],
        answer: &mut [T],
        active: impl FnMut(usize),
    ) -> Solution {
        separable::solve(self, self.axes.unwrap_or_default(), rows, answer, active)
    }
}

/// The input can hardly help a row that falls short by this many times what it can change.
pub(crate) const HELPLESS: f32 = 16.0;
