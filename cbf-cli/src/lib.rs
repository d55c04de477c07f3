//! The `cbf` command. It is a library only so that the Python package can hold it too, and that changes without notice.

mod check;
mod colour;
mod console;
mod content;
mod deadline;
mod forever;
mod generate;
mod import;
mod model_output;
mod new;
mod numbers;
mod output;
mod progress;
mod signals;
mod simulate;
mod source;
mod synthesize;

use std::ffi::OsString;

use clap::Parser;

#[doc(hidden)]
pub use {progress::report_in_lines, source::read};

/// Certified safety filters from control barrier functions.
#[derive(Parser)]
#[command(name = "cbf", version)]
enum Command {
    /// Write a small model to start from
    New(new::Options),
    /// Turn a robot's URDF file into a model that keeps its links from the floor and from balls
    #[command(after_help = "Exit status: 0 written, 2 error.")]
    Import(import::Options),
    /// Find barriers that keep the model's constraints for all time, and write them as a new model
    #[command(alias = "synthesise")]
    #[command(after_help = "Exit status: 0 written and proved, 1 no state can be kept safe, 2 error, 3 nothing found.")]
    Synthesize(synthesize::Options),
    /// Decide whether every run stays safe for all time and whether each step is feasible, and show what was derived
    #[command(after_help = "Exit status: 0 proved, 1 refuted, 2 error, 3 only feasible, or undecided.")]
    Check(check::Options),
    /// Run the model's scenario, and write traces and a report
    #[command(
        after_help = "Exit status: 0 the filter stayed in the safe set, 1 it left, 2 error, 3 the simulation could not be trusted."
    )]
    Simulate(simulate::Options),
    /// Write the filter as Rust, as a C library or as a Crazyflie controller
    #[command(after_help = "Exit status: 0 done or up to date, 1 stale (with --check), 2 error.")]
    Generate(generate::Options),
}

/// Runs the command on the arguments after its name, and returns the exit status.
#[doc(hidden)]
pub fn run(arguments: impl IntoIterator<Item = OsString>) -> u8 {
    let result = match Command::try_parse_from(["cbf".into()].into_iter().chain(arguments)) {
        Ok(Command::New(options)) => new::run(&options),
        Ok(Command::Import(options)) => import::run(&options),
        Ok(Command::Synthesize(options)) => synthesize::run(&options),
        Ok(Command::Check(options)) => check::run(&options),
        Ok(Command::Simulate(options)) => simulate::run(&options),
        Ok(Command::Generate(options)) => generate::run(&options),
        Err(mistake) if mistake.use_stderr() => {
            let _ = mistake.print();
            Ok(2)
        }
        Err(help) => console::delivered(help.print()).map(|()| 0),
    };
    result.unwrap_or_else(|error| {
        console::complain(error);
        2
    })
}
