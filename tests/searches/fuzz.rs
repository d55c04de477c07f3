//! Fuzzes the parser, the compiler and the prover: `fuzz [SECONDS] [FIRST_SEED]`. It prints each file that panics or is slow.

use std::process::ExitCode;
use std::time::{Duration, Instant};

use cbf_codegen::host::ModelFile;
use cbf_tests::fuzz::{exercise, mangled};
use cbf_verify::Prover;

/// The prover's time for each file.
const BUDGET: Duration = Duration::from_millis(30);
/// Each file is compiled three times.
const SLOW: Duration = Duration::from_secs(6);

fn main() -> Result<ExitCode, std::num::ParseIntError> {
    let argument = |place: usize, default: u64| std::env::args().nth(place).map_or(Ok(default), |text| text.parse());
    let (end, first) = (Instant::now() + Duration::from_secs(argument(1, 900)?), argument(2, 0)?);
    let (mut files, mut compiled, mut findings, mut slowest) = (0, 0, 0, Duration::ZERO);
    for seed in (first..).take_while(|_| Instant::now() < end) {
        let (file, clock) = (mangled(seed), Instant::now());
        let result = std::panic::catch_unwind(|| {
            let compiles = exercise(&file);
            if compiles {
                let _ = Prover::new(&ModelFile::from_bytes(&file).text).and_then(|own| own.check(Some(BUDGET), |_| ()));
            }
            compiles
        });
        if result.is_err() || clock.elapsed() > SLOW {
            println!("seed {seed}, after {:?}:\n{}\n", clock.elapsed(), String::from_utf8_lossy(&file));
            findings += 1;
        }
        (files, compiled, slowest) =
            (files + 1, compiled + usize::from(result.unwrap_or(false)), slowest.max(clock.elapsed()));
    }
    let status = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
    let memory = status.lines().find_map(|line| line.strip_prefix("VmHWM:")).unwrap_or("unknown").trim();
    println!(
        "{files} files, of which {compiled} compiled; {findings} findings; slowest {slowest:.2?}; peak memory {memory}"
    );
    Ok(if findings == 0 { ExitCode::SUCCESS } else { ExitCode::FAILURE })
}
