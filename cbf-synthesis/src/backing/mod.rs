//! A backup for the user's own barriers, which makes their proof unconditional.
//!
//! `edge` finds points where a barrier is about to be crossed, `basis` has the forms of backup, and `fit` fits one to those points.

mod basis;
mod edge;
mod fit;

use std::time::Instant;

use cbf_codegen::Error;
use cbf_codegen::host::{CompiledModel, counted};
use cbf_verify::__private::{Miss, attempt, reach};
use cbf_verify::{Prover, Verdict};
use fastrand::Rng;
use rayon::prelude::*;

use crate::draft::{idle_backup, key_text, list};
use crate::judge::Progress;
use crate::numbers::{Vector, after, best};
use crate::result::{Finding, backed};
use crate::synthesizer::Options;
use basis::{Basis, Form, influences};
use edge::{Edge, Sample};
use fit::{Fit, Fitter};

/// The points that are drawn in all, and the fewest for a barrier.
const POINTS: [usize; 2] = [3000, 20];
/// A form with more terms is not tried.
const MOST_TERMS: usize = 600;
/// The most cells for each claim: for a backup that is plainly right or wrong, and for one that was fitted.
const CELLS: [usize; 2] = [4000, 400_000];
/// How often a point at which the proof fails is added, and the backup fitted again.
const RETRIES: usize = 3;

const COMMENT: &str =
    "// Found by `cbf synthesize --keep-barriers`. The proof rests on it, so after any edit run `cbf check` again.\n";

struct Search<'a> {
    compiled: &'a CompiledModel,
    deadline: Instant,
    progress: &'a mut dyn FnMut(Progress),
    /// What `cbf check` said of the last backup that it did not prove.
    report: Option<String>,
}

