//! Compiles the gallery and some random models for real, for the tests that hold the interpreter to them.
//! The random ones are from `cbf_audit::random_model`, and are stored so that the audit is not built twice.

use std::fs;
use std::path::PathBuf;

use cbf_codegen::host::{CompiledModel, ModelFile, SystemName};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let out = PathBuf::from(std::env::var("OUT_DIR")?);
    let own = |name: &str| format!("../models/{name}.cbf");
    let mut models = Vec::from(
        [
            "every_operator",
            "every_piece",
            "everything_searched",
            "crowd_searched",
            "remembering",
            "unicycle",
            "moving_obstacles",
            "manoeuvres_searched",
        ]
        .map(own)
        .map(PathBuf::from),
    );
    for folder in ["../../examples/gallery", "random"] {
        println!("cargo::rerun-if-changed={folder}");
        for entry in fs::read_dir(folder)? {
            let path = entry?.path();
            let is_new = !models.iter().any(|own| own.file_name() == path.file_name());
            models.extend((is_new && path.extension().is_some_and(|own| own == "cbf")).then_some(path));
        }
    }
    models.sort();
    let mut code = String::new();
    // Small models in the layout of large ones, to compare with.
    for path in ["two_link_arm", "lane_keeping"]
        .map(|name| format!("../../examples/gallery/{name}.cbf"))
        .into_iter()
        .chain(["unicycle", "every_operator", "everything_searched"].map(own))
    {
        let file = ModelFile::read(path.as_ref())?;
        let name = SystemName::from_stem(&format!("listed_{}", file.name.stem))?;
        let affine = ModelFile::from_bytes(format!("bounding = affine,\n{}", file.text).as_bytes());
        code += &CompiledModel::from_file(ModelFile { name, ..affine })?.rust_module();
    }
    for model in models {
        cbf_codegen::generate(&model)?;
        code += &fs::read_to_string(out.join(model.with_extension("rs").file_name().unwrap_or_default()))?;
    }
    Ok(fs::write(out.join("compiled.rs"), code)?)
}
