//! What `cbf synthesize` makes of each system in `constraints` and `vehicles`, with its default flags.
//! Where it proposes passive safety, that is accepted. Arguments pick folders or systems by name.

use std::path::{Path, PathBuf};
use std::time::Instant;

use cbf_audit::{Attack, Twins};
use cbf_synthesis::{Options, Synthesis};
use cbf_tests::agility::quadrotor_dash;
use cbf_tests::judge::compiled;
use cbf_tests::lasting::attack;
use cbf_tests::manoeuvres::attack_on_runs;
use cbf_tests::synthesis::{shares, synthesized};

/// Nodes along each state of the kernel's grid, for two states and for three.
const POINTS: [usize; 2] = [401, 81];
/// The published volume of lane keeping's maximal polytope, over that of its box.
const LANE_POLYTOPE: f64 = 0.1874 / (1.8 * 2.4 * 0.1 * 0.6);
/// The runs and their steps, against barriers and against a manoeuvre.
const ATTACKS: [[usize; 2]; 2] = [[12, 1000], [4, 400]];

/// The kernel of `unstable_focus` as a share of its box. A grid blurs that edge outward by a tenth of the area.
/// The edge is half a turn of a spiral about each of the two points where a full input holds it at rest.
fn focus_kernel() -> f64 {
    let (apart, shrinking) = (1.6 / 4.25_f64.sqrt(), (-0.25 * std::f64::consts::PI).exp());
    2.0 * (apart / (1.0 - shrinking)).powi(2) * (1.0 - shrinking * shrinking) / 16.0
}

/// What is found, and the seconds of the search that found it.
fn search(constraints: &str, options: &mut Options) -> (Result<Synthesis, String>, f64) {
    let started = Instant::now();
    let found = synthesized(constraints, options);
    let words = found.as_ref().map_or_else(String::clone, Synthesis::to_string);
    if words.contains("if you give --stopped") && !std::mem::replace(&mut options.passive, true) {
        return search(constraints, options);
    }
    (found, started.elapsed().as_secs_f64())
}

/// The yardstick's name, and the share of it that is kept. It is `None` if a state is admitted that breaks a constraint.
fn kept(name: &str, constraints: &str, found: &Synthesis, [states, samples]: [usize; 2]) -> Option<(String, f64)> {
    let shares = shares(constraints, found.model(), POINTS.get(states.max(2) - 2).copied(), samples);
    (shares.wrong == 0.0).then(|| match states {
        _ if name == "unstable_focus" => {
            (format!("exact kernel, {:.3}", focus_kernel()), shares.admitted / focus_kernel())
        }
        ..=3 => (format!("kernel, {:.3}", shares.kernel), shares.admitted / shares.kernel),
        _ if name == "lane_keeping" => (format!("polytope, {LANE_POLYTOPE:.3}"), found.share() / LANE_POLYTOPE),
        _ => ("box".into(), found.share()),
    })
}

/// Its row of the table, and the attack on it.
fn judged(name: &str, constraints: &str, found: &Synthesis) -> (String, Attack) {
    let (text, compiled) = (found.model(), compiled(found.model()));
    let (model, states) = (compiled.description(), compiled.description().states.len());
    let (filter, attack) = match &model.manoeuvres {
        None => (format!("{} barriers", model.barriers.len()), attack(text, 1, ATTACKS[0])),
        Some(own) => {
            let end = if own.is_passive { "stops" } else { model.remembered.map_or("returns", |_| "latches") };
            (end.into(), attack_on_runs(&Twins::new(text), 1, ATTACKS[1]))
        }
    };
    let samples = if states > 3 { 1000 } else { model.manoeuvres.as_ref().map_or(100_000, |_| 20_000) };
    let is_whole = attack.runs > 0 && attack.broken.is_none() && attack.lapsed.is_none();
    let Some((yardstick, kept)) = kept(name, constraints, found, [states, samples]).filter(|_| is_whole) else {
        return (format!("BROKEN: {attack:?}"), attack);
    };
    let left_alone = found.left_alone().map_or(String::new(), |share| format!("{:.0}%", (100.0 * share).floor()));
    let slowness = found.slowness().map_or(String::new(), |ratio| format!("{ratio:.2}"));
    (format!("{states} | {yardstick} | {:.1}% | {left_alone} | {slowness} | {filter}", 100.0 * kept), attack)
}

fn systems() -> Vec<(String, PathBuf)> {
    let wanted: Vec<String> = std::env::args().skip(1).filter(|argument| !argument.starts_with('-')).collect();
    let of_folder = |folder: &str| {
        let entries = Path::new(env!("CARGO_MANIFEST_DIR")).join("../benches").join(folder).read_dir();
        let paths = entries.expect("the folder is there").flatten().map(|entry| entry.path());
        let mut all: Vec<(String, _)> =
            paths.filter_map(|path| Some((path.file_stem()?.to_str()?.into(), path))).collect();
        all.retain(|(name, _)| wanted.is_empty() || wanted.iter().any(|own| own == name || own == folder));
        all.sort();
        all
    };
    [of_folder("constraints"), of_folder("vehicles")].concat()
}

fn main() -> std::io::Result<()> {
    println!("| System | States | Yardstick | Kept | Left alone | Move | Filter | Seconds |\n{}|", "|---".repeat(8));
    let (mut steps, mut uncertified, mut is_broken, mut notes) = (0, 0, false, Vec::new());
    for (name, path) in systems() {
        let constraints = std::fs::read_to_string(path)?;
        let (found, seconds) = search(&constraints, &mut Options::default());
        let Ok(found) = found.inspect_err(|reason| println!("| {name} | failed: {} |", reason.replace('\n', " ")))
        else {
            continue;
        };
        std::fs::write(Path::new(env!("CARGO_TARGET_TMPDIR")).join(format!("{name}.cbf")), found.model())?;
        let (row, attack) = judged(&name, &constraints, &found);
        println!("| {name} | {row} | {seconds:.0} |");
        (steps, uncertified) = (steps + attack.steps, uncertified + attack.uncertified);
        is_broken |= row.contains("BROKEN");
        if name == "quadrotor" {
            let [speed, ratio] = quadrotor_dash(found.model());
            notes.push(format!(
                "The quadrotor reaches {speed:.2} m/s, and brakes at {ratio:.2} times the least distance."
            ));
        }
    }
    println!("\nOf {steps} hostile steps, {uncertified} had no certificate. {}", notes.join(" "));
    assert!(!is_broken, "the judge broke a model");
    Ok(())
}
