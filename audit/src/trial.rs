//! Puts a filter's answers before the adversary.

use std::ops::AddAssign;

use fastrand::Rng;

use crate::adversary::{Adversary, Quantity};
use crate::system::{Case, System};

/// What a filter says of its input.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Claim {
    /// ξ ≥ 0 through the period.
    Condition,
    /// h ≥ 0 through the period.
    Barrier,
    /// Only that the input is admissible.
    Nothing,
}

/// A filter's answer to one case.
#[derive(Clone, Debug)]
pub struct Verdict {
    /// The input that it chose.
    pub input: Vec<f64>,
    /// What it says of that input.
    pub claim: Claim,
    /// Whether it admits the estimate as a start.
    pub admitted: bool,
}

/// The result of many cases.
#[derive(Clone, Debug, Default)]
pub struct Tally {
    /// Calls that were judged.
    pub calls: usize,
    /// Claims that ξ ≥ 0.
    pub certified: usize,
    /// Those for which the filter changed the input, so that they lie on the constraint's edge.
    pub on_edge: usize,
    /// Claims that h ≥ 0.
    pub safe_for_period: usize,
    /// Starts that were admitted and judged.
    pub admitted: usize,
    /// Each false claim, described.
    pub faults: Vec<String>,
}

impl AddAssign for Tally {
    fn add_assign(&mut self, other: Self) {
        self.calls += other.calls;
        self.certified += other.certified;
        self.on_edge += other.on_edge;
        self.safe_for_period += other.safe_for_period;
        self.admitted += other.admitted;
        self.faults.extend(other.faults);
    }
}

/// Judges about `cases` answers. Most random cases are far from any edge, where a fault would
/// hide, so those are thinned, and some are bisected to where the filter's verdict changes.
pub fn trial(system: &System, seed: u64, cases: usize, filter: impl Fn(&Case, &[f64]) -> Verdict) -> Tally {
    let (mut rng, mut tally) = (Rng::with_seed(seed), Tally::default());
    for _ in 0..20 * cases {
        let (mut case, nominal) = (system.sample(&mut rng), system.sample_input(&mut rng));
        let mut verdict = filter(&case, &nominal);
        let mut near_edge = verdict.input != nominal && verdict.claim == Claim::Condition;
        let by_admission = rng.bool();
        if rng.u8(..8) == 0 {
            let key = |verdict: &Verdict| if by_admission { verdict.admitted } else { verdict.claim != Claim::Nothing };
            let mut outside = Case { estimate: system.sample(&mut rng).estimate, ..case.clone() };
            if key(&verdict) && !key(&filter(&outside, &nominal)) {
                for _ in 0..16 {
                    let halfway =
                        case.estimate.iter().zip(&outside.estimate).map(|(a, b)| system.representable(a.midpoint(*b)));
                    let middle = Case { estimate: halfway.collect(), ..case.clone() };
                    let end = if key(&filter(&middle, &nominal)) { &mut case } else { &mut outside };
                    *end = middle;
                }
                (verdict, near_edge) = (filter(&case, &nominal), true);
            }
        }
        if near_edge || rng.u8(..16) == 0 {
            judge(system, &case, &nominal, &verdict, by_admission, &mut rng, &mut tally);
        }
        if tally.calls == cases || tally.faults.len() >= 5 {
            break;
        }
    }
    tally
}

fn judge(
    system: &System,
    case: &Case,
    nominal: &[f64],
    verdict: &Verdict,
    start_too: bool,
    rng: &mut Rng,
    tally: &mut Tally,
) {
    let quantities = [
        (Quantity::Condition, verdict.claim == Claim::Condition, &mut tally.certified),
        (Quantity::Barrier, verdict.claim == Claim::Barrier, &mut tally.safe_for_period),
        (Quantity::Start, verdict.admitted && start_too, &mut tally.admitted),
    ];
    let (mut chains, mut limits) = (0, 0);
    let more = [
        (Quantity::Chain, verdict.claim == Claim::Condition && system.has_kinks, &mut chains),
        (
            Quantity::Limits,
            verdict.claim != Claim::Nothing && !system.varying_room(&case.estimate, nominal, case).is_empty(),
            &mut limits,
        ),
    ];
    for (quantity, _, count) in quantities.into_iter().chain(more).filter(|&(_, claimed, _)| claimed) {
        *count += 1;
        if let Some((barrier, value)) = Adversary::new(system, case, &verdict.input, quantity).violation(rng) {
            tally.faults.push(format!(
                "{quantity:?} of barrier {barrier} reaches {value:e} in {case:?} with nominal {nominal:?}: {verdict:?}"
            ));
        }
    }
    if !system.is_admissible(&verdict.input) || system.wastes_room(&verdict.input, case) {
        tally.faults.push(format!("the input is not admissible in {case:?} with nominal {nominal:?}: {verdict:?}"));
    }
    tally.calls += 1;
    tally.on_edge += usize::from(verdict.claim == Claim::Condition && verdict.input != nominal);
}
