//! Random models that may be safe for all time, if their inputs are strong enough.

use fastrand::Rng;

use crate::strong_model::{between, pick};

/// The keys of a model, and what its settings are scaled by.
struct Draft {
    keys: Vec<String>,
    states: usize,
    inputs: usize,
    backup: String,
    /// Whether it must have no input error, because it is safe only by standing still.
    stands_still: bool,
}

fn draft(states: &[&str], inputs: &[&str], strength: f64, keys: Vec<String>, backup: String) -> Draft {
    let ranges: Vec<String> = inputs.iter().map(|name| format!("{name} in -{strength}..={strength}")).collect();
    let names = [format!("state = [{}]", states.join(", ")), format!("input = [{}]", ranges.join(", "))];
    Draft {
        keys: names.into_iter().chain(keys).collect(),
        states: states.len(),
        inputs: inputs.len(),
        backup,
        stands_still: false,
    }
}

/// A force in a position and a speed.
fn drift(rng: &mut Rng, p: &str, v: &str) -> String {
    let size = between(rng, 0.1, 1.2);
    let shapes = [
        "0".into(),
        p.into(),
        format!("sin(2*{p})"),
        format!("(-{v})"),
        format!("{p}^3"),
        format!("tanh(3*{v})"),
        format!("{p}*{v}"),
    ];
    format!("{size}*{}", pick(rng, &shapes))
}

/// A disturbance `w` and a mass `m`, each declared or a constant.
fn unknowns(rng: &mut Rng) -> Vec<String> {
    let (gust, mass) = (rng.bool().then(|| between(rng, 0.02, 0.5)), rng.u8(..3) == 0);
    let constants: Vec<&str> = [gust.is_none().then_some("w = 0"), (!mass).then_some("m = 1")]
        .into_iter()
        .flatten()
        .chain(["one = 1"])
        .collect();
    let keys = [
        gust.map(|gust| format!("disturbance = [w in -{gust}..={}]", gust / 2.0)),
        mass.then(|| "parameters = [m in 0.8..=1.3]".into()),
    ];
    keys.into_iter().flatten().chain([format!("constants = [{}]", constants.join(", "))]).collect()
}

/// A point in a disc, an ellipse or a box, which moves as fast as it is told.
fn puck(rng: &mut Rng, strength: f64) -> Draft {
    let barriers: [String; 4] = [
        "1 - x^2 - y^2".into(),
        "1 - x^2 - y^2 + 0.7*x*y".into(),
        "1 - x, 1 + x, 1 - y, 1 + y".into(),
        "1 - x^4 - y^4".into(),
    ];
    let (first, second, gain) = (drift(rng, "y", "x"), drift(rng, "x", "y"), between(rng, 0.5, 6.0) * strength);
    let mut keys = vec![
        format!("dynamics = [a/m + {first} + w, b*(1 + 0.3*cos(x)) + {second}]"),
        format!("h = [{}]", pick(rng, &barriers)),
        format!("gamma = {}", between(rng, 1.0, 40.0)),
    ];
    keys.extend(unknowns(rng));
    keys.extend((rng.u8(..3) == 0).then(|| format!("limits = [a + b in -1.5*{strength}..=1.5*{strength}]")));
    keys.extend((rng.u8(..3) == 0).then(|| "ensures = [right = 1.1 - x, 3 - x^2 - y^2]".into()));
    let gentle = 0.7 * strength;
    let backups = [format!("-{gain}*x, -{gain}*y"), format!("-{gentle}*tanh(2*x), -{gentle}*tanh(2*y)")];
    draft(&["x in -1.2..=1.2", "y in -1.2..=1.2"], &["a", "b"], strength, keys, pick(rng, &backups))
}

