//! A single trial under the model's margin, with no search.

use super::ranking::Tie;
use super::trial::Search;
use crate::design::Margin;
use crate::kernels::Kernels;
use crate::margin::motion::Motion;
use crate::margin::paper::Paper;
use crate::margin::tight::{Depth, Linear, Swept};
use crate::margin::{Affine, Plain};
use crate::number::real::Float;

impl<K: Kernels, const DECLARED: bool> Search<'_, K, DECLARED> {
    /// Tries the nominal input. A barrier that was active or unmet before counts as active.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(crate) fn try_once(&mut self) {
        let (call, subsystem) = (self.part.call, self.part.subsystem());
        match call.design().margin {
            Margin::Tight if const { K::PATHS.tight_affine } && self.part.is_affine() => self.once(&Linear),
            Margin::Tight if const { K::PATHS.tight_swept } && subsystem.swept => {
                let swept = Swept::new(&self.part, &mut self.work);
                self.once(&swept);
            }
            Margin::Tight if const { K::PATHS.tight_curved } => {
                let motion = Motion::new(call.kernels, subsystem.condition_tube, &call.arguments(), &mut self.work);
                self.try_tight(&motion, Depth::Full, K::Scalar::ZERO, Tie::Earlier);
            }
            Margin::Paper if const { K::PATHS.paper } => {
                if let Some(paper) = Paper::new(&self.part, &mut self.work) {
                    self.once(&paper);
                }
            }
            Margin::None if const { K::PATHS.plain } => self.once(&Plain),
            _ => {}
        }
    }

    #[inline(always)]
    fn once(&mut self, condition: &impl Affine<K, DECLARED>) {
        self.try_affine(condition, K::Scalar::ZERO, Tie::Earlier);
    }
}
