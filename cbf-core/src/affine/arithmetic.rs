//! Running a routine in affine forms. `form.rs` states the reserve for rounding that each step relies on.

use core::array::from_fn;

use super::adjoint::AdjointTape;
use super::form::{CHUNK, Chunk, Forms, Head, spread};
use super::listing::{MOST_TERMS, Node, Shape, Term};
use super::operation::Operation;
use super::secant::secants;
use crate::Real;
use crate::number::real::Float;

/// A node's value so far: `centre` + Σ slope·(an operand's linear part) ± (`fresh` + `inherited`).
///
/// A form of `N` chunks is summed as the terms come, in vector registers. Any other, for which `N` is 0, is summed afterwards
/// from the `edges`. So is the `TAPED` written.
///
/// If `NARROW`, an operand's width may be less than its coefficients span, and the node inherits that.
struct Combination<'a, T, const N: usize, const TAPED: bool, const NARROW: bool> {
    centre: T,
    /// What the node adds to the remainder.
    fresh: T,
    /// Σ|slope|·(an operand's remainder).
    inherited: T,
    /// Σ|slope|·(an operand's width).
    reach: T,
    chunks: [Chunk; N],
    /// Each slope, with its operand's register.
    edges: &'a mut [(f32, u16); 2 * MOST_TERMS],
    count: usize,
}

#[inline(always)]
fn add_multiple(sum: &mut Chunk, slope: f32, operand: &Chunk) {
    *sum = from_fn(|lane| sum[lane] + slope * operand[lane]);
}

impl<T: Real, const N: usize, const TAPED: bool, const NARROW: bool> Combination<'_, T, N, TAPED, NARROW> {
    /// Adds `slope` times an operand's distance from its centre. For an adjoint tape, the node's own part must hold the rounding,
    /// which is otherwise paid from the operand's reserve.
    #[inline(always)]
    fn follow(&mut self, forms: &Forms<'_, T>, slope: T, register: u16, operand: &Head<T>) -> Option<()> {
        self.inherited += slope.abs() * operand.rest;
        if NARROW {
            self.reach += slope.abs() * operand.width;
        }
        if TAPED {
            self.fresh +=
                slope.abs() * (T::of(f32::units(32.0)) * operand.width + T::units(16.0) * operand.centre.abs());
        }
        if TAPED || N == 0 {
            self.edges[self.count % (2 * MOST_TERMS)] = (slope.to_f32(), register);
            self.count += 1;
        }
        let operand = forms.coefficients.get(N * usize::from(register)..N * usize::from(register) + N)?;
        self.chunks.iter_mut().zip(operand).for_each(|(sum, operand)| add_multiple(sum, slope.to_f32(), operand));
        Some(())
    }

    #[inline(always)]
    fn add(&mut self, forms: &Forms<'_, T>, Term(shape, factor, first, second): Term<T>) -> Option<()> {
        let a = forms.heads.get(usize::from(first))?;
        let slope = match shape {
            Shape::Linear => {
                self.centre += factor * a.centre;
                factor
            }
            Shape::Product => {
                // a·b = cₐ·c_b + c_b·δₐ + cₐ·δ_b + δₐ·δ_b
                let b = forms.heads.get(usize::from(second))?;
                self.centre += factor * (a.centre * b.centre);
                self.fresh += factor.abs() * (a.width * b.width);
                self.follow(forms, factor * a.centre, second, b)?;
                factor * b.centre
            }
            Shape::Square => {
                // δ² lies between 0 and w². The reserve does not reach its lower end, so that rounding is paid here.
                let half = T::of(0.5) * (a.width * a.width);
                self.centre += factor * (a.centre * a.centre + half);
                self.fresh += factor.abs() * half * (T::ONE + T::units(32.0));
                T::of(2.0) * factor * a.centre
            }
            Shape::Constant | Shape::Radius => {
                let (centre, radius) = if shape == Shape::Constant { (factor, T::ZERO) } else { (T::ZERO, factor) };
                (self.centre, self.fresh) =
                    (self.centre + centre, self.fresh + (radius + T::units(16.0) * factor.abs()));
                return Some(());
            }
        };
        self.follow(forms, slope, first, a)
    }

    #[inline(always)]
    fn call(&mut self, forms: &Forms<'_, T>, operation: Operation, terms: impl Iterator<Item = Term<T>>) -> Option<()> {
        let mut operands = [0; 3];
        let count = operands.iter_mut().zip(terms).map(|(operand, term)| *operand = term.2).count();
        let (value, slopes) = secants(operation, operands.map(|register| forms.head(register).range()), count);
        (self.centre, self.fresh) = (value.mid, value.rad);
        for (&register, slope) in operands.iter().zip(&slopes).take(count) {
            if let Some(slope) = slope {
                let operand = forms.heads.get(usize::from(register))?;
                self.fresh += slope.rad * operand.width;
                self.follow(forms, slope.mid, register, operand)?;
            }
        }
        Some(())
    }

    #[inline(always)]
    fn store(self, forms: &mut Forms<'_, T>, target: u16, adjoint_tape: &mut AdjointTape<'_>) -> Option<()> {
        let (edges, register, chunks) =
            (self.edges.get(..self.count)?, usize::from(target), if N > 0 { N } else { forms.chunks });
        if TAPED {
            adjoint_tape.record(target, self.fresh.to_f32(), edges);
        }
        for chunk in 0..chunks {
            let mut sum = self.chunks.get(chunk).copied().unwrap_or([-0.0; CHUNK]);
            for &(slope, operand) in edges.iter().filter(|_| N == 0) {
                add_multiple(&mut sum, slope, forms.coefficients.get(usize::from(operand) * chunks + chunk)?);
            }
            *forms.coefficients.get_mut(register * chunks + chunk)? = sum;
        }
        let spread = spread(forms.coefficients.get(register * chunks..register * chunks + chunks)?);
        let mut head = Head::padded(self.centre, self.fresh + self.inherited, spread);
        if NARROW {
            let width =
                Head::padded(self.centre, self.fresh + self.reach + T::of(f32::units(64.0) * spread), 0.0).width;
            head.width = if width < head.width { width } else { head.width };
        }
        *forms.heads.get_mut(register)? = head;
        Some(())
    }
}

