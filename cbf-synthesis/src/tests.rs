//! What the unit tests share.

use cbf_codegen::host::{ModelFile, Specification};

use crate::part::Part;
use crate::problem::Problem;

pub fn problem_of(text: &str) -> Problem {
    Problem::new(Specification::from_file(ModelFile::from_bytes(text.as_bytes())).unwrap()).unwrap()
}

pub fn part_of(text: &str) -> Part {
    problem_of(text).parts.remove(0)
}
