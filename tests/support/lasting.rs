//! Proofs for all time, before the judge's closed loop.

use std::cell::RefCell;
use std::time::Duration;

use cbf_audit::{Attack, Case, Defender, Reply, System, Twins, attack_run, lasting_model, lasting_piecewise_model};
use cbf_codegen::host::{Interpreter, lapse};
use cbf_runtime::Status;
use cbf_verify::__private::{Ground, lasting_ground};
use cbf_verify::Prover;
use serde_json::Value;

use crate::judge::{compiled, situation};
use crate::search::CELLS;

/// The inputs' ranges that a search for the weakest lies between.
const STRENGTHS: [f64; 2] = [0.1, 12.0];

struct Filter {
    filter: Box<dyn Interpreter>,
    /// Its numbers and its shortest period, unless the calls are plain.
    run: Option<(RefCell<Vec<f64>>, f64)>,
}

impl Defender for Filter {
    fn admits(&self, case: &Case) -> bool {
        self.filter.admits(&situation(case))
    }

    fn filter(&self, case: &Case, nominal: &[f64], is_first: bool) -> Reply {
        let mut run = self.run.as_ref().map(|(run, _)| run.borrow_mut());
        run.iter_mut().filter(|_| is_first).for_each(|run| run.fill(0.0));
        let answer = match &mut run {
            Some(run) => self.filter.step(run, None, &situation(case), nominal),
            None => self.filter.filter(&situation(case), nominal),
        };
        let is_proved = run.is_some_and(|run| lapse(&run).is_none());
        Reply {
            input: answer.input,
            is_certified: answer.status == Status::Certified,
            is_proved,
            is_backup: answer.backup,
        }
    }

    fn shortest_period(&self) -> f64 {
        self.run.as_ref().map_or(0.0, |run| run.1)
    }
}

/// A filter whose end is not proved, and a user who starts wherever a tube reaches that end.
struct Trusting(Filter, Vec<f64>);

impl Defender for Trusting {
    fn admits(&self, case: &Case) -> bool {
        let filter = &self.0.filter;
        filter.step(&mut filter.run(), None, &situation(case), &self.1).status == Status::SafeForPeriod
    }

    fn filter(&self, case: &Case, nominal: &[f64], is_first: bool) -> Reply {
        Reply { is_proved: true, ..self.0.filter(case, nominal, is_first) }
    }

    fn shortest_period(&self) -> f64 {
        self.0.shortest_period()
    }
}

/// Up to so many runs of so many steps against a model's filter.
pub fn attack(model: &str, seed: u64, size: [usize; 2]) -> Attack {
    attack_of_twins(&Twins::new(model), seed, size)
}

/// The same for a model that the judge reads in other words.
pub fn attack_of_twins(model: &Twins, seed: u64, size: [usize; 2]) -> Attack {
    attack_run(
        &System::read(&model.judged),
        &Filter { filter: compiled(&model.written).interpreter(), run: None },
        seed,
        size,
    )
}

/// The same through a run, with samples that are at least `shortest` apart.
pub fn attack_of_run(model: &Twins, shortest: f64, seed: u64, size: [usize; 2]) -> Attack {
    let filter = compiled(&model.written).interpreter();
    attack_run(&System::read(&model.judged), &Filter { run: Some((filter.run().into(), shortest)), filter }, seed, size)
}

/// The same, where the end of a manoeuvre is taken on trust.
pub fn attack_of_trust(model: &str, shortest: f64, seed: u64, size: [usize; 2]) -> Attack {
    let compiled = compiled(model);
    let filter = Filter { run: Some((compiled.interpreter().run().into(), shortest)), filter: compiled.interpreter() };
    attack_run(&System::read(model), &Trusting(filter, compiled.description().fallback.clone()), seed, size)
}

/// A random model for each seed and strength of the inputs.
pub type Source = fn(u64, f64) -> Twins;
/// Smooth ones.
pub const SMOOTH: Source = |seed, strength| Twins::new(&lasting_model(seed, strength));
/// Those with kinks, jumps, unions, parameters that move, limits that vary and spheres.
pub const PIECEWISE: Source = lasting_piecewise_model;

/// What `cbf check --forever --json` prints.
pub fn forever(model: &str, seconds: f64) -> Value {
    let report =
        Prover::new(model).and_then(|prover| prover.check_forever(Some(Duration::from_secs_f64(seconds)), |_| ()));
    serde_json::from_str(&report.unwrap_or_else(|error| panic!("{error}\n{model}")).to_json())
        .expect("a report is JSON")
}

/// What a model's proof for all time rests on, if it has one. A busy machine does not cut the proof short.
pub fn ground(model: &str) -> Option<Ground> {
    ground_within(CELLS, model)
}

/// The same with up to so many cells for each claim.
pub fn ground_within(cells: usize, model: &str) -> Option<Ground> {
    lasting_ground(&Prover::new(model).unwrap_or_else(|error| panic!("{error}\n{model}")), cells)
}

/// A random model with nearly the weakest inputs for which it `is_proved`. A fault in a proof shows only where its margin is thin.
pub fn barely_proved(source: Source, seed: u64, halvings: usize, is_proved: impl Fn(&str) -> bool) -> Option<Twins> {
    let model = |strength: f64| source(seed, format!("{strength:.3e}").parse().expect("a number"));
    let is_proved = |strength: f64| is_proved(&model(strength).written);
    let [mut weak, strongest] = STRENGTHS;
    let mut strong = [strongest / 4.0, strongest].into_iter().find(|&strength| is_proved(strength))?;
    for _ in 0..halvings {
        let middle = (weak * strong).sqrt();
        *if is_proved(middle) { &mut strong } else { &mut weak } = middle;
    }
    Some(model(strong))
}

/// [`ground_within`] for a random model, which may be refused.
pub fn random_ground(model: &str, cells: usize) -> Option<Ground> {
    lasting_ground(&Prover::new(model).ok()?, cells)
}
