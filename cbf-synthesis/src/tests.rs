//! What the unit tests share.

use cbf_codegen::host::{Brief, ModelFile};

use crate::part::Part;
use crate::problem::Problem;

pub fn problem_of(text: &str) -> Problem {
    Problem::new(Brief::from_file(ModelFile::from_bytes(text.as_bytes())).unwrap()).unwrap()
}

pub fn part_of(text: &str) -> Part {
    problem_of(text).parts.remove(0)
}
