//! Flat barriers: the polytope of an affine law, with the law and the poles tuned for its volume.

mod condition;
mod cuts;
mod facets;
mod tuning;

use std::time::Instant;

use fastrand::Rng;

use crate::draft::{Draft, Entry, affine_text, backup_text};
use crate::evolution::maximise;
use crate::judge::{Judge, Ruling};
use crate::law::{Law, Rest};
use crate::numbers::{Affine, Vector, after, best, normal};
use crate::part::Part;
use cuts::{Cutter, FASTEST, Plan, Setting};
use facets::Facets;
use tuning::{CROWDED, Genes, Rays, Tuner};

/// What each condition has to spare at first, for linear dynamics and for others.
const SLACKS: [f64; 2] = [3e-4, 2e-3];
/// The work of the tuning, for each state squared.
const ALLOWANCE: f64 = 6e7;
/// With less than the usual effort or caution, a polytope has no more barriers than this.
const FEW_BARRIERS: usize = 60;

fn draft(part: &Part, plan: &Plan, facets: &Facets, rng: &mut Rng) -> Draft {
    let entry = |barrier: &facets::Barrier| {
        let root = barrier.root.map(|root| &part.constraints[root]);
        Entry {
            stem: root.map_or("limit".into(), |root| root.name.clone()),
            is_exact: barrier.is_exact,
            formula: root
                .filter(|_| barrier.is_exact)
                .map_or_else(|| affine_text(part, &barrier.stages[0]), |root| root.formula.clone()),
            poles: barrier.poles.clone(),
        }
    };
    let mut vertex =
        || Some(facets.least(&Affine { constant: 0.0, slopes: normal(rng, part.axes.len()) }, f64::INFINITY)?.point);
    let mut edge: Vec<Vector> = (0..600).filter_map(|_| vertex()).collect();
    edge.extend(edge.windows(2).map(|pair| pair[0].lerp(&pair[1], rng.f64().powi(2))).collect::<Vec<_>>());
    Draft {
        constants: Vec::new(),
        barriers: facets.alive().map(entry).collect(),
        backup: backup_text(part, &plan.law),
        edge,
    }
}

/// Builds a plan with care and submits it, with more slack each time that it is sent back. It tells whether it passed.
fn submit(judge: &mut Judge, mut setting: Setting, plan: &Plan, rng: &mut Rng) -> bool {
    let part = setting.part;
    setting.probes.extend((0..12 * part.axes.len()).map(|_| part.random_point(rng)));
    for round in 0..6 {
        let mut cutter = Cutter::new(&setting, plan);
        if cutter.run().is_none() || cutter.facets.alive().count() > setting.most_barriers {
            return false;
        }
        if round < 2 {
            cutter.quicken();
        }
        let proved = judge.proved.len();
        let Ruling::SentBack { points, is_slow } = judge.rule(draft(part, plan, &cutter.facets, rng)) else {
            return true;
        };
        if setting.caution < 1.0 && judge.proved.len() > proved {
            // Its share does not tell how well it is tuned, so it takes the place of those before it.
            judge.proved.drain(..proved);
            return true;
        }
        setting.slack *= if is_slow || part.is_linear { 2.5 } else { 1.5 };
        setting.probes.extend(points.into_iter().take(20).map(|doubt| doubt.point));
    }
    false
}

#[derive(Clone, Copy)]
pub struct Aim {
    /// A share of the usual tuning.
    pub effort: f64,
    /// As in a [`Setting`].
    pub caution: f64,
    pub deadline: Instant,
}

/// Submits the best polytopes that it finds. It returns the best law.
pub fn search(judge: &mut Judge, rest: &Rest, Aim { effort, caution, deadline }: Aim, rng: &mut Rng) -> Option<Law> {
    let part = judge.part;
    let most_barriers = judge.most_barriers.min(if effort < 1.0 || caution < 1.0 { FEW_BARRIERS } else { usize::MAX });
    let (genes, rays) = (Genes { part, rest }, Rays::new(part, &rest.point, rng));
    let is_flat = part.is_linear && part.constraints.iter().all(|constraint| constraint.is_affine);
    let others = (0..if is_flat { 0 } else { 2 * part.axes.len() }).map(|_| part.random_point(rng));
    let probes: Vec<Vector> = [rest.point.clone()].into_iter().chain(others).collect();
    let slack = SLACKS[usize::from(!part.is_linear)];
    let linearised = Part { is_linear: true, ..part.clone() };
    let setting =
        |part, deadline| Setting { part, rest, slack, caution, most_barriers, probes: probes.clone(), deadline };
    let [real, mut flat] =
        [part, &linearised].map(|part| Tuner { setting: setting(part, deadline), genes: &genes, rays: &rays });
    let allowance = effort * ALLOWANCE * (part.states * part.states).min(64) as f64;
    let submit_first = |judge: &mut Judge, records: &[Vector], rng: &mut Rng| {
        // The very best plan may be at the edge of what can be built, so earlier records stand behind it.
        let mut plans = [0, 1, 2, 4, 8, 16].into_iter().filter_map(|rank| genes.plan(records.get(rank)?));
        plans.any(|plan| submit(judge, setting(part, judge.deadline), &plan, rng))
    };

    let fastest = FASTEST / (part.period + part.delay);
    let rungs =
        (0..18).flat_map(|rung| [0.03, 0.3, 3.0, 30.0, 1000.0].map(|weight| (fastest * 0.6_f64.powi(rung), weight)));
    let mut starts: Vec<Vector> = rungs.map(|(rate, weight)| genes.start(rate, weight)).collect();
    if !part.is_linear {
        // The linearisation is far cheaper to tune. It is given room for the facets that the real dynamics add.
        judge.tell("tuning a polytope for the linearisation");
        flat.setting.most_barriers = most_barriers.div_ceil(4).max(2 * part.states).min(most_barriers);
        flat.setting.deadline = after(0.4, deadline);
        let ranked = flat.ranked(starts.clone());
        let tuned = ranked.first().map(|start| {
            maximise(start.clone(), 0.5, (0.5 * allowance, flat.setting.deadline), rng, |own| flat.score(own))
        });
        let tuned = [0, 2, 5, 10].into_iter().filter_map(|rank| tuned.as_ref()?.get(rank).cloned());
        judge.is_cut_short |= Instant::now() >= flat.setting.deadline;
        let likely = real.ranked(tuned.chain(ranked.into_iter().step_by(3).take(6)));
        starts = if likely.is_empty() { starts } else { likely[..1].into() };
    }
    let mut ranked = real.ranked(starts.clone());
    if ranked.first().is_none_or(|first| real.score(first).0 < CROWDED) {
        // No regulator will do, so it looks for a plan under which the constraints need no cut.
        let nearest = best(starts, |start| real.uncut_score(start).0)?;
        let found = maximise(nearest, 0.7, (0.3 * allowance, deadline), rng, |own| real.uncut_score(own));
        ranked = real.ranked(ranked.into_iter().take(3).chain(found.into_iter().take(3)));
    }
    submit_first(judge, ranked.get(..1)?, rng);
    judge.tell("tuning a polytope");
    let records =
        maximise(ranked[0].clone(), if part.is_linear { 0.5 } else { 0.2 }, (allowance, deadline), rng, |own| {
            real.score(own)
        });
    if records.len() > 1 || judge.proved.is_empty() {
        submit_first(judge, &[&records[..], &ranked[1..]].concat(), rng);
    }
    Some(genes.plan(&records[0])?.law)
}
