//! Generated code, pinned so that a change in it or in its cost shows in a diff.

use cbf_codegen::__private::{SystemName, compile, module};

#[test]
fn a_linear_system_gets_no_hessian_and_no_tube() {
    let mut compiled =
        compile("state = [p, v], input = [u in -1..=1], dynamics = [v, u], h = 1 - p, gamma = 2, period = 0.01")
            .unwrap();
    let code = module(&mut compiled, &SystemName::from_stem("cart").unwrap());
    assert!(!code.contains("HESSIANS") && code.contains("affine: true"));
    insta::assert_snapshot!("cart", code);
}
