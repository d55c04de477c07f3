//! What each step of a search costs, and what a call may spend. The runtime's `work` has the unit.

use super::design::Data;
use crate::algebra::Precision;
use crate::runtime::{Budget, Margin, ROWS_PER_BARRIER, kernel};
use crate::tape::Tape;

/// What a whole call may spend: about 0.15 ms on a Crazyflie for a polynomial model of up to two states, else 0.4 ms.
const ALLOWANCES: [u32; 2] = [19_500, 49_000];
/// A model for which that buys fewer typical trials gets the price of this many. With fewer, answers stop short.
const TYPICAL_TRIALS: u32 = 6;
/// The fewest for which a small model keeps to the first allowance. Its bounds converge in a step or two.
const FEWEST_IF_SMALL: f64 = 1.25;
/// The fewest for which it, or a model with a family, keeps to the second. Most trials have fewer members near.
const FEWEST_IF_LEAN: f64 = 2.3;
/// With fewer typical trials than this, nothing is set aside for the second-order bounds of h.
const LEAN_TRIALS: u32 = 4;
/// The share of a search's allowance that is kept for the anchor.
const ANCHOR_SHARE: f64 = 0.55;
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
            [data.states(), data.inputs(), data.barriers(), data.rows(), data.width].map(count);
        let choosing = if data.unions.is_empty() { 0 } else { (70 + 30 * width) * places };
        let judging = 80
            + choosing
            + self.tape(kernel::SIDE_ROWS, subsystem).cost_with(0)
            + 15 * inputs
            + (85 + 20 * width) * places;
        let tube = 40 + 20 * states;
        let linear = match data.margin {
            Margin::Tight if data.subsystems[subsystem].is_solved_by_one_qp() => self.all(kernel::TIGHT, subsystem),
            _ => self.all(kernel::ACTUATED, subsystem),
        };
        let (problem, iteration) = match data.axes {
            Some(_) => (60 + 50 * inputs + 22 * count(ROWS_PER_BARRIER) * places, 0),
            None => (150 + 50 * width + (12 + 6 * width) * rows, 60 + 50 * width * width + (8 + 3 * width) * rows),
        };
        Budget {
            trial: judging + tube + self.all(kernel::ENCLOSURE, subsystem) + 45 * places + 40,
            piece: self.all(kernel::FLOOR, subsystem) + 20 * places,
            phi: tube + self.all(kernel::PHI, subsystem) + 6 * rows,
            linear_trial: judging + linear,
            problem,
            iteration,
            hold_enclosure: tube + self.all(kernel::HOLD_ENCLOSURE, subsystem) + 15 * places,
            ..Budget::default()
        }
    }

    /// What a search under a linear condition needs, with rounding and with a conflict to settle.
    fn linear_search(&self, steps: &Budget) -> u32 {
        4 * steps.linear_trial + 2 * steps.problem + 6 * (2 + count(self.data.width)) * steps.iteration
    }

    /// Those that the model may have, least first, each with the fewest typical trials that it must buy.
    fn allowances(&self) -> impl Iterator<Item = (u32, f64)> {
        let mut tapes =
            [kernel::DYNAMICS, kernel::LEVEL].into_iter().flat_map(|kernel| &self.tapes[usize::from(kernel)]);
        let is_small = self.data.states() <= 2 && tapes.all(Tape::is_polynomial);
        let has_family = self.data.groups.iter().any(|group| group.members.is_some());
        let fewest = if is_small || has_family { FEWEST_IF_LEAN } else { TYPICAL_TRIALS.into() };
        is_small.then_some((ALLOWANCES[0], FEWEST_IF_SMALL)).into_iter().chain([(ALLOWANCES[1], fewest)])
    }

    fn needs(&self, index: usize) -> Needs {
        let (subsystem, steps) = (self.data.subsystems[index], self.steps(index));
        let near = |capacity: usize| capacity.div_ceil(MEMBERS_PER_NEAR_ONE);
        let guesses = |kernel, tube: usize| {
            let [first, end] = self.data.tubes[tube].states;
            self.guess(kernel, tube) * (2 + count(end - first) / 2)
        };
        let is_curved = self.data.margin == Margin::Tight && !subsystem.is_solved_by_one_qp();
        let (has_delay, tube) = (self.data.delay > 0.0, subsystem.condition_tube);
        let paper = self.linear_search(&steps) + steps.phi + 8 * guesses(kernel::LINEARISED_RATE, tube);
        let proposal = steps.problem + (1 + count(self.data.width)) * steps.iteration;
        let once = steps.phi + guesses(kernel::LINEARISED_RATE, tube) + 2 * steps.linear_trial + proposal;
        let mut welcome = 0;
        let (fixed, trial) = match self.data.margin {
            _ if is_curved => {
                let bounds = guesses(kernel::RATE, tube) + self.barriers(kernel::TIGHT_DECLARED, index, near);
                (u32::from(has_delay) * guesses(kernel::RATE, tube), steps.trial + bounds + proposal)
            }
            Margin::Tight if subsystem.swept => {
                let least = 3 * steps.linear_trial + steps.problem + 2 * (2 + count(self.data.width)) * steps.iteration;
                // A search that fails leaves two of its trials for the paper's margin.
                welcome = self.linear_search(&steps) - least + u32::from(has_delay) * (once - steps.linear_trial);
                (least + 2 * guesses(kernel::RATE, tube), 0)
            }
            Margin::Tight if has_delay => (self.linear_search(&steps) + paper, 0),
            Margin::Paper => (paper, self.linear_search(&steps) / TYPICAL_TRIALS),
            Margin::Tight | Margin::None => (self.linear_search(&steps), 0),
        };
        let hold = steps.hold_enclosure + (1 + u32::from(has_delay)) * guesses(kernel::RATE, subsystem.barrier_tube);
        let second_order_hold = self.barriers(kernel::HOLD_DECLARED, index, near);
        let (hold, optional) = if subsystem.linear { (hold + second_order_hold, 0) } else { (hold, second_order_hold) };
        let least_anchor = 2 * (steps.trial + guesses(kernel::RATE, tube)) + proposal + 2 * steps.iteration;
        let has_unions = !self.data.unions.is_empty();
        let outside = self.all(kernel::LEVEL, index)
            + self.barriers(kernel::DEPTH, index, if has_unions { |_| EVERY } else { |_| 1 });
        let waiting = u32::from(has_unions && has_delay) * 2 * guesses(kernel::RATE, subsystem.barrier_tube);
        let roles =
            u32::from(has_unions) * (self.all(kernel::SIDES, index) + 120 * count(self.data.barriers())) + waiting;
        // Limits that vary can leave the search with no admissible input, and then a QP finds the nearest.
        let restoring = u32::from(self.data.varying_limits > 0) * self.linear_search(&steps);
        let unmetered = outside + roles + restoring + 30 * count(self.data.states()) + 12 * count(self.data.rows());
        // Over a delay the paper's margin is often the better one, so it must not be crowded out.
        let paper = if has_delay && is_curved { once } else { 0 };
        let after_problem = if is_curved { steps.trial + guesses(kernel::RATE, tube) } else { steps.linear_trial };
        let backup = match self.data.margin {
            _ if !self.data.backup => 0,
            _ if is_curved => fixed + trial - proposal,
            Margin::Paper => once - proposal - steps.linear_trial,
            // A search by one QP that fails leaves enough for this trial.
            _ => 0,
        };
        let is_crowded = is_curved && self.all(kernel::ANY_INPUT, index) > 0;
        let dismissing = u32::from(is_crowded) * 2 * guesses(kernel::RATE, tube);
        let unmetered = unmetered + u32::from(is_crowded) * (dismissing + self.all(kernel::ANY_INPUT, index));
        Needs {
            steps: Budget {
                paper,
                dismissing,
                backup,
                hold,
                waiting,
                full_trial: trial.saturating_sub(proposal),
                after_problem,
                ..steps
            },
            fixed,
            trial,
            least_anchor,
            optional,
            welcome,
            unmetered,
        }
    }
}

