//! What a generated type tells of its model is the same in both layouts.

use std::array::from_fn;
use std::collections::BTreeMap;

use cbf_audit::{Adversary, Case, Quantity, System};
use cbf_runtime::{Interval, SafetySystem};

use crate::systems::*;

#[track_caller]
fn assert_near<'a>(first: impl IntoIterator<Item = &'a f64>, second: impl IntoIterator<Item = &'a f64>) {
    for (first, second) in first.into_iter().zip(second) {
        assert!(
            (first - second).abs() <= 1e-8 * (1.0 + first.abs()) || (first.is_nan() && second.is_nan()),
            "{first} {second}"
        );
    }
}

fn taylor<S: SafetySystem<N, M, K, Scalar = f64>, const N: usize, const M: usize, const K: usize>(
    (state, input): ([Interval<f64>; N], [Interval<f64>; M]),
    parameters: &S::Parameters<'_>,
) -> BTreeMap<(usize, &'static [usize]), f64> {
    let mut all = BTreeMap::new();
    S::taylor_coefficients(&state, &input, parameters, |place, variables, own| {
        _ = all.insert((place, variables), own.midpoint())
    });
    all
}

fn compare<A, B, const N: usize, const M: usize, const K: usize>(
    first: impl for<'a> Fn(&'a Case) -> A::Parameters<'a>,
    second: impl for<'a> Fn(&'a Case) -> B::Parameters<'a>,
) where
    A: SafetySystem<N, M, K, Scalar = f64>,
    B: SafetySystem<N, M, K, Scalar = f64>,
{
    let (system, mut rng) = (System::read(A::SOURCE), fastrand::Rng::with_seed(1));
    for _ in 0..10 {
        let (case, wanted) = (system.sample(&mut rng), system.sample_input(&mut rng));
        let (x, u, a, b) =
            (&from_fn(|index| case.estimate[index]), &from_fn(|index| wanted[index]), &first(&case), &second(&case));
        assert_near(&A::dynamics(x, u, a), &B::dynamics(x, u, b));
        assert_near(&A::condition(x, u, a), &B::condition(x, u, b));
        assert_near(A::input_gain(x, a).as_flattened(), B::input_gain(x, b).as_flattened());
        for order in 0..4 {
            assert_near(&A::lie_derivative(order, x, a), &B::lie_derivative(order, x, b));
            assert_near(&A::stage(order, x, a), &B::stage(order, x, b));
        }
        let (ours, theirs) = (A::jacobians(x, u, a), B::jacobians(x, u, b));
        assert_near(
            ours.a.as_flattened().iter().chain(ours.b.as_flattened()),
            theirs.a.as_flattened().iter().chain(theirs.b.as_flattened()),
        );
        let points = (x.map(Interval::point), u.map(Interval::point));
        for state in 0..N {
            let [ours, theirs] =
                [A::hessian_bounds(state, &points.0, &points.1, a), B::hessian_bounds(state, &points.0, &points.1, b)]
                    .map(|own| {
                        own.xx
                            .as_flattened()
                            .iter()
                            .chain(own.xu.as_flattened())
                            .map(|own| own.midpoint())
                            .collect::<Vec<_>>()
                    });
            assert_near(&ours, &theirs);
        }
        let (ours, theirs) = (taylor::<A, N, M, K>(points, a), taylor::<B, N, M, K>(points, b));
        assert_eq!(ours.is_empty(), theirs.is_empty());
        for key in ours.keys().chain(theirs.keys()) {
            assert_near([ours.get(key).unwrap_or(&0.0)], [theirs.get(key).unwrap_or(&0.0)]);
        }

        let (phi, tube) = (B::phi(x, b), B::reach_tube(x, b).unwrap());
        let exact = Adversary::new(&system, &case, &wanted, Quantity::Change).least_roughly(&mut rng);
        assert!(exact.iter().zip(phi).all(|(&exact, phi)| phi.is_finite() && phi <= exact), "{phi:?} {exact:?}");
        let mut moved = case.estimate.clone();
        system.advance(&mut moved, &wanted, &system.calm(), &case, B::SETTINGS.period);
        assert!(tube.iter().zip(moved).zip(x).all(|((side, end), &start)| side.contains(end) && side.contains(start)));
    }
}

#[test]
fn values_derivatives_and_bounds_agree() {
    compare::<TwoLinkArm, ListedTwoLinkArm, _, _, _>(|_| (), |_| ());
    compare::<Unicycle, ListedUnicycle, _, _, _>(
        |case| UnicycleParameters { rocks: case.families[0].as_chunks().0 },
        |case| ListedUnicycleParameters { rocks: case.families[0].as_chunks().0 },
    );
    compare::<LaneKeeping, ListedLaneKeeping, _, _, _>(
        |case| LaneKeepingParameters { speed: case.scalars[0] },
        |case| ListedLaneKeepingParameters { speed: case.scalars[0] },
    );
    let (state, input, posts) = (&[0.3, -0.4, 0.5], &[0.0; 3], &[]);
    assert_near(
        EverythingSearched::jacobians(state, input, &EverythingSearchedParameters { posts }).a.as_flattened(),
        ListedEverythingSearched::jacobians(state, input, &ListedEverythingSearchedParameters { posts })
            .a
            .as_flattened(),
    );
}
