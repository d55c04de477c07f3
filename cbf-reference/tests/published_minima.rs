//! The relaxations against published minima, from the Bernstein benchmarks of NASA's PVS library.
#![cfg(feature = "lasserre")]

use cbf_reference::Polynomial;
use cbf_runtime::Interval;

/// Each term is a coefficient and the digits of its variables, counted from 1.
fn check(terms: &[(f64, &str)], size: usize, half_width: f64, minimum: f64, highest_order: usize) {
    let polynomial =
        Polynomial::new(terms.iter().map(|&(coefficient, digits)| {
            (coefficient, digits.bytes().map(|digit| usize::from(digit - b'1')).collect())
        }));
    let sides = vec![Interval::new(-half_width, half_width); size];
    let bounds: Vec<f64> = (0..=highest_order).map(|order| polynomial.lower_bound(&sides, order)).collect();
    // The published values have ten digits.
    assert!(bounds.iter().all(|&bound| bound <= minimum + 1e-10 * minimum.abs()), "{bounds:?} pass {minimum}");
    assert!(bounds.is_sorted(), "{bounds:?} fall");
    assert!(minimum - bounds[highest_order] <= 0.001 * (1.0 + minimum.abs()), "{bounds:?} stay far from {minimum}");
}

#[test]
fn schwefel() {
    let terms = [
        (2.0, "11"),
        (-2.0, "122"),
        (1.0, "2222"),
        (1.0, "22"),
        (-2.0, "2"),
        (-2.0, "133"),
        (1.0, "3333"),
        (1.0, "33"),
        (-2.0, "3"),
        (2.0, ""),
    ];
    check(&terms, 3, 10.0, 0.0, 3);
}

#[test]
fn reaction_diffusion() {
    check(&[(-1.0, "1"), (2.0, "2"), (-1.0, "3"), (-0.835634534, "2"), (-0.835634534, "22")], 3, 5.0, -36.71269068, 3);
}

#[test]
fn caprasse() {
    let terms = [
        (-1.0, "1333"),
        (4.0, "2334"),
        (4.0, "1344"),
        (2.0, "2444"),
        (4.0, "13"),
        (4.0, "33"),
        (-10.0, "24"),
        (-10.0, "44"),
        (2.0, ""),
    ];
    check(&terms, 4, 0.5, -3.1800966258, 3);
}

#[test]
fn adaptive_lotka_volterra() {
    check(&[(1.0, "122"), (1.0, "133"), (1.0, "144"), (-1.1, "1"), (1.0, "")], 4, 2.0, -20.8, 3);
}

#[test]
fn magnetism() {
    let terms =
        [(1.0, "11"), (-1.0, "1"), (2.0, "22"), (2.0, "33"), (2.0, "44"), (2.0, "55"), (2.0, "66"), (2.0, "77")];
    check(&terms, 7, 1.0, -0.25, 3);
}
