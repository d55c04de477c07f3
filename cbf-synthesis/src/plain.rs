//! The constraints themselves as barriers, with a backup that stands still or brakes. That suits systems with little drift,
//! of any size, and it is the only way for a family, whose members no backup can read.

use crate::draft::{Draft, Entry, backup_text};
use crate::judge::{Judge, Ruling};
use crate::law::Rest;
use crate::numbers::{Matrix, rounded};

/// Each γ that is tried, over the period.
const GAMMAS: [f64; 5] = [0.1, 0.04, 0.02, 0.01, 0.004];

/// Feedback from the driven states alone, which takes this share of their speed away in each period.
fn brake(judge: &Judge, rest: &Rest) -> Option<Vec<(usize, String)>> {
    const SHARE: f64 = 0.3;
    let part = judge.part;
    let push = rest.linear.by_input.rows(0, part.states);
    let gram = push.tr_mul(&push) + Matrix::identity(part.inputs.len(), part.inputs.len()) * 1e-9;
    let gain = gram.cholesky()?.solve(&push.transpose()) * (-SHARE / (part.period + part.delay));
    Some(backup_text(part, &rest.law(&gain)))
}

pub fn search(judge: &mut Judge, rest: &Rest) {
    let (problem, part) = (judge.problem, judge.part);
    let demands: Vec<_> = problem.demands.iter().filter(|demand| part.has(demand)).collect();
    if demands.len() > judge.most_barriers {
        return;
    }
    for backup in [Some(Vec::new()), brake(judge, rest)].into_iter().flatten() {
        for gamma in GAMMAS.map(|share| rounded(share / (part.period + part.delay), 2)) {
            let barriers = demands.iter().map(|demand| Entry {
                stem: demand.name.clone(),
                is_exact: true,
                formula: demand.formula.clone(),
                poles: vec![gamma],
            });
            let draft =
                Draft { barriers: barriers.collect(), backup: backup.clone(), constants: Vec::new(), edge: Vec::new() };
            match judge.rule_briefly(draft) {
                Ruling::Refused => return,
                Ruling::Accepted | Ruling::NoGain => break,
                Ruling::SentBack { .. } => {}
            }
        }
    }
}