/// What one subsystem's search needs.
struct Needs {
    steps: Budget,
    /// However many inputs it tries.
    fixed: u32,
    /// For each input that it tries, typically. More is of no use if this is 0.
    trial: u32,
    /// For two cheap trials and the QP between them, without which best effort could be to do nothing.
    least_anchor: u32,
    /// For the second-order bounds of h, which can make do with what the search leaves.
    optional: u32,
    /// For a fourth trial and the paper's margin, which a search by one QP seldom needs.
    welcome: u32,
    /// For the steps that it always takes.
    unmetered: u32,
}

/// Fills in every price and allowance, and the bound on a whole call.
pub(super) fn price(data: &mut Data, tapes: &[Vec<Tape>], precision: Precision) {
    let (bare, factor) = (data.clone(), if precision == Precision::F64 { DOUBLE } else { 1 });
    let prices = Prices { tapes, data: &bare };
    for (tube, closure) in data.tubes.iter_mut().enumerate() {
        (closure.guess, closure.linearised_guess) =
            (prices.guess(kernel::RATE, tube), prices.guess(kernel::LINEARISED_RATE, tube));
        closure.next_piece = 120 * count(closure.states[1] - closure.states[0]);
    }
    for (part, group) in data.groups.iter_mut().enumerate() {
        // The kernels for settings given at run time are longer, but must get as far.
        (group.second_order, group.hold) =
            (prices.tape(kernel::TIGHT_DECLARED, part).cost(), prices.tape(kernel::HOLD_DECLARED, part).cost());
    }
    let needs: Vec<Needs> = (0..bare.subsystems.len()).map(|index| prices.needs(index)).collect();
    let sum = |part: &dyn Fn(&Needs) -> u32| needs.iter().map(part).fold(0, u32::saturating_add);
    if bare.lyapunov && needs.len() > 1 {
        data.shared_lyapunov = factor.saturating_mul(sum(&|needs| prices.linear_search(&needs.steps)));
    }
    if bare.backup && bare.limits > 0 {
        data.backup_projection = sum(&|needs| prices.linear_search(&needs.steps));
    }
    let backup = u32::from(bare.backup) * (prices.tape(kernel::BACKUP, 0).cost_with(0) + 100 * count(needs.len()));
    let unmetered = (300 + 10 * count(bare.states()) + 50 * count(bare.barriers()) + backup)
        .saturating_add(sum(&|needs| needs.unmetered))
        .saturating_add(data.backup_projection.saturating_mul(1 + count(needs.len())));
    let committed = sum(&|needs| needs.fixed.saturating_add(needs.steps.hold + needs.steps.paper + needs.steps.backup))
        .saturating_add(unmetered);
    let (trial, optional) = (sum(&|needs| needs.trial).max(1), sum(&|needs| needs.optional + needs.welcome));
    let fitting = prices.allowances().find_map(|(allowance, fewest)| {
        let room = allowance.saturating_sub(committed.saturating_add(data.shared_lyapunov / factor));
        let set_aside = room.saturating_sub(trial.saturating_mul(LEAN_TRIALS)).min(optional);
        let trials = f64::from(room - set_aside) / f64::from(trial);
        // A search by one QP has no typical trials to buy.
        (trials >= fewest || (trial == 1 && room > 0))
            .then_some((trials, f64::from(set_aside) / f64::from(optional.max(1))))
    });
    let (trials, optional_share) = fitting.unwrap_or((TYPICAL_TRIALS.into(), 1.0));
    data.most_work = unmetered.saturating_add(data.shared_lyapunov);
    for (subsystem, needs) in data.subsystems.iter_mut().zip(&needs) {
        let search = trials * f64::from(needs.trial);
        let for_anchor = f64::from(needs.least_anchor).clamp(ANCHOR_SHARE * search, 0.7 * search);
        let [nominal, anchor, paper, backup, hold] = [
            search - for_anchor,
            for_anchor + f64::from(needs.fixed) + optional_share * f64::from(needs.welcome),
            f64::from(needs.steps.paper),
            f64::from(needs.steps.backup),
            f64::from(needs.steps.hold) + optional_share * f64::from(needs.optional),
        ]
        .map(|work| (work as u32).saturating_mul(factor));
        let can_refine = precision == Precision::F64 && bare.margin == Margin::Tight;
        let refining = if can_refine { nominal.saturating_mul(DOUBLE / 2) } else { 0 };
        subsystem.budget = Budget { nominal, anchor, paper, refining, backup, hold, ..needs.steps };
        data.most_work =
            [nominal, anchor, paper, refining, backup, hold].into_iter().fold(data.most_work, u32::saturating_add);
    }
}
