//! Reading a model from a file.

use std::fmt;
use std::path::Path;

use crate::compile::{Compiled, compile_as};
use crate::emit::SystemName;
use crate::error::{Mistake, render};
use crate::kernels::Layout;
use crate::syntax::decode::decode;

/// Why a model could not be turned into code. It prints each mistake under its source line.
pub struct Error(String);

impl Error {
    #[doc(hidden)]
    pub fn new(message: impl fmt::Display) -> Self {
        Self(format!("error: {message}"))
    }

    #[doc(hidden)]
    pub fn io(action: &str, path: &Path, cause: impl fmt::Display) -> Self {
        Self::new(format_args!("cannot {action} {}: {cause}", path.display()))
    }
}

impl fmt::Display for Error {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(&self.0)
    }
}

/// The same as `Display`, since `?` and `unwrap` in a build script print this one.
impl fmt::Debug for Error {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "\n{self}")
    }
}

impl std::error::Error for Error {}

/// A file's text, and the part of it that is a model.
#[derive(Clone, Debug)]
pub struct ModelFile {
    /// What errors call it.
    pub path: String,
    /// All of its text.
    pub text: String,
    /// Where the model lies in the text.
    pub model: std::ops::Range<usize>,
    /// The system's name.
    pub name: SystemName,
}

impl ModelFile {
    /// A model called `model`, in any encoding that a file may have.
    pub fn from_bytes(bytes: &[u8]) -> Self {
        let (text, name) = (decode(bytes), SystemName::from_stem("model").expect("a plain name"));
        Self { path: "model".into(), model: 0..text.len(), text, name }
    }

    /// Reads a file as one model that is named for it.
    pub fn read(path: &Path) -> Result<Self, Error> {
        let text = decode(&std::fs::read(path).map_err(|cause| Error::io("read", path, cause))?);
        let name =
            SystemName::from_stem(&path.file_stem().unwrap_or_default().to_string_lossy()).map_err(Error::new)?;
        Ok(Self { path: path.display().to_string(), model: 0..text.len(), text, name })
    }

    pub(crate) fn compile(&self) -> Result<Compiled, Error> {
        self.compile_as(Layout::BySize)
    }

    pub(crate) fn compile_as(&self, layout: Layout) -> Result<Compiled, Error> {
        compile_as(&self.text[self.model.clone()], layout).map_err(|mistakes| self.explain(&mistakes))
    }

    pub(crate) fn explain(&self, mistakes: &[Mistake]) -> Error {
        Error(render(mistakes, &self.path, &self.text, self.model.start))
    }
}
