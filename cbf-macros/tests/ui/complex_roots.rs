#[cbf_macros::safety_system(
    state = [p, v],
    input = [u in -1..=1],
    dynamics = [v, u],
    h = 1 - p,
    period = 0.01,
    gains = [2, 5],
)]
struct Cart;

fn main() {
    let _ = Cart::filter(&[0.0, 0.0], &[0.0]);
}
