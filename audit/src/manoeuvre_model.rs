//! Random models with a `horizon`. Their errors are large, so that a tube which leaves one out is plainly too thin.

use fastrand::Rng;

use crate::strong_model::{between, pick};

/// The keys of a model, and the size of an error in each state and input.
struct Draft {
    keys: Vec<String>,
    state_errors: Vec<f64>,
    input_errors: Vec<f64>,
}

/// What one input of about `size` does, which need not be affine in it.
fn drive(rng: &mut Rng, input: &str, p: &str) -> String {
    let factor = between(rng, 0.05, 0.2);
    match rng.u8(..7) {
        0 => format!("{input} + {factor}*{input}^3/4"),
        1 => format!("2.5*tanh({input}/2)"),
        2 => format!("{input}*(1 + {factor}*sin({p}))"),
        3 => format!("{input} + {factor}*abs({input})"),
        _ => input.into(),
    }
}

/// A force in a speed, which vanishes at rest.
fn drag(rng: &mut Rng, v: &str) -> String {
    let factor = between(rng, 0.05, 0.3);
    match rng.u8(..6) {
        0 => format!(" - {factor}*{v}*abs({v})"),
        1 => format!(" - {factor}*clip(4*{v}, -1, 1)"),
        2 => format!(" + {factor}*sin({v})"),
        3 => format!(" - {factor}*{v}^3"),
        _ => String::new(),
    }
}

/// It brakes before a wall, which may move.
fn cart(rng: &mut Rng) -> Draft {
    let (gain, gust) = (between(rng, 3.0, 7.0), between(rng, 0.02, 0.15));
    let force = format!("{}{} + d", drive(rng, "u", "p"), drag(rng, "v"));
    let law = match rng.u8(..5) {
        0 => format!("-2*tanh({gain}*v/2)"),
        1 => format!("clip(-{gain}*v, -1.5, 1.7)"),
        2 => format!("-{gain}*v*min(0.3 + 3*elapsed, 1)"),
        _ => format!("-{gain}*v"),
    };
    let mut keys = vec![
        "state = [p in -4..=1, v in -2..=2], input = [u in -2..=2]".into(),
        format!("disturbance = [d in -{gust}..={}]", 0.5 * gust),
        format!("backup = [{law}], horizon = 3.5, stopped = abs(v) <= {}", between(rng, 0.15, 0.3)),
    ];
    keys.push(match rng.u8(..4) {
        0 => format!("parameters = [wall in 0..=1], rates = [wall = 2*d - 0.1], parameter_error = [wall = 0.03], dynamics = [v, {force}], h = wall - p"),
        1 => format!("parameters = [m in 0.9..=1.2], parameter_error = [m = 0.04], dynamics = [v, ({force})/m], h = [1 - p, 4 + p]"),
        2 => format!("dynamics = [v, {force}], h = [1 - p - 0.1*v^2, 1.5 - abs(v)], limits = [u + 0.4*v <= 1.6]"),
        _ => format!("dynamics = [v + 0.3*d, {force}], h = 6.25 - (p + 1.5)^2"),
    });
    Draft { keys, state_errors: vec![0.03, 0.03], input_errors: vec![0.1] }
}

