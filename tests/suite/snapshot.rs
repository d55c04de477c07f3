//! Generated code, pinned so that a change in it or in its cost shows in a diff.

use cbf_codegen::host::{CompiledModel, ModelFile, SystemName};

#[test]
fn a_linear_system_gets_no_hessian_and_no_tube() {
    let text = "state = [p, v], input = [u in -1..=1], dynamics = [v, u], h = 1 - p, gamma = 2, period = 0.01";
    let file = ModelFile { name: SystemName::from_stem("cart").unwrap(), ..ModelFile::from_bytes(text.as_bytes()) };
    let code = CompiledModel::from_file(file).unwrap().rust_module();
    assert!(!code.contains("HESSIANS") && code.contains("linear: true"));
    insta::assert_snapshot!("cart", code);
}
