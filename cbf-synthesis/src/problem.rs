//! What must be kept, and the independent parts that it falls into.

use std::collections::BTreeSet;
use std::f64::consts::TAU;

use cbf_codegen::Error;
use cbf_codegen::host::{
    Calculus, Declared, Description, Key, Situation, Specification, Symbol, Term, WHOLE_TURN, flat, normalise,
};
use cbf_runtime::Interval;
use fastrand::Rng;

use crate::numbers::{Affine, Vector, vector};
use crate::part::{Axis, Chart, Constraint, Demand, Input, Part, Role, Scale};

/// A limit that varies must hold this share of a range beyond its ends, for the motion in a period.
const SPARE: f64 = 0.02;

/// A range that is this long, such as −3.2..=3.2, is still meant as one turn.
const LONGEST_TURN: f64 = 1.02 * TAU;

/// So many random chords are searched for an obstacle.
const CHORDS: usize = 2000;

pub struct Problem {
    pub specification: Specification,
    pub demands: Vec<Demand>,
    /// Of each state.
    pub roles: Vec<Role>,
    pub parts: Vec<Part>,
    /// All of those as one, with a chart for each sphere.
    pub whole: Part,
    pub calculus: Calculus,
}

pub fn ends(declared: &Declared) -> [f64; 2] {
    declared.range.expect("a specification has every range").ends
}

/// The arguments of a call, given each one's range, with the scenario's members in each family.
pub fn situation(model: &Description, mut value: impl FnMut(Symbol, [f64; 2]) -> f64) -> Situation {
    let mut values = |list: &[Declared], symbol: fn(usize) -> Symbol| {
        let ranges = list.iter().map(|own| own.range.map_or([0.0; 2], |range| range.ends));
        ranges.enumerate().map(|(index, ends)| value(symbol(index), ends)).collect::<Vec<_>>()
    };
    let (mut estimate, scalars) = (values(&model.states, Symbol::State), values(&model.parameters, Symbol::Parameter));
    normalise(&model.spheres, &mut estimate);
    Situation { estimate, scalars, families: model.scenario.families.clone() }
}

/// Whether `end` can follow a minus sign as it stands.
fn is_one_term(end: &str) -> bool {
    !end.contains(" + ") && !end.contains(" - ") && !end.starts_with(['-', '+'])
}

/// That `name` is at least `end`.
fn above(name: &str, end: &str) -> String {
    match end.strip_prefix('-') {
        _ if end == "0" => name.into(),
        Some(size) if is_one_term(size) => format!("{name} + {size}"),
        _ if is_one_term(end) => format!("{name} - {end}"),
        _ => format!("{name} - ({end})"),
    }
}

/// `wanted`, with as many underscores as it takes to be new.
pub fn fresh(wanted: &str, is_taken: impl Fn(&str) -> bool) -> String {
    let mut name = wanted.to_owned();
    while is_taken(&name) {
        name.push('_');
    }
    name
}

fn is_affine(calculus: &mut Calculus, term: Term) -> bool {
    !calculus.has_pieces(&[term])
        && calculus.gradient(term, |_| true).into_iter().all(|(_, slope)| calculus.symbols(&[slope]).is_empty())
}

/// Joins the groups that share a state or an input.
fn joined(groups: impl Iterator<Item = BTreeSet<Symbol>>) -> Vec<BTreeSet<Symbol>> {
    let mut joined: Vec<BTreeSet<Symbol>> = Vec::new();
    for mut group in groups {
        let ties = |other: &BTreeSet<Symbol>, own: &BTreeSet<Symbol>| {
            other.intersection(own).any(|symbol| matches!(symbol, Symbol::State(_) | Symbol::Input(_)))
        };
        let tied: Vec<_> = joined.extract_if(.., |other| ties(other, &group)).collect();
        group.extend(tied.into_iter().flatten());
        joined.push(group);
    }
    joined.sort();
    joined
}

