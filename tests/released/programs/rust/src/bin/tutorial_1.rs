// src/main.rs
use cbf_runtime::Monitor;

#[cbf_macros::safety_system(
    state = [p in -2..=1, v in -1..=1],
    input = [u in -1..=1],
    dynamics = [v, u],
    h = [wall = 1 - p with poles = [0.8, 4], speed = 1 - v with gamma = 4],
    backup = [-1],
    period = 0.01,
    state_error = 0.005,
)]
struct Trolley;

fn main() {
    let [mut p, mut v] = [-1.0, 0.0];
    let mut monitor = Monitor::start(Trolley::admits(&[p, v]));
    for _ in 0..1000 {
        // The controller wants 0.8 m/s, and knows nothing of the wall.
        let outcome = Trolley::filter(&[p, v], &[2.0 * (0.8 - v)]);
        assert!(monitor.observe(&outcome));
        let [u] = outcome.input;
        (p, v) = (p + 0.01 * v + 0.00005 * u, v + 0.01 * u);
    }
    println!("The trolley stopped at p = {p:.2}.");

    // Something that the model leaves out has pushed the trolley through the wall, and it is on its way back.
    let outcome = Trolley::filter(&[1.1, -0.5], &[0.0]);
    println!("{}, outside: {}, proved: {}", outcome.status, outcome.outside, monitor.observe(&outcome));
}
