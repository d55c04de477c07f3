//! How often the filter certifies a nearer input for another wish: `nearest [SYSTEMS] [STATES] [FIRST_SEED] [pieces] [KEY=VALUE ..]`.
//! The systems are random robots among boxes. With `pieces` they are those of the campaign, which are far rougher.
//! It fails above one call in a thousand.

use std::process::ExitCode;

use cbf_audit::piecewise_model;
use cbf_tests::nearness::{beaten, robot_among_boxes};
use rayon::prelude::*;

fn main() -> Result<ExitCode, std::num::ParseIntError> {
    let arguments: Vec<String> = std::env::args().collect();
    let number = |place: usize, default: u64| arguments.get(place).map_or(Ok(default), |text| text.parse());
    let (systems, states, first) = (number(1, 300)?, number(2, 20)? as usize, number(3, 0)?);
    let keys: Vec<(&str, &str)> = arguments.iter().filter_map(|argument| argument.split_once('=')).collect();
    let source =
        if arguments.iter().any(|argument| argument == "pieces") { piecewise_model } else { robot_among_boxes };
    let count = |seed: u64| {
        let (calls, misses) = beaten(&source(seed), &keys, seed, states);
        if let Some(miss) = misses.iter().max() {
            println!("seed {seed}: {} of {calls}, as {miss}", misses.len());
        }
        (calls, misses.len())
    };
    let (calls, misses) =
        (first..first + systems).into_par_iter().map(count).reduce(|| (0, 0), |a, b| (a.0 + b.0, a.1 + b.1));
    println!("{misses} of {calls} calls were beaten, which is {:.3}%", 100.0 * misses as f64 / calls as f64);
    Ok(if 1000 * misses <= calls { ExitCode::SUCCESS } else { ExitCode::FAILURE })
}
