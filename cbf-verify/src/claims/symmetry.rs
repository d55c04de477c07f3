//! Translations and rotations that change nothing, so that one point can stand for all that they move it to.
//!
//! Each is guessed from samples or by trial, and then proved by exact calculus. The proved region only grows.

use std::collections::BTreeSet;

use cbf_codegen::host::{Calculus, Symbol, Term};
use cbf_runtime::Interval;
use fastrand::Rng;

use super::scope::Scope;
use crate::bounds::work::Limits;
use crate::space::width;

/// Past this many axes there are too many ways to pair them.
const MOST_ROTATED_AXES: usize = 12;
const MOST_TRANSLATED_AXES: usize = 64;
/// Each part of a translation is a whole number over this.
const DENOMINATOR: f64 = 720_720.0;

/// A vector field on the axes.
type Field = Vec<(Symbol, Term)>;

fn part(field: &Field, symbol: Symbol) -> Term {
    field.iter().find(|part| part.0 == symbol).map_or(Term::ZERO, |part| part.1)
}

/// What must not change. Only a scope with at most one member of one family is reduced, so each axis has one symbol.
struct Problem {
    calculus: Calculus,
    /// Each axis with its symbol. Parameters and fields come first.
    axes: Vec<(usize, Symbol)>,
    terms: Vec<Term>,
    flow: Field,
}

impl Problem {
    fn keeps(&mut self, field: &Field, terms: &[Term]) -> bool {
        terms.iter().all(|&term| {
            let change = self.calculus.derivative(&[term], field)[0];
            self.calculus.vanishes(change)
        })
    }

    /// Whether moving along `field` keeps the terms, and takes solutions to solutions: their Lie bracket is zero.
    /// That goes for what stands still too, which a rotation must not turn into something that moves.
    fn is_symmetry(&mut self, field: &Field) -> bool {
        let (terms, flow) = (self.terms.clone(), self.flow.clone());
        let symbols: BTreeSet<Symbol> = flow.iter().chain(field).map(|part| part.0).collect();
        self.keeps(field, &terms)
            && symbols.into_iter().all(|symbol| {
                let [first, second] = [(&flow, field), (field, &flow)]
                    .map(|(of, along)| self.calculus.derivative(&[part(of, symbol)], along)[0]);
                let bracket = self.calculus.subtract(first, second);
                self.calculus.vanishes(bracket)
            })
    }

    /// A rotation, as the places of its angles and of the first of each pair of neighbours that it turns.
    fn rotation(&mut self, limits: Limits) -> Option<(Vec<usize>, Vec<usize>)> {
        let all: Vec<Term> = self.terms.iter().copied().chain(self.flow.iter().map(|part| part.1)).collect();
        let count = Some(self.axes.len()).filter(|&count| count <= MOST_ROTATED_AXES)?;
        let angles = (0..count)
            .filter(|&place| self.calculus.is_periodic(&all, self.axes[place].1))
            .fold(0, |mask, place| mask | 1 << place);
        let places = |mask: u32| (0..count).filter(|place| mask >> place & 1 == 1).collect::<Vec<_>>();
        let pairings =
            (1..1_u32 << count >> 1).filter(|pairs| pairs & pairs << 1 == 0 && (pairs | pairs << 1) & angles == 0);
        let turned = || (1..=angles).rev().filter(move |turned| turned & !angles == 0);
        let mut candidates =
            pairings.flat_map(|pairs| turned().flat_map(move |turned| [(turned, pairs, 1), (turned, pairs, -1)]));
        let found = candidates.find(|&(turned, pairs, sign)| {
            let turn = self.calculus.ratio(sign, 1);
            let mut field: Field = places(turned).into_iter().map(|place| (self.axes[place].1, turn)).collect();
            for [x, y] in places(pairs).into_iter().map(|place| [self.axes[place].1, self.axes[place + 1].1]) {
                let [along_y, other] = [x, y].map(|symbol| self.calculus.variable(symbol));
                field.extend([(x, self.calculus.subtract(Term::ZERO, other)), (y, along_y)]);
            }
            !limits.is_spent() && self.is_symmetry(&field)
        });
        found.map(|(turned, pairs, _)| (places(turned), places(pairs)))
    }

