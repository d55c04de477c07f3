fn main() {
    use cbf_runtime::Monitor;

    #[cbf_macros::safety_system(
    state = [p in -2..=1, v in -1..=1],
    input = [u in -1..=1],
    dynamics = [v, u],
    h = [wall = 1 - p],
    poles = [0.8, 4],
    period = 0.01,
    state_error = 0.005,
)]
    struct Trolley;

    let [mut p, mut v] = [-1.0, 0.0];
    let mut monitor = Monitor::start(Trolley::admits(&[p, v]));
    for _ in 0..1000 {
        let outcome = Trolley::filter(&[p, v], &[2.0 * (0.8 - v)]);
        // True while the start was admitted and every step certified, which proves h ≥ 0.
        assert!(monitor.record(outcome.status));
        let [u] = outcome.input;
        (p, v) = (p + 0.01 * v + 0.00005 * u, v + 0.01 * u);
    }
    assert!(0.98 < p && p < 1.0);
}
