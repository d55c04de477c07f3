//! Barriers for each independent part, joined into one model.

use std::time::Instant;

use cbf_codegen::Error;
use cbf_verify::{Prover, Verdict};
use fastrand::Rng;

use crate::draft::{Draft, model_text, percent};
use crate::finalist::{Finalist, Jury};
use crate::judge::{Judge, Progress, Proved};
use crate::law::{Law, Rest};
use crate::numbers::{after, best};
use crate::part::Part;
use crate::polytope::Aim;
use crate::synthesizer::Options;
use crate::{curved, obstacles, plain, polytope};

/// The shares of the errors under which the filter must certify an input, where it cannot under all of them.
const CAUTIONS: [f64; 2] = [0.2, 0.05];
/// Each `inner_gamma` that is tried after none, times the period and the delay.
const INNER_GAMMAS: [f64; 4] = [0.1, 0.2, 0.4, 0.8];
/// How often an easier candidate takes the place of one that is too slow to prove.
const TRIES: usize = 3;
/// A share below this is not well told by sampling all parts at once.
const SMALL_SHARE: f64 = 0.002;

/// What is in the way, where nothing was found.
pub struct Failure {
    pub label: String,
    pub causes: Vec<String>,
}

/// Whether barriers for it take minutes, and seldom keep much.
pub fn is_hard(part: &Part) -> bool {
    !part.is_small() && !part.is_linear && !part.has_family
}

fn flat(judge: &mut Judge, rest: &Rest, aim: Aim, rng: &mut Rng) -> Option<Law> {
    let law = rest.exists.then(|| polytope::search(judge, rest, aim, rng)).flatten();
    judge.is_cut_short |= Instant::now() >= aim.deadline;
    law
}

/// Tries each method on one part, the cheapest first. A `brief` search gives a hard part only one rough try.
fn search_part(judge: &mut Judge, options: &Options, is_brief: bool) -> Rest {
    let (part, mut rng) = (judge.part, Rng::with_seed(options.seed));
    judge.tell("looking for a rest point");
    let (rest, is_affine) = (Rest::new(part, &mut rng), part.constraints.iter().all(|constraint| constraint.is_affine));
    if !options.linear || (!part.has_family && is_affine) {
        plain::search(judge, &rest);
    }
    if is_hard(part) {
        // Something to keep if the time runs out.
        flat(judge, &rest, Aim { effort: 0.05, caution: 1.0, deadline: after(0.5, judge.deadline) }, &mut rng.clone());
    }
    if !(part.has_family || (is_brief && is_hard(part))) {
        // With few axes curves do best. With more, they are too hard to prove to beat a linear system's polytope.
        let (effort, share) = match () {
            () if options.linear => (1.0, 0.9),
            () if part.is_small() => (0.15, 0.3),
            () => (1.0, 0.7),
        };
        let law =
            flat(judge, &rest, Aim { effort, caution: 1.0, deadline: after(share, judge.deadline) }, &mut rng.fork());
        if !options.linear && (part.is_small() || !part.is_linear || !is_affine || judge.proved.is_empty()) {
            curved::search(judge, &rest, law, &mut rng);
        }
        // Errors may be so large that no set is certified throughout, and yet the backup can keep one.
        for caution in CAUTIONS {
            if judge.proved.is_empty() {
                flat(judge, &rest, Aim { effort: 1.0, caution, deadline: after(0.5, judge.deadline) }, &mut rng);
            }
        }
    }
    judge.is_cut_short |= Instant::now() >= judge.deadline;
    rest
}

/// Joins the best candidate of each part. If that is too slow to prove, the hardest of them gives way to an easier one.
fn joined(jury: &Jury, mut candidates: Vec<Vec<Proved>>) -> Result<Result<Finalist, String>, Error> {
    let (problem, mut last) = (jury.problem, String::new());
    for _ in 0..TRIES {
        let chosen: Option<Vec<&Proved>> = candidates.iter().map(|own| best(own, |own| own.merit())).collect();
        let Some(chosen) = chosen else { break };
        let (drafts, model): (Vec<&Draft>, _) = (chosen.iter().map(|own| &own.draft).collect(), problem.model());
        let gammas = [None].into_iter().chain(INNER_GAMMAS.map(|share| Some(share / (model.period + model.delay))));
        let mut found = jury.gentlest(gammas.map(|gamma| model_text(problem, &drafts, gamma, |_| true)).collect())?;
        if found.share < SMALL_SHARE {
            found.share = chosen.iter().map(|own| own.share).product();
        }
        found.notes.extend(best(chosen.iter().map(|own| own.uncertified), |&share| share).filter(|&share| share > 0.0).map(|worst| {
            format!(
                "Under the worst errors, {} of the hardest states leave no input to certify. There the filter takes the\n\
                 backup, and the step is not `Certified`. The proof covers such steps.",
                percent(worst)
            )
        }));
        let report = Prover::new(&found.body)?.check_forever(None, |_| ());
        if report.as_ref().is_ok_and(|report| report.verdict() == Verdict::Proved) {
            return Ok(Ok(found));
        }
        last = report.map_or_else(|no_start| no_start.to_string(), |report| report.to_string());
        let Some((part, boxes)) = best(chosen.iter().map(|own| own.boxes).enumerate(), |own| own.1 as f64) else {
            break;
        };
        candidates[part].retain(|own| 3 * own.boxes < 2 * boxes);
    }
    Ok(Err(format!(
        "Barriers were found, but the whole model was not proved in the check's default time. The machine may be busy.\n{last}"
    )))
}

/// A proved model or what is in the way, and whether the clock stopped a method.
pub fn search(
    jury: &Jury,
    options: &Options,
    (is_brief, end): (bool, Instant),
    progress: &mut dyn FnMut(Progress),
) -> Result<(Result<Finalist, Failure>, bool), Error> {
    let (problem, parts) = (jury.problem, jury.problem.parts.len());
    let (mut candidates, mut barriers, mut is_cut_short) = (Vec::new(), options.max_barriers, false);
    for (index, part) in problem.parts.iter().enumerate() {
        let (most_barriers, deadline) = (barriers / (parts - index), after(1.0 / (parts - index) as f64, end));
        let mut judge = Judge::new(problem, part, most_barriers, deadline, progress);
        let rest = search_part(&mut judge, options, is_brief);
        is_cut_short |= judge.is_cut_short;
        let Some(used) = best(&judge.proved, |own| own.merit()).map(|own| own.draft.barriers.len()) else {
            let causes = obstacles::causes(&judge, &rest, options.linear);
            return Ok((Err(Failure { label: part.label(), causes }), is_cut_short));
        };
        barriers -= used;
        candidates
            .push(judge.proved.into_iter().filter(|own| own.draft.barriers.len() <= used).collect::<Vec<Proved>>());
    }
    progress(Progress::Working("checking the whole model"));
    let found =
        joined(jury, candidates)?.map_err(|cause| Failure { label: problem.whole.label(), causes: vec![cause] });
    Ok((found, is_cut_short))
}
