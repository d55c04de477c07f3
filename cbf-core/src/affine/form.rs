//! Affine forms: each value as c + Σ lⱼ·eⱼ ± r, where every *symbol* eⱼ is some number in [−1, 1].
//!
//! All forms share their symbols, so first-order effects cancel as they truly do, however long the formula.
//! Only r, which is of second order in the size of the tube, is overstated as an interval would be.
//!
//! The coefficients are small corrections, so they are `f32` in either precision, and fill vector registers.
//! Rounding is paid in advance. With u the unit roundoff, u′ that of `f32`, s = Σ|lⱼ| and w = s + r, the r of every stored
//! form exceeds the true remainder by 16u·(|c| + w) + 32u′·s. A sum of up to 8 terms spends at most 12 and 19 of those units.

use core::array::from_fn;

use crate::Real;
use crate::number::ball::Ball;
use crate::number::real::Float;
use crate::size::put;

/// How many coefficients are handled at once.
pub const CHUNK: usize = 16;
pub(super) type Chunk = [f32; CHUNK];

/// A wider form is unknown. So a slope that underflows loses less than [`LEAST`], which every remainder holds.
const WIDEST: f32 = 1e15;
pub(super) const LEAST: f32 = 1e-27;

/// Σ|lⱼ|.
#[inline(always)]
pub(super) fn spread(chunks: &[Chunk]) -> f32 {
    let quarters = chunks.as_flattened().as_chunks::<4>().0.iter();
    let sums = quarters.fold([-0.0; 4], |sums, quarter| from_fn(|lane| sums[lane] + quarter[lane].abs()));
    // If the compiler saw the last additions, it would halve the width of every vector instruction before them to suit.
    let [a, b, c, d] = *core::hint::black_box(&sums);
    (a + b) + (c + d)
}

/// A form without its coefficients.
#[derive(Clone, Copy)]
pub(super) struct Head<T> {
    /// c.
    pub(super) centre: T,
    /// r.
    pub(super) rest: T,
    /// w.
    pub(super) width: T,
}

impl<T: Real> Head<T> {
    pub(super) const UNKNOWN: Self = Self { centre: T::NAN, rest: T::NAN, width: T::NAN };

    /// Buys the reserve. `spread` is Σ|lⱼ| as it was summed.
    #[inline(always)]
    pub(super) fn padded(centre: T, rest: T, spread: f32) -> Self {
        // No coefficient goes through more than 400 additions on its way into `spread`.
        let spread = T::of(spread) * (T::ONE + T::of(f32::units(512.0)));

        let rest = rest
            + (T::units(24.0) * (centre.abs() + rest + spread) + (T::of(f32::units(40.0)) * spread + T::of(LEAST)));
        // The remainder holds a share of the centre, so this is infinite or NaN if anything is.
        let rest = if rest + spread < T::of(WIDEST) { rest } else { T::NAN };
        Self { centre, rest, width: rest + spread }
    }

    /// A ball around every value of the form.
    #[inline(always)]
    pub(super) fn range(self) -> Ball<T> {
        Ball::new(self.centre, self.width)
    }
}

/// A variable over some time: `centre` + `drift`·e₀ + `radius`·e, with e₀ the time's symbol and e its own.
#[derive(Clone, Copy)]
pub(super) struct Leaf<T> {
    centre: T,
    drift: T,
    radius: T,
}

impl<T: Real> Leaf<T> {
    /// `start` + t·`rate` for t = `duration`·(1 + e₀)/2. Its few roundings are paid when it is loaded.
    #[inline(always)]
    pub(super) fn moving(start: Ball<T>, rate: Ball<T>, duration: T) -> Self {
        let drift = T::of(0.5) * (duration * rate.mid);
        Self { centre: start.mid + drift, drift, radius: start.rad + duration * rate.rad }
    }

    /// The same where the rate also has `trend`·e₀. Its integral lies between 0 and −`trend`·`duration`/4.
    #[inline(always)]
    pub(super) fn bent(self, trend: T, duration: T) -> Self {
        let sag = T::of(0.125) * (duration * trend);
        Self { centre: self.centre - sag, radius: self.radius + sag.abs(), ..self }
    }

    #[inline(always)]
    pub(super) fn still(range: Ball<T>) -> Self {
        Self { centre: range.mid, drift: T::ZERO, radius: range.rad }
    }

    /// The head of its form, where it has a symbol of its own or else has none.
    #[inline(always)]
    pub(super) fn head(self, has_symbol: bool) -> Head<T> {
        let (rest, coefficient) = if has_symbol { (T::ZERO, self.radius.to_f32()) } else { (self.radius, 0.0) };
        Head::padded(self.centre, rest, self.drift.to_f32().abs() + coefficient)
    }
}

/// The registers. They start with all coefficients zero.
pub(super) struct Forms<'a, T> {
    pub(super) heads: &'a mut [Head<T>],
    pub(super) coefficients: &'a mut [Chunk],
    pub(super) chunks: usize,
}

impl<T: Real> Forms<'_, T> {
    #[inline(always)]
    pub(super) fn head(&self, register: u16) -> Head<T> {
        self.heads.get(usize::from(register)).copied().unwrap_or(Head::UNKNOWN)
    }

    /// The coefficient of each symbol.
    #[inline(always)]
    pub(super) fn coefficients(&self, register: usize) -> &[f32] {
        self.coefficients.get(register * self.chunks..(register + 1) * self.chunks).unwrap_or(&[]).as_flattened()
    }

    /// Loads a variable into a register that holds no other, or that was cleared. Symbol 0 stands for none.
    #[inline(always)]
    pub(super) fn load(&mut self, register: usize, leaf: Leaf<T>, symbol: usize) {
        let coefficients = self.coefficients.get_mut(register * self.chunks..).unwrap_or(&mut []).as_flattened_mut();
        let mut head = Head::UNKNOWN;
        if let Some(coefficient) = coefficients.get_mut(symbol) {
            *coefficient = leaf.radius.to_f32();
            head = leaf.head(symbol > 0);
        }
        put(coefficients, 0, leaf.drift.to_f32());
        put(self.heads, register, head);
    }

    pub(super) fn clear(&mut self, register: usize) {
        self.coefficients
            .iter_mut()
            .skip(register * self.chunks)
            .take(self.chunks)
            .for_each(|coefficient| *coefficient = [0.0; CHUNK]);
    }
}
