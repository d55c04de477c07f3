//! What seems to be in the way, when nothing is found for a part. None of it is proved.

use cbf_codegen::host::{Declared, Symbol, counted, figure};
use fastrand::Rng;

use crate::draft::percent;
use crate::judge::Judge;
use crate::law::Rest;
use crate::numbers::{Vector, best, normal};
use crate::part::Part;

/// The rate at which the fastest mode grows with no feedback, by following one.
fn growth_rate(rest: &Rest, step: f64) -> f64 {
    const STEPS: usize = 400;
    let (rates, mut way) = (&rest.linear.by_axis, normal(&mut Rng::with_seed(0), rest.point.len()));
    let (step, mut logarithm) = (step.min(0.1 / rates.norm().max(1e-9)), 0.0);
    for _ in 0..STEPS {
        let midway: Vector = &way + rates * &way * (0.5 * step);
        way += rates * midway * step;
        logarithm += way.normalize_mut().ln();
    }
    logarithm / (STEPS as f64 * step)
}

/// The disturbance that leaves no rest point when it stays at an end of its range, with that end.
fn overwhelming_gust(part: &Part) -> Option<(Symbol, f64)> {
    let mut ends = (0..part.gusts.len()).flat_map(|place| [(place, -1.0), (place, 1.0)]);
    ends.find_map(|(place, end)| {
        let (mut pushed, (symbol, scale)) = (part.clone(), part.gusts[place]);
        pushed.gusts[place].1.centre = scale.raw(end);
        (!Rest::new(&pushed, &mut Rng::with_seed(0)).exists).then_some((symbol, scale.raw(end)))
    })
}

fn of_the_system(judge: &Judge, rest: &Rest, causes: &mut Vec<String>) {
    let (problem, part) = (judge.problem, judge.part);
    let unreached = problem.demands.iter().filter(|demand| part.has(demand) && problem.is_beyond_inputs(demand));
    let unreached: Vec<String> = unreached.map(|demand| format!("`{}`", demand.name)).collect();
    if !unreached.is_empty() {
        causes.push(format!(
            "No input reaches {}. If a state stays in its range by itself, list it in `assume`.",
            unreached.join(" or ")
        ));
    }
    if !rest.exists {
        causes.push("No admissible input was found that holds the system at rest inside the constraints. Widen the input's range or the constraints.".into());
        return;
    }
    if let Some((Symbol::Disturbance(index), value)) = overwhelming_gust(part) {
        let name = &problem.model().disturbances[index].name;
        causes.push(format!("While `{name}` stays at {}, no input holds the system at rest inside the constraints. Narrow its range, or widen the input's.", figure(value)));
    }
    let errors = part.state_errors();
    let shares = part.constraints.iter().map(|constraint| (constraint, part.clearance(constraint, &rest.point)));
    let shares = shares.map(|(own, row)| (errors.effect(&row.slopes) / row.at(&rest.point), &own.name));
    if let Some((share, name)) = best(shares, |own| own.0).filter(|own| own.0 > 0.1) {
        causes.push(format!("The state error takes {} of the room that `{name}` leaves at best, and a filter must allow for it twice over. Lower `state_error`.", percent(share)));
    }
    let horizon = part.period + part.delay;
    let (growth, sweep) = (growth_rate(rest, horizon) * horizon, rest.linear.by_axis.norm() * horizon);
    if growth > 0.15 || sweep > 0.7 {
        causes.push(format!(
            "The state moves far within one period and delay, which is {} s. Shorten them.",
            figure(horizon)
        ));
    }
}

/// A line for each likely cause.
pub fn causes(judge: &Judge, rest: &Rest, is_linear: bool) -> Vec<String> {
    let (part, mut causes) = (judge.part, Vec::new());
    causes.extend(
        part.has_family.then(|| "Barriers for a family suit only a system that can stand still at once.".into()),
    );
    let model = judge.problem.model();
    let is_free = |(index, own): &(usize, &Declared)| {
        own.moves && !own.is_assumed && model.clock != Some(*index) && part.symbols.contains(&Symbol::Parameter(*index))
    };
    let free: Vec<String> =
        model.parameters.iter().enumerate().filter(is_free).map(|(_, own)| format!("`{}`", own.name)).collect();
    causes.extend((!free.is_empty()).then(|| {
        format!(
            "Nothing keeps {} in range for all time. If something outside the model does, list them in `assume`.",
            free.join(" or ")
        )
    }));
    causes.extend((!judge.problem.specification.carrier.terms().varying_limits.is_empty()).then(|| "The backup is held to each limit at its worst over the ranges. Narrow those, or make a limited rate the input.".into()));
    of_the_system(judge, rest, &mut causes);
    if judge.most_barriers < part.constraints.len() {
        causes.push(format!("It may use only {}. Raise --max-barriers.", counted(judge.most_barriers, "barrier")));
    }
    causes.extend(is_linear.then(|| "Only affine barriers were tried. Leave out --linear.".into()));
    causes.extend(judge.refusal.as_ref().map(|refusal| format!("A candidate did not compile: {refusal}.")));
    causes.extend(judge.unproved.map(|share| {
        format!("A candidate that keeps {} of the ranges could not be proved. Narrower ranges, or fewer coupled states, make a proof easier.", percent(share))
    }));
    if causes.is_empty() {
        causes.push(match judge.is_cut_short {
            true => format!("Nothing that is plain. It can rest inside the constraints, but the time ran out while {}.", judge.doing),
            false => "Every set that was tried shrank to nothing under the errors and disturbances. Try smaller ones, a shorter period or a stronger input, to see which matters.".into(),
        });
    }
    causes
}
