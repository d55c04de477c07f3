//! A proof that no state can be kept safe: some sum of states falls at a steady rate wherever the constraints hold,
//! whatever the input. The ranges bound that sum, so every run must leave. A linear program proposes the sum, and
//! intervals accept it. A run counts only while what `assume` says is true, so some disturbance must keep that true for ever.

use cbf_codegen::host::{Domain, Enclosure, Formulas, Range, Symbol, Term, figure};
use cbf_runtime::Interval;
use cbf_verify::__private::simplex::Polytope;
use fastrand::Rng;

use crate::draft::sum_text;
use crate::numbers::{Vector, rounded, uniform, vector};
use crate::part::{Axis, Part, Role};
use crate::problem::Problem;

const SAMPLES: usize = 1500;
const MOST_CELLS: usize = 100_000;
const MOST_CORNERS: usize = 16;

/// Whether intervals show that on every cell of `root`, one of `formulas` is negative wherever it is defined.
fn one_is_negative(formulas: &Formulas, root: &[(Symbol, Interval<f64>)]) -> bool {
    let width = |side: Interval<f64>| side.hi() - side.lo();
    let mut cells = vec![root.iter().map(|own| own.1).collect::<Vec<_>>()];
    for _ in 0..MOST_CELLS {
        let Some(cell) = cells.pop() else { return true };
        let side = |symbol| root.iter().position(|own| own.0 == symbol).map_or(Interval::ENTIRE, |place| cell[place]);
        let values = formulas.evaluate(|symbol| Enclosure::from(side(symbol)));
        if values.iter().any(|value| value.domain == Domain::Nowhere || value.range.hi() < 0.0) {
            continue;
        }
        let shares = (0..cell.len()).filter(|&place| width(root[place].1) > 1e-12 * root[place].1.magnitude());
        let shares = shares.map(|place| (width(cell[place]) / width(root[place].1), place));
        let Some((_, widest)) = shares.max_by(|a, b| a.0.total_cmp(&b.0)).filter(|widest| widest.0 > 1e-5) else {
            break;
        };
        let (whole, middle) = (cell[widest], cell[widest].midpoint());
        for half in [Interval::new(whole.lo(), middle), Interval::new(middle, whole.hi())] {
            cells.push([&cell[..widest], &[half], &cell[widest + 1..]].concat());
        }
    }
    false
}

/// Where a variable is while the constraints hold. `gusts` picks an end of each disturbance of the part.
fn side(problem: &Problem, part: &Part, gusts: &[f64], symbol: Symbol) -> Interval<f64> {
    let model = problem.model();
    match symbol {
        Symbol::State(state) if problem.roles[state] == Role::Periodic => Interval::new(-3.15, 3.15),
        Symbol::State(state) => model.states[state].range.map_or(Interval::ENTIRE, |range| range.outer),
        Symbol::Parameter(index) => model.parameters[index]
            .range
            .filter(|_| !model.parameters[index].moves || model.parameters[index].is_assumed)
            .map_or(Interval::ENTIRE, |range| range.outer),
        Symbol::Input(index) => model.inputs[index].range.outer,
        Symbol::Disturbance(index) => {
            let (Range { outer: all, inner, .. }, place) =
                (model.disturbances[index].range, part.gusts.iter().position(|gust| gust.0 == symbol));

            match place.and_then(|place| gusts.get(place)) {
                Some(&end) if end > 0.0 => Interval::new(inner[1], all.hi()),
                Some(_) => Interval::new(all.lo(), inner[0]),
                None => all,
            }
        }
        _ => Interval::ENTIRE,
    }
}

/// Whether all that `assume` lists stays in its range whatever the input, under `gusts` with the other disturbances at rest.
fn keeps_assumptions(problem: &Problem, part: &Part, gusts: &[f64]) -> bool {
    let (model, mut calculus) = (problem.model(), problem.calculus.clone());
    let is_free =
        |index: &usize| gusts.is_empty() || part.gusts.iter().all(|gust| gust.0 != Symbol::Disturbance(*index));
    let has_zero = |index: &usize| {
        let [lo, hi] = model.disturbances[*index].range.inner;
        lo <= 0.0 && 0.0 <= hi
    };
    let resting = (0..model.disturbances.len()).filter(is_free).filter(has_zero);
    let resting: Vec<_> = resting.map(|index| (Symbol::Disturbance(index), Term::ZERO)).collect();
    let all = (0..).map(Symbol::State).zip(&model.states).chain((0..).map(Symbol::Parameter).zip(&model.parameters));
    all.filter(|(_, own)| own.is_assumed).all(|(symbol, own)| {
        let Some((rate, Range { outer, inner, .. })) = problem.rate(symbol).zip(own.range) else { return true };
        let rising = calculus.substitute(&[rate], &resting)[0];
        let falling = calculus.subtract(Term::ZERO, rising);
        let faces = [(falling, Interval::new(outer.lo(), inner[0])), (rising, Interval::new(inner[1], outer.hi()))];
        calculus.vanishes(rising)
            || faces.into_iter().all(|(outward, face)| {
                let on_face = |read| (read, if read == symbol { face } else { side(problem, part, gusts, read) });
                let root: Vec<_> = calculus.symbols(&[outward]).into_iter().map(on_face).collect();
                one_is_negative(&calculus.formulas(&[outward]), &root)
            })
    }) && calculus.finish().is_ok()
}

