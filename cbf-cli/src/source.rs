//! Finding the model: a whole file, or an attribute in Rust source.

use std::ops::Range;
use std::path::{Path, PathBuf};

use cbf_codegen::Error;
use cbf_codegen::host::{CompiledModel, ModelFile, SystemName, ZERO_BYTE};
use proc_macro2::{Delimiter, TokenStream, TokenTree};

#[derive(Clone, clap::Args)]
pub struct Source {
    /// A .cbf file, or a .rs file that holds #[safety_system(..)]
    pub model: PathBuf,
    /// Which struct to use, if a .rs file has several
    #[arg(long, value_name = "NAME")]
    system: Option<String>,
}

/// A path, as a shell takes it.
pub fn quoted(path: &Path) -> String {
    let path = path.display().to_string();
    shlex::try_quote(&path).map_or(path.clone(), Into::into)
}

/// The model in a file of either kind.
pub fn read(model: PathBuf) -> Result<ModelFile, Error> {
    Source { model, system: None }.read()
}

impl Source {
    pub fn compile(&self) -> Result<CompiledModel, Error> {
        CompiledModel::from_file(self.read()?)
    }

    /// These arguments, as a shell takes them.
    pub fn arguments(&self) -> String {
        let path = quoted(&self.model);
        self.system.as_ref().map_or(path.clone(), |system| format!("{path} --system {system}"))
    }

    pub fn read(&self) -> Result<ModelFile, Error> {
        let file = ModelFile::read(&self.model)?;
        let path = &file.path;
        if !self.model.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("rs")) {
            return match self.system {
                Some(_) => Err(Error::new(format_args!(
                    "--system chooses a struct in a .rs file, and {path} is one model; leave it out"
                ))),
                None => Ok(file),
            };
        }
        let tokens = file.text.parse().map_err(|cause: proc_macro2::LexError| {
            let reason = match file.text.contains('\0') {
                true => ZERO_BYTE,
                false => "this is not valid Rust; check its brackets and characters",
            };
            Error::new(format_args!("{path}:{}: {reason}", cause.span().start().line))
        })?;
        let mut systems = annotated(tokens);
        let names = systems.iter().map(|(name, _)| name.as_str()).collect::<Vec<_>>().join(", ");
        systems.retain(|(name, _)| self.system.as_ref().is_none_or(|wanted| wanted == name));
        match (&systems[..], &self.system) {
            ([(name, model)], _) => {
                Ok(ModelFile { model: model.clone(), name: SystemName::from_type(name).map_err(Error::new)?, ..file })
            }
            _ if names.is_empty() => Err(Error::new(format_args!("{path} has no struct with `#[safety_system(..)]`"))),
            ([], Some(wanted)) => Err(Error::new(format_args!("{path} has no system `{wanted}`; it has {names}"))),
            (_, Some(wanted)) => {
                Err(Error::new(format_args!("{path} has several systems called `{wanted}`; rename one")))
            }
            (_, None) => {
                Err(Error::new(format_args!("{path} has several systems; choose one of {names} with --system")))
            }
        }
    }
}

/// Each annotated struct's name, and where its model lies in the text.
fn annotated(tokens: TokenStream) -> Vec<(String, Range<usize>)> {
    let (mut found, mut pending) = (Vec::new(), vec![tokens]);
    while let Some(tokens) = pending.pop() {
        let (mut tokens, mut model) = (tokens.into_iter(), None);
        while let Some(token) = tokens.next() {
            match token {
                TokenTree::Group(group) => match &group.stream().into_iter().collect::<Vec<_>>()[..] {
                    [.., TokenTree::Ident(name), TokenTree::Group(inner)]
                        if group.delimiter() == Delimiter::Bracket && name == "safety_system" =>
                    {
                        model = Some(inner.span_open().byte_range().end..inner.span_close().byte_range().start);
                    }
                    _ => pending.push(group.stream()),
                },
                TokenTree::Ident(word) if word == "struct" => {
                    found.extend(
                        tokens
                            .next()
                            .map(|name| name.to_string().trim_start_matches("r#").to_owned())
                            .zip(model.take()),
                    );
                }
                _ => {}
            }
        }
    }
    found.sort_by_key(|(_, model)| model.start);
    found
}
