//! `cbf new`.

use std::fs::{self, File};
use std::io::{self, ErrorKind, Write};
use std::path::{Path, PathBuf};

use cbf_codegen::Error;
use cbf_codegen::host::SystemName;

use crate::console::say;
use crate::signals::Deferral;

#[derive(clap::Args)]
pub struct Options {
    /// The model's name, which gives NAME.cbf
    name: PathBuf,
}

/// Writes the whole model, or leaves no file.
fn write_starter(path: &Path) -> io::Result<()> {
    let _signals = Deferral::start();
    let written = File::create_new(path)?.write_all(include_bytes!("starter.cbf"));
    written.or_else(|cause| fs::remove_file(path).and(Err(cause)))
}

pub fn run(Options { name }: &Options) -> Result<u8, Error> {
    let mut path = name.clone();
    if name.extension().is_none_or(|extension| extension != "cbf") {
        path.as_mut_os_string().push(".cbf");
    }
    let file_name = path.file_name().unwrap_or_default().to_string_lossy();
    SystemName::from_stem(file_name.trim_end_matches(".cbf")).map_err(Error::new)?;
    write_starter(&path).map_err(|cause| match cause.kind() {
        ErrorKind::AlreadyExists => Error::new(format_args!("{} already exists; choose another name", path.display())),
        _ => Error::io("write", &path, cause),
    })?;
    say(format_args!("Wrote {0}. Next:\n  cbf check {0}\n  cbf simulate {0} --out report", path.display()))?;
    Ok(0)
}
