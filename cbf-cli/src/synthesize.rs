//! `cbf synthesize`.

use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::time::{Duration, Instant};

use cbf_codegen::Error;
use cbf_codegen::host::SystemName;
use cbf_synthesis::__private::{simulation_flags, synthesizer};
use cbf_synthesis::{Finding, Progress};
use indicatif::{ProgressBar, ProgressStyle};

use crate::console::{complain, say};
use crate::numbers::positive;
use crate::output::Output;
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

fn output<'a>(out: &'a Path, text: &str) -> Output<'a> {
    let name = out.file_name().unwrap_or_default().to_string_lossy();
    let directory = out.parent().filter(|parent| !parent.as_os_str().is_empty()).unwrap_or(Path::new("."));
    Output::new(directory, &name, [(name.to_string(), text.into())])
}

/// Finds what would stop the file from being written or read back, before the search has taken its time.
fn check_output(Options { out, force, source, .. }: &Options) -> Result<(), Error> {
    if out.is_dir() || out.to_string_lossy().ends_with(std::path::is_separator) {
        return Err(Error::new(format_args!("{} is a folder; give --out a file, such as safe.cbf", out.display())));
    }
    if out.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("rs")) {
        return Err(Error::new("the output is a model file and not Rust; end its name in .cbf"));
    }
    if out.canonicalize().is_ok_and(|out| source.model.canonicalize().is_ok_and(|model| model == out)) {
        return Err(Error::new(format_args!(
            "the output would overwrite the model {}; choose another --out",
            out.display()
        )));
    }
    SystemName::from_stem(&out.file_stem().unwrap_or_default().to_string_lossy()).map_err(Error::new)?;
    let mut folders = out.ancestors().skip(1).map(|folder| Path::new(".").join(folder));
    if let Some(folder) = folders.find(|folder| folder.exists()) {
        tempfile::tempfile_in(folder).map_err(|cause| Error::io("write to", out, cause))?;
    }
    output(out, "\0").check(*force, &source.model)
}

pub fn run(options: &Options) -> Result<ExitCode, Error> {
    let synthesizer = synthesizer(options.source.read()?)?;
    check_output(options)?;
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
