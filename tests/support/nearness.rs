//! Whether the filter's answer is nearly the nearest. Its answers to other wishes at the same state are the witnesses.

use cbf_audit::{System, Twins, uniform};
use cbf_codegen::host::CompiledModel;
use cbf_runtime::Status;
use fastrand::Rng;

use crate::judge::{situation, with};

/// The wishes at each state.
const WISHES: usize = 24;
/// How much nearer a witness must be, as a share of U's greatest width.
const TOLERANCE: f64 = 0.02;

/// The calls at admitted states where some wish was certified, and a line for each that a witness beats.
/// A call with no certificate is beaten by any witness.
pub fn beaten(model: &Twins, keys: &[(&str, &str)], seed: u64, states: usize) -> (usize, Vec<String>) {
    // Those keys would change what is nearest.
    let plain = |text: &str| {
        let lines = text.lines().filter(|line| !line.starts_with("lyapunov") && !line.starts_with("weights"));
        keys.iter().fold(lines.collect::<Vec<_>>().join("\n"), |text, (key, value)| with(&text, key, value))
    };
    let Ok(compiled) = CompiledModel::new(&plain(&model.written)) else { return (0, Vec::new()) };
    let (system, filter, mut rng) = (System::read(&plain(&model.judged)), compiled.interpreter(), Rng::with_seed(seed));
    let width = system.inputs.iter().map(|[lo, hi]| hi - lo).fold(0.0, f64::max);
    let distance = |from: &[f64], to: &[f64]| from.iter().zip(to).map(|(a, b)| (a - b) / width).fold(0.0, f64::hypot);
    let (mut calls, mut misses) = (0, Vec::new());
    for _ in 0..20 * states {
        let at = situation(&system.sample(&mut rng));
        if calls >= states * WISHES || !filter.admits(&at) {
            continue;
        }
        let wishes: Vec<Vec<f64>> = (0..WISHES).map(|_| system.sample_input(&mut rng)).collect();
        let answers: Vec<_> = wishes.iter().map(|wish| filter.filter(&at, wish)).collect();
        let witnesses = answers.iter().filter(|answer| answer.status == Status::Certified).map(|answer| &answer.input);
        for (wish, answer) in wishes.iter().zip(&answers) {
            let Some(best) = witnesses.clone().min_by(|a, b| distance(wish, a).total_cmp(&distance(wish, b))) else {
                break;
            };
            let excess = distance(wish, &answer.input) - distance(wish, best);
            calls += 1;
            if answer.status != Status::Certified || excess > TOLERANCE {
                misses.push(format!(
                    "{excess:.3} {:?}: {wish:?} gave {:?}, not {best:?}, at {at:?}",
                    answer.status, answer.input
                ));
            }
        }
    }
    (calls, misses)
}

/// A puck or a unicycle with a box for its outline, driven by its speeds or their rates, among a family of points and under a delay.
pub fn robot_among_boxes(seed: u64) -> Twins {
    let mut rng = Rng::with_seed(seed);
    let mut draw = |lo: f64, hi: f64| (1000.0 * uniform(&mut rng, [lo, hi])).round() / 1000.0;
    let (states, inputs, dynamics) = [
        ("", "a in -1..=1, b in -1..=1", "a, b"),
        (", v in -1..=1, w in -1..=1", "a in -2..=2, b in -2..=2", "v, w, a, b"),
        (", th in -3..=3", "a in -1..=1, b in -2..=2", "a*cos(th), a*sin(th), b"),
        (
            ", th in -3..=3, v in -0.5..=0.5, w in -0.5..=0.5",
            "a in -1..=1, b in -3..=3",
            "v*cos(th), v*sin(th), w, a, b",
        ),
    ][seed as usize % 4];
    let response = match states.contains(" v ") {
        true => format!("poles = [{}, {}]", draw(0.5, 2.0), draw(2.0, 6.0)),
        false => format!("gamma = {}", draw(0.5, 5.0)),
    };
    let [ahead, aside] = match states.contains("th") {
        true => ["cos(th)*(px - x) + sin(th)*(py - y)", "cos(th)*(py - y) - sin(th)*(px - x)"],
        false => ["px - x", "py - y"],
    };
    let period = draw(0.01, 0.06);
    let [length, width, delay, error] =
        [(0.2, 0.5), (0.2, 0.5), (0.0, period), (0.0, 0.02)].map(|(lo, hi)| draw(lo, hi));
    Twins::new(&format!(
        "state = [x in -2..=2, y in -2..=2{states}],\ninput = [{inputs}],\nparameters = [points = [px in -2..=2, py in -2..=2; 6]],
dynamics = [{dynamics}],\nh = max(abs({ahead}) - {length}, abs({aside}) - {width}),\n{response},
period = {period},\ndelay = {delay},\nstate_error = {error},\n"
    ))
}
