#[cbf_macros::safety_system(
    state = [p in -2..=1, v in -1..=1], input = [u in -2..=2], dynamics = [v, u],
    h = [wall = 1 - p, speed = 1 - v], gamma = 1.5, backup = [-2],
    period = 0.02, state_error = 0.01, input_error = 0.05,
)]
struct Cart;

fn main() {
    let outcome = Cart::filter(&[0.5, 0.5], &[2.0]); // the estimate, and the input that you want
    assert!(outcome.status == cbf_runtime::Status::Certified && outcome.input[0] < 0.0);
}