/// It brakes or swerves among posts, which may move, and round a square.
fn wheeled(rng: &mut Rng) -> Draft {
    let (gain, is_car) = (between(rng, 3.0, 6.0), rng.bool());
    let straight = format!("[-{gain}*v, -{gain}*w]");
    let backup = match rng.u8(..3) {
        0 => format!(
            "[brake = {straight}, left = [-{gain}*v, {gain}*(0.5*v - w)], right = [-{gain}*v, {gain}*(-0.5*v - w)]]"
        ),
        _ => straight,
    };
    let obstacle = pick(rng, &["hypot(x - px, y - py) - 0.6", "(x - px)^2 + (y - py)^2 - 0.4"]);
    let walls = pick(
        rng,
        &["9 - x^2 - y^2", "3 - abs(x), 3 - abs(y)", "max(x - 1, -1 - x, y - 0.5, -0.5 - y), 3 - hypot(x, y)"],
    );
    let keys = vec![
        "state = [x in -3..=3, y in -3..=3, th in -pi..=pi, v in -1.5..=1.5, w in -1..=1]".into(),
        "input = [a in -2..=2, al in -3..=3], disturbance = [d in -0.1..=0.1]".into(),
        "parameters = [posts = [px in -3..=3, py in -3..=3; 3]]".into(),
        pick(
            rng,
            &["rates = [px = 0, py = 0]", "rates = [px = 2*d, py = 0.1], parameter_error = [px = 0.02, py = 0.03]"],
        )
        .into(),
        format!(
            "dynamics = [v*cos(th), v*sin(th), {}, {}{} + d, al]",
            if is_car { "v*tan(w/2)" } else { "w" },
            drive(rng, "a", "th"),
            drag(rng, "v")
        ),
        format!("h = [{obstacle}, {walls}, 1.5 - abs(v), 1 - abs(w)]"),
        format!("backup = {backup}, horizon = 3, stopped = abs(v) <= 0.2{}", pick(rng, &["", " and abs(w) <= 0.3"])),
    ];
    Draft { keys, state_errors: vec![0.03, 0.03, 0.02, 0.03, 0.03], input_errors: vec![0.08, 0.1] }
}

/// Its inputs are its speeds, so `stopped` is a test of those.
fn kinematic(rng: &mut Rng) -> Draft {
    let keys = vec![
        "state = [x in -2..=2, y in -2..=2, th in -pi..=pi], input = [v in -1..=1.5, w in -3..=3], disturbance = [d in -0.3..=0.3]".into(),
        "parameters = [people = [px in -2..=2, py in -2..=2; 3]], rates = [px = d, py = 0.1], parameter_error = [px = 0.02]".into(),
        "dynamics = [v*cos(th), v*sin(th), w]".into(),
        format!("h = [hypot({}) - 0.5, 4 - x^2 - y^2]", pick(rng, &["x - px, y - py", "x + 0.2*cos(th) - px, y + 0.2*sin(th) - py"])),
        format!("backup = [0, {}], horizon = 0.6, stopped = abs(v) <= 0.15", pick(rng, &["0", "sin(th)"])),
        pick(rng, &["weights = [1, 0.1]", "limits = [v + 0.2*w <= 1.2]"]).into(),
    ];
    Draft { keys, state_errors: vec![0.03; 3], input_errors: vec![0.08, 0.1] }
}

/// It holds a point that it latches, perhaps through a motor that lags.
fn berthing(rng: &mut Rng) -> Draft {
    let (quickness, has_lag) = (between(rng, 1.5, 2.5), rng.bool());
    let law = format!("{}*(berth - p) - {}*v", quickness * quickness, 1.8 * quickness);
    let force = format!("{}{} + d", drive(rng, if has_lag { "f" } else { "u" }, "v"), drag(rng, "v"));
    let keys = vec![
        format!("state = [p in -3..=1, v in -1.5..=1.5{}]", if has_lag { ", f in -3..=3" } else { "" }),
        format!("input = [u in -3..=3], disturbance = [d in -0.05..={}]", between(rng, 0.05, 0.15)),
        format!("dynamics = [v, {force}{}]", if has_lag { ", 9*(u - f)" } else { "" }),
        "h = [1 - p, 3 + p, 1.5 - abs(v)]".into(),
        format!("latch = [berth = p + {}], backup = [{law}]", pick(rng, &["0.4*v", "v*(0.2 + abs(v)/4)"])),
        format!("horizon = 5, rest = [{}]", pick(rng, &["0.5 - abs(p - berth)", "0.5 - (p - berth)^2 - v^2"])),
    ];
    Draft { keys, state_errors: vec![0.02; 2 + usize::from(has_lag)], input_errors: vec![0.06] }
}

