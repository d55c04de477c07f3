#[cbf_macros::safety_system(state = [x])]
fn main() {}
