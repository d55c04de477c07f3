//! What the runtime knows of a model besides its kernels.

use crate::arguments::Members;
use crate::number::ball::Ball;
use crate::work::{Budget, Cost};

/// Which condition a filter enforces.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Margin {
    /// Bounds that follow the chosen input.
    Tight,
    /// One bound for all inputs.
    Paper,
    /// ξ ≥ 0 at the estimate, which certifies nothing.
    None,
}

/// Inputs and barriers that are searched together. No barrier or limit feels an input of another subsystem.
#[derive(Clone, Copy, Debug, Default)]
pub struct Subsystem {
    /// Whether its tight bounds are linear in the input and need no tube.
    pub linear: bool,
    /// Whether they are linear once given a tube, and the tube of all inputs is nearly as good as each one's own.
    pub swept: bool,
    /// The tube of the states that its conditions feel.
    pub condition_tube: usize,
    /// The tube of the states that its barriers and their stages feel too.
    pub barrier_tube: usize,
    /// Whether the second-order bounds of h read that tube.
    pub hold_needs_tube: bool,
    /// What its search may spend.
    pub budget: Budget,
}

impl Subsystem {
    /// Whether its tight bounds are linear in the input, with or without a tube.
    pub fn is_solved_by_one_qp(&self) -> bool {
        self.linear || self.swept
    }
}

/// Barriers whose kernels run together: a subsystem's single ones, or one for each member of a family.
#[derive(Clone, Copy, Debug)]
pub struct Group {
    /// Its subsystem.
    pub subsystem: usize,
    /// Its members, if it is of a family.
    pub members: Option<Members>,
    /// The cost of the second-order bounds of ξ.
    pub second_order: Cost,
    /// The cost of those of h.
    pub hold: Cost,
}

/// Barriers of which any one will do, such as the faces of a box. They have consecutive places.
#[derive(Clone, Copy, Debug)]
pub struct Union {
    /// The first place.
    pub first: usize,
    /// How many alternatives there are.
    pub alternatives: usize,
    /// The places that each has: one, or one for each member of a family.
    pub capacity: usize,
}

/// States whose rates depend on no others, so that they have a reach tube of their own.
#[derive(Clone, Copy, Debug, Default)]
pub struct Closure {
    /// The range of `Design::tube_states` that lists them.
    pub states: [usize; 2],
    /// The cost of testing one guess at the tube.
    pub guess: u32,
    /// The same with linearised dynamics.
    pub linearised_guess: u32,
    /// The cost of going on from one piece of the tube to the next.
    pub next_piece: u32,
}

/// A model's data.
#[derive(Clone, Copy, Debug)]
pub struct Design<'a, T> {
    /// The condition to enforce.
    pub margin: Margin,
    /// U, rounded inward.
    pub input_box: &'a [[T; 2]],
    /// A ball around each side of U.
    pub input_hull: &'a [Ball<T>],
    /// U shrunk by the declared input error, rounded inward.
    pub declared_box: &'a [[T; 2]],
    /// An admissible input under the declared settings.
    pub fallback: &'a [T],
    /// The square root of the cost weight of each of the solver's variables.
    pub cost_scales: &'a [T],
    /// The same for a cost that weighs every input by its range.
    pub range_scales: &'a [T],
    /// Kernels bound ξ over a constant factor. For each place: that factor, rounded down and up.
    pub barrier_scales: &'a [[T; 2]],
    /// If no row has two inputs: each barrier's input, whose slope is then in column 1.
    pub axes: Option<&'a [usize]>,
    /// With `axes`, for each input: the range of places that holds all its barriers.
    pub spans: &'a [[usize; 2]],
    /// The independent parts.
    pub subsystems: &'a [Subsystem],
    /// The groups of barriers.
    pub groups: &'a [Group],
    /// The tubes. The last is of every state.
    pub tubes: &'a [Closure],
    /// The states of each tube, one list after another.
    pub tube_states: &'a [usize],
    /// Each input's subsystem.
    pub input_subsystems: &'a [usize],
    /// Each place's group.
    pub place_groups: &'a [usize],
    /// Places of which nothing is asked. Only the prover has any, when it takes a model apart.
    pub vacant_places: &'a [usize],
    /// The unions of barriers.
    pub unions: &'a [Union],
    /// For each place of a barrier, its entry in the outcome. It is empty if each is its own.
    pub entries: &'a [usize],
    /// How many places are of barriers. The others hold limits through the period, and are not in the outcome.
    pub barrier_places: usize,
    /// How many of the limits depend on the state or the parameters. They come first.
    pub varying_limits: usize,
    /// How many linear limits there are.
    pub limits: usize,
    /// Whether a Lyapunov row follows them.
    pub lyapunov: bool,
    /// What the QP may spend that shares that row among several subsystems.
    pub shared_lyapunov: u32,
    /// Whether there is a backup.
    pub backup: bool,
    /// Whether an input is judged by the manoeuvre that follows it. The listing then has the backups.
    pub has_horizon: bool,
    /// How many values a run holds for that: those that are latched, and `elapsed`.
    pub held: usize,
    /// What the QP may spend that moves a backup within the linear limits.
    pub backup_projection: u32,
    /// How many parts the kernel `ENSURES` has.
    pub ensures: usize,
    /// The rows of each part of the kernel `WATCH`, with every family full.
    pub watched: &'a [usize],
    /// The places of the barriers that no parameter can affect, and that are in no union.
    pub steady_places: &'a [usize],
    /// How many single parameters a call is given.
    pub singles: usize,
    /// The inputs whose `previous` values follow those.
    pub previous: &'a [usize],
    /// The least time between a run's samples, rounded down.
    pub shortest_period: T,
    /// The longest time from a sample until its input acts.
    pub delay: T,
    /// The declared period, rounded up.
    pub period: T,
    /// The declared state error on each axis, rounded up.
    pub state_error: &'a [T],
    /// The declared input error, likewise.
    pub input_error: &'a [T],
}

impl<T> Design<'_, T> {
    /// The input whose slope comes first in a place's rows.
    #[inline(always)]
    pub fn first_input(&self, place: usize) -> usize {
        self.axes.and_then(|axes| axes.get(place).copied()).unwrap_or(0)
    }

    /// Of so many rows of a QP, that of the first linear limit. The others follow it, and any Lyapunov row is the last.
    #[inline(always)]
    pub fn first_limit(&self, rows: usize) -> usize {
        rows.saturating_sub(self.limits + usize::from(self.lyapunov))
    }

    /// The places of each union's alternatives, for each member if it is of a family.
    #[inline(always)]
    pub fn each_union(&self) -> impl Iterator<Item = impl Iterator<Item = usize> + Clone + use<T>> {
        self.unions.iter().flat_map(|&Union { first, alternatives, capacity }| {
            (first..first + capacity).map(move |first| (0..alternatives).map(move |index| first + index * capacity))
        })
    }

    /// Whether `earlier` is less than all of U. Otherwise it holds whatever input comes next too.
    #[inline(always)]
    pub(crate) fn is_narrower(&self, earlier: &[Ball<T>]) -> bool
    where
        T: PartialEq,
    {
        earlier != self.input_hull
    }

    /// A place's entry in the outcome. That of a limit is past the end.
    #[inline(always)]
    pub(crate) fn entry(&self, place: usize) -> usize {
        if self.entries.is_empty() { place } else { self.entries.get(place).copied().unwrap_or(usize::MAX) }
    }
}
