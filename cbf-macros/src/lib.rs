//! [`macro@safety_system`]: a certified safety filter from dynamics and a barrier function.

use proc_macro::TokenStream;

/// Derives a safety filter from a model, at compile time.
///
/// The struct gets `filter`, `admits` and the other functions of `cbf_runtime::SafetySystem`,
/// and its documentation shows the derived formulas. The crate must also depend on `cbf-runtime`.
///
/// ```
/// use cbf_macros::safety_system;
/// use cbf_runtime::Status;
///
/// #[safety_system(
///     state = [p, v],
///     input = [u in -1..=1],
///     dynamics = [v, u],
///     h = 1 - p,
///     gamma = 2,
///     period = 0.01,
///     state_error = 0.005,
/// )]
/// pub struct Cart;
///
/// let estimate = [0.6, 0.5];
/// assert!(Cart::admits(&estimate));
/// let outcome = Cart::filter(&estimate, &[1.0]);
/// assert_eq!(outcome.status, Status::Certified);
/// assert!(outcome.input[0] < -0.4);
/// ```
///
/// | Keys | Meaning |
/// |---|---|
/// | `state`, `input` | Names; each input with its range `in lo..=hi` |
/// | `f` and `g`, or `dynamics` | ẋ = f + g·u |
/// | `h` | One barrier or a list; safe means h ≥ 0 |
/// | `gamma`, `poles`, `gains` or `alpha` | How fast h may fall |
/// | `backup`, `horizon`, `stopped` or `rest`, `latch` | In place of those: a way out, which the filter checks at each call |
/// | `period`, `delay` | The longest hold, and the longest wait until an input acts |
/// | `state_error`, `input_error` | A radius, or a list of half-widths |
/// | `constants`, `parameters`, `disturbance` | Named values: fixed, given at each call, or unknown but bounded |
/// | `weights`, `limits`, `lyapunov`, `fallback` | The cost, and limits on the input beyond its range |
/// | `margin`, `precision`, `taylor_order` | `tight`, `paper` or `none`; `f64` or `f32` |
/// | `nominal`, `start`, `duration`, `values` | The scenario for `cbf simulate` |
///
/// The manual's page on the language has the details.
#[proc_macro_attribute]
pub fn safety_system(attribute: TokenStream, item: TokenStream) -> TokenStream {
    let (tokens, items) = cbf_codegen::__private::expand(attribute.into(), item.into());
    [tokens.into(), items.parse::<TokenStream>().expect("generated code is valid Rust")].into_iter().collect()
}