/// It is unstable, and the backup brings it back to the origin. The input and the disturbance move both states.
fn balancing(rng: &mut Rng) -> Draft {
    let (pull, mix) = (between(rng, 0.5, 3.0), pick(rng, &[-0.1, 0.0, 0.2]));
    let bend = pick(rng, &["sin(p)", "p", "p*(1 + 0.3*p)", "(p + 0.2*p*v)"]);
    let keys = vec![
        "state = [p in -1..=1, v in -1.5..=1.5], input = [u in -5..=4], disturbance = [d in -0.1..=0.1]".into(),
        format!(
            "dynamics = [v + ({mix})*(u/2 + d), {pull}*{bend} + {}{} + d]",
            pick(rng, &["u", "u*cos(p/2)"]),
            drag(rng, "v")
        ),
        format!("h = [{}]", pick(rng, &["0.7 - abs(p)", "0.6 - p^2 - 0.3*v^2", "0.6 - p - 0.2*v, 0.8 + p"])),
        format!(
            "backup = [-{}*p - {}*v], horizon = 4, rest = [0.3 - p^2 - v^2]",
            pull + between(rng, 3.0, 6.0),
            between(rng, 3.0, 4.5)
        ),
    ];
    Draft { keys, state_errors: vec![0.015, 0.02], input_errors: vec![0.08] }
}

/// Two rotors lift and tilt it. The backup moves them mostly in opposite ways.
fn hovering(rng: &mut Rng) -> Draft {
    let turn = format!("{}*(th - {}*v)", between(rng, 1.2, 2.0), between(rng, 0.1, 0.16));
    let (surge, lift) =
        (pick(rng, &["0", "v", "3*th - 0.5*v"]), pick(rng, &["(l + r)", "(l + r + 0.2*v)", "4*sqrt(l + r - 3)"]));
    let keys = vec![
        "state = [p in -4..=1, v in -1.5..=1.5, th in -0.5..=0.5], input = [l in 3..=7, r in 3..=7]".into(),
        format!("disturbance = [d in -0.05..=0.1], dynamics = [v, d - {lift}*sin(th), r - l]"),
        format!("h = [1 - p, 4 + p, 0.5 - abs(th)], backup = [5 + {surge} + {turn}, 5 + {surge} - {turn}]"),
        "horizon = 4, stopped = abs(v) <= 0.7".into(),
    ];
    Draft { keys, state_errors: vec![0.03, 0.03, 0.005], input_errors: vec![0.03; 2] }
}

/// A model with each of its settings on a line of its own. Every other seed has single precision.
pub fn manoeuvre_model(seed: u64) -> String {
    let rng = &mut Rng::with_seed(seed);
    let Draft { mut keys, state_errors, input_errors } =
        [cart, wheeled, berthing, balancing, kinematic, hovering][(seed / 2 % 6) as usize](rng);
    let period = pick(rng, &[0.02, 0.05, 0.08]);
    let mut bound = |key: &str, sizes: Vec<f64>| match rng.u8(..3) {
        0 => format!("{key} = {}", sizes[0]),
        _ => format!("{key} = {:?}", sizes.iter().map(|size| between(rng, 0.3 * size, *size)).collect::<Vec<_>>()),
    };
    keys.extend([bound("state_error", state_errors), bound("input_error", input_errors)]);
    keys.push(format!("period = {period}"));
    keys.push(format!("delay = {}", pick(rng, &[0.0, 0.0, 0.01, 0.03, 0.05])));
    keys.push(format!("precision = {}", if seed.is_multiple_of(2) { "f64" } else { "f32" }));
    // A quick response takes the state to the very edge of what is accepted.
    keys.extend(rng.bool().then(|| "gamma = 500".into()));
    keys.extend((rng.u8(..4) == 0).then(|| format!("tube_step = {}", pick(rng, &[0.012, 0.03, 0.07]))));
    keys.join(",\n") + ",\n"
}
