#[cbf_macros::safety_system(
    state = [p, v],
    input = [u in -1..=1],
    h = 1 - p,
    gamma = 2,
    period = 0.01,
    f = [v, 0],
    g = [[0], [1, 0]],
)]
struct Cart;

fn main() {
    let _ = Cart::filter(&[0.0, 0.0], &[0.0]);
}
