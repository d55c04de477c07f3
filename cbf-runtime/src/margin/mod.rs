//! The conditions that a filter can enforce: each bounds ξ from below at a given input.

pub(crate) mod hold;
pub(crate) mod motion;
pub(crate) mod paper;
pub(crate) mod tight;

use crate::arguments::Arguments;
use crate::call::Part;
use crate::kernels::{Kernels, kernel};
use crate::table::Table;
use crate::work::Work;

/// A condition whose bounds are affine in the input, so that one QP finds the best input.
pub(crate) trait Affine<K: Kernels, const DECLARED: bool> {
    /// Records the bounds at `arguments.input`, with their slopes.
    fn evaluate(
        &self,
        part: &Part<'_, K, DECLARED>,
        arguments: &Arguments<'_, K::Scalar>,
        table: &mut Table<K>,
        work: &mut Work,
    );
}

/// ξ ≥ 0 at the estimate.
pub(crate) struct Plain;

impl<K: Kernels, const DECLARED: bool> Affine<K, DECLARED> for Plain {
    #[inline(always)]
    fn evaluate(
        &self,
        part: &Part<'_, K, DECLARED>,
        arguments: &Arguments<'_, K::Scalar>,
        table: &mut Table<K>,
        _: &mut Work,
    ) {
        let record = |row, column, ball| table.record(row, column, ball);
        part.call.kernels.run_barriers::<{ kernel::PLAIN }>(part.scope(), arguments, record);
    }
}

/// No barrier at all, which leaves the limits on the input.
pub(crate) struct Unconditional;

impl<K: Kernels, const DECLARED: bool> Affine<K, DECLARED> for Unconditional {
    fn evaluate(&self, _: &Part<'_, K, DECLARED>, _: &Arguments<'_, K::Scalar>, _: &mut Table<K>, _: &mut Work) {}
}
