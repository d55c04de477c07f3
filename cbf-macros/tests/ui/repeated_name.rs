#[cbf_macros::safety_system(
    state = [p, v],
    input = [v in -1..=1],
    dynamics = [v, v],
    h = 1 - p,
    gamma = 2,
    period = 0.01,
)]
struct Cart;

fn main() {
    let _ = Cart::filter(&[0.0, 0.0], &[0.0]);
}