impl Problem {
    pub fn new(specification: Specification) -> Result<Self, Error> {
        // The ranges join the constraints as text, so that one compiler reads both.
        let roles = roles(&specification);
        let mut named = specification.constraints.clone();
        let states = specification.carrier.description().states.iter().zip(&specification.ranges).zip(&roles);
        for ((state, [lo, hi]), _) in states.filter(|(_, role)| **role == Role::Bounded) {
            let name = &state.name;
            let below = if hi == "0" { format!("-{name}") } else { format!("{hi} - {name}") };
            for (suffix, formula) in [("max", below), ("min", above(name, lo))] {
                let name = fresh(&format!("{}_{suffix}", flat(name)), |name| named.iter().any(|other| other.0 == name));
                if named.iter().all(|other| other.1 != formula) {
                    named.push((name, formula));
                }
            }
        }
        if named.is_empty() {
            return Err(Error::new(
                "there is nothing to keep: every state is assumed or periodic, and there is no `h`",
            ));
        }
        let specification = specification.with_constraints(named)?;
        let (calculus, carrier) = (specification.carrier.calculus(), &specification.carrier);
        let written =
            specification.constraints.iter().zip(&carrier.terms().ensures).zip(&carrier.description().ensures);
        let demands = written.map(|(((name, formula), (term, guards)), entry)| Demand {
            name: name.clone(),
            formula: formula.clone(),
            term: *term,
            symbols: calculus.symbols(&[&[*term], &guards[..]].concat()).into_iter().collect(),
            is_of_family: entry.family.is_some(),
        });
        let mut problem = Self {
            demands: demands.collect(),
            specification,
            roles,
            parts: Vec::new(),
            whole: Part::default(),
            calculus,
        };
        problem.parts = problem.groups().iter().map(|symbols| problem.part(symbols, Vec::new())).collect();
        problem.whole = problem.charted(&problem.parts.iter().flat_map(|part| part.symbols.clone()).collect());
        problem.calculus.checkpoint().map_err(Error::new)?;
        Ok(problem)
    }

    pub fn model(&self) -> &Description {
        self.specification.carrier.description()
    }

    /// A key of a manoeuvre, as the user wrote it.
    pub fn given(&self, name: &str) -> Option<&Key> {
        self.specification.way_out.iter().find(|key| key.name == name)
    }

    /// The arguments of a call at a point of one part, with all else in the middle of its range.
    pub fn situation_at(&self, part: &Part, point: &Vector) -> Situation {
        situation(self.model(), |symbol, [lo, hi]| {
            let place = part.axes.iter().position(|axis| axis.symbol == symbol);
            let own = place.map(|place| part.axes[place].scale.raw(point[place]));
            own.or(part.pole(symbol, point.as_slice())).unwrap_or(lo.midpoint(hi))
        })
    }

    /// Whether it has a family, or a constraint that is broken between two points where it holds.
    pub fn has_obstacle(&self) -> bool {
        let (part, mut rng) = (&self.whole, Rng::with_seed(0));
        let mut is_crossed = |_| {
            let [from, to] = [(); 2].map(|()| part.random_point(&mut rng));
            let rooms: Vec<Vector> =
                (0..=8).map(|step| part.clearances(&from.lerp(&to, f64::from(step) / 8.0))).collect();
            (0..part.constraints.len())
                .any(|own| rooms[0][own].min(rooms[8][own]) > 0.0 && rooms.iter().any(|all| all[own] < 0.0))
        };
        part.has_family || (0..CHORDS).any(&mut is_crossed)
    }

    /// `symbols`, and all that can affect them along the flow.
    fn influences(&self, symbols: &BTreeSet<Symbol>) -> BTreeSet<Symbol> {
        let (mut seen, mut pending) = (BTreeSet::new(), Vec::from_iter(symbols.iter().copied()));
        while let Some(symbol) = pending.pop() {
            if let (true, Some(rate)) = (seen.insert(symbol), self.rate(symbol)) {
                pending.extend(self.calculus.symbols(&[rate]));
            }
        }
        seen
    }

    /// That of a state, or of a single parameter that moves. The search takes such a one as a state that stays in its range.
    pub fn rate(&self, symbol: Symbol) -> Option<Term> {
        let terms = self.specification.carrier.terms();
        match symbol {
            Symbol::State(state) => Some(terms.dynamics[state]),
            _ => terms.parameter_rates.iter().find(|rate| rate.0 == symbol).map(|rate| rate.1.0),
        }
    }

