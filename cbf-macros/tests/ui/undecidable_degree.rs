#[cbf_macros::safety_system(
    state = [p, v],
    input = [u in -1..=1],
    dynamics = [v + (atan(exp(p)) + atan(exp(-p)) - pi/2)*u, u],
    h = 1 - p,
    gamma = 2,
    period = 0.01,
)]
struct Cart;

fn main() {
    let _ = Cart::filter(&[0.0, 0.0], &[0.0]);
}
