//! The kernels of a large model that have no tape. Those that bound something work out their own tube.

use super::flowpipe::{Acting, Flowpipe, with_flowpipe};
use super::inspect::{Sink, inspect};
use super::listing::Listing;
use crate::Real;
use crate::arguments::{Arguments, side};
use crate::kernels::{Kernels, kernel};
use crate::number::ball::Ball;
use crate::size::Size;

/// Whether a large model leaves a kernel to [`serve`].
pub const fn is_served(kernel: u8) -> bool {
    !matches!(
        kernel,
        kernel::START | kernel::GIVEN | kernel::SIDE_ROWS | kernel::BACKUP | kernel::ENSURES | kernel::WATCH
    )
}

/// Runs a kernel from the model's listing. Part 0 has every barrier, and part 1 of a tube every state.
#[inline(never)]
pub fn serve<K: Kernels, const KERNEL: u8>(
    kernels: &K,
    part: usize,
    arguments: &Arguments<'_, K::Scalar>,
    sink: Sink<'_, K::Scalar>,
) {
    if const { !is_served(KERNEL) || KERNEL == kernel::RATE } {
        return;
    }
    let Some(listing) = &kernels.listing() else { return };
    if part != usize::from(KERNEL == kernel::LINEARISED_RATE) {
        return;
    }
    if const { KERNEL >= kernel::CHAIN } {
        return inspect::<K, KERNEL>(kernels, listing, arguments, sink);
    }
    bound(kernels, listing, KERNEL, arguments, sink);
}

/// One copy serves every kernel.
#[inline(never)]
fn bound<K: Kernels>(
    kernels: &K,
    listing: &Listing<'_, K::Scalar>,
    kernel: u8,
    arguments: &Arguments<'_, K::Scalar>,
    sink: Sink<'_, K::Scalar>,
) {
    let mut balls = kernels.sizes().barriers.filled(Ball::UNKNOWN);
    with_flowpipe(kernels, listing, arguments, |pipe| pipe.bound(kernel, balls.as_mut(), sink));
}

impl<T: Real> Flowpipe<'_, T> {
    fn bound(&mut self, kernel: u8, balls: &mut [Ball<T>], sink: Sink<'_, T>) {
        let (contents, delay) = (&self.listing.contents, self.design.delay);
        let (calm, stages) = (Acting::Near(self.design.fallback, &[]), &contents.stages);
        match kernel {
            kernel::ADMITS | kernel::SIDES => {
                // With no delay, a tube of no duration still shows that the dynamics are smooth there.
                let is_validated = match delay > T::ZERO {
                    true => self.sweep_delay(Acting::Earlier(&[], &[])),
                    false if kernel == kernel::ADMITS => self.sweep(calm, T::ZERO),
                    false => {
                        self.load(calm, T::ZERO);
                        true
                    }
                };
                self.run(&stages.shared);
                for stage in 0..contents.degree {
                    self.enclose(stages, stage, balls, &mut |place, ball| {
                        let ball = if is_validated { ball } else { Ball::UNKNOWN };
                        if kernel == kernel::ADMITS {
                            return sink(place, stage, ball);
                        }
                        sink(2 * place, 0, ball);
                        sink(2 * place + 1, 0, ball.negated());
                    });
                }
            }
            kernel::LEVEL | kernel::DEPTH => {
                self.load(calm, T::ZERO);
                self.run(&stages.shared);
                self.enclose(stages, 0, balls, &mut |place, h| {
                    sink(place, 0, if kernel == kernel::LEVEL { h } else { h.negated() })
                });
            }
            kernel::LINEARISED_RATE => {
                let region = self.arguments.region;
                self.start_from(|state, _| side(region, state));
                self.load(Acting::Any, self.arguments.horizon(delay));
                self.run(&contents.dynamics);
                for (state, &register) in self.listing.results(&contents.dynamics).iter().enumerate() {
                    sink(state, 0, self.forms.head(register).range());
                }
            }
            kernel::PHI => self.phi(sink),
            _ => {}
        }
    }

    /// The estimate is the point of the tube where the time's symbol is −1 and the errors' are 0. So a form's change from there,
    /// at one input, is at least its terms in those symbols less twice its remainder.
    fn phi(&mut self, sink: Sink<'_, T>) {
        let (listing, routines) = (self.listing, &self.listing.contents.conditions);
        let is_validated = self.sweep(Acting::Any, self.arguments.horizon(self.design.delay));
        let inputs = 1 + self.first_input()..1 + self.first_input() + self.design.input_hull.len();
        self.run(&routines.shared);
        listing.each_place(routines, self.arguments.values.families, |place, instance| {
            let change = self.evaluate(instance, 0).filter(|_| is_validated).map(|register| {
                let (rest, coefficients) = (self.forms.head(register).rest, self.forms.coefficients(register.into()));
                let errors = coefficients.iter().enumerate().filter(|(symbol, _)| !inputs.contains(symbol));
                errors.fold(Ball::new(T::ZERO, rest + rest), |sum, (symbol, &coefficient)| {
                    let coefficient = T::of(coefficient);
                    sum.rounded_sum(Ball::new(if symbol == 0 { coefficient } else { T::ZERO }, coefficient.abs()))
                })
            });
            sink(place, 0, change.unwrap_or(Ball::UNKNOWN));
        });
    }
}
