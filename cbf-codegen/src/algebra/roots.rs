//! The poles behind a vector of gains, by Sturm's theorem in exact arithmetic.

use num_rational::BigRational;
use num_traits::{One, Signed, Zero};

use super::rational::from_float;

/// Coefficients from the highest power down, the first not zero.
type Polynomial = Vec<BigRational>;

/// The λ with sʳ + a₁sʳ⁻¹ + … + aᵣ = Π(s + λ), from the least up, if all are real and positive.
/// Each comes as two rationals around it, which are equal if it is a short decimal.
pub fn negated_real_roots(gains: &[BigRational]) -> Option<Vec<[BigRational; 2]>> {
    if !gains.iter().all(Signed::is_positive) {
        return None;
    }
    let alternating = gains.iter().enumerate().map(|(index, gain)| if index % 2 == 0 { -gain } else { gain.clone() });
    let mut polynomial: Polynomial = [BigRational::one()].into_iter().chain(alternating).collect();
    let mut roots = Vec::new();
    // Each round finds every distinct root once, and leaves the common factor with the derivative.
    while polynomial.len() > 1 {
        let common = sturm_chain(&polynomial).pop()?;
        let (distinct, _) = divide(&polynomial, &common);
        let chain = sturm_chain(&distinct);
        let at_zero = sign_changes(&chain, &BigRational::zero());
        let up_to = |point: &BigRational| at_zero - sign_changes(&chain, point);
        // Positive roots are at most their sum.
        if up_to(&gains[0]) != distinct.len() - 1 {
            return None;
        }
        roots.extend((1..distinct.len()).map(|rank| isolate(&distinct, |point| up_to(point) >= rank)));
        polynomial = common;
    }
    roots.sort();
    Some(roots)
}

/// The root at which `reached` turns true, by bisection over the floats.
fn isolate(polynomial: &Polynomial, reached: impl Fn(&BigRational) -> bool) -> [BigRational; 2] {
    let at = |bits: u64| from_float(f64::from_bits(bits));
    let (mut lo, mut hi) = (0, f64::MAX.to_bits());
    while hi - lo > 1 {
        let middle = lo.midpoint(hi);
        *if reached(&at(middle)) { &mut hi } else { &mut lo } = middle;
    }
    let (lo, hi) = (at(lo), at(hi));
    let billion = BigRational::from_integer(1_000_000_000.into());
    let short = (&hi * &billion).round() / billion;
    let exact = lo < short && short <= hi && value(polynomial, &short).is_zero();
    if exact { [short.clone(), short] } else { [lo, hi] }
}

fn value(polynomial: &Polynomial, point: &BigRational) -> BigRational {
    // Only the sign is used, so the fractions need not be reduced.
    polynomial.iter().fold(BigRational::zero(), |sum, next| {
        let (top, bottom) = (sum.numer() * point.numer(), sum.denom() * point.denom());
        BigRational::new_raw(top * next.denom() + next.numer() * &bottom, bottom * next.denom())
    })
}

fn sign_changes(chain: &[Polynomial], point: &BigRational) -> usize {
    let values = chain.iter().map(|polynomial| value(polynomial, point));
    let signs: Vec<bool> = values.filter(|value| !value.is_zero()).map(|value| value.is_negative()).collect();
    signs.windows(2).filter(|pair| pair[0] != pair[1]).count()
}

/// p, p′, and the negated remainders. The last divides both p and p′.
fn sturm_chain(polynomial: &Polynomial) -> Vec<Polynomial> {
    let powers = (1..polynomial.len()).rev().map(|power| BigRational::from_integer(power.into()));
    let mut chain = vec![polynomial.clone(), polynomial.iter().zip(powers).map(|(next, power)| next * power).collect()];
    loop {
        let (_, remainder) = divide(&chain[chain.len() - 2], &chain[chain.len() - 1]);
        let Some(size) = remainder.first().map(Signed::abs) else { return chain };
        chain.push(remainder.iter().map(|next| -next / &size).collect());
    }
}

/// The quotient and the remainder.
fn divide(dividend: &Polynomial, divisor: &Polynomial) -> (Polynomial, Polynomial) {
    let (mut quotient, mut rest) = (Vec::new(), dividend.clone());
    while rest.len() >= divisor.len() {
        let factor = &rest[0] / &divisor[0];
        rest.iter_mut().zip(divisor).for_each(|(rest, part)| *rest -= &factor * part);
        rest.remove(0);
        quotient.push(factor);
    }
    (quotient, rest.into_iter().skip_while(Zero::is_zero).collect())
}
