//! Links the BLAS and LAPACK that Clarabel's semidefinite cones call.

fn main() {
    if std::env::var_os("CARGO_FEATURE_LASSERRE").is_some() {
        println!("cargo::rustc-link-lib=openblas");
    }
}
