//! Smooth models whose formulas, as they are written, overflow or lose their sign in interval arithmetic.

use crate::models::fault;

const CART: &str = "state = [p in -20..=1, v in -1..=1], input = [u in -5..=5], h = 1 - p, gamma = 2, period = 0.01, state_error = [0.01, 0.02]";
const LINE: &str =
    "state = [x in -120..=1], input = [u in -5..=5], dynamics = [u], h = 1 - x, period = 0.02, state_error = 0.01";
const PLANE: &str = "state = [x in -4..=4, y in -4..=4], input = [a in -2..=2, b in -2..=2], dynamics = [a, b], gamma = 1, period = 0.01";
const DISCS: &str =
    "h1 = (x + 1)^2 + (y - 0.3)^2 - 0.25, h2 = (x - 1)^2 + (y + 0.3)^2 - 0.25, h3 = x^2 + (y - 2)^2 - 0.25";
const PUCK: &str = "state = [x in -4..=4, y in -4..=4, vx in -1..=1, vy in -1..=1], input = [a in -4..=4, b in -4..=4], period = 0.01, state_error = 0.005";

/// Each with a name. The judge can read them all.
pub fn smooth_models() -> Vec<(&'static str, String)> {
    let named = |name: &'static str| (name, fault(name).to_owned());
    let slow = |range: &str| CART.replace("v in -1..=1", range);
    let soft_minimum = "h = -s*ln(exp(-h1/s) + exp(-h2/s) + exp(-h3/s))";
    let weighted = "h = (h1*exp(-9*h1) + h2*exp(-9*h2) + h3*exp(-9*h3))/(exp(-9*h1) + exp(-9*h2) + exp(-9*h3))";
    let near = |range: &str| LINE.replace("-120..=1", range);
    vec![
        named("smooth_drag"),
        named("soft_minimum"),
        named("soft_maximum_f32"),
        named("cubic_alpha"),
        named("strong_input"),
        named("stiff_neighbour"),
        ("drag at rest", format!("{}, dynamics = [v, u - v*sqrt(v^2 + 1e-10)]", slow("v in -0.05..=0.05"))),
        (
            "drag with a parameter",
            format!(
                "{}, parameters = [e in 1e-5..=1e-4], dynamics = [v, u - v*sqrt(v^2 + e^2)]",
                slow("v in -0.05..=0.05")
            ),
        ),
        ("smoothed friction", format!("{}, dynamics = [v, u - 0.5*v/sqrt(v^2 + 0.0001)]", slow("v in -0.2..=0.2"))),
        ("tanh friction", format!("{CART}, dynamics = [v, u - 0.5*tanh(200*v)]")),
        ("logistic friction", format!("{CART}, dynamics = [v, u + 1 - 2/(1 + exp(-300*v))]")),
        ("softplus spring", format!("{CART}, dynamics = [v, u - ln(1 + exp(30*(-p - 10)))/30]")),
        ("logarithm of a quartic", format!("{}, dynamics = [v, u + 0.1*ln(v^4 + 1e-8)]", slow("v in -0.1..=0.1"))),
        ("root of an exponential", format!("{CART}, dynamics = [v, u - 1/sqrt(exp(60*v) + 1 + v^2)]")),
        ("cubic alpha", format!("{}, alpha = 10*h^3", near("-3..=1"))),
        ("alpha of degree 21", format!("{LINE}, alpha = h + h^21")),
        ("exponential alpha", format!("{LINE}, alpha = exp(2*h) - 1")),
        ("saturating alpha", format!("{}, alpha = 8*tanh(40*h)", near("-3..=1"))),
        (
            "soft minimum with errors",
            format!("{PLANE}, constants = [s = 0.05, {DISCS}], {soft_minimum}, state_error = 0.01"),
        ),
        ("weighted minimum", format!("{PLANE}, constants = [{DISCS}], {weighted}")),
        ("logistic barrier", format!("{PLANE}, h = 1/(1 + exp(-20*(x^2 + y^2 - 1))) - 0.5, state_error = 0.01")),
        (
            "Gaussian bumps",
            format!("{PLANE}, h = 0.5 - exp(-8*((x - 1)^2 + y^2)) - exp(-8*((x + 1)^2 + y^2)), state_error = 0.01"),
        ),
        ("eighth norm", format!("{PLANE}, h = (x^8 + y^8 + 1e-6)^(1/8) - 1, state_error = 0.01")),
        ("rounded box", format!("{PLANE}, h = 3.5 - (x^8 + y^8 + 1e-6)^(1/8), state_error = 0.01")),
        (
            "puck and soft minimum",
            format!("{PUCK}, dynamics = [vx, vy, a, b], constants = [s = 0.2, {DISCS}], {soft_minimum}, gamma = 2"),
        ),
        (
            "puck and cubic alpha",
            format!("{PUCK}, dynamics = [vx, vy, a, b], h = sqrt(x^2 + y^2) - 1, alpha = h + 2*h^3"),
        ),
        (
            "puck with drag",
            format!(
                "{PUCK}, constants = [w = sqrt(vx^2 + vy^2 + 1e-6)], dynamics = [vx, vy, a - w*vx, b - w*vy], h = x^2 + y^2 - 1, gamma = 2"
            ),
        ),
    ]
}
