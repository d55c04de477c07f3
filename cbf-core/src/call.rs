//! The arguments of one call, and the part of the model that a search is about.

use crate::arguments::{Arguments, Values};
use crate::design::{Design, Group, Subsystem};
use crate::kernels::Kernels;
use crate::number::real::Float;
use crate::size::{Array, Size, copy};
use crate::work::{Cost, Work};

/// What a call asks of one place.
#[derive(Clone, Copy, PartialEq)]
pub enum Role {
    /// Its condition must hold.
    Required,
    /// That of one such alternative in its union must.
    Optional,
    /// Nothing.
    Ignored,
}

/// One call. `DECLARED` says that its settings are the model's own, and that nothing was rounded on its way in.
pub struct Call<'a, K: Kernels, const DECLARED: bool> {
    /// The model.
    pub kernels: &'a K,
    given: &'a Arguments<'a, K::Scalar>,
    /// A copy whose length the compiler knows, also in a function that is not inlined.
    estimate: Array<K::States, K::Scalar>,
    /// What is asked of each place. Missing ones are required.
    pub(crate) roles: &'a [Role],
}

impl<'a, K: Kernels, const DECLARED: bool> Call<'a, K, DECLARED> {
    #[inline(always)]
    pub(crate) fn new(kernels: &'a K, given: &'a Arguments<'a, K::Scalar>) -> Self {
        let mut estimate = kernels.sizes().states.filled(K::Scalar::NAN);
        copy(estimate.as_mut(), given.estimate);
        Self { kernels, given, estimate, roles: &[] }
    }

    #[inline(always)]
    pub(crate) fn is_declared(&self) -> bool {
        DECLARED || self.kernels.is_declared()
    }

    /// What is asked of a place.
    #[inline(always)]
    pub fn role(&self, place: usize) -> Role {
        if const { K::PATHS.unions } {
            self.roles.get(place).copied().unwrap_or(Role::Required)
        } else {
            Role::Required
        }
    }

    /// The model's data.
    #[inline(always)]
    pub fn design(&self) -> Design<'a, K::Scalar> {
        self.kernels.design()
    }

    /// The arguments, with all that is known at compile time put in as constants.
    #[inline(always)]
    pub fn arguments(&self) -> Arguments<'_, K::Scalar> {
        let Design { period, state_error, input_error, input_hull, .. } = self.design();
        let declared = Arguments { period, state_error, input_error, ..Arguments::new(Values::NONE) };
        let settings = if self.is_declared() { declared } else { *self.given };
        let input_region = if settings.input_region.is_empty() { input_hull } else { settings.input_region };
        Arguments {
            estimate: self.estimate.as_ref(),
            values: self.given.values,
            input_region,
            chosen: &[],
            following: None,
            ..settings
        }
    }

    /// A copy of the estimate that stops the optimiser from hoisting work out of a loop and onto a microcontroller's stack.
    #[inline(always)]
    pub(crate) fn opaque_estimate(&self) -> Array<K::States, K::Scalar> {
        if cfg!(target_os = "none") { core::hint::black_box(self.estimate.clone()) } else { self.estimate.clone() }
    }

    /// Each subsystem in turn.
    #[inline(always)]
    pub(crate) fn parts(&self) -> impl Iterator<Item = Subproblem<'_, K, DECLARED>> {
        (0..self.design().subsystems.len()).map(|index| Subproblem { call: self, index: Some(index) })
    }

    /// All subsystems at once, for a condition that needs no tube.
    #[inline(always)]
    pub(crate) fn whole(&self) -> Subproblem<'_, K, DECLARED> {
        Subproblem { call: self, index: None }
    }
}

/// One subsystem in one call, or all of them.
pub struct Subproblem<'a, K: Kernels, const DECLARED: bool> {
    /// The call.
    pub call: &'a Call<'a, K, DECLARED>,
    index: Option<usize>,
}

impl<K: Kernels, const DECLARED: bool> Clone for Subproblem<'_, K, DECLARED> {
    #[inline(always)]
    fn clone(&self) -> Self {
        *self
    }
}