impl<T: Real> Forms<'_, T> {
    /// Runs a routine that all barriers share. With `TAPED`, each node's slopes and own remainder are written to `adjoint_tape`.
    #[inline(never)]
    pub(super) fn run_shared<const TAPED: bool>(
        &mut self,
        code: (&[Node], &[Term<T>]),
        adjoint_tape: &mut AdjointTape<'_>,
    ) {
        match self.chunks {
            1 => self.run::<1, TAPED, false>(code, |_, term| term, |target| target, adjoint_tape),
            2 => self.run::<2, TAPED, false>(code, |_, term| term, |target| target, adjoint_tape),
            _ => self.run::<0, TAPED, false>(code, |_, term| term, |target| target, adjoint_tape),
        }
    }

    /// The same where some widths have been narrowed.
    #[inline(never)]
    pub(super) fn run_narrowly(&mut self, code: (&[Node], &[Term<T>]), adjoint_tape: &mut AdjointTape<'_>) {
        match self.chunks {
            1 => self.run::<1, false, true>(code, |_, term| term, |target| target, adjoint_tape),
            _ => self.run::<0, false, true>(code, |_, term| term, |target| target, adjoint_tape),
        }
    }

    /// Runs some nodes. `resolve` gives a term as it is meant here, from its index, and `place` a target's register.
    #[inline(always)]
    pub(super) fn run<const N: usize, const TAPED: bool, const NARROW: bool>(
        &mut self,
        (nodes, mut terms): (&[Node], &[Term<T>]),
        resolve: impl Fn(usize, Term<T>) -> Term<T>,
        place: impl Fn(u16) -> u16,
        adjoint_tape: &mut AdjointTape<'_>,
    ) {
        // A copy of the slices stays in registers.
        let mut forms = Forms { heads: self.heads, coefficients: self.coefficients, ..*self };
        let (edges, mut next, zero) = (&mut [(0.0, 0); _], 0, -T::ZERO);
        let ran = nodes.iter().try_for_each(
            #[inline(always)]
            |&Node(operation, target, count)| {
                let operands;
                (operands, terms) = terms.split_at_checked(usize::from(count).min(MOST_TERMS))?;
                let operands = (next..).zip(operands).map(|(index, &term)| resolve(index, term));
                next += usize::from(count);
                let mut sum = Combination::<T, N, TAPED, NARROW> {
                    centre: zero,
                    fresh: zero,
                    inherited: zero,
                    reach: zero,
                    chunks: [[-0.0; CHUNK]; N],
                    edges,
                    count: 0,
                };
                if operation == Operation::Sum {
                    for term in operands {
                        sum.add(&forms, term)?;
                    }
                } else {
                    sum.call(&forms, operation, operands)?;
                }
                sum.store(&mut forms, place(target), adjoint_tape)
            },
        );
        if ran.is_none() {
            self.heads.fill(Head::UNKNOWN);
        }
    }
}
