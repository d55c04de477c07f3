fn main() {
    use cbf_runtime::{Monitor, Status};

    #[cbf_macros::safety_system(state = [p, v], input = [u in -1..=1], dynamics = [v, u], h = [wall = 1 - p], gamma = 2, period = 0.01)]
    struct Cart;

    let mut monitor = Monitor::start(false);
    for (estimate, proved) in [([0.0, 2.0], false), ([0.6, 0.5], true)] {
        if !monitor.is_unbroken() {
            monitor = Monitor::start(Cart::admits(&estimate));
        }
        let outcome = Cart::filter(&estimate, &[0.0]);
        assert_eq!(monitor.observe(&outcome), proved);
        for (name, barrier) in Cart::BARRIER_NAMES.iter().zip(outcome.barriers) {
            if barrier.is_unmet() {
                assert_eq!(outcome.status, Status::SafeForPeriod);
                println!("{name} falls short by {}", -barrier.slack);
            }
        }
    }
}
