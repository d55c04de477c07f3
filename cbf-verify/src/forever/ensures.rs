//! That each entry of `ensures` is non-negative at every safe state of the region.

use cbf_codegen::host::{Domain, Enclosure, Formulas, Symbol, Term};
use cbf_runtime::Interval;

use super::{Gap, Lemma};
use crate::bounds::work::Limits;
use crate::claims::fixed::{self, Claim, FIRST_TRY, Obligation, Piece};
use crate::claims::frame::Frame;
use crate::claims::scope::{Placed, Scope};
use crate::claims::system::{Guarded, System};
use crate::space::Space;

/// For a constraint c that is a bound on one state, and a stage s that may touch it: s where c = 0, the rate of s
/// as c falls, and the guards of s. If the first is not positive and the second is negative, then s < 0 wherever c < 0.
struct Contact {
    state: usize,
    edge: Formulas,
    formulas: Formulas,
}

struct Holds<'a> {
    constraint: &'a Guarded,
    member: usize,
    /// Whether it is a positive multiple of a stage.
    is_stage: bool,
    contacts: Vec<Contact>,
}

impl Contact {
    fn all(scope: &Scope, constraint: &Guarded) -> Vec<Self> {
        let mut calculus = scope.system.calculus.lock().expect("no holder of the lock panics").clone();
        let (value, gradient) = (constraint.value.term, calculus.gradient(constraint.value.term, |_| true));
        let [one, minus_one] = [1, -1].map(|sign| calculus.ratio(sign, 1));
        // Its constant factor was taken out, so a bound on one state has a slope of 1 or −1.
        let [(symbol @ Symbol::State(state), slope)] = gradient[..] else { return Vec::new() };
        if !(slope == one || slope == minus_one) || calculus.has_pieces(&[value]) || !constraint.guards.is_empty() {
            return Vec::new();
        }
        let (offset, falling) =
            (calculus.substitute(&[value], &[(symbol, Term::ZERO)])[0], if slope == one { minus_one } else { one });
        let edge = calculus.dot(&[(falling, offset)]);
        let barriers = scope.sure_barriers().filter(|barrier| barrier.symbols.contains(&symbol));
        let contacts = barriers.flat_map(|barrier| barrier.stages.iter().map(move |stage| (stage, barrier))).map(
            |(stage, barrier)| {
                let (at_edge, rate) = (
                    calculus.substitute(&[stage.term], &[(symbol, edge)]),
                    calculus.derivative(&[stage.term], &[(symbol, falling)]),
                );
                let terms = [at_edge, rate, barrier.guards.iter().map(|guard| guard.term).collect()].concat();
                Self { state, edge: calculus.formulas(&[edge]), formulas: calculus.formulas(&terms) }
            },
        );
        let contacts = contacts.collect();
        calculus.finish().map_or(Vec::new(), |()| contacts)
    }

    fn settles(&self, frame: &Frame, member: usize) -> bool {
        let edge = self.edge.evaluate(|_| Interval::ENTIRE)[0];
        let values = self.formulas.evaluate(|symbol| {
            let side = frame
                .scope
                .space
                .axis(symbol, member)
                .filter(|axis| frame.scope.axes.contains(axis))
                .map_or(Interval::ENTIRE, |axis| frame.region[axis]);
            Enclosure::from(if symbol == Symbol::State(self.state) { side.hull(edge) } else { side })
        });
        values.iter().all(|value| value.domain == Domain::Smooth)
            && values[0].range.hi() <= 0.0
            && values[1].range.hi() < 0.0
    }
}

