//! What a generated type says it derived, against calculus by hand and against brute force.

use cbf_audit::{Adversary, Case, Quantity, System};
use cbf_examples::paper::jankovic::Tight as Jankovic;
use cbf_examples::paper::spring_05::Tight as Spring;
use cbf_macros::safety_system;
use cbf_runtime::{Interval, SafetySystem};
use cbf_tests::judge::visit_trajectories;
use fastrand::Rng;

use crate::systems::CartPole;

#[track_caller]
fn assert_near(actual: &[f64], expected: &[f64]) {
    assert!(
        actual.len() == expected.len() && actual.iter().zip(expected).all(|(a, b)| (a - b).abs() < 1e-10),
        "{actual:?}, not {expected:?}"
    );
}

#[test]
fn jankovics_derivatives_match_the_hand_calculation() {
    let (x @ [a, b], u) = ([0.7, -1.3], 0.4);
    let lie = 0.6 * a + b - 2.0 * b * a * a * a;
    assert_near(&Jankovic::dynamics(&x, &[u]), &[-0.6 * a - b, a * a * a + b * u]);
    assert_near(
        &[Jankovic::barriers(&x)[0], Jankovic::lie_derivative(1, &x)[0], Jankovic::input_gain(&x)[0][0]],
        &[1.0 - a - b * b, lie, -2.0 * b * b],
    );
    assert_near(&Jankovic::condition(&x, &[u]), &[lie - 2.0 * b * b * u + 3.0 * (1.0 - a - b * b)]);
    assert!(Jankovic::lie_derivative(2, &x)[0].is_nan());
    let jacobians = Jankovic::jacobians(&x, &[u]);
    assert_near(&[jacobians.a.concat(), jacobians.b.concat()].concat(), &[-0.6, -1.0, 3.0 * a * a, u, 0.0, b]);

    let hessian =
        Jankovic::hessian_bounds(1, &[Interval::new(1.0, 2.0), Interval::new(0.0, 1.0)], &[Interval::new(-1.0, 1.0)]);
    assert_near(
        &[hessian.xx[0][0].lo(), hessian.xx[0][0].hi(), hessian.xx[0][1].hi(), hessian.xu[1][0].lo()],
        &[6.0, 12.0, 0.0, 1.0],
    );
}

#[test]
fn the_springs_stages_follow_its_double_pole() {
    let x @ [position, speed] = [0.2, -1.0];
    let (h, rate) = (10.0 - 25.0 * (position - 0.5_f64).powi(2), -50.0 * (position - 0.5) * speed);
    assert_eq!(Spring::RELATIVE_DEGREES, [2]);
    assert_near(&[Spring::stage(0, &x)[0], Spring::stage(1, &x)[0]], &[h, rate + 10.0 * h]);
    assert_near(&Spring::stage(2, &x), &[Spring::lie_derivative(2, &x)[0] + 20.0 * rate + 100.0 * h]);
}

#[test]
fn irrational_poles_come_least_first() {
    #[safety_system(state = [p, v], input = [u in -1..=1], dynamics = [v, u], h = p, gains = [4, 2], period = 0.01)]
    struct Cart;
    assert_near(&Cart::stage(1, &[1.0, 0.0]), &[2.0 - 2_f64.sqrt()]);
}

#[test]
fn the_taylor_model_encloses_the_change_of_the_condition() {
    let (centre, step) = ([0.7, -1.3, 0.0], [0.2, -0.1, 0.9]);
    let monomial = |variables: &[usize]| Interval::point(variables.iter().map(|&variable| step[variable]).product());
    let (point, mut total) = (centre.map(Interval::point), Interval::point(0.0));
    let region: [Interval<f64>; 3] =
        std::array::from_fn(|index| point[index].hull(Interval::point(centre[index] + step[index])));
    for (sides, is_remainder) in [(point, false), (region, true)] {
        Jankovic::taylor_coefficients(&[sides[0], sides[1]], &[sides[2]], |_, variables, coefficient| {
            if (variables.len() > Jankovic::TAYLOR_ORDER) == is_remainder {
                total = total + coefficient * monomial(variables);
            }
        });
    }
    let change = Jankovic::condition(&[0.9, -1.4], &[0.9])[0] - Jankovic::condition(&[0.7, -1.3], &[0.9])[0];
    assert!(total.contains(change) && total.hi() - total.lo() < 0.01, "{total} for {change}");
}

#[test]
fn reach_tubes_contain_trajectories() {
    fn check<
        S: for<'a> SafetySystem<N, M, K, Scalar = f64, Parameters<'a> = ()>,
        const N: usize,
        const M: usize,
        const K: usize,
    >(
        error: [f64; N],
    ) {
        let (system, mut rng) = (System::read(S::SOURCE), Rng::with_seed(1));
        for _ in 0..50 {
            let case = system.sample(&mut rng);
            let tube = S::reach_tube(&case.estimate[..].try_into().unwrap(), &()).unwrap();
            visit_trajectories(&system, &case, &error, S::SETTINGS.period, &mut rng, |state| {
                assert!(tube.iter().zip(state).all(|(side, &x)| side.contains(x)))
            });
        }
    }
    check::<Jankovic, _, _, _>([0.1; 2]);
    check::<Spring, _, _, _>([0.05; 2]);
    check::<CartPole, _, _, _>([0.01, 0.003, 0.02, 0.02]);
}

#[test]
fn phi_lies_a_little_below_the_exact_value() {
    for (phi, source, start, published) in [
        (Jankovic::phi(&[-2.0, 1.0]), Jankovic::SOURCE, [-2.0, 1.0], -5.07),
        (Spring::phi(&[0.5, -1.0]), Spring::SOURCE, [0.5, -1.0], -227.8),
    ] {
        let (system, case) = (System::read(source), Case { estimate: start.into(), ..Case::default() });
        let exact = Adversary::new(&system, &case, &[0.0], Quantity::Change).least(&mut Rng::with_seed(1))[0];
        assert!((exact / published - 1.0).abs() < 0.01 && 2.0 * exact < phi[0] && phi[0] <= exact, "{phi:?} {exact}");
    }
}
