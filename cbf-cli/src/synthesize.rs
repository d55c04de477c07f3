//! `cbf synthesize`.

use std::path::PathBuf;
use std::process::ExitCode;
use std::time::{Duration, Instant};

use cbf_codegen::Error;

use cbf_synthesis::__private::{simulation_flags, synthesizer};
use cbf_synthesis::{Finding, Progress};
use indicatif::{ProgressBar, ProgressStyle};

use crate::console::{complain, say};
use crate::model_output::{check_output, output};
use crate::numbers::positive;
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
    /// The seed of the search
    #[arg(long, default_value_t = 0)]
    seed: u64,
    /// Overwrite a file that this command did not write, or that was edited since
    #[arg(long)]
    force: bool,
}

pub fn run(options: &Options) -> Result<ExitCode, Error> {
    let synthesizer = synthesizer(options.source.read()?)?;
    check_output(&options.out, options.force, &options.source.model)?;
    let mut search = cbf_synthesis::Options::default();
    search.budget = Duration::try_from_secs_f64(options.budget).unwrap_or(Duration::MAX);
    (search.max_barriers, search.linear, search.seed) = (options.max_barriers.into(), options.linear, options.seed);
    let style = ProgressStyle::with_template("{spinner} {elapsed} {wide_msg}").expect("the template is valid");
    let bar = ProgressBar::new_spinner().with_style(style);
    let started = Instant::now();
    bar.enable_steady_tick(Duration::from_millis(150));
    let finding = synthesizer.run(&search, |progress| match progress {
        Progress::Working(doing) => bar.set_message(doing.to_owned()),
        Progress::Proved(news) => {
            bar.suspend(|| complain(format_args!("{:4.0} s  proved {news}", started.elapsed().as_secs_f64())))
        }
        _ => {}
    });
    bar.finish_and_clear();
    match finding? {
        Finding::Found(found) => {
            output(&options.out, found.model()).write(options.force, &options.source.model)?;
            let (path, flags) = (quoted(&options.out), simulation_flags(&found));
            say(format_args!("{found}\nWrote {path}. To see its runs:\n  cbf simulate {path} --out report{flags}"))?;
            Ok(ExitCode::SUCCESS)
        }
        Finding::Impossible(reason) => say(reason).map(|()| ExitCode::from(1)),
        Finding::NotFound(reason) => say(reason).map(|()| ExitCode::from(3)),
    }
}
