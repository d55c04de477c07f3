//! The tables of a model with a `horizon`. Every range is a first index and an end, in a list of its [`super::super::Listing`].

use crate::affine::listing::{BarrierRoutines, Routine};
use crate::affine::zonotope::Layout;

/// The most states in a model with a `horizon`.
pub const MOST_STATES: usize = 48;

/// What all backups share.
#[derive(Clone, Copy, Debug, Default)]
pub struct Manoeuvres {
    /// How many steps cover the delay, how many the period after it, and how many the rest of the horizon.
    pub steps: [usize; 3],
    /// The length of each of those last.
    pub step: f32,
    /// How many of those may be taken as one, far from danger.
    pub stride: usize,
    /// The most earlier steps in which the acting input can have been sampled.
    pub window: usize,
    /// The zonotope's columns.
    pub layout: Layout,
    /// The range of `indices` that has the inputs, disturbances and parameters that are its signals, as symbols.
    pub signals: [usize; 2],
    /// The range of `indices` that has the single parameters which can affect a backup, its end or a limit.
    pub felt: [usize; 2],
    /// The most nodes that one backup watches.
    pub watched: usize,
    /// How many rows are kept.
    pub rows: usize,
    /// The values that are latched. They are the last single parameters, but for `elapsed`.
    pub latch: Routine,
    /// If the last parameter is `elapsed`: how many times as fast as the true time it can run. Otherwise 0.
    pub haste: f32,
    /// The value at which `elapsed` stops.
    pub horizon: f32,
    /// The entries of `rest` or `stopped`, with a place each.
    pub entries: BarrierRoutines,
    /// How many there are.
    pub entry_count: usize,
    /// Whether those are of `stopped`, after which no constraint need hold.
    pub is_passive: bool,
    /// The largest estimate of an angle for which one turn has stood for all in the proof of an end.
    pub largest_angle: f32,
    /// Whether the model has `assume` or `sphere`.
    pub has_assumptions: bool,
    /// Whether any parameter moves.
    pub has_motion: bool,
    /// Whether the state error is a 2-norm ball.
    pub is_ball: bool,
    /// The share of a constraint's margin that one step should use up, at most. No claim rests on it.
    pub softness: f32,
    /// In `numbers`: that of each place, unless they are all the same.
    pub softnesses: [usize; 2],
    /// Whether a narrower box of inputs gives a much closer tube: at any state, and where nothing passes. Nor does any on these.
    pub is_curved: bool,
    /// See `is_curved`.
    pub is_strong: bool,
    /// How many sums of inputs are watched. It is 0 unless a state's factor in a rate holds several inputs, as with two rotors. Nor on this.
    pub mixtures: usize,
    /// Whether what the estimate's error and its age do to the inputs is summed for each rate, and not kept for each input. Nor on this.
    pub pools_inputs: bool,
    /// The price of one guess at a step, and of bounding one place in forms.
    pub prices: [u32; 2],
}

impl Manoeuvres {
    /// The most values that a tube watches, with the commands and the sums of inputs.
    pub fn most_watches(&self, inputs: usize) -> usize {
        self.watched + inputs + self.mixtures
    }
}

/// One backup.
#[derive(Clone, Copy, Debug, Default)]
pub struct Backup {
    /// Its commands, before they are clamped.
    pub routine: Routine,
    /// The range of `indices` that has the nodes of it whose ranges are taken from the zonotope, in order.
    pub watched: [usize; 2],
    /// The range of `indices` that has pairs of a state and the one input that drives it, whose command reads that state.
    pub braked: [usize; 2],
    /// The range of `numbers` that has the two ends that each command is clamped to.
    pub clamps: [usize; 2],
    /// Where it ends.
    pub end: End,
}

/// When a manoeuvre is over. The compiler proves that the backup then keeps `rest` or `stopped` for ever.
#[derive(Clone, Copy, Debug, Default)]
pub struct End {
    /// Whether that proof was found.
    pub is_proved: bool,
    /// The first step that counts.
    pub earliest: usize,
    /// For how many steps in a row the tube must meet the conditions below.
    pub dwell: usize,
    /// For how many more the constraints must hold.
    pub settle: usize,
    /// Whether, from anywhere in `stopped`, the backup keeps that whatever input came before.
    pub is_closed: bool,
    /// In `indices`: for each state, the single parameter from which it is measured, or `NOWHERE`.
    pub anchors: [usize; 2],
    /// In `numbers`: for each state, the centre of two boxes and their radii. The tube must be in the first, and the state then
    /// stays in the second.
    pub boxes: [usize; 2],
    /// In `numbers`: rows with an entry for each state. Each times the distance from that centre must be within ±1.
    pub faces: [usize; 2],
    /// In `numbers`: the least that each entry may be. −∞ asks nothing.
    pub levels: [usize; 2],
    /// In `numbers`: the ends between which the proof covers each single parameter.
    pub covered: [usize; 2],
    /// In `numbers`: for each single parameter and then each field, a ball around all its later values.
    /// The radius is negative for one that stands still.
    pub later: [usize; 2],
    /// In `indices`: the angles for which one turn has stood for all.
    pub turning: [usize; 2],
    /// In `indices`: the first places of the constraints that the proof itself shows to hold.
    pub settled: [usize; 2],
}
