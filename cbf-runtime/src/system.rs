//! The trait that every generated type implements.

use cbf_core::unrolled::reach_tube;
use cbf_core::{Arguments, Ball, Float, Kernels, Values, Verdict, kernel, number, put, run_by_entries};

use crate::search::SqpSearch;
use crate::{BarrierReport, Interval, Outcome, Real, Settings, Status};

/// The first derivatives of ẋ at a point.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Jacobians<T, const N: usize, const M: usize> {
    /// A = ∂ẋ/∂x, a row for each state.
    pub a: [[T; N]; N],
    /// B = ∂ẋ/∂u = g(x), a row for each state.
    pub b: [[T; M]; N],
}

/// Bounds on the second derivatives of one component of ẋ. Those in two inputs are zero.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Hessian<T, const N: usize, const M: usize> {
    /// In two states.
    pub xx: [[Interval<T>; N]; N],
    /// In a state and an input.
    pub xu: [[Interval<T>; M]; N],
}

/// A system with `N` states, `M` inputs and `K` barriers, and its filter.
///
/// `#[safety_system]` and the generator implement this; nothing else can. The generated type has
/// the same functions as its own, without the `parameters` argument if its model has none.
///
/// Functions that return plain numbers evaluate in floating point and prove nothing. They take each
/// disturbance at the middle of its range, and give NaN for an absent member of a family. Of a `max` of barriers they give the
/// alternative with the largest h.
///
/// ```
/// use cbf_runtime::{SafetySystem, Status};
///
/// fn idles_safely<S, const N: usize, const M: usize, const K: usize>(estimate: &[f64; N]) -> bool
/// where
///     S: for<'a> SafetySystem<N, M, K, Scalar = f64, Parameters<'a> = ()>,
/// {
///     let outcome = S::filter(estimate, &[0.0; M], &());
///     outcome.status == Status::Certified && outcome.input == [0.0; M]
/// }
/// ```
pub trait SafetySystem<const N: usize, const M: usize, const K: usize> {
    /// `f64` or `f32`.
    type Scalar: Real;
    /// The values given at each call, or `()` if there are none.
    type Parameters<'a>;

