//! Times a compiled filter, for `speed.rs` and for the programs that `scale.py` writes.
//!
//! Each call is timed alone, as DAQP times itself, and a case's time is its least over several rounds through all cases.

use std::array::from_fn;
use std::hint::black_box;
use std::time::{Duration, Instant};

use cbf_runtime::{SafetySystem, Status};
use serde_json::{Value, json};

const ROUNDS: usize = 25;
/// A machine may be slow for a second or more, so rounds go on for at least this long.
const LEAST_TIME: Duration = Duration::from_secs(4);

/// An estimate, a nominal input, and the numbers of any family.
pub type Candidate = [Vec<f64>; 3];

/// Each case's time in nanoseconds.
pub fn times<C, R>(cases: &[C], rounds: usize, call: impl Fn(&C) -> R) -> Vec<f64> {
    let mut least = vec![f64::MAX; cases.len()];
    let start = Instant::now();
    for _ in (0..).take_while(|&round| round < rounds || start.elapsed() < LEAST_TIME) {
        for (least, case) in least.iter_mut().zip(cases) {
            let clock = Instant::now();
            black_box(call(black_box(case)));
            *least = least.min(clock.elapsed().as_nanos() as f64);
        }
    }
    least
}

/// Takes `count` admitted cases, of which the filter changes the input in half, and times them.
/// It gives each with the filter's answer and the rows of the plain QP.
pub fn measure<S, const N: usize, const M: usize, const K: usize>(
    count: usize,
    candidates: impl Iterator<Item = Candidate>,
    parameters: impl for<'a> Fn(&'a [f64]) -> S::Parameters<'a>,
) -> Value
where
    S: SafetySystem<N, M, K, Scalar = f64>,
{
    let (mut cases, mut counts) = (Vec::<([f64; N], [f64; M], Vec<f64>)>::new(), [0; 2]);
    for [estimate, nominal, members] in candidates {
        let (estimate, nominal) = (from_fn(|index| estimate[index]), from_fn(|index| nominal[index]));
        if S::admits(&estimate, &parameters(&members)) {
            let is_active =
                S::filter(&estimate, &nominal, &parameters(&members)).barriers.iter().any(|barrier| barrier.active);
            counts[usize::from(is_active)] += 1;
            cases.extend((counts[usize::from(is_active)] <= count / 2).then_some((estimate, nominal, members)));
        }
        if cases.len() == count {
            break;
        }
    }
    assert_eq!(cases.len(), count, "too few passive or active cases: {counts:?}");
    fastrand::Rng::with_seed(1).shuffle(&mut cases);
    measure_cases::<S, N, M, K>(&cases, parameters)
}

/// The same for these cases, whether or not they are admitted.
pub fn measure_cases<S, const N: usize, const M: usize, const K: usize>(
    cases: &[([f64; N], [f64; M], Vec<f64>)],
    parameters: impl for<'a> Fn(&'a [f64]) -> S::Parameters<'a>,
) -> Value
where
    S: SafetySystem<N, M, K, Scalar = f64>,
{
    let listed = cases.iter().map(|(estimate, nominal, members)| {
        let (parameters, outcome) = (parameters(members), S::filter(estimate, nominal, &parameters(members)));
        json!({
            "estimate": estimate[..],
            "nominal": nominal[..],
            "members": members,
            "input": outcome.input[..],
            "certified": outcome.status == Status::Certified,
            "constants": S::condition(estimate, &[0.0; M], &parameters)[..],
            "gains": S::input_gain(estimate, &parameters).map(Vec::from)[..],
        })
    });
    let call = |(estimate, nominal, members): &([f64; N], [f64; M], Vec<f64>)| {
        S::filter(estimate, nominal, &parameters(members))
    };
    json!({
        "source": S::SOURCE,
        "cases": listed.collect::<Vec<_>>(),
        "in_a_row": times(&[()], ROUNDS, |()| cases.iter().for_each(|case| _ = black_box(call(case))))[0] / cases.len() as f64,
        "ours": times(cases, ROUNDS, call),
    })
}
