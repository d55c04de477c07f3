// src/main.rs
use cbf_runtime::ErrorBound;

#[cbf_macros::safety_system(
    state = [x, y],
    input = [vx in -1..=1, vy in -1..=1],
    parameters = [own_radius, rocks = [cx, cy, r; 8]],
    dynamics = [vx, vy],
    h = (x - cx)^2 + (y - cy)^2 - (r + own_radius)^2,
    gamma = 2,
    period = 0.02,
)]
struct Rover;

fn main() {
    let parameters = RoverParameters { own_radius: 0.1, rocks: &[[1.0, 0.0, 0.5], [0.0, 3.0, 0.2]] };
    let mut settings = Rover::SETTINGS;
    (settings.period, settings.state_error) = (0.05, ErrorBound::Ball(0.03));
    let outcome = Rover::filter_with(&[0.2, 0.0], &[1.0, 0.0], &parameters, &settings);
    println!("{}, slowed by the first rock: {}", outcome.status, outcome.barriers[0].active);
}