    /// The model as text, which host tools compile again.
    const SOURCE: &'static str;
    /// The states' names.
    const STATE_NAMES: [&'static str; N];
    /// The inputs' names.
    const INPUT_NAMES: [&'static str; M];
    /// The barriers' names. A barrier of a family has an entry for each possible member.
    const BARRIER_NAMES: [&'static str; K];
    /// The barriers' relative degrees.
    const RELATIVE_DEGREES: [usize; K];
    /// The declared period and error bounds, rounded up.
    const SETTINGS: Settings<Self::Scalar, N, M>;
    /// The order of the Taylor model of Δξ in the paper's margin.
    const TAYLOR_ORDER: usize;

    #[doc(hidden)]
    type Kernels: Kernels<Scalar = Self::Scalar>;
    #[doc(hidden)]
    const KERNELS: Self::Kernels;
    #[doc(hidden)]
    const MONOMIALS: &'static [&'static [usize]];
    #[doc(hidden)]
    const NEEDS_RUN: bool;
    #[doc(hidden)]
    fn with_values<R>(parameters: &Self::Parameters<'_>, call: impl FnOnce(Values<'_, Self::Scalar>) -> R) -> R;

    /// The input nearest `nominal` that is proved to keep the system safe until the next sample.
    ///
    /// A model that has `previous`, `latch`, `elapsed` or several backups is called only through a [`Run`](crate::Run), and this does not compile for it.
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn filter(
        estimate: &[Self::Scalar; N],
        nominal: &[Self::Scalar; M],
        parameters: &Self::Parameters<'_>,
    ) -> Outcome<Self::Scalar, M, K> {
        outcome::<Self, N, M, K, true>(estimate, nominal, parameters, &Self::SETTINGS)
    }

    /// [`Self::filter`] with the period and the error bounds given at run time.
    fn filter_with(
        estimate: &[Self::Scalar; N],
        nominal: &[Self::Scalar; M],
        parameters: &Self::Parameters<'_>,
        settings: &Settings<Self::Scalar, N, M>,
    ) -> Outcome<Self::Scalar, M, K> {
        outcome::<Self, N, M, K, false>(estimate, nominal, parameters, settings)
    }

    /// Whether a run may start here: s₀ … sᵣ₋₁ ≥ 0 for every state that the estimate allows,
    /// and through any delay until the first input acts. So must each entry of `ensures` be, and a model
    /// that has any is admitted only in the declared ranges, from which they are proved.
    fn admits(estimate: &[Self::Scalar; N], parameters: &Self::Parameters<'_>) -> bool {
        Self::admits_with(estimate, parameters, &Self::SETTINGS)
    }

    /// [`Self::admits`] with the error bounds given at run time.
    fn admits_with(
        estimate: &[Self::Scalar; N],
        parameters: &Self::Parameters<'_>,
        settings: &Settings<Self::Scalar, N, M>,
    ) -> bool {
        at_estimate::<Self, N, M, K, _>(estimate, parameters, settings, |arguments| {
            cbf_core::admits(&Self::KERNELS, arguments)
        })
    }

    /// ẋ = f(x) + g(x)·u.
    fn dynamics(
        state: &[Self::Scalar; N],
        input: &[Self::Scalar; M],
        parameters: &Self::Parameters<'_>,
    ) -> [Self::Scalar; N] {
        let mut rate = [Self::Scalar::NAN; N];
        on_box::<Self, N, M, K>(&state.map(Ball::exact), &input.map(Ball::exact), parameters, |arguments| {
            cbf_core::dynamics(&Self::KERNELS, arguments, &mut rate);
        });
        rate
    }

    /// Each barrier h(x).
    fn barriers(state: &[Self::Scalar; N], parameters: &Self::Parameters<'_>) -> [Self::Scalar; K] {
        Self::lie_derivative(0, state, parameters)
    }

    /// Each barrier's L_f^k h for k = `order`, or NaN past its relative degree.
    fn lie_derivative(order: usize, state: &[Self::Scalar; N], parameters: &Self::Parameters<'_>) -> [Self::Scalar; K] {
        chain::<Self, N, M, K>(order.saturating_mul(2), state, parameters)
    }

    /// Each barrier's s_k for k = `order` at zero input, or NaN past its relative degree.
    fn stage(order: usize, state: &[Self::Scalar; N], parameters: &Self::Parameters<'_>) -> [Self::Scalar; K] {
        chain::<Self, N, M, K>(order.saturating_mul(2) | 1, state, parameters)
    }

    /// Each barrier's condition ξ(x, u) = a(x) + b(x)·u.
    fn condition(
        state: &[Self::Scalar; N],
        input: &[Self::Scalar; M],
        parameters: &Self::Parameters<'_>,
    ) -> [Self::Scalar; K] {
        let mut condition = [Self::Scalar::NAN; K];
        on_box::<Self, N, M, K>(&state.map(Ball::exact), &input.map(Ball::exact), parameters, |arguments| {
            run_by_entries::<_, { kernel::CONDITION }>(&Self::KERNELS, arguments, |row, column, ball| {
                if column == 0 {
                    put(&mut condition, row, ball.mid);
                }
            });
        });
        condition
    }

    /// Each barrier's b(x) = L_g L_f^(r−1) h.
    fn input_gain(state: &[Self::Scalar; N], parameters: &Self::Parameters<'_>) -> [[Self::Scalar; M]; K] {
        let mut gains = [[Self::Scalar::NAN; M]; K];
        on_box::<Self, N, M, K>(
            &state.map(Ball::exact),
            &[Ball::exact(Self::Scalar::ZERO); M],
            parameters,
            |arguments| {
                run_by_entries::<_, { kernel::CONDITION }>(&Self::KERNELS, arguments, |row, column, ball| match column
                    .checked_sub(1)
                {
                    None => put(&mut gains, row, [Self::Scalar::ZERO; M]),
                    Some(input) => put_at(&mut gains, row, input, ball.mid),
                });
            },
        );
        gains
    }

    /// The Jacobians A and B of ẋ.
    fn jacobians(
        state: &[Self::Scalar; N],
        input: &[Self::Scalar; M],
        parameters: &Self::Parameters<'_>,
    ) -> Jacobians<Self::Scalar, N, M> {
        let (mut a, mut b) = ([[Self::Scalar::ZERO; N]; N], [[Self::Scalar::ZERO; M]; N]);
        on_box::<Self, N, M, K>(&state.map(Ball::exact), &input.map(Ball::exact), parameters, |arguments| {
            Self::KERNELS.run::<{ kernel::JACOBIANS }>(0, arguments, |row, column, ball| match column.checked_sub(N) {
                None => put_at(&mut a, row, column, ball.mid),
                Some(input) => put_at(&mut b, row, input, ball.mid),
            });
        });
        Jacobians { a, b }
    }

    /// Bounds on the Hessian of one component of ẋ over a box, for every disturbance.
    fn hessian_bounds(
        component: usize,
        states: &[Interval<Self::Scalar>; N],
        inputs: &[Interval<Self::Scalar>; M],
        parameters: &Self::Parameters<'_>,
    ) -> Hessian<Self::Scalar, N, M> {
        let zero = Interval::point(Self::Scalar::ZERO);
        let (mut xx, mut xu) = ([[zero; N]; N], [[zero; M]; N]);
        on_box::<Self, N, M, K>(&states.map(Ball::from), &inputs.map(Ball::from), parameters, |arguments| {
            Self::KERNELS.run::<{ kernel::HESSIANS }>(0, arguments, |row, column, ball| {
                let (first, second) = (column / (N + M), column % (N + M));
                match second.checked_sub(N) {
                    _ if row != component => {}
                    Some(input) => put_at(&mut xu, first, input, ball.into()),
                    None => {
                        put_at(&mut xx, first, second, ball.into());
                        put_at(&mut xx, second, first, ball.into());
                    }
                }
            });
        });
        Hessian { xx, xu }
    }

    /// Calls `visit(barrier, variables, coefficient)` for each Taylor coefficient of Δξ that is not
    /// identically zero, up to one past [`Self::TAYLOR_ORDER`]. `variables` lists the monomial's
    /// factors, counting the states and then the inputs.
    ///
    /// Each coefficient is bounded over all expansion points in the box. So a point gives the
    /// polynomial, and the highest order over a tube gives its Lagrange remainder.
    fn taylor_coefficients(
        states: &[Interval<Self::Scalar>; N],
        inputs: &[Interval<Self::Scalar>; M],
        parameters: &Self::Parameters<'_>,
        mut visit: impl FnMut(usize, &'static [usize], Interval<Self::Scalar>),
    ) {
        on_box::<Self, N, M, K>(&states.map(Ball::from), &inputs.map(Ball::from), parameters, |arguments| {
            run_by_entries::<_, { kernel::TAYLOR }>(&Self::KERNELS, arguments, |row, column, ball| {
                if let Some(variables) = Self::MONOMIALS.get(column) {
                    visit(row, variables, ball.into());
                }
            });
        });
    }

    /// A box around every state that can be reached from the estimate in one period, under any
    /// input, or `None` if none could be validated.
    fn reach_tube(
        estimate: &[Self::Scalar; N],
        parameters: &Self::Parameters<'_>,
    ) -> Option<[Interval<Self::Scalar>; N]> {
        let tube = at_estimate::<Self, N, M, K, _>(estimate, parameters, &Self::SETTINGS, |arguments| {
            reach_tube(&Self::KERNELS, arguments)
        });
        let mut sides = [Interval::ENTIRE; N];
        sides.iter_mut().zip(tube.as_ref()).for_each(|(side, &ball)| *side = ball.into());
        tube.as_ref().iter().all(|ball| ball.is_finite()).then_some(sides)
    }

    /// The paper's φ for each barrier: a lower bound of ξ(x, u) − ξ(x̂, u) over the reach tube
    /// and all inputs. It is −∞ if no bound was found. With `inner_gamma`, ξ has a pole up to that.
    fn phi(estimate: &[Self::Scalar; N], parameters: &Self::Parameters<'_>) -> [Self::Scalar; K] {
        let mut phi = [Self::Scalar::NEG_INFINITY; K];
        at_estimate::<Self, N, M, K, _>(estimate, parameters, &Self::SETTINGS, |arguments| {
            cbf_core::phi(&Self::KERNELS, arguments, &mut phi);
        });
        phi
    }
}

fn put_at<X, const COLUMNS: usize>(rows: &mut [[X; COLUMNS]], row: usize, column: usize, value: X) {
    if let Some(row) = rows.get_mut(row) {
        put(row, column, value);
    }
}

#[inline(always)]
pub(crate) fn at_estimate<S: SafetySystem<N, M, K> + ?Sized, const N: usize, const M: usize, const K: usize, R>(
    estimate: &[S::Scalar; N],
    parameters: &S::Parameters<'_>,
    settings: &Settings<S::Scalar, N, M>,
    call: impl FnOnce(&Arguments<'_, S::Scalar>) -> R,
) -> R {
    let state_error = &settings.state_error.per_axis(&S::SETTINGS.state_error);
    let input_error = &settings.input_error.per_axis(&S::SETTINGS.input_error);
    S::with_values(
        parameters,
        #[inline(always)]
        |values| {
            call(&Arguments { estimate, period: settings.period, state_error, input_error, ..Arguments::new(values) })
        },
    )
}

#[cfg_attr(not(debug_assertions), inline(always))]
fn outcome<S: SafetySystem<N, M, K> + ?Sized, const N: usize, const M: usize, const K: usize, const DECLARED: bool>(
    estimate: &[S::Scalar; N],
    nominal: &[S::Scalar; M],
    parameters: &S::Parameters<'_>,
    settings: &Settings<S::Scalar, N, M>,
) -> Outcome<S::Scalar, M, K> {
    const {
        assert!(
            !S::NEEDS_RUN,
            "this model remembers something, such as `previous` or `latch`, so it is called only through a run"
        )
    };
    at_estimate::<S, N, M, K, _>(
        estimate,
        parameters,
        settings,
        #[inline(always)]
        |arguments| filtered::<S, N, M, K, DECLARED>(arguments, nominal).0,
    )
}

#[cfg_attr(not(debug_assertions), inline(always))]
pub(crate) fn filtered<
    S: SafetySystem<N, M, K> + ?Sized,
    const N: usize,
    const M: usize,
    const K: usize,
    const DECLARED: bool,
>(
    arguments: &Arguments<'_, S::Scalar>,
    nominal: &[S::Scalar; M],
) -> (Outcome<S::Scalar, M, K>, Verdict) {
    let mut outcome = cbf_core::outcome(*nominal, Status::InvalidInput, false, [BarrierReport::UNKNOWN; K]);
    let verdict = cbf_core::filter::<_, SqpSearch, DECLARED>(
        &S::KERNELS,
        arguments,
        nominal,
        &mut outcome.input,
        &mut outcome.barriers,
    );
    (outcome.status, outcome.outside, outcome.backup) = (verdict.status, verdict.outside, verdict.backup);
    (outcome, verdict)
}

/// One copy of the filter for all callers whose settings are not the declared ones.
#[inline(never)]
pub(crate) fn filtered_apart<S: SafetySystem<N, M, K> + ?Sized, const N: usize, const M: usize, const K: usize>(
    arguments: &Arguments<'_, S::Scalar>,
    nominal: &[S::Scalar; M],
) -> (Outcome<S::Scalar, M, K>, Verdict) {
    // Their lengths are then known here too.
    let state_error: &[S::Scalar; N] = &core::array::from_fn(|axis| number(arguments.state_error, axis).mid);
    let input_error: &[S::Scalar; M] = &core::array::from_fn(|axis| number(arguments.input_error, axis).mid);
    filtered::<S, N, M, K, false>(&Arguments { state_error, input_error, ..*arguments }, nominal)
}

fn on_box<S: SafetySystem<N, M, K> + ?Sized, const N: usize, const M: usize, const K: usize>(
    region: &[Ball<S::Scalar>],
    input_region: &[Ball<S::Scalar>],
    parameters: &S::Parameters<'_>,
    call: impl FnOnce(&Arguments<'_, S::Scalar>),
) {
    S::with_values(parameters, |values| call(&Arguments { region, input_region, ..Arguments::new(values) }));
}

fn chain<S: SafetySystem<N, M, K> + ?Sized, const N: usize, const M: usize, const K: usize>(
    wanted: usize,
    state: &[S::Scalar; N],
    parameters: &S::Parameters<'_>,
) -> [S::Scalar; K] {
    let mut each = [S::Scalar::NAN; K];
    on_box::<S, N, M, K>(&state.map(Ball::exact), &[], parameters, |arguments| {
        cbf_core::chain(&S::KERNELS, arguments, wanted, &mut each);
    });
    each
}