impl<K: Kernels, const DECLARED: bool> Copy for Subproblem<'_, K, DECLARED> {}

// Where there is only one subsystem or group, these let the compiler see which it is.
impl<K: Kernels, const DECLARED: bool> Subproblem<'_, K, DECLARED> {
    /// Its subsystem, unless it is the whole model.
    #[inline(always)]
    pub fn scope(&self) -> Option<usize> {
        self.index.filter(|_| self.call.design().subsystems.len() > 1)
    }

    /// Its data, or that of the first subsystem if it is the whole model.
    #[inline(always)]
    pub fn subsystem(&self) -> Subsystem {
        self.call.design().subsystems.get(self.scope().unwrap_or(0)).copied().unwrap_or_default()
    }

    #[inline(always)]
    pub(crate) fn covers(&self, subsystem: usize) -> bool {
        self.scope().is_none_or(|scope| scope == subsystem)
    }

    #[inline(always)]
    pub(crate) fn owns_input(&self, input: usize) -> bool {
        self.scope().is_none_or(|scope| self.call.design().input_subsystems.get(input) == Some(&scope))
    }

    /// Whether a place is one of its barriers.
    #[inline(always)]
    pub fn owns_place(&self, place: usize) -> bool {
        let design = self.call.design();
        let subsystem = || Some(design.groups.get(*design.place_groups.get(place)?)?.subsystem);
        self.scope().is_none_or(|scope| subsystem() == Some(scope))
    }

    /// Calls `visit` with each place of which nothing is asked: those of other subsystems, and of absent members.
    #[inline(always)]
    pub(crate) fn each_vacant_place(&self, mut visit: impl FnMut(usize)) {
        let (design, values) = (self.call.design(), self.call.given.values);
        (0..design.place_groups.len()).filter(|&place| !self.owns_place(place)).for_each(&mut visit);
        design.vacant_places.iter().copied().for_each(&mut visit);
        for (group, members) in self.groups().filter_map(|(index, group)| Some((index, group.members?))) {
            let absent =
                members.first + members.of(values).len() / members.fields.max(1)..members.first + members.capacity;
            absent.filter(|&place| design.place_groups.get(place) == Some(&group)).for_each(&mut visit);
        }
    }

    /// Its groups, with their indices.
    #[inline(always)]
    pub(crate) fn groups(&self) -> impl Iterator<Item = (usize, &Group)> {
        self.call.design().groups.iter().enumerate().filter(|(_, group)| self.covers(group.subsystem))
    }

    /// Whether its tight bounds are linear in the input. That is a constant if all subsystems are alike.
    #[inline(always)]
    pub fn is_linear(&self) -> bool {
        let linear = self.call.design().subsystems.iter().map(|subsystem| subsystem.linear);
        linear.clone().all(|linear| linear) || (linear.clone().any(|linear| linear) && self.subsystem().linear)
    }

    /// Whether the same goes for its bounds of h.
    #[inline(always)]
    pub(crate) fn holds_without_tube(&self) -> bool {
        self.is_linear() && !self.subsystem().hold_needs_tube
    }

    /// Pays for a kernel at the chosen places of a group, and unchooses those that cannot be paid for.
    /// Tells whether any are left.
    #[inline(always)]
    pub(crate) fn afford(&self, group: usize, cost: Cost, chosen: &mut [bool], work: &mut Work) -> bool {
        let design = self.call.design();
        let mut any = false;
        for (place, chosen) in chosen.iter_mut().enumerate() {
            if *chosen && (design.groups.len() == 1 || design.place_groups.get(place) == Some(&group)) {
                *chosen = work.spend(if any { cost.each } else { cost.shared.saturating_add(cost.each) });
                any |= *chosen;
            }
        }
        any
    }
}

/// Gives a stage a frame and a copy of its own, so that the stack holds one stage at a time and the code holds it once.
#[inline(never)]
pub fn apart<R>(stage: impl FnOnce() -> R) -> R {
    stage()
}
