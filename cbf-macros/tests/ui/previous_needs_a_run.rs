#[cbf_macros::safety_system(
    state = [p, v],
    input = [u in -1..=1],
    dynamics = [v, u],
    h = 1 - p,
    gamma = 2,
    period = 0.01,
    limits = [u - previous(u) in -0.1..=0.1],
)]
struct Cart;

fn main() {
    let _ = Cart::run().filter(&[0.0; 2], &[1.0]);
    let _ = Cart::filter(&[0.0; 2], &[1.0]);
}
