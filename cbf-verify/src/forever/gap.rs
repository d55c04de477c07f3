//! Where a proof for all time fell short.

use crate::bounds::branch::{Outcome, Search};
use crate::space::Space;

/// One part of the proof.
#[derive(Clone, Copy)]
pub enum Lemma {
    /// That an entry of `ensures` holds at every safe state.
    Ensures(usize),
    /// That the backup keeps a barrier's stages non-negative.
    Backup(usize),
    /// That an input can be certified, with the barrier that falls shortest if one does.
    Search(Option<usize>),
}

/// Where a part could not be proved.
pub struct Gap {
    pub part: Lemma,
    /// Each axis that matters, with its name and its value.
    pub point: Vec<(usize, String, f64)>,
    /// The share that was left open, if the budget ran out before a failing point was found.
    pub open: Option<f64>,
}

impl Gap {
    pub(super) fn at(part: Lemma, space: &Space, axes: &[usize], point: &[f64]) -> Self {
        Self {
            part,
            point: axes.iter().map(|&axis| (axis, space.names[axis].clone(), point[axis])).collect(),
            open: None,
        }
    }

    /// The boxes of a search that covered its region.
    pub(super) fn check<F>(
        search: Search<F>,
        space: &Space,
        axes: &[usize],
        failed: impl FnOnce(Option<F>) -> (Lemma, Option<Vec<f64>>),
    ) -> Result<usize, Self> {
        let (failure, remainder) = match search.outcome {
            Outcome::Covered => return Ok(search.settled + search.outside),
            Outcome::Fails(failure) => (Some(failure), None),
            Outcome::Open(remainder) => (None, Some(remainder)),
        };
        let (part, point) = failed(failure);
        let point = point
            .or(remainder.as_ref().map(|remainder| space.middle(&remainder.typical)))
            .expect("one or the other is there");
        Err(Self { open: remainder.map(|remainder| remainder.share), ..Self::at(part, space, axes, &point) })
    }
}
