//! Random models that are likely to be proved, and hard to search: one period at full input moves the state far.

use fastrand::Rng;

use crate::uniform;

pub(crate) fn between(rng: &mut Rng, lo: f64, hi: f64) -> f64 {
    format!("{:.2e}", uniform(rng, [lo.ln(), hi.ln()]).exp()).parse().expect("a number")
}

pub(crate) fn pick<T: Clone>(rng: &mut Rng, choices: &[T]) -> T {
    choices[rng.usize(..choices.len())].clone()
}

fn term(rng: &mut Rng, names: &[&str], polynomial: bool) -> String {
    let [a, b] = [(); 2].map(|()| names[rng.usize(..names.len())]);
    let shapes = [
        a.into(),
        format!("{a}*{b}"),
        format!("{a}^2"),
        format!("{a}^3"),
        format!("sin(2*{a})"),
        format!("tanh(3*{a})"),
        format!("exp({a})"),
        format!("{b}*sqrt({a}^2 + 0.01)"),
    ];
    let shape = pick(rng, &shapes[..if polynomial { 4 } else { shapes.len() }]);
    format!(" {} {}*{shape}", if rng.bool() { "+" } else { "-" }, between(rng, 0.1, 1.5))
}

/// An input's gain, which never vanishes.
fn gain(rng: &mut Rng, names: &[&str], polynomial: bool) -> String {
    let name = names[rng.usize(..names.len())];
    let shapes = ["1".into(), format!("(1 + {name}^2)"), format!("(1.5 + {name})"), format!("(2 + cos(3*{name}))")];
    pick(rng, &shapes[..if polynomial { 3 } else { 4 }])
}

fn barrier(rng: &mut Rng, names: &[&str]) -> String {
    let (a, b, size) = (names[0], names[names.len() - 1], between(rng, 0.5, 1.0));
    let each = |power: u8| names.iter().map(|name| format!(" - {name}^{power}")).collect::<String>();
    let shapes = [
        format!("{size}{}", each(2)),
        format!("{size}{}", each(4)),
        format!("{size}{} + 0.6*{a}*{b}", each(2)),
        format!("{size} - {a}, {size} + {b}"),
        format!("{size} - {a} - {b}^2"),
        format!("({a} - 0.4)^2 + ({b} - 0.4)^2 - 0.2"),
        format!("1{}, {size} + 2*{a}", each(2)),
    ];
    pick(rng, &shapes)
}

/// A model with 1–3 states and 1–3 inputs, in which a period at full input moves the state by 5% to 150% of the safe set's radius.
pub fn strong_model(seed: u64) -> String {
    let rng = &mut Rng::with_seed(seed);
    let (names, polynomial) = (&["x", "y", "z"][..[1, 2, 2, 2, 2, 3][rng.usize(..6)]], rng.bool());
    let is_chain = names.len() == 2 && rng.u8(..4) == 0;
    let (period, inputs) = (between(rng, 0.004, 0.05), if is_chain { 1 } else { names.len() });
    let strength = between(rng, 0.05, 1.5) / period;
    let range = |index: usize| {
        let [down, up] = [(); 2].map(|()| between(rng, 0.4 * strength, strength));
        format!("u{index} in -{down}..={up}")
    };
    let mut keys = vec![
        format!(
            "state = [{}]",
            names.iter().map(|name| format!("{name} in -1.1..=1.1")).collect::<Vec<_>>().join(", ")
        ),
        format!("input = [{}]", (0..inputs).map(range).collect::<Vec<_>>().join(", ")),
    ];
    let mut rate = |index: usize| {
        let cross =
            if inputs > 1 && rng.u8(..3) == 0 { format!(" + 0.3*u{}", (index + 1) % inputs) } else { String::new() };
        let drift: String = (0..rng.usize(1..=2)).map(|_| term(rng, names, polynomial)).collect();
        format!("{}*u{index}{cross}{drift}", gain(rng, names, polynomial))
    };
    let rates: Vec<String> = is_chain.then(|| "y".into()).into_iter().chain((0..inputs).map(&mut rate)).collect();
    let barriers = if is_chain {
        pick(rng, &["1 - x, 1 + x".into(), "1 - x^2".into(), "0.8 - x".into()])
    } else {
        barrier(rng, names)
    };
    keys.extend([format!("dynamics = [{}]", rates.join(", ")), format!("h = [{barriers}]")]);
    keys.extend([format!("gamma = {}", between(rng, 0.5, 8.0)), format!("period = {period}")]);
    let weights: Vec<String> = (0..inputs).map(|_| between(rng, 0.05, 20.0).to_string()).collect();
    let options = [
        (2, format!("state_error = {}", between(rng, 0.001, 0.03))),
        (3, format!("input_error = {}", between(rng, 0.001 * strength, 0.02 * strength))),
        (2, "precision = f32".into()),
        (4, format!("weights = [{}]", weights.join(", "))),
        (6, format!("limits = [u0 + 0.5*u{} <= {}]", inputs - 1, between(rng, 0.3 * strength, strength))),
        (10, format!("delay = {}", between(rng, 0.02 * period, 0.3 * period))),
        (10, format!("lyapunov = ({} - 2)^2", names[names.len() - 1])),
    ];
    keys.extend(options.into_iter().filter(|(rarity, _)| rng.u8(..rarity) == 0).map(|(_, option)| option));
    keys.iter().map(|key| format!("{key},\n")).collect()
}
