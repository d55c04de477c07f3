//! Carrying measurements that were taken at different times to one instant, by the model's rates.

use cbf_codegen::host::{CompiledModel, Declared, Formulas, Guarded, Signal, Symbol, Term};

type Interval = cbf_runtime::Interval<f64>;

/// A centre and a radius.
pub type Ball = (f64, f64);
/// A measurement, and how long before the instant it was taken. That is negative for a later one.
pub type Dated = (Ball, f64);

/// The time between two measurements is cut into periods, but into no more steps than this.
const MOST_STEPS: f64 = 32.0;
/// After so many guesses, a tube is taken to have no bound.
const MOST_GUESSES: usize = 12;

fn interval((centre, radius): Ball) -> Interval {
    Interval::point(centre) + Interval::new(-radius, radius)
}

fn is_strictly_within(inner: Interval, outer: Interval) -> bool {
    let is_below = |low: f64, high: f64| low < high || low == f64::NEG_INFINITY || high == f64::INFINITY;
    is_below(outer.lo(), inner.lo()) && is_below(inner.hi(), outer.hi())
}

/// Numbers whose rates may read each other: the states, the single parameters, or the fields of one member.
struct System {
    rates: Formulas,
    moves: Vec<bool>,
    /// The declared half-width of each measurement's error.
    errors: Vec<f64>,
    /// Whether its rates read nothing that moves, so that one long step is as tight as many short ones.
    is_steady: bool,
    /// The index of a symbol that is one of these numbers.
    index: fn(Symbol) -> Option<usize>,
}

impl System {
    /// The rates of `group` through one step of signed length `span` from `start`. It writes their sides of `tube`.
    fn step(
        &self,
        group: &[usize],
        start: &[Interval],
        span: Interval,
        tube: &mut [Interval],
        outer: impl Fn(Symbol) -> Interval,
    ) -> Vec<Interval> {
        let rates_on = |tube: &[Interval]| {
            self.rates.evaluate(|symbol| (self.index)(symbol).map_or_else(|| outer(symbol), |index| tube[index]))
        };
        let elapsed = span.hull(Interval::point(0.0));
        group.iter().for_each(|&own| tube[own] = start[own]);
        // If start + [0, span]·F(B) lies in the interior of B, no solution can leave B.
        for _ in 0..MOST_GUESSES {
            let (rates, mut holds) = (rates_on(tube), true);
            for &own in group {
                let reach = elapsed * rates[own];
                if !is_strictly_within(start[own] + reach, tube[own]) {
                    (tube[own], holds) = (start[own] + reach + interval((0.0, reach.magnitude() / 4.0)), false);
                }
            }
            if holds {
                group.iter().for_each(|&own| tube[own] = start[own] + elapsed * rates[own]);
                return rates_on(tube);
            }
        }
        group.iter().for_each(|&own| tube[own] = Interval::ENTIRE);
        rates_on(tube)
    }

    /// The measurements at time 0, and a box around the true numbers for each step between two of `times`.
    /// Those ascend, and hold 0 and the time of each number that moves. `outer` bounds any other symbol in a step.
    fn carry(
        &self,
        given: &[Dated],
        times: &[f64],
        outer: impl Fn(usize, Symbol) -> Interval,
    ) -> (Vec<Ball>, Vec<Vec<Interval>>) {
        let measured = given.iter().zip(&self.errors).map(|(own, &error)| interval(own.0) + interval((0.0, error)));
        let measured: Vec<Interval> = measured.collect();
        let known = measured.iter().zip(&self.moves).map(|(&own, &moves)| if moves { Interval::ENTIRE } else { own });
        let mut tubes = vec![known.collect::<Vec<_>>(); times.len() - 1];
        let mut carried: Vec<Ball> = given.iter().map(|own| own.0).collect();
        let mut moving: Vec<usize> = (0..given.len()).filter(|&own| self.moves[own]).collect();
        moving.sort_by(|&a, &b| given[a].1.total_cmp(&given[b].1));
        let groups: Vec<&[usize]> = moving.chunk_by(|&a, &b| given[a].1 == given[b].1).collect();
        // Numbers of one age move together, and take the others to be anywhere until those have had their turn.
        for _ in 0..groups.len() {
            for &group in &groups {
                let first = times.partition_point(|&time| time < -given[group[0]].1);
                let later: Vec<_> = (first..tubes.len()).map(|step| (step, step + 1)).collect();
                for way in [later, (0..first).rev().map(|step| (step + 1, step)).collect()] {
                    let mut shifts = vec![Interval::point(0.0); given.len()];
                    for (from, to) in way {
                        let (step, span) = (from.min(to), Interval::point(times[to]) - Interval::point(times[from]));
                        let start: Vec<Interval> = measured.iter().zip(&shifts).map(|(&a, &b)| a + b).collect();
                        let rates = self.step(group, &start, span, &mut tubes[step], |symbol| outer(step, symbol));
                        for &own in group {
                            shifts[own] = shifts[own] + span * rates[own];
                            // The filter adds the declared error, so only the shift goes into the radius.
                            if times[to] == 0.0 {
                                let range = interval(given[own].0) + shifts[own];
                                let centre = range.midpoint();
                                carried[own] = (centre, (range - Interval::point(centre)).magnitude());
                            }
                        }
                    }
                }
            }
            if tubes.iter().flatten().all(|side| side.magnitude().is_finite()) {
                break;
            }
        }
        (carried, tubes)
    }

