//! Covers one subsystem's estimates with cells, by one means after another.

use cbf_codegen::host::{Margin, Precision};

use super::cell::{Demand, Examiner, Means};
use super::conditions::Plan;
use super::policy::{Policy, first_policy};
use super::spot_check::spot_check;
use super::subsystem::Subsystem;
use super::witness::Failure;
use crate::bounds::branch::{Cell, Outcome, Search};
use crate::bounds::forms::{Forms, is_bounded};
use crate::bounds::work::Limits;
use crate::claims::fixed::FIRST_TRY;
use crate::claims::scope::Scope;
use crate::claims::system::System;
use crate::space::Space;

/// With up to this many axes, one input for each cell is quick enough. It gets this many cells.
const FEW_AXES: usize = 3;
const OWN_SEARCH_CELLS: usize = 16_000;
/// A cell keeps a slope in each axis for each step of its formulas, several times over. Past this many it is left open,
/// since one cell would take gigabytes and outlast the budget.
const MOST_SLOPES: usize = 3_000_000;

pub type Proof = Search<Failure>;

/// One subsystem, and what is asked of it.
#[derive(Clone, Copy)]
pub struct Question<'a> {
    pub system: &'a System,
    pub subsystem: &'a Subsystem,
    pub demand: Demand,
}

impl Question<'_> {
    fn search(&self, scope: &Scope, means: Means, limits: Limits, progress: &mut dyn FnMut(f64)) -> Proof {
        let (Self { subsystem, demand, .. }, region) = (*self, scope.space.ranges.clone());
        let steps: usize = self.system.sets.iter().map(|set| set.steps()).sum();
        if steps * scope.space.most_members().max(1) * scope.axes.len() > MOST_SLOPES {
            return Search { outcome: Outcome::all_open(&region), settled: 0, outside: 0, examined: 0 };
        }
        let examiner = Examiner { subsystem, scope, plan: Plan::new(scope), means, demand, limits };
        let fits = |policy: &&Policy| {
            let is_free = |(axis, gain): (usize, &f64)| {
                *gain == 0.0 || (is_bounded(region[axis]) && examiner.may_depend_on(axis))
            };
            policy.0.iter().all(|law| law.len() == 1 + region.len() && law[1..].iter().enumerate().all(is_free))
        };
        let state = subsystem.whole_policy.get().filter(fits).cloned().unwrap_or_else(|| first_policy(scope));
        let worker = || (Forms::default(), subsystem.part.interpreter());
        Search::run(Cell { region, state }, limits, worker, |worker, cell| examiner.examine(worker, cell), progress)
    }

    /// `one` is `scope` with at most one member of each family.
    fn by_policies(&self, [scope, one]: [&Scope; 2], limits: Limits, progress: &mut dyn FnMut(f64)) -> Proof {
        if scope.space.most_members() > 1 {
            let question = Self { demand: Demand::Certificate, ..*self };
            let proof = question.search(
                one,
                Means::PolicyForAnyMembers,
                limits.share(0.25).at_most(16 * FIRST_TRY),
                &mut |_| (),
            );
            if proof.is_covered() {
                return proof;
            }
        }
        let first = self.search(scope, Means::Policy, limits.at_most(FIRST_TRY), progress);
        if !matches!(first.outcome, Outcome::Open(_)) || limits.is_spent() {
            return first;
        }
        let conditions = scope.premises.iter().map(|premise| &self.system.barriers[premise.barrier].condition.value);
        let of_limits =
            self.system.varying_limits.iter().flat_map(|limit| limit.room.guards.iter().chain([&limit.room.value]));
        let conditions: Vec<_> = conditions.chain(of_limits).map(|formula| formula.term).collect();
        let reduced = scope.reduced(&conditions, &Plan::new(scope).states, limits);
        let proof = reduced.map(|scope| self.search(&scope, Means::Policy, limits.share(0.6), progress));
        proof.filter(Search::is_covered).unwrap_or_else(|| self.search(scope, Means::Policy, limits, progress))
    }

    /// Covers `space`. `sample` is the same with at most one member of each family.
    ///
    /// A policy shows that an input exists, but not that the filter's search finds one. So that is then put to the test.
    pub fn cover(&self, [space, sample]: [&Space; 2], limits: Limits, progress: &mut dyn FnMut(f64)) -> Proof {
        let [scope, one] =
            [space, sample].map(|space| Scope::of_barriers(self.system, space, &self.subsystem.part.barriers));
        let is_small = scope.axes.len() <= FEW_AXES && scope.axes.iter().all(|&axis| is_bounded(space.ranges[axis]));
        // A small model in single precision has so little work to spare that its search may well miss an input.
        let is_lean = is_small && self.system.model.precision == Precision::F32 && !self.subsystem.is_linear;
        // A policy meets the tight margin, which is not what a large model's filter asks for, nor the paper's.
        if self.system.model.margin != Margin::Tight || self.system.is_listed || is_lean {
            return self.search(&scope, Means::OwnSearch, limits, progress);
        }
        let proof = self.by_policies([&scope, &one], limits, progress);
        if !proof.is_covered() || proof.settled == 0 {
            return proof;
        }
        if is_small {
            let own = self.search(&scope, Means::OwnSearch, limits.share(0.4).at_most(OWN_SEARCH_CELLS), &mut |_| ());
            if !matches!(own.outcome, Outcome::Open(_)) {
                return own;
            }
        }
        Search { outcome: spot_check(self.subsystem, space, limits), ..proof }
    }
}
