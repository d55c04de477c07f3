//! How a model falls apart: into subsystems that are searched apart, groups of barriers, and tubes.

use std::collections::BTreeSet;

use super::builder::{Builder, PerBarrier};
use crate::algebra::{Kind, Variable};
use crate::derive::Chain;
use crate::model::{Barrier, Duty};
use crate::runtime::Members;
use crate::tape::{Jumps, Output, Tape, lower};

/// Barriers whose kernels share a tape.
pub(super) struct GroupPlan {
    pub(super) subsystem: usize,
    /// Each barrier's index, and its first place in the outcome.
    pub(super) barriers: Vec<(usize, usize)>,
    pub(super) members: Option<Members>,
}

pub(super) struct Structure {
    /// For each subsystem: the tube for its conditions, and the one for its barriers.
    pub(super) subsystem_tubes: Vec<[usize; 2]>,
    pub(super) groups: Vec<GroupPlan>,
    /// The states of each tube. The last has them all.
    pub(super) tubes: Vec<Vec<usize>>,
    pub(super) input_subsystems: Vec<usize>,
    pub(super) limit_subsystems: Vec<usize>,
}

/// For each set, the number of its class, where sets that share an element are in one class.
/// Classes are numbered from 0 in the order of their first sets.
pub fn classes<T: Ord + Copy>(sets: &[BTreeSet<T>]) -> Vec<usize> {
    let mut joined: Vec<(Vec<usize>, BTreeSet<T>)> = Vec::new();
    for (index, set) in sets.iter().enumerate() {
        let (mut members, mut elements) = (vec![index], set.clone());
        for (others, theirs) in joined.extract_if(.., |(_, theirs)| !theirs.is_disjoint(set)) {
            members.extend(others);
            elements.extend(theirs);
        }
        joined.push((members, elements));
    }
    joined.sort_by_key(|(members, _)| members.iter().copied().min());
    let mut classes = vec![0; sets.len()];
    for (class, (members, _)) in joined.iter().enumerate() {
        members.iter().for_each(|&member| classes[member] = class);
    }
    classes
}

/// For each barrier, the variables that can affect it or any other alternative of its union.
pub fn felt_together(barriers: &[Barrier], chains: &[Chain]) -> Vec<BTreeSet<Variable>> {
    let felt = |(own, barrier): (usize, &Barrier)| {
        let (first, count) =
            if let Duty::Alternative { index, count } = barrier.duty { (own - index, count) } else { (own, 1) };
        chains[first..][..count].iter().flat_map(|chain| &chain.influences).copied().collect()
    };
    barriers.iter().enumerate().map(felt).collect()
}

fn indices<'a>(variables: impl IntoIterator<Item = &'a Variable>, kind: Kind) -> BTreeSet<usize> {
    variables.into_iter().filter(|variable| variable.kind == kind).map(|variable| variable.index).collect()
}

impl Builder<'_> {
    /// Barriers and limits that share an input are in one subsystem. If `whole`, all are.
    pub(super) fn structure(&self, whole: bool) -> Structure {
        let of_barriers =
            felt_together(self.model.barriers, self.chains).into_iter().map(|felt| indices(&felt, Kind::INPUT));
        let of_limits = self
            .model
            .objective
            .limits
            .iter()
            .map(|limit| indices(&self.graph.variables(&[limit.room.expr]), Kind::INPUT));
        let of_inputs = (0..self.inputs.len()).map(|input| BTreeSet::from([input]));
        let mut barriers = classes(&of_barriers.chain(of_limits).chain(of_inputs).collect::<Vec<_>>());
        let count = if whole { 1 } else { barriers[..self.chains.len()].iter().max().map_or(1, |last| last + 1) };
        // What no barrier feels goes with the first.
        barriers.iter_mut().filter(|class| **class >= count).for_each(|class| *class = 0);
        let input_subsystems = barriers.split_off(barriers.len() - self.inputs.len());
        let limit_subsystems = barriers.split_off(self.chains.len());

        let felt = |subsystem: usize| {
            let chains =
                || self.chains.iter().zip(&barriers).filter(move |(_, own)| **own == subsystem).map(|(chain, _)| chain);
            [
                indices(chains().flat_map(|chain| &chain.condition_influences), Kind::State),
                indices(chains().flat_map(|chain| &chain.influences), Kind::State),
            ]
        };
        let felt: Vec<[BTreeSet<usize>; 2]> = (0..count).map(felt).collect();
        let every_state: BTreeSet<usize> = (0..self.model.dynamics.len()).collect();
        let partial: BTreeSet<_> = felt.iter().flatten().filter(|states| **states != every_state).collect();
        let tubes: Vec<&BTreeSet<usize>> = partial.into_iter().chain([&every_state]).collect();
        let tube_of = |states: &BTreeSet<usize>| tubes.iter().position(|tube| *tube == states).expect("each is listed");
        Structure {
            subsystem_tubes: felt.iter().map(|pair| pair.each_ref().map(tube_of)).collect(),
            groups: self.groups(&barriers),
            tubes: tubes.iter().map(|tube| tube.iter().copied().collect()).collect(),
            input_subsystems,
            limit_subsystems,
        }
    }

    /// A tape for each group, with `stride` rows for each place.
    pub(super) fn grouped(&self, groups: &[GroupPlan], outputs: &PerBarrier, stride: usize, jumps: Jumps) -> Vec<Tape> {
        let tape = |group: &GroupPlan| {
            let placed = group.barriers.iter().flat_map(|&(barrier, first)| {
                let first_row = if group.members.is_some() { 0 } else { first * stride };
                outputs[barrier].iter().map(move |&output| Output { row: first_row + output.row, ..output })
            });
            let tape = lower(self.graph, self.model.settings.precision, jumps, &placed.collect::<Vec<_>>());
            Tape { members: group.members.map(|members| (members, stride)), ..tape }
        };
        groups.iter().map(tape).collect()
    }

    pub(super) fn groups(&self, subsystems: &[usize]) -> Vec<GroupPlan> {
        let (variables, mut groups, mut first) = (self.model.variables, Vec::<GroupPlan>::new(), 0);
        for (index, (barrier, &subsystem)) in self.model.barriers.iter().zip(subsystems).enumerate() {
            let capacity = variables.places(barrier);
            let members = barrier.family.map(|family| Members {
                family,
                fields: variables.families[family].fields.len(),
                capacity,
                first,
            });
            match groups.iter_mut().find(|group| members.or(group.members).is_none() && group.subsystem == subsystem) {
                Some(group) => group.barriers.push((index, first)),
                None => groups.push(GroupPlan { subsystem, barriers: vec![(index, first)], members }),
            }
            first += capacity;
        }
        groups
    }
}