    /// The times of the measurements that move.
    fn times<'a>(&'a self, given: &'a [Dated]) -> impl Iterator<Item = f64> + 'a {
        given.iter().zip(self.moves.iter().cycle()).filter(|(_, moves)| **moves).map(|(own, _)| -own.1)
    }
}

/// How a model's states and parameters can move.
pub struct Motion {
    singles: System,
    /// The states, and then a member of each family. Their rates may read the single parameters.
    others: Vec<System>,
    inputs: Vec<Interval>,
    disturbances: Vec<Interval>,
    period: f64,
}

impl Motion {
    pub fn new(model: &CompiledModel) -> Self {
        let (description, terms, calculus) = (model.description(), model.terms(), model.calculus());
        let given = |declared: &[Declared], listed: &[(Symbol, Guarded)], index: fn(Symbol) -> Option<usize>| {
            let rate = |own| listed.iter().find(|rate| index(rate.0) == Some(own)).map_or(Term::ZERO, |rate| rate.1.0);
            let rates: Vec<Term> = (0..declared.len()).map(rate).collect();
            let moves = |symbol| listed.iter().chain(&terms.parameter_rates).any(|rate| rate.0 == symbol);
            System {
                rates: calculus.formulas(&rates),
                is_steady: !calculus.symbols(&rates).into_iter().any(moves),
                moves: declared.iter().map(|own| own.moves).collect(),
                errors: declared.iter().map(|own| own.error).collect(),
                index,
            }
        };
        let states = System {
            rates: calculus.formulas(&terms.dynamics),
            is_steady: false,
            moves: vec![true; terms.dynamics.len()],
            errors: description.state_error.outer.clone(),
            index: |symbol| if let Symbol::State(index) = symbol { Some(index) } else { None },
        };
        let parameter = |symbol| if let Symbol::Parameter(index) = symbol { Some(index) } else { None };
        let field = |symbol| if let Symbol::Field(index) = symbol { Some(index) } else { None };
        let families = description.families.iter().zip(&terms.field_rates);
        let ranges = |signals: &[Signal]| signals.iter().map(|signal| signal.range.outer).collect();
        Self {
            singles: given(&description.parameters, &terms.parameter_rates, parameter),
            others: [states].into_iter().chain(families.map(|(own, rates)| given(&own.fields, rates, field))).collect(),
            inputs: ranges(&description.inputs),
            disturbances: ranges(&description.disturbances),
            period: description.period,
        }
    }

    /// 0, the time of each measurement that moves, and steps between them.
    fn times(&self, singles: &[Dated], others: &[Vec<Dated>]) -> Vec<f64> {
        let rest = self.others.iter().zip(others).flat_map(|(system, given)| system.times(given));
        let mut times: Vec<f64> = self.singles.times(singles).chain(rest).chain([0.0]).collect();
        times.sort_by(f64::total_cmp);
        let between = times.windows(2).flat_map(|ends| {
            let steps = ((ends[1] - ends[0]) / self.period).ceil().min(MOST_STEPS);
            (1..steps as u32).map(move |step| ends[0] + (ends[1] - ends[0]) * f64::from(step) / steps)
        });
        times.extend(between.collect::<Vec<_>>());
        times.sort_by(f64::total_cmp);
        times.dedup();
        times
    }

    /// Each true number at time 0 is within its declared error of its ball, for any input in U and any disturbance.
    /// Where no bound is found, the ball is not finite. `others` has the states, and then each family's numbers.
    pub fn carry(&self, singles: &[Dated], others: &[Vec<Dated>]) -> (Vec<Ball>, Vec<Vec<Ball>>) {
        let signal = |symbol| match symbol {
            Symbol::Input(index) => self.inputs[index],
            Symbol::Disturbance(index) => self.disturbances[index],
            _ => Interval::ENTIRE,
        };
        let times = self.times(singles, others);
        let (singles, tubes) = self.singles.carry(singles, &times, |_, symbol| signal(symbol));
        let carry = |system: &System, given: &[Dated]| {
            let span = system.times(given).map(Interval::point).fold(Interval::point(0.0), Interval::hull);
            let [first, last] = [span.lo(), span.hi()].map(|end| times.partition_point(|&time| time < end));
            let outer = |step: usize, symbol| match symbol {
                Symbol::Parameter(index) => tubes[first + step][index],
                _ => signal(symbol),
            };
            let mut own = times[first..=last].to_vec();
            own.retain(|&time| !system.is_steady || time == 0.0 || system.times(given).any(|stamp| stamp == time));
            system.carry(given, &own, outer).0
        };
        let each = |(system, given): (&System, &Vec<Dated>)| {
            given.chunks_exact(system.moves.len()).flat_map(|member| carry(system, member)).collect()
        };
        (singles, self.others.iter().zip(others).map(each).collect())
    }
}
