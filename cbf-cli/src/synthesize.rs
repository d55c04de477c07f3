//! `cbf synthesize`.

use std::path::PathBuf;

use cbf_codegen::Error;

use cbf_synthesis::__private::{simulation_flags, synthesizer};
use cbf_synthesis::{Finding, Progress};

use crate::console::say;
use crate::deadline::seconds;
use crate::model_output::{check_output, output};
use crate::numbers::positive;
use crate::progress;
use crate::source::{Source, quoted};

#[derive(clap::Args)]
pub struct Options {
    #[command(flatten)]
    source: Source,
    /// The model file to write
    #[arg(long, value_name = "FILE")]
    out: PathBuf,
    /// Stop after this long, with the best result that is proved
    #[arg(long, value_name = "SECONDS", default_value_t = 600.0, allow_negative_numbers = true, value_parser = positive)]
    budget: f64,
    /// Use no more barriers than this, for a cheaper filter that keeps less
    #[arg(long, value_name = "N", default_value_t = 400, value_parser = clap::value_parser!(u16).range(1..=1024))]
    max_barriers: u16,
    /// Use only barriers that are affine in the state, which are far cheaper on a microcontroller
    #[arg(long)]
    linear: bool,
    /// Latch nothing, so that the filter takes plain calls and needs no run
    #[arg(long)]
    plain: bool,
    /// The filter will be called through a run, so let it latch a point wherever that is better
    #[arg(long)]
    latch: bool,
    /// If the robot cannot hold still, accept passive safety: a constraint may then be broken while it has stopped
    #[arg(long)]
    stopped: bool,
    /// Keep the model's barriers as they are, and find only the backup that proves them
    #[arg(long, conflicts_with_all = ["max_barriers", "latch", "stopped"])]
    keep_barriers: bool,
    /// The seed of the search
    #[arg(long, default_value_t = 0)]
    seed: u64,
    /// Overwrite a file that this command did not write, or that was edited since
    #[arg(long)]
    force: bool,
}

pub fn run(options: &Options) -> Result<u8, Error> {
    let synthesizer = synthesizer(options.source.read()?, options.keep_barriers)?;
    check_output(&options.out, options.force, &options.source.model)?;
    let mut search = cbf_synthesis::Options::default();
    search.budget = seconds(options.budget);
    (search.max_barriers, search.linear, search.seed) = (options.max_barriers.into(), options.linear, options.seed);
    (search.plain, search.latch, search.passive) = (options.plain, options.latch, options.stopped);
    let spinner = progress::Progress::spinner();
    let finding = synthesizer.run(&search, |progress| match progress {
        Progress::Working(doing) => spinner.doing(doing),
        Progress::Proved(news) => spinner.news(&format!("proved {news}")),
        _ => {}
    });
    drop(spinner);
    match finding? {
        Finding::Found(found) => {
            output(&options.out, found.model()).write(options.force, &options.source.model)?;
            let (path, flags) = (quoted(&options.out), simulation_flags(&found));
            say(format_args!("{found}\nWrote {path}. To see its runs:\n  cbf simulate {path} --out report{flags}"))?;
            Ok(0)
        }
        Finding::Impossible(reason) => say(reason).map(|()| 1),
        Finding::NotFound(reason) => say(reason).map(|()| 3),
    }
}