impl Search<'_> {
    /// The model if `cbf check` proves it. Otherwise where the proof stopped, if that is known.
    fn prove(&mut self, text: String, cells: usize) -> Result<Result<String, Option<Miss>>, Error> {
        let Ok(compiled) = CompiledModel::new(&text) else { return Ok(Err(None)) };
        if let Err(miss) = attempt(&compiled, [CELLS[1], cells], after(0.4, self.deadline))? {
            return Ok(Err(Some(miss)));
        }
        let report = Prover::new(&text)?.check_forever(None, |_| ())?;
        self.report = Some(report.to_string());
        Ok(if report.verdict() == Verdict::Proved { Ok(text) } else { Err(None) })
    }

    fn with(&self, backup: Vec<String>) -> String {
        self.compiled.with_key("backup", &format!("{COMMENT}{}", key_text(&list("backup", backup))))
    }

    /// A proved model, or the fit that came nearest.
    fn fit(&mut self, fitter: &Fitter, samples: &mut Vec<Sample>, rng: &mut Rng) -> Result<Result<String, Fit>, Error> {
        let edge = fitter.basis.edge;
        for retry in 0.. {
            (self.progress)(Progress::Working(&format!(
                "fitting a backup of {}",
                counted(fitter.basis.terms.len(), "term")
            )));
            let fit = fitter.fit(samples, rng);
            if fit.margin <= 0.0 {
                return Ok(Err(fit));
            }
            (self.progress)(Progress::Working("proving a backup"));
            let miss = match self.prove(self.with(fitter.basis.text(&fit.coefficients)), CELLS[1])? {
                Ok(text) => return Ok(Ok(text)),
                Err(Some(miss)) if !miss.is_open && retry < RETRIES => miss,
                Err(_) => return Ok(Err(fit)),
            };
            let mut point = Vector::zeros(edge.coordinates.len());
            for (at, value) in miss.point.into_iter().filter(|own| own.0 < edge.coordinates.len()) {
                point[at] = edge.coordinates[at].scale.scaled(value);
            }
            samples.extend((0..edge.stages.len()).filter_map(|barrier| edge.project(barrier, point.clone())));
        }
        unreachable!("the retries end")
    }

    fn run(&mut self, options: &Options) -> Result<Result<String, String>, Error> {
        let (compiled, model, rng) = (self.compiled, self.compiled.description(), &mut Rng::with_seed(options.seed));
        let own = model.has_backup.then(|| (compiled.text().to_owned(), CELLS[1]));
        for (text, cells) in own.into_iter().chain([(self.with(idle_backup(model)), CELLS[0])]) {
            if let Ok(text) = self.prove(text, cells)? {
                return Ok(Ok(text));
            }
        }
        let (calculus, barriers) = (&mut compiled.calculus(), model.barriers.len());
        let edge = &Edge::new(compiled, calculus, &reach(compiled, CELLS[0], after(0.2, self.deadline))?);
        let drawn = (0..POINTS[0].max(POINTS[1] * barriers)).map(|count| (count % barriers, edge.draw(rng)));
        let drawn = drawn.collect::<Vec<_>>().into_par_iter().filter(|_| Instant::now() < self.deadline);
        let mut samples: Vec<Sample> = drawn.filter_map(|(barrier, point)| edge.project(barrier, point)).collect();
        let idle = Vector::zeros(edge.inputs.len());
        let strength = |barrier: usize| {
            let own = samples.iter().filter(|own| own.barrier == barrier).take(POINTS[1]);
            own.map(|own| edge.duties(own, &idle).0[0].slopes.lp_norm(1)).fold(1e-300, f64::max)
        };
        let (strengths, mut fits): (Vec<f64>, _) = ((0..barriers).map(strength).collect(), Vec::new());
        for form in Form::ALL.into_iter().filter(|&form| !options.linear || form <= Form::Affine) {
            let basis = &Basis::new(edge, calculus, form, &samples);
            if basis.terms.len() <= MOST_TERMS && Instant::now() < self.deadline {
                match self.fit(
                    &Fitter { basis, strengths: &strengths, deadline: after(0.4, self.deadline) },
                    &mut samples,
                    rng,
                )? {
                    Ok(text) => return Ok(Ok(text)),
                    Err(fit) => fits.push(fit),
                }
            }
        }
        let influences = influences(edge, calculus);
        let words = |sample: &Sample| edge.words(sample, &influences[sample.barrier].0);
        let most = |sample: &Sample| {
            let duty = &edge.duties(sample, &edge.duties(sample, &idle).0[0].slopes.map(f64::signum)).0[0];
            (duty.constant + duty.slopes.lp_norm(1)) / strengths[sample.barrier]
        };
        let hopeless = best(&samples, |own| -most(own)).filter(|own| most(own) < 0.0);
        Ok(Err(match (hopeless, best(fits, |own| own.margin)) {
            (Some(sample), _) => format!(
                "No input seems to keep {}. Try slower poles or a barrier that keeps the state from there, and see what `cbf check` says.",
                words(sample)
            ),
            (_, Some(Fit { margin, hardest: Some(sample), .. })) if margin <= 0.0 => format!(
                "The best backup that was found fails to keep {}. Barriers that meet there may ask for opposite inputs. Try slower poles, or smaller errors.",
                words(&sample)
            ),
            _ if self.report.is_some() => format!(
                "A backup was found, but `cbf check` did not prove the model.\n{}",
                self.report.take().unwrap_or_default()
            ),
            (_, Some(Fit { hardest: Some(sample), .. })) => format!(
                "A backup keeps every point that was tried, but its proof was not found. It has least to spare for {}. Slower poles leave more. \
                 `cbf check` tells whether an entry of `ensures` or an unbounded state is the cause.",
                words(&sample)
            ),
            _ => "No point on the edge of the safe set was found. See what `cbf check` says of the model.".into(),
        }))
    }
}

pub fn search(
    compiled: &CompiledModel,
    options: &Options,
    deadline: Instant,
    progress: &mut dyn FnMut(Progress),
) -> Result<Finding, Error> {
    match (Search { compiled, deadline, progress, report: None }).run(options)? {
        Ok(text) => backed(text),
        Err(cause) => {
            let clock = if Instant::now() >= deadline {
                "\nThe clock stopped the search, so a larger --budget may help too."
            } else {
                ""
            };
            Ok(Finding::NotFound(format!(
                "No backup was proved for these barriers. {cause}\nWithout --keep-barriers, they are taken as constraints and others are found.{clock}"
            )))
        }
    }
}