impl Claim for Holds<'_> {
    fn columns(&self) -> usize {
        0
    }

    fn obligation(&self, frame: &mut Frame, _: &[Piece]) -> Obligation {
        let mut values = frame.cell.with(|_| ());
        let is_implied = self.is_stage || self.contacts.iter().any(|contact| contact.settles(frame, self.member));
        let goals = (!is_implied).then(|| frame.get(&mut values, self.constraint.value, self.member));
        Obligation {
            goals: goals.into_iter().collect(),
            guards: frame.get_all(&mut values, &self.constraint.guards, self.member),
            ..Obligation::default()
        }
    }

    fn invariants(&self) -> Option<(Vec<Term>, Vec<usize>)> {
        Some((
            self.constraint.guards.iter().chain([&self.constraint.value]).map(|formula| formula.term).collect(),
            Vec::new(),
        ))
    }
}

/// Whether the constraint c is a positive multiple of a stage s that is written in another way.
/// With their values a and b at one point, it is if ab > 0 and bc − as vanishes.
fn is_rewritten_stage(scope: &Scope, constraint: &Guarded) -> bool {
    let mut calculus = scope.system.calculus.lock().expect("no holder of the lock panics").clone();
    let value = constraint.value.term;
    let symbols = calculus.symbols(&[value]);
    let point: Vec<_> =
        symbols.iter().zip(0..).map(|(&symbol, n)| (symbol, calculus.ratio(3 + n, 17 + 2 * n))).collect();
    let mut stages = scope.sure_barriers().flat_map(|barrier| &barrier.stages);
    stages.any(|stage| {
        if calculus.symbols(&[stage.term]) != symbols {
            return false;
        }
        let at_point = calculus.substitute(&[value, stage.term], &point);
        let [product, left, right] = [(at_point[0], at_point[1]), (at_point[1], value), (at_point[0], stage.term)]
            .map(|pair| calculus.dot(&[pair]));
        let sign = calculus.formulas(&[product]).evaluate(|_| Enclosure::from(Interval::ENTIRE))[0];
        let difference = calculus.subtract(left, right);
        sign.domain == Domain::Smooth && sign.range.lo() > 0.0 && calculus.vanishes(difference)
    })
}

/// Whether the constraint is a stage, or "all of" and "any of" stages in a way that the barriers imply.
fn is_made_of_stages(scope: &Scope, constraint: &Guarded) -> bool {
    let implies = |known: &Vec<Placed>, wanted: &[Term]| {
        known
            .iter()
            .all(|own| scope.system.barriers[own.barrier].stages.iter().any(|stage| wanted.contains(&stage.term)))
    };
    let (known, mut calculus) = (scope.clauses(), scope.system.calculus.lock().expect("no holder of the lock panics"));
    let follows = |wanted: &[Term]| known.iter().any(|known| implies(known, wanted));
    follows(&[constraint.value.term])
        || (calculus
            .clauses(constraint.value.term)
            .into_iter()
            .all(|clause| follows(&clause.into_iter().map(|term| calculus.unscaled(term)).collect::<Vec<_>>()))
            && calculus.checkpoint().is_ok())
}

/// The number of boxes.
pub fn prove(system: &System, space: &Space, limits: Limits) -> Result<usize, Gap> {
    let prove_one = |&(index, constraint): &(usize, &Guarded), limits: Limits| {
        let family = system.model.ensures[index].family;
        let scopes = Scope::widening(system, space, &constraint.symbols, family);
        let widest = &scopes[scopes.len() - 1];
        let is_stage = is_made_of_stages(widest, constraint);
        let mut claim = Holds { constraint, member: space.members(family)[0], is_stage, contacts: Vec::new() };
        let (mut proof, mut axes) = fixed::prove(&claim, &scopes, limits.at_most(FIRST_TRY));
        if !proof.is_covered() && !limits.is_spent() {
            claim.is_stage |= is_rewritten_stage(widest, constraint);
            claim.contacts = Contact::all(widest, constraint);
            (proof, axes) = fixed::prove(&claim, &scopes, limits);
        }
        Gap::check(proof, space, &axes, |point| (Lemma::Ensures(index), point))
    };
    let entries: Vec<_> = system.ensures.iter().enumerate().collect();
    limits.each(&entries, prove_one, Result::is_ok).sum()
}
