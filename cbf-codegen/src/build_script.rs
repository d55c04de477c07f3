//! The build script's front door.

use std::path::{Path, PathBuf};
use std::sync::{Mutex, PoisonError};

use crate::emit;
use crate::model_file::{Error, ModelFile};

/// Each module that this build script has written, with its model.
static WRITTEN: Mutex<Vec<(PathBuf, PathBuf)>> = Mutex::new(Vec::new());

/// Compiles a `.cbf` file into `$OUT_DIR/<stem>.rs`, and has Cargo do so again when it changes.
///
/// The module holds a struct named for the file: `lane_keeper.cbf` gives `LaneKeeper`.
///
/// ```no_run
/// // In build.rs:
/// cbf_codegen::generate("models/cart.cbf")?;
/// // In the crate: `mod cart { include!(concat!(env!("OUT_DIR"), "/cart.rs")); }`
/// # Ok::<(), cbf_codegen::Error>(())
/// ```
///
/// # Errors
///
/// If the model has a mistake, a file cannot be read or written, or two models share a stem.
pub fn generate(model: impl AsRef<Path>) -> Result<(), Error> {
    let path = model.as_ref();
    let shown = path.display().to_string();
    if shown.contains(['\n', '\r']) {
        return Err(Error::new(format_args!(
            "Cargo cannot watch {shown:?}, which has a line break in its name; rename it"
        )));
    }
    println!("cargo::rerun-if-changed={shown}");
    let directory = std::env::var_os("OUT_DIR")
        .ok_or(Error::new("OUT_DIR is not set; call this from a build script, or use `cbf generate`"))?;
    let file = ModelFile::read(path)?;
    let module = Path::new(&directory).join(format!("{}.rs", file.name.stem));
    let mut written = WRITTEN.lock().unwrap_or_else(PoisonError::into_inner);
    if let Some((_, other)) = written.iter().find(|(earlier, source)| *earlier == module && source != path) {
        return Err(Error::new(format_args!("{} and {shown} would give the same module; rename one", other.display())));
    }
    written.push((module.clone(), path.into()));
    std::fs::write(&module, emit::module(&mut file.compile()?, &file.name))
        .map_err(|cause| Error::io("write", &module, cause))
}