/// A cart before one wall or between two, with or without a limit on its speed, and perhaps behind a lag.
fn cart(rng: &mut Rng, strength: f64) -> Draft {
    let (slow, fast, speed, has_two_walls) =
        (between(rng, 0.5, 2.5), between(rng, 2.5, 30.0), between(rng, 0.5, 1.5), rng.bool());
    let (lag, is_limited) = ((rng.u8(..3) == 0).then(|| between(rng, 0.05, 0.3)), rng.u8(..4) > 0);
    let last_poles = if lag.is_some() { format!("5, {fast}") } else { fast.to_string() };
    let side = |sign: &str| {
        let limit = is_limited.then(|| format!(", {speed} {sign} v with poles = [{last_poles}]"));
        format!("1 {sign} p with poles = [{slow}, {last_poles}]{}", limit.unwrap_or_default())
    };
    let force = if has_two_walls {
        drift(rng, "p", "v")
    } else {
        pick(rng, &["0".into(), "-0.4*v".into(), "0.3*tanh(p)".into()])
    };
    let mut keys = vec![
        lag.map_or(format!("dynamics = [v, u/m + {force} + w]"), |lag| {
            format!("dynamics = [v, a/m + {force}, (u + w - a)/{lag}]")
        }),
        format!("h = [{}]", if has_two_walls { format!("{}, {}", side("-"), side("+")) } else { side("-") }),
    ];
    keys.extend(unknowns(rng));
    keys.extend((rng.u8(..4) == 0).then(|| "ensures = [1 - p]".into()));
    let (gain, pull) = (between(rng, 2.0, 20.0), slow.min(0.6 * speed));
    let backup = match (has_two_walls, lag) {
        (false, _) => pick(rng, &[format!("-{strength}"), format!("-{gain}*(v + 1)")]),
        (true, None) => format!("-{gain}*(v + {pull}*p)"),
        (true, Some(_)) => format!("-{gain}*(0.2*a + v + {pull}*p)"),
    };
    let states = ["p in -1.2..=1.2", "v in -1..=1", "a in -1..=1"];
    draft(&states[..2 + usize::from(lag.is_some())], &["u"], strength, keys, backup)
}

/// A unicycle that watches a point ahead of it, among discs or inside one.
fn unicycle(rng: &mut Rng, strength: f64) -> Draft {
    let (kind, gain) = (rng.u8(..3), between(rng, 1.0, 5.0) * strength);
    let barrier = ["(px - cx)^2 + (py - cy)^2 - 0.25", "px^2 + py^2 - 0.5", "2 - px^2 - py^2"][usize::from(kind)];
    let mut keys = vec![
        "constants = [px = x + 0.3*cos(q), py = y + 0.3*sin(q), ahead = px*cos(q) + py*sin(q), aside = py*cos(q) - px*sin(q)]".into(),
        "dynamics = [v*cos(q), v*sin(q), 3*w]".into(),
        format!("h = {barrier}"),
        format!("gamma = {}", between(rng, 1.0, 20.0)),
    ];
    keys.extend((kind == 0).then(|| "parameters = [rocks = [cx in -2..=2, cy in -2..=2; 3]]".into()));
    let backup = ["0, 0".into(), format!("{gain}*ahead, {gain}*aside"), format!("-{gain}*ahead, -{gain}*aside")]
        [usize::from(kind)]
    .clone();
    Draft {
        stands_still: kind == 0,
        ..draft(&["x in -2..=2", "y in -2..=2", "q in -pi..=pi"], &["v", "w"], strength, keys, backup)
    }
}

/// A car behind another, whose speed is assumed to stay in its range.
fn follower(rng: &mut Rng, strength: f64) -> Draft {
    let (gust, headway) = (between(rng, 0.05, 0.5), between(rng, 0.5, 2.0));
    let keys = vec![
        format!("disturbance = [w in -{gust}..={gust}]"),
        format!("dynamics = [v, u - {}*v, lead, w]", between(rng, 0.02, 0.4)),
        format!("h = [front - back - {headway}*v, 2 - v]"),
        format!("gamma = {}", between(rng, 0.5, 20.0)),
        "assume = [lead]".into(),
    ];
    draft(
        &["back in -1..=1", "v in 0..=2", "front in 1..=6", "lead in 0.2..=1.5"],
        &["u"],
        strength,
        keys,
        format!("-{strength}"),
    )
}

