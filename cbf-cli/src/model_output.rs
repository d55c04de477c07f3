//! Writing one model file, for the commands that make one from another file.

use std::path::Path;

use cbf_codegen::Error;
use cbf_codegen::host::SystemName;

use crate::content::Content;
use crate::output::{Output, nearest_existing};

pub fn output<'a>(out: &'a Path, text: &str) -> Output<'a> {
    let name = out.file_name().unwrap_or_default().to_string_lossy();
    let directory = out.parent().filter(|parent| !parent.as_os_str().is_empty()).unwrap_or(Path::new("."));
    Output::new(directory, &name, [(name.to_string(), Content::new(text))])
}

/// Finds what would stop the file from being written or read back, before the work has taken its time.
pub fn check_output(out: &Path, force: bool, source: &Path) -> Result<(), Error> {
    if out.is_dir() || out.to_string_lossy().ends_with(std::path::is_separator) {
        return Err(Error::new(format_args!("{} is a folder; give --out a file, such as safe.cbf", out.display())));
    }
    if out.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("rs")) {
        return Err(Error::new("the output is a model file and not Rust; end its name in .cbf"));
    }
    if out.canonicalize().is_ok_and(|out| source.canonicalize().is_ok_and(|model| model == out)) {
        return Err(Error::new(format_args!(
            "the output would overwrite the model {}; choose another --out",
            out.display()
        )));
    }
    SystemName::from_stem(&out.file_stem().unwrap_or_default().to_string_lossy()).map_err(Error::new)?;
    let folder = nearest_existing(out.parent().unwrap_or(out));
    tempfile::tempfile_in(folder).map_err(|cause| Error::io("write to", out, cause))?;
    output(out, "\0").check(force, source)
}