/// Whether one of the part's constraints, or `rate`, is negative everywhere.
fn is_proved(problem: &Problem, part: &Part, weights: Option<&[f64]>, gusts: &[f64]) -> bool {
    let mut calculus = problem.calculus.clone();
    let own = problem.demands.iter().filter(|demand| part.has(demand) && !demand.is_of_family);
    let mut terms: Vec<Term> = own.map(|demand| demand.term).collect();
    if let Some(weights) = weights {
        let pair = |(axis, &weight): (&Axis, &f64)| {
            let Symbol::State(state) = axis.symbol else { return None };
            Some((
                calculus.ratio((weight * 1e9).round() as i64, 1_000_000_000),
                problem.specification.carrier.terms().dynamics[state],
            ))
        };
        let pairs: Vec<_> = part.axes.iter().zip(weights).filter_map(pair).collect();
        terms.push(calculus.dot(&pairs));
    }
    let side = |symbol| side(problem, part, gusts, symbol);
    let root: Vec<_> = calculus.symbols(&terms).into_iter().map(|symbol| (symbol, side(symbol))).collect();
    let formulas = calculus.formulas(&terms);
    calculus.finish().is_ok() && one_is_negative(&formulas, &root)
}

/// Weights of the bounded states, in their own units, whose sum falls at every sample.
fn falling_sum(part: &Part, points: &[Vector], gusts: &[f64], rng: &mut Rng) -> Option<Vec<f64>> {
    let side = |axis: &Axis| if axis.role == Role::Bounded { [-1.0, 1.0] } else { [0.0; 2] };
    let mut program = Polytope::new(part.axes.iter().map(side).chain([[-1e6, 1e6]]).collect());
    for point in points {
        let input = part.random_input(rng).map(f64::signum);
        let any: Vec<f64> = part.gusts.iter().map(|_| uniform(rng, [-1.0, 1.0]).signum()).collect();
        let rates = part.rates(point, &input, if gusts.is_empty() { &any } else { gusts });
        if rates.sum().is_finite() {
            program.add(0.0, rates.iter().map(|rate| -rate).chain([-1.0]));
        }
    }
    let mut vertex = program.corner(&[vec![0.0; part.axes.len()], vec![-1.0]].concat());
    program.optimise(&mut vertex, |_| true).ok()?;
    let unscaled = |(axis, &weight): (&Axis, &f64)| if weight.abs() < 1e-3 { 0.0 } else { weight / axis.scale.half };
    let weights = vector(part.axes.iter().zip(&vertex.point).map(unscaled));
    let weights = (&weights / weights.amax()).map(|weight| if weight.is_normal() { rounded(weight, 3) } else { 0.0 });
    (vertex.point[part.axes.len()] > 1e-9).then(|| weights.data.into())
}

/// Why no state of the part can be kept safe, if that can be proved.
pub fn reason(problem: &Problem, part: &Part) -> Option<String> {
    let mut rng = Rng::with_seed(0);
    let mut draw =
        |_| {
            vector(part.axes.iter().map(|axis| {
                if rng.u8(..3) == 0 { axis.side()[rng.usize(..2)] } else { uniform(&mut rng, axis.side()) }
            }))
        };
    let is_allowed = |point: &Vector| part.clearances(point).iter().all(|&room| room >= -1e-9);
    let points: Vec<Vector> = (0..20 * SAMPLES).map(&mut draw).filter(is_allowed).take(SAMPLES).collect();
    if points.is_empty() {
        let reason = format!(
            "No value of {} in the ranges meets all the constraints. Look at their signs: safe means h ≥ 0.",
            part.label()
        );
        return is_proved(problem, part, None, &[]).then_some(reason);
    }
    let corner =
        |bits: usize| (0..part.gusts.len()).map(|place| f64::from(bits >> (place % 4) & 1 == 1) * 2.0 - 1.0).collect();
    let corners = (0..usize::from(!part.gusts.is_empty()) * MOST_CORNERS.min(1 << part.gusts.len().min(4))).map(corner);
    [Vec::new()].into_iter().chain(corners).filter(|gusts| keeps_assumptions(problem, part, gusts)).find_map(|gusts: Vec<f64>| {
        let weights = falling_sum(part, &points, &gusts, &mut rng).filter(|own| is_proved(problem, part, Some(own), &gusts))?;
        let sign = weights.iter().find(|&&weight| weight != 0.0)?.signum();
        let sum = sum_text(weights.iter().map(|weight| sign * weight).zip(part.axes.iter().map(|axis| axis.name.clone())));
        let steady = part.gusts.iter().zip(&gusts).filter_map(|(&(symbol, scale), &end)| {
            let Symbol::Disturbance(index) = symbol else { return None };
            Some(format!("`{}` stays at {}", problem.model().disturbances[index].name, figure(scale.raw(end))))
        });
        let steady = steady.collect::<Vec<_>>().join(" and ");
        let (when, other) = if steady.is_empty() { (steady, "") } else { (format!(", if {steady}"), " a smaller disturbance,") };
        Some(format!(
            "Wherever the constraints hold, `{sum}` keeps {} whatever the input{when}. So every run breaks one in the end.\n\
             It needs a stronger input,{other} or other ranges. A range that is only a window belongs in `assume`.",
            if sign > 0.0 { "falling" } else { "rising" }
        ))
    })
}
