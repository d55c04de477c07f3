//! Interval branch and bound.
//!
//! A box is settled if no safe state can give an estimate in it, or if the filter's own search, run on
//! the whole box at once and with no nominal input, certifies one input for all of it. Any other box is halved.

use std::time::Instant;

use cbf_codegen::host::Interpreter;
use cbf_runtime::{Interval, Status};
use rayon::prelude::*;

use crate::space::{Region, Space, centre, halves};
use crate::subsystem::Subsystem;
use crate::witness;

/// The most sides of open boxes that are kept in memory.
const MOST_SIDES: usize = 30_000_000;

/// What was left open.
pub struct Remainder {
    /// By volume.
    pub share: f64,
    /// For each axis that matters: its name, the extent of the open boxes, and the centre of one.
    pub extent: Vec<(String, Interval<f64>, f64)>,
}

#[derive(Default)]
pub struct Search {
    pub certified: usize,
    pub outside: usize,
    /// A point where the filter fails.
    pub failure: Option<Vec<f64>>,
    pub remainder: Option<Remainder>,
}

enum Step {
    Certified,
    Outside,
    Fails(Region),
    Split([Region; 2]),
    Open(Region),
}

impl Search {
    pub fn run(subsystem: &Subsystem, space: &Space, deadline: Instant, mut progress: impl FnMut(f64)) -> Self {
        let axes = subsystem.axes(space);
        let volume = |regions: &[Region]| {
            regions
                .iter()
                .map(|region| axes.iter().map(|&axis| space.share(region, axis)).product::<f64>())
                .sum::<f64>()
        };
        let (mut search, mut frontier, mut open) = (Self::default(), vec![space.ranges.clone()], Vec::new());
        while !frontier.is_empty() && search.failure.is_none() && frontier.len() * space.ranges.len() < MOST_SIDES {
            let step = |filter: &mut Box<dyn Interpreter>, region: Region| match Instant::now() < deadline {
                true => step(subsystem, space, &axes, &**filter, region),
                false => Step::Open(region),
            };
            for step in std::mem::take(&mut frontier)
                .into_par_iter()
                .map_init(|| subsystem.part.interpreter(), step)
                .collect::<Vec<_>>()
            {
                match step {
                    Step::Certified => search.certified += 1,
                    Step::Outside => search.outside += 1,
                    Step::Split(halves) => frontier.extend(halves),
                    Step::Open(region) => open.push(region),
                    Step::Fails(region) => {
                        search.failure.get_or_insert(centre(&region));
                        open.push(region);
                    }
                }
            }
            progress(1.0 - volume(&frontier) - volume(&open));
        }
        open.append(&mut frontier);
        search.remainder = open.get(open.len() / 2).map(|typical| {
            let extent = |&axis: &usize| {
                (
                    space.names[axis].clone(),
                    open.iter().fold(typical[axis], |hull, region| hull.hull(region[axis])),
                    typical[axis].midpoint(),
                )
            };
            Remainder { share: volume(&open), extent: axes.iter().map(extent).collect() }
        });
        search
    }
}

fn step(subsystem: &Subsystem, space: &Space, axes: &[usize], filter: &dyn Interpreter, region: Region) -> Step {
    if subsystem.is_outside(space, &region) {
        return Step::Outside;
    }
    let middle = centre(&region);
    let radii: Vec<f64> =
        region.iter().zip(&middle).map(|(&side, &middle)| (side - Interval::point(middle)).magnitude()).collect();
    let answer = filter.certify_box(&space.situation(&middle), &space.situation(&radii));
    if answer.status == Status::Certified {
        return Step::Certified;
    }
    if witness::shortfall(subsystem, space, filter, &middle).is_some() {
        return Step::Fails(region);
    }
    // A small share for mere width makes sure that every axis that matters is halved in the end.
    let mut scores: Vec<f64> = (0..region.len()).map(|axis| 0.1 * space.share(&region, axis)).collect();
    let widest = axes
        .iter()
        .filter(|&&axis| halves(&region, axis).is_some())
        .fold(f64::MIN_POSITIVE, |widest, &axis| widest.max(space.share(&region, axis)));
    scores.iter_mut().for_each(|score| *score /= widest);
    for present in subsystem.present(space).filter(|present| answer.slacks[present.place] < 0.0) {
        subsystem.blame(present, space, &region, &mut scores);
    }
    let candidates = axes.iter().filter_map(|&axis| {
        // No axis may fall far behind, whatever the blame says.
        let lagging = space.share(&region, axis) == widest
            && axes.iter().any(|&other| space.share(&region, other) < widest / 256.0);
        Some((scores[axis] + if lagging { 1e3 } else { 0.0 }, halves(&region, axis)?))
    });
    match candidates.max_by(|a, b| a.0.total_cmp(&b.0)) {
        Some((_, halves)) => Step::Split(halves),
        None => Step::Open(region),
    }
}