    /// A basis of the directions along which samples of `terms` do not change. Each has a place where only it is not 0, and is 1.
    fn still_directions(&mut self, terms: &[Term], scope: &Scope) -> Vec<(usize, Vec<f64>)> {
        let (symbols, mut rng): (Vec<Symbol>, _) = (self.axes.iter().map(|axis| axis.1).collect(), Rng::with_seed(0));
        let mut echelon: Vec<(usize, Vec<f64>)> = Vec::new();
        for &term in terms {
            let gradient = self.calculus.with_gradient(term, &symbols);
            for _ in 0..=symbols.len() {
                let mut row = gradient
                    .evaluate(|symbol| {
                        let side =
                            self.axes.iter().find(|axis| axis.1 == symbol).map(|axis| scope.space.declared[axis.0]);
                        side.map_or(rng.f64(), |side| side.lo() + width(side) * rng.f64())
                    })
                    .split_off(1);
                let size: f64 = row.iter().map(|slope| slope.abs()).sum();
                let eliminate = |row: &mut [f64], pivot: usize, by: &[f64]| {
                    let factor = row[pivot];
                    row.iter_mut().zip(by).for_each(|(entry, by)| *entry -= factor * by);
                };
                echelon.iter().for_each(|(pivot, by)| eliminate(&mut row, *pivot, by));
                // Pivots are taken from the end, so that the first axes are the ones that are left free.
                let Some(pivot) = row.iter().rposition(|slope| slope.abs() > 1e-9 * size) else { break };
                let row: Vec<f64> = row.iter().map(|slope| slope / row[pivot]).collect();
                echelon.iter_mut().for_each(|(_, other)| eliminate(other, pivot, &row));
                echelon.push((pivot, row));
            }
        }
        let direction = |free: usize| {
            let part = |place: usize| {
                echelon.iter().find(|row| row.0 == place).map_or(f64::from(place == free), |row| -row.1[free])
            };
            (free, (0..symbols.len()).map(|place| (DENOMINATOR * part(place)).round()).collect())
        };
        (0..symbols.len()).filter(|&place| echelon.iter().all(|row| row.0 != place)).map(direction).collect()
    }

    /// Directions that keep the terms, and that the flow takes into their own span. Each part is over [`DENOMINATOR`].
    /// Two solutions that start apart along them then stay so, and no term tells them apart.
    fn translations(&mut self, scope: &Scope) -> Vec<(usize, Vec<f64>)> {
        let mut terms = self.terms.clone();
        for _ in 0..self.axes.len().min(MOST_TRANSLATED_AXES) {
            let directions = self.still_directions(&terms, scope);
            let field = |(_, parts): &(usize, Vec<f64>)| -> Field {
                let parts = self.axes.iter().zip(parts).filter(|(_, part)| **part != 0.0);
                parts.map(|(axis, &part)| (axis.1, self.calculus.ratio(part as i64, DENOMINATOR as i64))).collect()
            };
            let fields: Vec<Field> = directions.iter().map(field).collect();
            // The flow, less its part along the directions.
            let across = |&(_, symbol): &(usize, Symbol)| {
                let along = directions
                    .iter()
                    .zip(&fields)
                    .map(|(own, field)| (part(&self.flow, self.axes[own.0].1), part(field, symbol)));
                let along = self.calculus.dot(&along.collect::<Vec<_>>());
                self.calculus.subtract(part(&self.flow, symbol), along)
            };
            let across: Vec<Term> = self.axes.iter().map(across).collect();
            let is_exact = directions.iter().flat_map(|direction| &direction.1).all(|part| part.abs() < 1e15);
            if !is_exact || !fields.iter().all(|field| self.keeps(field, &terms)) {
                break;
            }
            if fields.iter().all(|field| self.keeps(field, &across)) {
                return directions;
            }
            terms.extend(across);
        }
        Vec::new()
    }
}

