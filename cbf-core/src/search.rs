//! What the core asks of whoever proposes inputs.

use crate::affine::manoeuvre::Tubes;
use crate::judge::Judge;
use crate::kernels::Kernels;
use crate::work::Work;

/// Proposes inputs to a [`Judge`]. It can reach neither a bound nor the status, so a fault in it can lose a certificate but never make one.
///
/// It has no `self`, and `K` need not be `'static`. So it cannot carry a tube from one call into another, for which that does not hold.
///
/// `spare` is work that any later step may spend. A search may draw on it, and adds what it leaves of its own allowance.
pub trait Search {
    /// Looks for the accepted input that is nearest `nominal`, or else for the best effort.
    fn nearest<K: Kernels, const DECLARED: bool>(
        judge: &mut Judge<'_, K, DECLARED>,
        nominal: &[K::Scalar],
        spare: &mut Work,
    );

    /// Takes only the steps of [`Self::nearest`] that do not depend on the nominal input.
    fn any<K: Kernels>(judge: &mut Judge<'_, K, true>);

    /// Tries one input. It tells whether that meets each condition, or else raises it above what `rival` gives.
    fn once<K: Kernels, const DECLARED: bool>(
        judge: &mut Judge<'_, K, DECLARED>,
        input: &[K::Scalar],
        rival: &[K::Scalar],
        spare: &mut Work,
    ) -> bool;

    /// Looks for the input nearest `wanted` that is within the linear limits. If those that vary leave no room, it breaks them least.
    fn within_limits<K: Kernels, const DECLARED: bool>(
        judge: &mut Judge<'_, K, DECLARED>,
        wanted: &[K::Scalar],
        work: Work,
    );

    /// Offers inputs to the tubes of a model that has a `horizon`, to find the one nearest `nominal` that passes.
    fn manoeuvre<K: Kernels>(kernels: &K, tubes: &mut Tubes<'_, '_, '_, K::Scalar>, nominal: &[K::Scalar]);

    /// Solves the plain QP for all subsystems together, where a Lyapunov function ties their costs.
    fn share_lyapunov<K: Kernels, const DECLARED: bool>(judge: &mut Judge<'_, K, DECLARED>, nominal: &[K::Scalar]);
}
