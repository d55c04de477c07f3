//! Compiles the gallery and some random models for real, for the tests that hold the interpreter to them.

use std::path::PathBuf;

use cbf_codegen::__private::{SystemName, compile, module};

const RANDOM_MODELS: usize = 4;

fn main() -> Result<(), Box<dyn std::error::Error>> {
    println!("cargo::rerun-if-changed=examples/gallery");
    let mut models = Vec::new();
    for entry in std::fs::read_dir("examples/gallery")? {
        let path = entry?.path();
        if path.extension().is_some_and(|extension| extension == "cbf") {
            models.push((
                path.file_stem().unwrap_or_default().to_string_lossy().into_owned(),
                std::fs::read_to_string(&path)?,
            ));
        }
    }
    println!("cargo::rerun-if-changed=tests/models/every_operator.cbf");
    models.push(("every_operator".into(), std::fs::read_to_string("tests/models/every_operator.cbf")?));
    let plain = (0..).map(cbf_audit::random_model).filter(|model| model.contains("parameters = []"));
    models.extend(plain.take(RANDOM_MODELS).enumerate().map(|(index, model)| (format!("random_{index}"), model)));
    models.sort();
    let mut code = String::new();
    for (name, text) in models {
        code += &module(
            &mut compile(&text).map_err(|mistakes| cbf_codegen::Error::in_text(&mistakes, &text))?,
            &SystemName::from_stem(&name)?,
        );
    }
    Ok(std::fs::write(PathBuf::from(std::env::var("OUT_DIR")?).join("compiled.rs"), code)?)
}