impl Scope<'_> {
    fn problem(&self, terms: &[Term], states: &[usize]) -> Option<Problem> {
        let system = self.system;
        let mut members = self
            .premises
            .iter()
            .filter(|premise| system.barriers[premise.barrier].family.is_some())
            .map(|premise| premise.member);
        let member = members.next().unwrap_or(usize::MAX);
        let symbol = |axis: usize| match axis.checked_sub(self.space.states) {
            None => Some(Symbol::State(axis)),
            Some(_) if self.space.is_field(axis) => axis.checked_sub(member).map(Symbol::Field),
            Some(index) => Some(Symbol::Parameter(index)),
        };
        let (moving, fixed): (Vec<usize>, Vec<usize>) = self.axes.iter().partition(|&&axis| axis < self.space.states);
        let axes =
            fixed.into_iter().chain(moving).map(|axis| Some((axis, symbol(axis)?))).collect::<Option<Vec<_>>>()?;
        let barriers = self.premises.iter().map(|premise| &system.barriers[premise.barrier]);
        let of_barriers = barriers.flat_map(|barrier| barrier.stages.iter().chain(&barrier.guards));
        let movers = self.movers().into_iter().map(|(axis, rate, _)| (self.space.symbol(axis).0, rate));
        let flow: Vec<_> =
            states.iter().map(|&state| (Symbol::State(state), &system.rates[state])).chain(movers).collect();
        let others = flow.iter().flat_map(|own| &own.1.guards).chain(system.spheres.iter().map(|sphere| &sphere.value));
        let mut terms: Vec<Term> =
            of_barriers.chain(others).map(|formula| formula.term).chain(terms.iter().copied()).collect();
        let flow: Field = flow.iter().map(|(symbol, rate)| (*symbol, rate.value.term)).collect();
        let calculus = system.calculus.lock().expect("no holder of the lock panics").clone();
        // A jump has no derivative to show that it has moved.
        terms.extend(
            calculus.jump_arguments(&terms.iter().copied().chain(flow.iter().map(|own| own.1)).collect::<Vec<_>>()),
        );
        (members.all(|other| other == member) && axes.len() <= MOST_TRANSLATED_AXES).then_some(Problem {
            calculus,
            axes,
            terms,
            flow,
        })
    }

    /// Turns everything until the first angle is 0. The errors turn too.
    fn rotate(&mut self, angles: &[usize], pairs: &[[usize; 2]]) {
        let length = |parts: [f64; 2]| {
            parts
                .map(|part| Interval::new(0.0, part).powi(2))
                .into_iter()
                .fold(Interval::point(0.0), |sum, square| sum + square)
                .sqrt()
                .hi()
        };
        let half_turn = std::f64::consts::PI.next_up();
        angles.iter().for_each(|&angle| self.space.ranges[angle] = Interval::new(-half_turn, half_turn));
        self.space.ranges[angles[0]] = Interval::point(0.0);
        for pair in pairs {
            let radius = length(pair.map(|axis| self.space.ranges[axis].magnitude()));
            let (errors, is_round) = (
                pair.map(|axis| self.errors[axis]),
                pair[0] < self.space.states && self.system.model.state_error.is_ball,
            );
            for &axis in pair {
                self.space.ranges[axis] = Interval::new(-radius, radius);
                if errors != [0.0; 2] && !is_round {
                    self.errors[axis] = length(errors);
                }
            }
        }
        self.moved.extend(angles.iter().chain(pairs.iter().flatten()));
    }

    /// The same claim on fewer axes, if `terms` and the flow of `states` have a symmetry.
    pub fn reduced(&self, terms: &[Term], states: &[usize], limits: Limits) -> Option<Self> {
        let (mut problem, mut scope) = (self.problem(terms, states)?, self.clone());
        let axes: Vec<usize> = problem.axes.iter().map(|axis| axis.0).collect();
        if let Some((angles, pairs)) = problem.rotation(limits) {
            let angles: Vec<usize> = angles.into_iter().map(|place| axes[place]).collect();
            let pairs: Vec<[usize; 2]> = pairs.into_iter().map(|place| [axes[place], axes[place + 1]]).collect();
            if pairs.iter().all(|pair| (pair[0] < self.space.states) == (pair[1] < self.space.states)) {
                scope.rotate(&angles, &pairs);
            }
        }
        for (free, parts) in problem.translations(self) {
            // The filter rounds most at the far end of the range.
            let declared = self.space.declared[axes[free]];
            let pin = Interval::point(if declared.hi() > -declared.lo() { declared.hi() } else { declared.lo() });
            let shift = pin - scope.space.ranges[axes[free]];
            for (&axis, &part) in axes.iter().zip(&parts).filter(|(_, part)| **part != 0.0) {
                scope.space.ranges[axis] =
                    scope.space.ranges[axis] + shift * (Interval::point(part) / Interval::point(DENOMINATOR));
                scope.moved.push(axis);
            }
            scope.space.ranges[axes[free]] = pin;
        }
        (problem.calculus.finish().is_ok() && !scope.moved.is_empty()).then_some(scope)
    }
}