    /// Limits on the input alone that keep it within the model's, anywhere in the ranges.
    fn fixed_limits(&self, part: &Part) -> Vec<Affine> {
        let (model, terms, mut calculus) = (self.model(), self.specification.carrier.terms(), self.calculus.clone());
        let along: Vec<Symbol> = part.inputs.iter().map(|input| Symbol::Input(input.index)).collect();
        let side = |symbol: Symbol| {
            let (declared, error) = match symbol {
                Symbol::State(index) => (&model.states[index], model.state_error.outer[index]),
                Symbol::Parameter(index) => (&model.parameters[index], model.parameters[index].error),
                _ => {
                    return Interval::point(
                        along.iter().position(|&own| own == symbol).map_or(0.0, |at| part.inputs[at].scale.centre),
                    );
                }
            };
            let [lo, hi] = ends(declared);
            let spare = 2.0 * error + SPARE * (hi - lo);
            Interval::new(lo - spare, hi + spare)
        };
        let limits = terms.limits.iter().chain(terms.varying_limits.iter().map(|limit| &limit.0));
        let own: Vec<Term> = limits
            .copied()
            .filter(|&limit| calculus.symbols(&[limit]).iter().any(|symbol| along.contains(symbol)))
            .collect();
        let fixed = |limit: Term| {
            let is_constant = calculus.symbols(&[limit]).iter().all(|symbol| along.contains(symbol));
            let formulas = calculus.with_gradient(limit, &along);
            let values = match is_constant {
                true => formulas.evaluate(|symbol| side(symbol).lo()).into_iter().map(Interval::point).collect(),
                false => formulas.evaluate(side),
            };
            let scaled = || {
                values[1..].iter().zip(&part.inputs).map(|(slope, own)| {
                    (slope.midpoint() * own.scale.half, 0.5 * (slope.hi() - slope.lo()) * own.scale.half)
                })
            };
            let slopes = vector(scaled().map(|own| own.0));
            let (room, length) = (
                values[0].lo() - scaled().map(|own| own.1).sum::<f64>() - part.input_errors().effect(&slopes),
                slopes.norm(),
            );
            Affine { constant: room, slopes }.scaled(1.0 / length)
        };
        own.into_iter().map(fixed).filter(|limit| limit.constant.is_finite()).collect()
    }

    pub fn is_beyond_inputs(&self, demand: &Demand) -> bool {
        !self.influences(&demand.symbols).iter().any(|symbol| matches!(symbol, Symbol::Input(_)))
    }

    /// The variables of each part. A constraint that no input reaches borrows a driven state, for its barrier to lean on.
    fn groups(&self) -> Vec<BTreeSet<Symbol>> {
        let of_demands = self.demands.iter().map(|demand| {
            let lever = self.is_beyond_inputs(demand).then_some(Symbol::State(self.specification.driven[0]));
            self.influences(&demand.symbols.iter().copied().chain(lever).collect())
        });
        let terms = self.specification.carrier.terms();
        let limits = terms.limits.iter().chain(terms.varying_limits.iter().map(|limit| &limit.0));
        let of_limits = limits.map(|&limit| self.influences(&self.calculus.symbols(&[limit]).into_iter().collect()));
        let has_state = |group: &BTreeSet<Symbol>| matches!(group.first(), Some(Symbol::State(_)));
        joined(of_demands.chain(of_limits)).into_iter().filter(has_state).collect()
    }

    /// A parameter that may go anywhere and that no constraint reads, such as the time in a forcing, is searched as a disturbance.
    fn is_gust(&self, symbol: Symbol) -> bool {
        let Symbol::Parameter(index) = symbol else { return false };
        let (own, read) = (&self.model().parameters[index], self.demands.iter().map(|demand| &demand.symbols));
        let felt = self.influences(&read.flatten().copied().filter(|own| !matches!(own, Symbol::State(_))).collect());
        own.moves && !own.is_assumed && !felt.contains(&symbol)
    }

    fn axis(&mut self, symbol: Symbol) -> Option<Axis> {
        let (model, calculus) = (self.specification.carrier.description(), &mut self.calculus);
        let (declared, role, error, is_driven, is_plain) = match symbol {
            Symbol::State(state) => {
                let rate = self.specification.carrier.terms().dynamics[state];
                let is_still = |symbol: &Symbol| matches!(symbol, Symbol::State(_) | Symbol::Parameter(_));
                let is_plain = is_affine(calculus, rate) && calculus.symbols(&[rate]).iter().all(is_still);
                let is_driven = self.specification.driven.contains(&state);
                (&model.states[state], self.roles[state], model.state_error.widths[state], is_driven, is_plain)
            }
            Symbol::Parameter(index) => {
                let own = &model.parameters[index];
                (own, if own.moves { Role::Assumed } else { Role::Parameter }, own.error, false, !own.moves)
            }
            _ => return None,
        };
        let (name, range) = (declared.name.clone(), ends(declared));
        Some(Axis { name, symbol, role, scale: Scale::short(range), range, error, is_driven, is_plain })
    }

