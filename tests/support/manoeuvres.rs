//! Backup manoeuvres, before the judge.

use cbf_audit::{Attack, Case, Escape, Slice, System, Tube, Twins};
use cbf_codegen::host::{CompiledModel, Ending, Interpreter, TubeStep};
use fastrand::Rng;

use crate::judge::{compiled, situation, with};
use crate::lasting::{attack_of_run, attack_of_trust};

/// Besides the axes, a tube is held to so many directions at random.
const DIRECTIONS: usize = 3;

/// Whether the end of every backup is proved.
pub fn has_proved_ends(model: &CompiledModel) -> bool {
    model.description().manoeuvres.iter().flat_map(|own| &own.backups).all(|backup| backup.end.is_ok())
}

/// The tube of one backup for all inputs, as far as it is validated, and whether that is to its end.
pub fn slices(
    model: &CompiledModel,
    filter: &dyn Interpreter,
    (case, backup): (&Case, usize),
    rng: &mut Rng,
) -> (Vec<Slice>, bool) {
    let (states, mut slices) = (case.estimate.len(), Vec::new());
    let mut visit = |step: &mut dyn TubeStep| {
        let axis = |own: usize| ((0..states).map(|state| f64::from(state == own)).collect(), step.side(own));
        let mut bounds: Vec<(Vec<f64>, _)> = (0..states).map(axis).collect();
        for _ in 0..DIRECTIONS {
            let direction: Vec<f32> = (0..states).map(|_| f32::from(rng.bool()) * (rng.f32() - 0.5)).collect();
            bounds.push((direction.iter().map(|&slope| slope.into()).collect(), step.along(&direction)));
        }
        let bounds = bounds.into_iter().map(|(direction, range)| (direction, [range.lo(), range.hi()])).collect();
        slices.push(Slice { end: step.times()[1], bounds });
    };
    let (ending, _) = filter.tube(&situation(case), backup, &model.description().admissible, &mut visit);
    (slices, ending == Ending::Followed)
}

/// So many runs against each of so many tubes, from states anywhere in the ranges.
pub fn attack_on_tubes(Twins { written, judged }: &Twins, seed: u64, [tubes, runs]: [usize; 2]) -> Escape {
    let (model, system, mut rng) = (compiled(written), System::read(judged), Rng::with_seed(seed));
    let (description, filter, mut all) = (model.description(), model.interpreter(), Escape::default());
    let backups = description.manoeuvres.as_ref().map_or(0, |own| own.backups.len());
    for backup in (0..backups).cycle().take(tubes) {
        let case = &system.sample(&mut rng);
        let (slices, _) = &slices(&model, &*filter, (case, backup), &mut rng);
        let tube = Tube { case, backup, shortest_period: shortest_period(&model), slices };
        let Escape { steps, fault, .. } = tube.attack(&system, runs, &mut rng);
        (all.steps, all.fault) = (all.steps + steps, all.fault.or(fault));
    }
    all
}

/// What a model relies on, or else next to nothing.
fn shortest_period(model: &CompiledModel) -> f64 {
    let description = model.description();
    let reads_elapsed = description.manoeuvres.as_ref().is_some_and(|own| own.reads_elapsed);
    if reads_elapsed || description.delay > 0.0 { description.shortest_period } else { 0.02 * description.period }
}

/// Up to so many closed loops of so many steps.
pub fn attack_on_runs(model: &Twins, seed: u64, size: [usize; 2]) -> Attack {
    attack_of_run(model, shortest_period(&compiled(&model.written)), seed, size)
}

/// The keys that a control leaves out.
pub const LEFT_OUT: [&str; 3] = ["state_error", "input_error", "delay"];

/// A model whose filter is told that one of those is 0.
pub fn control(model: &str, key: &str) -> Twins {
    Twins { written: with(model, key, "0"), judged: model.into() }
}

/// Attacks a model whose backup is made too weak to keep its `rest`, with the proof of that left out. It is `None` if there is no `rest`,
/// or if the weak backup is proved all the same.
pub fn attack_without_end(model: &str, seed: u64, size: [usize; 2]) -> Option<Attack> {
    let (law, _) = model.split_once("backup = [").filter(|_| model.contains("rest = "))?.1.split_once(']')?;
    let weak = model.replace(&format!("backup = [{law}]"), &format!("backup = [0.05*({law})]"));
    let compiled = compiled(&weak);
    (!has_proved_ends(&compiled)).then(|| attack_of_trust(&weak, shortest_period(&compiled), seed, size))
}
