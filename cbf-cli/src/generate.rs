//! `cbf generate`.

use std::path::{Path, PathBuf};

use cbf_codegen::Error;

use crate::console::{complain, say};
use crate::content::Content;
use crate::output::Output;
use crate::source::Source;

#[derive(Clone, Copy, clap::ValueEnum)]
enum Target {
    /// One module, which needs cbf-runtime
    Rust,
    /// A self-contained library, with a C header and a Python module
    C,
    /// That library, with an out-of-tree controller
    Crazyflie,
}

#[derive(clap::Args)]
pub struct Options {
    #[command(flatten)]
    source: Source,
    /// What to write
    #[arg(long)]
    target: Target,
    /// The folder to write to
    #[arg(long, value_name = "DIR")]
    out: PathBuf,
    /// Write nothing, and fail if the folder is stale
    #[arg(long, conflicts_with = "force")]
    check: bool,
    /// Overwrite files that this command did not write, or that were edited since
    #[arg(long)]
    force: bool,
}

/// Whether Python would find the folder where the module in it is meant.
fn is_imported_in_place_of_module(folder: &Path, module: &str) -> bool {
    std::path::absolute(folder).is_ok_and(|folder| folder.ends_with(module))
}

pub fn run(options: &Options) -> Result<u8, Error> {
    let model = options.source.compile()?;
    let name = model.name();
    let (kind, mut files) = match options.target {
        Target::Rust => ("rust", vec![(format!("{}.rs", name.stem), model.rust_module())]),
        Target::C => ("library", model.c_library()?),
        Target::Crazyflie => ("library", model.crazyflie()?),
    };
    model.warning().into_iter().for_each(|warning| complain(format_args!("warning: {warning}")));
    let first = options.out.join(&files[0].0);
    let label = format!("{}.{kind}", name.stem);
    // The library builds without these, so the user's own may take their places.
    for path in ["CMakeLists.txt".to_owned(), format!("{}.hpp", name.stem)] {
        if kind == "library" && Output::new(&options.out, &label, []).is_unrecorded(&path)? {
            complain(format_args!("note: {} is not ours, and is left as it is", options.out.join(&path).display()));
            files.retain(|(own, _)| *own != path);
        }
    }
    let module = name.python_module();
    if kind == "library" && module != name.snake && !options.check {
        complain(format_args!("note: Python has a module `{}`, so import this one as `{module}`", name.snake));
    }
    if kind == "library" && is_imported_in_place_of_module(&options.out, &module) {
        let package = model.python_package();
        if !Output::new(&options.out, &label, []).is_foreign(&package.0)? {
            files.push(package);
        }
    }
    let output = Output::new(&options.out, &label, files.into_iter().map(|(path, text)| (path, Content::new(text))));
    if options.check {
        let stale = output.stale()?;
        stale.iter().for_each(|path| complain(format_args!("stale: {}", path.display())));
        if !stale.is_empty() {
            complain("Run the same command without --check to bring the output up to date.");
            return Ok(1);
        }
        say(format_args!("{} is up to date.", options.out.display()))?;
    } else {
        output.write(options.force, &options.source.model)?;
        let rest = if kind == "rust" { "" } else { " and its library; README.md there says how to build it" };
        say(format_args!("Wrote {}{rest}.", first.display()))?;
    }
    Ok(0)
}
