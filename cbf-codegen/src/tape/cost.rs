//! What a tape costs, as an estimate of its instructions on a Cortex-M4F. firmware/run.sh holds the estimates to the truth.

use super::{Binary, Step, Tape, Ternary, Unary};
use crate::runtime::Cost;

/// Handing over a bound, and a slope.
const STORES: [u32; 2] = [24, 4];

/// A reciprocal, which is the cheapest step that no polynomial has.
const CHEAPEST_FUNCTION: u32 = 70;

/// With its radius, and with its centre alone.
fn instructions(step: Step) -> [u32; 2] {
    use {Binary as B, Unary as U};
    match step {
        Step::Load(_) | Step::Constant { .. } => [2, 1],
        Step::Scaled(..) => [5, 2],
        Step::Padded(..) => [5, 0],
        Step::Power(_, exponent) | Step::PowerFloor(_, exponent) => [20 + 4 * exponent.ilog2(); 2],
        Step::Unary(operation, _) => match operation {
            U::Negated | U::Centre => [1, 1],
            U::Floor | U::Magnitude | U::RoughRoot => [5, 5],
            U::NonNegativeFloor => [10, 10],
            U::RootAbove => [20, 20],
            U::Abs | U::Sign => [45, 45],
            U::Clearance | U::Apart => [14, 14],
            U::PlainWrap => [30, 30],
            U::Wrap => [260, 260],
            U::Root => [420, 420],
            U::Recip => [CHEAPEST_FUNCTION; 2],
            U::ExpFloor => [120, 120],
            U::Call(function) => [function.price(); 2],
        },
        Step::Binary(operation, ..) => match operation {
            B::Plus | B::Minus => [3, 1],
            B::Times => [9, 2],
            B::CentredTimes | B::Requires | B::Spread => [5, 0],
            B::Larger | B::Aim => [14, 14],
            B::Hull => [26, 4],
            B::Within => [50, 50],
            B::TimesByCorners => [70, 70],
            B::RecipFrom => [70, 70],
            B::SqrtFrom | B::LnFrom => [200, 200],
            B::SoftMax => [420, 420],
            B::Otherwise | B::Adverse | B::Inside | B::Enlarged => [14, 14],
            B::Max => [170, 170],
            B::Direction => [420, 420],
            B::PlainAngle => [220, 220],
            B::Angle | B::Bearing => [1100, 1100],
        },
        Step::Ternary(operation, ..) => match operation {
            Ternary::Select => [50, 50],
            Ternary::Choose => [12, 12],
            Ternary::EvenPower | Ternary::OddPower => [1200, 1200],
        },
    }
}

impl Tape {
    /// Its cost, where only column 0 is a bound and the others are slopes.
    pub fn cost(&self) -> Cost {
        let mut needs_radius = vec![false; self.steps.len()];
        self.stores.iter().for_each(|store| needs_radius[store.step] |= store.column == 0);
        let (per_member, mut costs) = (self.per_member(), [0; 2]);
        for (place, &step) in self.steps.iter().enumerate().rev() {
            let [whole, centre] = instructions(step);
            let is_guess =
                matches!(step, Step::Unary(Unary::Centre | Unary::RoughRoot, _) | Step::Binary(Binary::Aim, ..));
            let reads_radius = !is_guess && (needs_radius[place] || whole == centre || !self.is_short());
            step.operands().for_each(|operand| needs_radius[operand] |= reads_radius);
            let is_shared = self.members.is_some() && self.is_short() && !per_member[place];
            costs[usize::from(!is_shared)] += if reads_radius { whole } else { centre };
        }
        let stores: u32 = self.stores.iter().map(|store| STORES[store.column.min(1)]).sum();
        match self.members {
            Some(_) => Cost { shared: costs[0], each: costs[1] + stores },
            None => Cost { shared: costs[1] + stores, each: 0 },
        }
    }

    /// Whether it divides by nothing and calls no function.
    pub fn is_polynomial(&self) -> bool {
        self.steps.iter().all(|&step| instructions(step)[0] < CHEAPEST_FUNCTION)
    }

    /// Its cost with `count` members of any family.
    pub fn cost_with(&self, count: usize) -> u32 {
        let Cost { shared, each } = self.cost();
        shared.saturating_add(
            each.saturating_mul(self.members.map_or(0, |(members, _)| members.capacity.min(count)) as u32),
        )
    }
}
