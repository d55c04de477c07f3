//! Models of any size, for the prover.

fn list(count: usize, entry: impl Fn(usize) -> String) -> String {
    (0..count).map(entry).collect::<Vec<_>>().join(", ")
}

/// A ring of linear states in a polytope of 2·`states`² facets, which only an input that varies with the state can keep.
/// Where one state is 1 the next can be 0.5, and no state is above 1: a `strength` below 0.5 is too little, and 1.1 is enough.
pub fn polytope(states: usize, strength: f64) -> String {
    let facets = |i: usize| {
        let pairs =
            (0..i).map(|j| format!(", 1.5 - x{i} - x{j}, 1.5 + x{i} + x{j}, 1.5 - x{i} + x{j}, 1.5 + x{i} - x{j}"));
        format!("1 - x{i}, 1 + x{i}{}", pairs.collect::<String>())
    };
    format!(
        "state = [{}], input = [{}], dynamics = [{}], h = [{}], gamma = 1, period = 0.001",
        list(states, |i| format!("x{i} in -1..=1")),
        list(states, |i| format!("u{i} in -{strength}..={strength}")),
        list(states, |i| format!("x{} + u{i}", (i + 1) % states)),
        list(states, facets)
    )
}

/// A ring of inverted pendulums, each of which feels the next one's angle, speed and torque.
pub fn pendulums(count: usize) -> String {
    let rates = |i: usize| {
        let next = (i + 1) % count;
        let torque = format!("(u{i} + 0.3*cos(q{i} + q{next})*u{next})/(1 + 0.2*q{i}^2)");
        format!("w{i}, 4*sin(q{i}) + 1.5*sin(q{next} - q{i}) + 0.3*w{i}*w{next} + {torque}")
    };
    format!(
        "state = [{}], input = [{}], dynamics = [{}], h = [{}], gamma = 1.5, period = 0.01, state_error = 0.005, input_error = 0.02",
        list(count, |i| format!("q{i} in -1..=1, w{i} in -1.5..=1.5")),
        list(count, |i| format!("u{i} in -9..=9")),
        list(count, rates),
        list(count, |i| format!("1 - q{i}, 1 + q{i}, 1.5 - w{i}, 1.5 + w{i}"))
    )
}

/// Robots on a floor that must keep apart, and may stand still.
pub fn swarm(count: usize) -> String {
    let pairs = (0..count).flat_map(|i| (0..i).map(move |j| format!("(x{i} - x{j})^2 + (y{i} - y{j})^2 - 0.04")));
    format!(
        "state = [{}], input = [{}], dynamics = [{}], h = [{}], alpha = h + 10*h^3, period = 0.03, backup = [{}]",
        list(count, |i| format!("x{i} in -3..=3, y{i} in -3..=3")),
        list(count, |i| format!("u{i} in -1..=1, v{i} in -1..=1")),
        list(count, |i| format!("u{i}, v{i}")),
        pairs.collect::<Vec<_>>().join(", "),
        list(count, |_| "0, 0".into())
    )
}
