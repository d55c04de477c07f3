//! Compiles the gallery and some random models for real, for the tests that hold the interpreter to them.

use std::fs;
use std::path::PathBuf;

use cbf_codegen::host::{CompiledModel, Layout, ModelFile, SystemName};

const RANDOM_MODELS: usize = 4;

fn main() -> Result<(), Box<dyn std::error::Error>> {
    println!("cargo::rerun-if-changed=../examples/gallery");
    let out = PathBuf::from(std::env::var("OUT_DIR")?);
    let mut models = vec![PathBuf::from("models/every_operator.cbf"), PathBuf::from("models/every_piece.cbf")];
    for entry in fs::read_dir("../examples/gallery")? {
        models.extend(Some(entry?.path()).filter(|path| path.extension().is_some_and(|extension| extension == "cbf")));
    }
    let plain = (0..).map(cbf_audit::random_model).filter(|model| model.contains("parameters = []"));
    for (index, text) in plain.take(RANDOM_MODELS).enumerate() {
        let path = out.join(format!("random_{index}.cbf"));
        // Cargo watches each model, and would run this again if one were newer than the run.
        if !fs::read_to_string(&path).is_ok_and(|earlier| earlier == text) {
            fs::write(&path, text)?;
            fs::File::options().write(true).open(&path)?.set_modified(std::time::UNIX_EPOCH)?;
        }
        models.push(path);
    }
    models.sort();
    let mut code = String::new();
    // Small models in the layout of large ones, to compare with.
    for path in ["two_link_arm", "unicycle", "lane_keeping"]
        .map(|name| format!("../examples/gallery/{name}.cbf"))
        .into_iter()
        .chain(["models/every_operator.cbf".into()])
    {
        let file = ModelFile::read(path.as_ref())?;
        let name = SystemName::from_stem(&format!("listed_{}", file.name.stem))?;
        code += &CompiledModel::laid_out(ModelFile { name, ..file }, Layout::Listed)?.rust_module();
    }
    for model in models {
        cbf_codegen::generate(&model)?;
        code += &fs::read_to_string(out.join(model.with_extension("rs").file_name().unwrap_or_default()))?;
    }
    Ok(fs::write(out.join("compiled.rs"), code)?)
}
