//! What each step of a search costs, and what a call may spend. The runtime's `work` has the unit.

use super::design::Data;
use crate::algebra::Precision;
use crate::runtime::{Budget, Margin, ROWS_PER_BARRIER, kernel};
use crate::tape::Tape;

/// A search may always spend this much, which is a tenth of a millisecond on a Crazyflie.
const LEAST: u32 = 17_000;
/// A larger model may spend the price of this many typical trials.
const TYPICAL_TRIALS: u32 = 5;
/// Single precision is for microcontrollers, where the worst call must fit a period. Double gets this many times more.
const DOUBLE: u32 = 8;
/// A typical trial has second-order bounds for one in this many members of a family.
const MEMBERS_PER_NEAR_ONE: usize = 8;
const EVERY: usize = usize::MAX;

struct Prices<'a> {
    tapes: &'a [Vec<Tape>],
    data: &'a Data,
}

fn count(number: usize) -> u32 {
    u32::try_from(number).unwrap_or(u32::MAX)
}

impl Prices<'_> {
    fn tape(&self, kernel: u8, part: usize) -> &Tape {
        &self.tapes[usize::from(kernel)][part]
    }

    /// A kernel on all of a subsystem's groups, with as many members as `members` gives for a family's capacity.
    fn barriers(&self, kernel: u8, subsystem: usize, members: fn(usize) -> usize) -> u32 {
        let own = self.data.groups.iter().enumerate().filter(|(_, group)| group.subsystem == subsystem);
        own.map(|(part, group)| self.tape(kernel, part).cost_with(members(group.members.map_or(0, |own| own.capacity))))
            .sum()
    }

    fn all(&self, kernel: u8, subsystem: usize) -> u32 {
        self.barriers(kernel, subsystem, |_| EVERY)
    }

    fn guess(&self, kernel: u8, tube: usize) -> u32 {
        let [first, end] = self.data.tubes[tube].states;
        40 + self.tape(kernel, tube).cost_with(0) + 50 * count(end - first)
    }

    /// The prices of a subsystem's steps, with no allowance yet.
    fn steps(&self, subsystem: usize) -> Budget {
        let data = self.data;
        let [states, inputs, places, rows, width] =
            [data.states(), data.inputs(), data.barriers(), data.rows(), data.width()].map(count);
        let judging =
            80 + self.tape(kernel::SIDE_ROWS, subsystem).cost_with(0) + 15 * inputs + (50 + 15 * width) * places;
        let tube = 40 + 20 * states;
        let affine = match data.margin {
            Margin::Tight if data.subsystems[subsystem].affine => self.all(kernel::TIGHT, subsystem),
            _ => self.all(kernel::ACTUATED, subsystem),
        };
        let (problem, iteration) = match data.axes {
            Some(_) => (60 + 50 * inputs + 22 * count(ROWS_PER_BARRIER) * places, 0),
            None => (150 + 50 * width + (12 + 6 * width) * rows, 60 + 50 * width * width + (8 + 3 * width) * rows),
        };
        Budget {
            trial: judging + tube + self.all(kernel::ENCLOSURE, subsystem) + 30 * places,
            piece: self.all(kernel::FLOOR, subsystem) + 40 * states,
            phi: tube + self.all(kernel::PHI, subsystem) + 6 * rows,
            affine_trial: judging + affine,
            problem,
            iteration,
            hold_enclosure: tube + self.all(kernel::HOLD_ENCLOSURE, subsystem) + 15 * places,
            ..Budget::default()
        }
    }

    /// What a search under an affine condition needs, with rounding and with a conflict to settle.
    fn affine_search(&self, steps: &Budget) -> u32 {
        3 * steps.affine_trial + 2 * steps.problem + 6 * (2 + count(self.data.width())) * steps.iteration
    }

    fn budget(&self, index: usize, factor: u32) -> Budget {
        let (subsystem, steps) = (self.data.subsystems[index], self.steps(index));
        let near = |capacity: usize| capacity.div_ceil(MEMBERS_PER_NEAR_ONE);
        let guesses = |kernel, tube: usize| {
            let [first, end] = self.data.tubes[tube].states;
            let phases = if kernel == kernel::RATE && self.data.delay > 0.0 { 2 } else { 1 };
            phases * self.guess(kernel, tube) * (2 + count(end - first) / 2)
        };
        let needed = match self.data.margin {
            Margin::Tight if !subsystem.affine => {
                let bounds = guesses(kernel::RATE, subsystem.condition_tube)
                    + self.barriers(kernel::TIGHT_DECLARED, index, near);
                TYPICAL_TRIALS
                    * (steps.trial + bounds + steps.problem + (1 + count(self.data.width())) * steps.iteration)
            }
            Margin::Paper => {
                self.affine_search(&steps) + steps.phi + 8 * guesses(kernel::LINEARISED_RATE, subsystem.condition_tube)
            }
            Margin::Tight | Margin::None => self.affine_search(&steps),
        };
        let hold = steps.hold_enclosure
            + guesses(kernel::RATE, subsystem.barrier_tube)
            + self.barriers(kernel::HOLD, index, near);
        let search =
            needed.max((LEAST / count(self.data.subsystems.len())).saturating_sub(hold)).saturating_mul(factor);
        Budget { nominal: search / 2, anchor: search / 2, hold: hold.saturating_mul(factor), ..steps }
    }
}

/// Fills in every price and allowance, and the bound on a whole call.
pub(super) fn price(data: &mut Data, tapes: &[Vec<Tape>], precision: Precision) {
    let (bare, factor) = (data.clone(), if precision == Precision::F64 { DOUBLE } else { 1 });
    let prices = Prices { tapes, data: &bare };
    for (tube, closure) in data.tubes.iter_mut().enumerate() {
        (closure.guess, closure.linearised_guess) =
            (prices.guess(kernel::RATE, tube), prices.guess(kernel::LINEARISED_RATE, tube));
    }
    for (part, group) in data.groups.iter_mut().enumerate() {
        // The kernels for settings given at run time are longer, but must get as far.
        (group.second_order, group.hold) =
            (prices.tape(kernel::TIGHT_DECLARED, part).cost(), prices.tape(kernel::HOLD_DECLARED, part).cost());
    }
    let mut total = 200 + 10 * count(bare.states()) + 40 * count(bare.barriers());
    for (index, subsystem) in data.subsystems.iter_mut().enumerate() {
        subsystem.budget = prices.budget(index, factor);
        let Budget { nominal, anchor, hold, .. } = subsystem.budget;
        let outside = prices.all(kernel::LEVEL, index) + prices.barriers(kernel::DEPTH, index, |_| 1);
        total = [nominal, anchor, hold, outside, 10 * count(bare.rows())].into_iter().fold(total, u32::saturating_add);
    }
    if bare.lyapunov && bare.subsystems.len() > 1 {
        let searches = (0..bare.subsystems.len()).map(|index| prices.affine_search(&prices.steps(index)));
        data.shared_lyapunov = searches.fold(0, u32::saturating_add);
    }
    data.most_work = total.saturating_add(data.shared_lyapunov);
}