    /// Each sphere's pole is the first at which the system can rest, as a quaternion's scalar is.
    fn charted(&mut self, symbols: &BTreeSet<Symbol>) -> Part {
        let spheres = self.model().spheres.iter().map(|own| own.iter().map(|&own| Symbol::State(own)).collect());
        let spheres: Vec<Vec<Symbol>> = spheres.collect();
        let mut whole = self.part(symbols, Vec::new());
        for sphere in spheres.iter().filter(|own| own.iter().all(|own| symbols.contains(own))) {
            let about = |&pole: &Symbol| {
                let others = sphere.iter().copied().filter(|&own| own != pole).collect();
                self.part(symbols, [&whole.charts[..], &[Chart { pole, others }]].concat())
            };
            let mut each: Vec<Part> = sphere.iter().map(about).collect();
            let rests = |own: &Part| own.trim(&own.middle(), Vector::zeros(own.inputs.len())).is_some();
            whole = each.swap_remove(each.iter().position(rests).unwrap_or(0));
        }
        whole
    }

    fn part(&mut self, symbols: &BTreeSet<Symbol>, charts: Vec<Chart>) -> Part {
        let free = symbols.iter().filter(|&&symbol| charts.iter().all(|own| own.pole != symbol));
        let (drifting, others): (Vec<Symbol>, Vec<Symbol>) = free.partition(|&&symbol| self.is_gust(symbol));
        let mut axes: Vec<Axis> = others.into_iter().filter_map(|symbol| self.axis(symbol)).collect();
        axes.sort_by_key(|axis| axis.role == Role::Parameter);
        let rates: Vec<Term> = axes.iter().filter_map(|axis| self.rate(axis.symbol)).collect();
        let (carrier, calculus) = (&self.specification.carrier, &mut self.calculus);
        let (model, mut inputs, mut gusts) = (carrier.description(), Vec::new(), Vec::new());
        for &symbol in symbols {
            match symbol {
                Symbol::Input(index) => {
                    let scale = Scale::exact(model.working[index]);
                    let scale = Scale { half: scale.half.max(1e-12), ..scale };
                    inputs.push(Input { index, scale, error: model.input_error.widths[index] / scale.half });
                }
                Symbol::Disturbance(index) => gusts.push((symbol, Scale::exact(model.disturbances[index].range.ends))),

                _ => {}
            }
        }
        let along: Vec<Symbol> = axes.iter().map(|axis| axis.symbol).collect();
        let own = || self.demands.iter().filter(|demand| demand.symbols.is_subset(symbols));
        let constraints = own().filter(|demand| !demand.is_of_family).map(|demand| Constraint {
            name: demand.name.clone(),
            formula: demand.formula.clone(),
            sloped: calculus.with_gradient(demand.term, &along),
            is_affine: is_affine(calculus, demand.term),
        });
        let mut part = Part {
            constraints: constraints.collect(),
            has_family: own().any(|demand| demand.is_of_family),
            symbols: symbols.clone(),
            states: rates.len(),
            has_jumps: calculus.has_pieces(&rates),
            drifting: drifting
                .into_iter()
                .filter_map(|symbol| match symbol {
                    Symbol::Parameter(index) => Some((symbol, ends(&model.parameters[index]))),
                    _ => None,
                })
                .collect(),
            is_linear: rates.iter().all(|&rate| is_affine(calculus, rate)),
            is_affine_in_input: self.specification.is_affine,
            dynamics: calculus.formulas(&rates),
            limits: Vec::new(),
            period: model.period,
            delay: model.delay,
            state_error_is_ball: model.state_error.is_ball,
            input_error_is_ball: model.input_error.is_ball,
            charts,
            axes,
            inputs,
            gusts,
        };
        part.add_forcing();
        Part { limits: self.fixed_limits(&part), ..part }
    }
}

fn roles(specification: &Specification) -> Vec<Role> {
    let (model, terms, calculus) =
        (specification.carrier.description(), specification.carrier.terms(), specification.carrier.calculus());
    let constraints = terms.ensures.iter().flat_map(|(term, guards)| guards.iter().chain([term]));
    let all: Vec<Term> =
        terms.dynamics.iter().chain(terms.dynamics_guards.iter().flatten()).chain(constraints).copied().collect();
    let role = |(state, declared): (usize, &Declared)| {
        let ([lo, hi], symbol) = (ends(declared), Symbol::State(state));
        // A longer range is meant as a limit, as on a joint that makes two turns or a cart on a rippled track.
        let is_turn = (WHOLE_TURN..=LONGEST_TURN).contains(&(hi - lo));
        match () {
            () if model.assumed.contains(&state) => Role::Assumed,
            () if lo <= -1.0 && hi >= 1.0 && model.spheres.iter().flatten().any(|&own| own == state) => Role::Assumed,
            () if is_turn && calculus.is_periodic(&all, symbol) => Role::Periodic,
            () => Role::Bounded,
        }
    };
    model.states.iter().enumerate().map(role).collect()
}
