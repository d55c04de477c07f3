//! The tests of generated Rust. They are a package of their own, so that its megabytes can be built unoptimised.

mod derived;
mod generated;
mod hostile_search;
mod listed;

#[allow(missing_docs)]
pub mod systems {
    include!(concat!(env!("OUT_DIR"), "/compiled.rs"));
}
