//! Reading a model from a file.

use std::fmt;
use std::fs::File;
use std::io::{self, Read};
use std::path::Path;

use annotate_snippets::{AnnotationKind, Level, Renderer, Snippet};

use crate::compile::{Compiled, compile};
use crate::emit::SystemName;
use crate::error::Mistake;
use crate::limits;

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

/// A pipe or a device has no size to ask for, so it is read only up to the limit.
fn read_within_limit(path: &Path) -> io::Result<Vec<u8>> {
    let (file, mut bytes) = (File::open(path)?, Vec::new());
    if file.metadata()?.len() > limits::FILE
        || file.take(limits::FILE + 1).read_to_end(&mut bytes)? as u64 > limits::FILE
    {
        return Err(io::Error::other(format!(
            "it is larger than the limit of {} MiB for a model's file",
            limits::FILE >> 20
        )));
    }
    Ok(bytes)
}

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
    /// A model called `model`, in UTF-8 or in the encoding of its byte-order mark.
    ///
    /// Bytes of another encoding become U+FFFD, which is harmless in a comment and an error elsewhere.
    pub fn from_bytes(bytes: &[u8]) -> Self {
        let text = encoding_rs::UTF_8.decode(bytes).0.replace("\r\n", "\n").replace('\r', "\n");
        let name = SystemName::from_stem("model").expect("a plain name");
        Self { path: "model".into(), model: 0..text.len(), text, name }
    }

    /// Reads a file as one model that is named for it.
    pub fn read(path: &Path) -> Result<Self, Error> {
        let bytes = read_within_limit(path).map_err(|cause| Error::io("read", path, cause))?;
        let name =
            SystemName::from_stem(&path.file_stem().unwrap_or_default().to_string_lossy()).map_err(Error::new)?;
        Ok(Self { path: path.display().to_string(), name, ..Self::from_bytes(&bytes) })
    }

    pub(crate) fn compile(&self) -> Result<Compiled, Error> {
        compile(&self.text[self.model.clone()]).map_err(|mistakes| self.explain(&mistakes))
    }

    /// Shows mistakes under their source lines.
    pub(crate) fn explain(&self, mistakes: &[Mistake]) -> Error {
        let show = |mistake: &Mistake| {
            let range = mistake.span.start + self.model.start..mistake.span.end + self.model.start;
            let snippet = Snippet::source(&self.text).path(&self.path).annotation(AnnotationKind::Primary.span(range));
            Renderer::plain().render(&[Level::ERROR.primary_title(&mistake.message).element(snippet)])
        };
        Error(mistakes.iter().map(show).collect::<Vec<_>>().join("\n\n"))
    }
}
