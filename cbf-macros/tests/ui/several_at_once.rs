#[cbf_macros::safety_system(
    state = [p, v],
    input = [u in -1..=1],
    dynamics = [v, u*u],
    h = 1 - q,
    gamma = 2,
    period = 0,
    state_error = -1,
)]
struct Cart;

fn main() {
    let _ = Cart::filter(&[0.0, 0.0], &[0.0]);
}
