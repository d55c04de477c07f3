//! The bound on a call's work.
//!
//! Each step of a search is paid for before it is taken, from an allowance that is fixed at compile time.
//! A step that cannot be paid for is left out, which can lose a certificate but never make one.
//! The unit is an estimate of one instruction on a Cortex-M4F.

/// What is left of an allowance.
#[derive(Clone, Copy, Debug)]
pub struct Work(pub u32);

impl Work {
    /// For steps whose number is bounded by other means.
    pub const UNMETERED: Self = Self(u32::MAX);

    /// Pays `cost` if that much is left.
    #[inline(always)]
    pub fn spend(&mut self, cost: u32) -> bool {
        let left = self.0.checked_sub(cost);
        self.0 = left.unwrap_or(self.0);
        left.is_some()
    }

    /// Takes out as much of `amount` as there is.
    #[inline(always)]
    pub fn set_aside(&mut self, amount: u32) -> u32 {
        let taken = amount.min(self.0);
        self.0 -= taken;
        taken
    }

    /// Puts more in.
    #[inline(always)]
    pub fn add(&mut self, more: u32) {
        self.0 = self.0.saturating_add(more);
    }
}

/// What a kernel of a group costs.
#[derive(Clone, Copy, Debug, Default)]
pub struct Cost {
    /// Once for the group.
    pub shared: u32,
    /// For each member of a family.
    pub each: u32,
}

/// The allowances and prices of one subsystem's search.
#[derive(Clone, Copy, Debug, Default)]
pub struct Budget {
    /// For the search from the nominal input.
    pub nominal: u32,
    /// For the search from the fallback, which gets this much whatever came before.
    pub anchor: u32,
    /// For dismissing the far members of a crowded family. It is 0 if there is none.
    pub dismissing: u32,
    /// For the paper's margin, besides what those leave.
    pub paper: u32,
    /// For the search on pieces of the tube, likewise.
    pub refining: u32,
    /// For trying the backup, besides what the searches leave.
    pub backup: u32,
    /// For showing h ≥ 0 through the period, besides what the searches leave.
    pub hold: u32,
    /// For the tube of the delay, which tells the alternatives of a union that the state is inside.
    pub waiting: u32,
    /// The price of trying an input, without its tube and its second-order bounds.
    pub trial: u32,
    /// The price of a lower bound of every condition on one piece of the tube.
    pub piece: u32,
    /// The price of the paper's φ, without its tube.
    pub phi: u32,
    /// The price of trying an input against a condition that is linear.
    pub linear_trial: u32,
    /// The typical price of trying an input, with its tube and its second-order bounds.
    pub full_trial: u32,
    /// What a QP should leave, so that its answer can be tried.
    pub after_problem: u32,
    /// The price of setting up a QP.
    pub problem: u32,
    /// The price of one of its iterations.
    pub iteration: u32,
    /// The price of enclosing every h over a tube.
    pub hold_enclosure: u32,
}

impl Budget {
    /// What a search that has only one stage may spend.
    #[inline(always)]
    pub fn whole_search(&self) -> Work {
        Work(self.nominal.saturating_add(self.anchor))
    }
}