/// A slider along a fixed heading, before a point that moves. Turning both changes nothing only for some of its motions.
fn slider(rng: &mut Rng, strength: f64) -> Draft {
    let (speed, heading_is_state) = (between(rng, 0.2, 1.5), rng.bool());
    let motions = [
        format!("ox = -{speed}, oy = 0"),
        format!("ox = 0, oy = {speed}"),
        format!("ox = {speed}, oy = 1e-9"),
        format!("ox = -{speed}*ox, oy = 0"),
        format!("ox = -{speed}*ox, oy = -{speed}*oy"),
        format!("ox = -{speed}*oy, oy = {speed}*ox"),
    ];
    let (heading, states) = ("q in -4..=4", ["s in -1..=1", "q in -4..=4"]);
    let mut keys = vec![
        format!(
            "parameters = [{}ox in -1..=1, oy in -1..=1]",
            if heading_is_state { "".into() } else { format!("{heading}, ") }
        ),
        format!("rates = [{}]", pick(rng, &motions)),
        format!("dynamics = [u{}]", if heading_is_state { ", 0" } else { "" }),
        format!("h = s - ox*cos(q) - {}*oy*sin(q)", pick(rng, &["1", "1", "1.5"])),
        format!("gamma = {}", between(rng, 0.5, 20.0)),
    ];
    keys.extend(rng.bool().then(|| "assume = [ox, oy]".into()));
    draft(&states[..1 + usize::from(heading_is_state)], &["u"], strength, keys, strength.to_string())
}

/// A point before a wall that moves. Shifting both changes nothing, unless one of them is pulled ever so slightly.
fn chaser(rng: &mut Rng, strength: f64) -> Draft {
    let (speed, pull) = (between(rng, 0.2, 1.5), between(rng, 0.01, 0.3));
    let [own, other] = [["0", "0"], ["x", "wall"], ["x", "0"], ["0", "wall"]][rng.usize(..4)];
    let mut keys = vec![
        format!("parameters = [wall in -1..=1, speed in -{speed}..={speed}]"),
        format!("rates = [wall = speed + {pull}*{other}]"),
        format!("dynamics = [u + {pull}*{own}]"),
        "h = wall - x".into(),
        format!("gamma = {}", between(rng, 0.5, 20.0)),
    ];
    keys.extend(rng.bool().then(|| "assume = [wall]".into()));
    keys.extend(rng.bool().then(|| format!("parameter_error = [wall = {}]", between(rng, 0.002, 0.05))));
    draft(&["x in -2..=1"], &["u"], strength, keys, format!("-{strength}"))
}

/// A model with 1–4 states, whose inputs range over ±`strength`. Most have a backup, which may be a poor one.
pub fn lasting_model(seed: u64, strength: f64) -> String {
    let rng = &mut Rng::with_seed(seed);
    let kind = [puck, puck, cart, cart, cart, unicycle, follower, slider, slider, chaser][rng.usize(..10)];
    let Draft { mut keys, states, inputs, backup, stands_still } = kind(rng, strength);
    let period = between(rng, 0.005, 0.08);
    let mut bound = |count: usize, size: f64| {
        let widths: Vec<f64> = (0..count).map(|_| between(rng, 0.05 * size, size)).collect();
        if rng.bool() { widths[0].to_string() } else { format!("{widths:?}") }
    };
    let (state_error, input_error) = (bound(states, 0.08), bound(inputs, 0.05));
    let options = [
        (80, format!("backup = [{backup}]")),
        (80, format!("state_error = {state_error}")),
        (if stands_still { 10 } else { 60 }, format!("input_error = {input_error}")),
        (35, format!("delay = {}", between(rng, 0.1 * period, 1.5 * period))),
        (30, "precision = f32".into()),
        (10, "margin = paper".into()),
        (100, format!("period = {period}")),
    ];
    keys.extend(options.into_iter().filter(|(percent, _)| rng.u8(..100) < *percent).map(|(_, option)| option));
    keys.iter().map(|key| format!("{key},\n")).collect()
}
