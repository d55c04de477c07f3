//! From the searches of all subsystems to one verdict.

use cbf_codegen::host::CompiledModel;

use super::cell::Demand;
use super::cover::{Proof, Question};
use super::subsystem::Subsystem;
use super::witness::{self, Witness};
use crate::bounds::branch::{Outcome, Remainder};
use crate::bounds::work::Limits;
use crate::claims::system::System;
use crate::space::{Space, points};

/// Linear programs refute a linear model sooner than more sampling would.
const LINEAR_SAMPLING_SECONDS: f64 = 0.8;

/// What was left open, in which space and along which of its axes.
pub struct Left<'a> {
    pub remainder: Remainder,
    pub space: &'a Space,
    pub axes: Vec<usize>,
    /// Whether a call of the filter failed at the typical point, though that is no refutation.
    pub is_missed: bool,
}

pub enum Finding<'a> {
    Proved {
        boxes: usize,
    },
    /// No state in the ranges is safe, so there is nothing to prove.
    Empty,
    Refuted(Witness),
    Undecided(Left<'a>),
}

/// Each subsystem in each space.
pub struct Tasks<'a> {
    pub system: &'a System,
    pub subsystems: &'a [Subsystem],
    pub spaces: &'a [Space],
}

impl<'a> Tasks<'a> {
    pub fn each(&self) -> impl Iterator<Item = (&'a Space, &'a Subsystem)> {
        self.spaces.iter().flat_map(|space| self.subsystems.iter().map(move |subsystem| (space, subsystem)))
    }

    /// The work for sampling.
    pub fn sampling(&self, limits: Limits) -> Limits {
        let is_linear = self.subsystems.iter().all(|subsystem| subsystem.is_linear);
        if is_linear { limits.share(0.1).within(LINEAR_SAMPLING_SECONDS) } else { limits.share(0.1) }
    }

    /// Covers each in turn, with an equal share of the work that is left.
    pub fn cover(
        &self,
        demand: Demand,
        limits: Limits,
        progress: &mut dyn FnMut(f64),
    ) -> impl Iterator<Item = (&'a Space, &'a Subsystem, Proof)> {
        let count = self.each().count();
        self.each().enumerate().map(move |(index, (space, subsystem))| {
            let sample =
                self.spaces.iter().find(|other| other.is_sample_of(space)).expect("every family may have one member");
            let limits = limits.share(1.0 / (count - index) as f64);
            let proof =
                Question { system: self.system, subsystem, demand }
                    .cover([space, sample], limits, &mut |done| progress((index as f64 + done) / count as f64));
            (space, subsystem, proof)
        })
    }

    pub fn decide(&self, compiled: &CompiledModel, limits: Limits, progress: &mut dyn FnMut(f64)) -> Finding<'a> {
        let whole =
            |space, subsystem, failure| witness::complete(compiled, self.subsystems, space, subsystem, failure, limits);
        // Sampling is quick, and finds most refutations.
        let sampling = self.sampling(limits);
        if let Some(witness) = self
            .each()
            .find_map(|(space, subsystem)| whole(space, subsystem, witness::sample(subsystem, space, sampling)?))
        {
            return Finding::Refuted(witness);
        }
        let (mut boxes, mut left, mut is_empty) = (0, None::<Left>, vec![false; self.spaces.len()]);
        for (index, (space, subsystem, proof)) in self.cover(Demand::Certificate, limits, progress).enumerate() {
            boxes += proof.settled + proof.outside;
            let is_missed = matches!(proof.outcome, Outcome::Fails(_));
            let remainder = match proof.outcome {
                Outcome::Covered => {
                    is_empty[index / self.subsystems.len()] |= proof.settled == 0;
                    continue;
                }
                Outcome::Open(remainder) => remainder,
                Outcome::Fails(failure) => {
                    let typical = points(&failure.estimate);
                    if let Some(witness) = whole(space, subsystem, failure) {
                        return Finding::Refuted(witness);
                    }
                    Remainder { share: 1.0, hull: space.ranges.clone(), typical }
                }
            };
            if left.as_ref().is_none_or(|left| left.remainder.share < remainder.share) {
                left = Some(Left { remainder, space, axes: subsystem.axes(space), is_missed });
            }
        }
        match left {
            _ if is_empty.iter().all(|&empty| empty) => Finding::Empty,
            Some(left) => Finding::Undecided(left),
            None => Finding::Proved { boxes },
        }
    }
}
