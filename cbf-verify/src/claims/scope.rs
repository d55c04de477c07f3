//! The part of a space that one claim is about. Leaving out a hypothesis is always sound, and saves its axes.

use std::collections::BTreeSet;

use cbf_codegen::host::Symbol;

use super::system::{Barrier, Guarded, System};
use crate::space::Space;

/// A barrier, and the first axis of its member if it is of a family.
#[derive(Clone, Copy, PartialEq)]
pub struct Placed {
    pub barrier: usize,
    pub member: usize,
}

#[derive(Clone)]
pub struct Scope<'a> {
    pub system: &'a System,
    pub space: Space,
    /// The axes that vary. Any other may have any value.
    pub axes: Vec<usize>,
    /// The barriers whose stages are taken to be non-negative. Of those in one union, that goes for some one.
    pub premises: Vec<Placed>,
    /// An upper bound of the error on each axis.
    pub errors: Vec<f64>,
    /// The axes on which a symmetry has put one point for many.
    pub moved: Vec<usize>,
}

fn axes_of(space: &Space, symbols: &BTreeSet<Symbol>, member: usize) -> BTreeSet<usize> {
    symbols.iter().filter_map(|&symbol| space.axis(symbol, member)).collect()
}

impl<'a> Scope<'a> {
    fn new(system: &'a System, space: &Space, axes: BTreeSet<usize>, premises: Vec<Placed>) -> Self {
        Self {
            system,
            space: space.clone(),
            axes: axes.into_iter().collect(),
            premises,
            errors: space.errors.clone(),
            moved: Vec::new(),
        }
    }

    /// Every axis, and no premise.
    pub fn of_everything(system: &'a System, space: &Space) -> Self {
        Self::new(system, space, (0..space.ranges.len()).collect(), Vec::new())
    }

    /// Some barriers with all their members, and all that can affect them.
    pub fn of_barriers(system: &'a System, space: &Space, barriers: &[usize]) -> Self {
        let members = |&barrier: &usize| {
            space.members(system.barriers[barrier].family).into_iter().map(move |member| Placed { barrier, member })
        };
        let premises: Vec<Placed> = barriers.iter().flat_map(members).collect();
        let axes = premises
            .iter()
            .flat_map(|premise| axes_of(space, &system.barriers[premise.barrier].influences, premise.member));
        Self::new(system, space, axes.chain(axes_of(space, &system.limiting(), 0)).collect(), premises)
    }

    /// The parameters and fields among its axes that move: each axis, its rate, and the first axis of its member.
    pub fn movers(&self) -> Vec<(usize, &'a Guarded, usize)> {
        let mover = |&axis: &usize| {
            let (symbol, family, member) = self.space.symbol(axis);
            Some((axis, self.system.drift(symbol, family)?, member))
        };
        self.axes.iter().filter(|_| !self.system.drifts.is_empty()).filter_map(mover).collect()
    }

    /// The premises, with the alternatives of each union together. Of each list, some barrier holds.
    pub fn clauses(&self) -> Vec<Vec<Placed>> {
        let key = |placed: &Placed| {
            (
                self.system.barriers[placed.barrier].union.as_ref().map_or(placed.barrier, |union| union.start),
                placed.member,
            )
        };
        let mut sorted = self.premises.clone();
        sorted.sort_by_key(key);
        sorted.chunk_by(|a, b| key(a) == key(b)).map(Vec::from).collect()
    }

    /// The barriers that hold by themselves.
    pub fn sure_barriers(&self) -> impl Iterator<Item = &'a Barrier> + Clone {
        self.premises
            .iter()
            .map(|premise| &self.system.barriers[premise.barrier])
            .filter(|barrier| barrier.union.is_none())
    }

    /// For a claim in `symbols`, about a member of `family` if it has one: first with the barriers that need no other
    /// axis, and then with all that are tied to those. No other family's barriers count, since it may be empty.
    pub fn widening(system: &'a System, space: &Space, symbols: &BTreeSet<Symbol>, family: Option<usize>) -> Vec<Self> {
        let member = space.members(family)[0];
        let usable = system
            .barriers
            .iter()
            .enumerate()
            .filter(|(_, barrier)| barrier.family.is_none_or(|own| Some(own) == family));
        let usable: Vec<_> =
            usable.map(|(barrier, own)| (Placed { barrier, member }, axes_of(space, &own.symbols, member))).collect();
        let within = |axes: BTreeSet<usize>| {
            let premises = usable.iter().filter(|(_, own)| own.is_subset(&axes)).map(|&(placed, _)| placed).collect();
            Self::new(system, space, axes, premises)
        };
        let spheres = system.spheres.iter().filter(|sphere| !sphere.symbols.is_disjoint(symbols));
        let near =
            axes_of(space, &spheres.flat_map(|sphere| &sphere.symbols).chain(symbols).copied().collect(), member);
        let mut tied = near.clone();
        while let Some((_, more)) = usable.iter().find(|(_, own)| !own.is_disjoint(&tied) && !own.is_subset(&tied)) {
            tied.extend(more);
        }
        let wider = (tied != near).then(|| within(tied));
        [within(near)].into_iter().chain(wider).collect()
    }
}
