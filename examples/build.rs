//! Compiles the synthesised models for the paper's examples.

fn main() -> Result<(), cbf_codegen::Error> {
    let names = ["jankovic", "spring_05", "spring_10", "spring_15", "quadcopter_50", "quadcopter_100"];
    names.into_iter().try_for_each(|name| cbf_codegen::generate(format!("synthesized/{name}.cbf")))
}
