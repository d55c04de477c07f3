//! Models of any size, for the prover and for the filter of large models.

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

/// The Panda's modified Denavit-Hartenberg table: a, d, and α in quarter turns.
const PANDA: [(f64, f64, i8); 7] = [
    (0.0, 0.333, 0),
    (0.0, 0.0, -1),
    (0.0, 0.316, 1),
    (0.0825, 0.0, 1),
    (-0.0825, 0.384, -1),
    (0.0, 0.0, 1),
    (0.088, 0.0, 1),
];

/// What an arm keeps clear of, besides a table.
#[derive(Clone, Copy)]
pub enum Balls {
    /// A family with this many members.
    Given(usize),
    /// This many that are written into the model.
    Fixed(usize),
}

/// The first `joints` of a Panda in the scalar language, with `spheres` on each link. Its inputs are velocities, or else accelerations.
pub fn arm(joints: usize, spheres: usize, balls: Balls, has_speeds: bool) -> String {
    let mut constants = vec![
        list(9, |at| format!("r0_{}{} = {}", at / 3, at % 3, u8::from(at % 4 == 0))),
        list(3, |row| format!("p0_{row} = 0")),
    ];
    let mut barriers = Vec::new();
    for (joint, (a, d, turn)) in PANDA.into_iter().take(joints).enumerate() {
        let link = joint + 1;
        for row in 0..3 {
            let [x, y, z] = [0, 1, 2].map(|column| format!("r{joint}_{row}{column}"));
            let (y, z) = if turn == 0 { (y, z) } else { (format!("({turn})*{z}"), format!("({})*{y}", -turn)) };
            constants.push(format!(
                "r{link}_{row}0 = {x}*cos(q{joint}) + {y}*sin(q{joint}), r{link}_{row}1 = {y}*cos(q{joint}) - {x}*sin(q{joint}), \
                 r{link}_{row}2 = {z}, p{link}_{row} = p{joint}_{row} + ({a})*{x} + {d}*{z}"
            ));
        }
        for sphere in 0..spheres {
            let (name, height) = (format!("s{link}_{sphere}"), 0.06 * sphere as f64 - 0.1);
            constants.push(list(3, |row| {
                format!("{name}_{row} = p{link}_{row} + 0.02*r{link}_{row}0 + ({height:.2})*r{link}_{row}2")
            }));
            let gap = |[x, y, z, r]: [String; 4]| {
                format!("sqrt(({name}_0 - {x})^2 + ({name}_1 - {y})^2 + ({name}_2 - {z})^2) - 0.07 - {r}")
            };
            // No input lifts the first link.
            barriers.extend((joint > 0).then(|| format!("{name}_2 - 0.07")));
            match balls {
                Balls::Given(_) => barriers.push(gap(["cx", "cy", "cz", "r"].map(String::from))),
                Balls::Fixed(count) => barriers.extend((0..count).map(|ball| {
                    let place = |lo: f64, width: f64, step: f64| {
                        format!("({:.3})", lo + width * (step * (ball + 1) as f64).fract())
                    };
                    gap([
                        place(0.2, 0.6, 0.618),
                        place(-0.4, 0.8, 0.414),
                        place(0.1, 0.2, 0.732),
                        place(0.01, 0.09, 0.236),
                    ])
                })),
            }
        }
    }
    let family = match balls {
        Balls::Given(count) => {
            format!("balls = [cx in -0.5..=0.5, cy in -0.5..=0.5, cz in 0.1..=0.8, r in 0.01..=0.1; {count}]")
        }
        Balls::Fixed(_) => String::new(),
    };
    let each = |entry: &str| list(joints, |joint| entry.replace('#', &joint.to_string()));
    let (states, rates, inputs) = match has_speeds {
        true => (each("q# in -2..=2, w# in -2..=2"), each("w#, u#"), each("u# in -15..=15")),
        false => (each("q# in -2..=2"), each("u#"), each("u# in -2..=2")),
    };
    format!(
        "state = [{states}],\ninput = [{inputs}],\nparameters = [{family}],\nconstants = [{}],\ndynamics = [{rates}],\nh = [{}],
gamma = 10,\nperiod = 0.002,\nstate_error = 0.001,\ninput_error = 0.02,\n",
        constants.join(", "),
        barriers.join(", ")
    )
}
