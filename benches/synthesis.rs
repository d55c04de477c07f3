//! What `cbf synthesize` keeps of each system in `constraints`, with its default flags. Arguments pick systems by name.

use std::path::Path;
use std::time::Instant;

use cbf_synthesis::{Options, Synthesis};
use cbf_tests::judge::compiled;
use cbf_tests::lasting::attack;
use cbf_tests::synthesis::{shares, synthesized};
use rayon::prelude::*;

/// Nodes along each state of the kernel's grid, for two states and for three.
const POINTS: [usize; 2] = [401, 81];
/// The published volume of lane keeping's maximal polytope, over that of its box.
const LANE_POLYTOPE: f64 = 0.1874 / (1.8 * 2.4 * 0.1 * 0.6);
const ATTACK: [usize; 2] = [12, 1000];

struct Trial {
    name: String,
    constraints: String,
    found: Result<Synthesis, String>,
    seconds: f64,
}

fn row(Trial { name, constraints, found, seconds }: &Trial) -> String {
    let text = match found {
        Ok(found) => found.model(),
        Err(reason) => return format!("| {name} | failed: {} |", reason.replace('\n', " ")),
    };
    let model = compiled(text);
    let (states, barriers) = (model.description().states.len(), model.description().barriers.len());
    let shares =
        shares(constraints, text, POINTS.get(states.max(2) - 2).copied(), if states > 3 { 20_000 } else { 100_000 });
    let (yardstick, whole) = match states {
        ..=3 => (format!("kernel, {:.3}", shares.kernel), shares.kernel),
        _ if name == "lane_keeping" => (format!("polytope, {LANE_POLYTOPE:.3}"), LANE_POLYTOPE),
        _ => ("box".into(), 1.0),
    };
    let attack = attack(text, 1, ATTACK);
    if shares.wrong > 0.0 || attack.broken.is_some() || attack.runs == 0 {
        return format!("| {name} | BROKEN: {shares:?} {attack:?} |");
    }
    let (kept, uncertified) = (100.0 * shares.admitted / whole, format!("{} of {}", attack.uncertified, attack.steps));
    format!("| {name} | {states} | {yardstick} | {kept:.1}% | {barriers} | {seconds:.0} | {uncertified} |")
}

fn main() {
    let wanted: Vec<String> = std::env::args().skip(1).filter(|argument| !argument.starts_with('-')).collect();
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("../benches/constraints");
    let mut paths: Vec<_> =
        folder.read_dir().expect("the folder is there").flatten().map(|entry| entry.path()).collect();
    paths.sort();
    // Each search has all cores to itself. The judging is not timed.
    let trials = paths.iter().filter_map(|path| {
        let name = path.file_stem()?.to_string_lossy().into_owned();
        (wanted.is_empty() || wanted.contains(&name)).then_some(())?;
        let (constraints, started) = (std::fs::read_to_string(path).expect("the file is text"), Instant::now());
        let (found, seconds) = (synthesized(&constraints, &Options::default()), started.elapsed().as_secs_f64());
        eprintln!("{name}: {:.3} of the ranges in {seconds:.0} s", found.as_ref().map_or(0.0, Synthesis::share));
        Some(Trial { name, constraints, found, seconds })
    });
    let rows: Vec<String> = trials.collect::<Vec<_>>().par_iter().with_max_len(1).map(row).collect();
    println!(
        "| System | States | Yardstick, as a share of the box | Kept | Barriers | Seconds | Hostile steps uncertified |"
    );
    println!("|---|---|---|---|---|---|---|\n{}", rows.join("\n"));
    assert!(rows.iter().all(|row| !row.contains("BROKEN")), "the judge broke a model");
}
