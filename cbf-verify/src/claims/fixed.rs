//! Proves that some goals hold at every safe state of a region, where no input is left to be chosen.

use cbf_codegen::host::Term;

use super::frame::Frame;
use super::scope::Scope;
use super::splitting::Scores;
use crate::bounds::branch::{Cell, Examined, Outcome, Search};
use crate::bounds::forms::{Form, Forms};
use crate::bounds::work::Limits;
use crate::space::points;

/// Most claims take fewer cells than this, and need no search for symmetries.
pub const FIRST_TRY: usize = 256;
/// The goals are fixed, so only their remainders call for a split.
const AFFINE_WEIGHT: f64 = 1e-4;

/// Which piece of a clamp a cell is about.
#[derive(Clone, Copy, PartialEq)]
pub enum Piece {
    Any,
    Below,
    Between,
    Above,
}

/// A claim on one cell.
#[derive(Default)]
pub struct Obligation {
    /// What may be taken to be non-negative, besides the stages.
    pub premises: Vec<Form>,
    /// What must be non-negative, and what must be smooth.
    pub goals: Vec<Form>,
    pub guards: Vec<Form>,
    /// Each clamp whose piece is open, with the column that stands in for it.
    pub clamps: Vec<(usize, usize)>,
}

pub trait Claim: Sync {
    /// Whether a goal must be above zero.
    const STRICT: bool = false;

    /// The most bounded columns that it gives out.
    fn columns(&self) -> usize;

    /// What is left to prove on a cell of true states, given the piece of each input's clamp.
    fn obligation(&self, frame: &mut Frame, pieces: &[Piece]) -> Obligation;

    /// The formulas that a symmetry must keep, and the states whose flow it must respect. `None` rules out symmetries.
    fn invariants(&self) -> Option<(Vec<Term>, Vec<usize>)> {
        None
    }
}

/// A failure is a safe state where the goals could not be shown even at a point.
pub type Proof = Search<Vec<f64>>;

fn examine<C: Claim>(
    claim: &C,
    (scope, is_paired): (&Scope, bool),
    forms: &mut Forms,
    cell: &Cell<Vec<Piece>>,
) -> Examined<Vec<Piece>, Vec<f64>> {
    let mut frame = Frame::of_order(scope, forms, &cell.region, claim.columns(), is_paired);
    let mut here = frame.cell.with(|_| ());
    let Some(stages) = frame.stages(&mut here) else { return Examined::Outside };
    let Obligation { premises, mut goals, guards, clamps } = claim.obligation(&mut frame, &cell.state);
    let is_plain =
        |&goal: &Form| if C::STRICT { frame.forms.range(goal).lo() > 0.0 } else { frame.forms.range(goal).lo() >= 0.0 };
    let singular = guards.iter().chain(&goals).copied().find(|&form| !frame.forms.is_smooth(form));
    goals.retain(|goal| !is_plain(goal));
    if singular.is_none() && goals.is_empty() {
        return Examined::Settled;
    }
    let premises = frame.premises([stages, premises].concat());
    let doubt = |&goal: &Form| {
        frame.forms.lower_row(goal).map_or(Err(None), |row| premises.hypotheses.prove(&row)).err().zip(Some(goal))
    };
    let Some((least, goal)) = singular.map(|form| (None, form)).or_else(|| goals.iter().find_map(doubt)) else {
        return Examined::Settled;
    };
    if least.is_none() && premises.hypotheses.conflict() {
        return Examined::Outside;
    }

    let mut scores = Scores::new(&frame, AFFINE_WEIGHT);
    scores.blame(&frame, &premises, &[(1.0, goal)], least.as_ref(), true);
    let axis = scores.best_axis(&frame, |_| true);
    // A clamp's column is all remainder, which is weighed against what splitting an axis would take away.
    let clamps = clamps
        .into_iter()
        .map(|(input, column)| (input, frame.forms.slopes(goal)[column].abs() + frame.forms.blame(goal)[column]));
    let clamp = clamps
        .max_by(|a, b| a.1.total_cmp(&b.1))
        .filter(|&(_, loss)| loss > 0.0 && (axis.is_none() || loss > frame.reducible(goal)));
    if let Some((input, _)) = clamp {
        let with_piece = |piece| {
            let state = [&cell.state[..input], &[piece], &cell.state[input + 1..]].concat();
            Cell { region: cell.region.clone(), state }
        };
        return Examined::Split([Piece::Below, Piece::Between, Piece::Above].map(with_piece).into());
    }
    let Some((axis, _)) = axis else { return Examined::Fails(scope.space.middle(&cell.region)) };

    let suspect = match frame.forms.lower_row(goal).filter(|_| least.is_some()) {
        Some(row) => {
            let enough = -2.0 * frame.reducible(goal);
            frame
                .inner(&premises)
                .least(&row, enough)
                .ok()
                .filter(|least| least.value < enough)
                .map(|least| frame.point(&least.point))
        }
        None => Some(scope.space.middle(&cell.region)),
    };
    if let Some(point) =
        suspect.filter(|point| fails_at(claim, scope, forms, Cell { region: points(point), state: cell.state.clone() }))
    {
        return Examined::Fails(point);
    }
    Examined::Split(
        scope.space.halves(&cell.region, axis).map(|region| Cell { region, state: cell.state.clone() }).into(),
    )
}

fn fails_at(claim: &impl Claim, scope: &Scope, forms: &mut Forms, point: Cell<Vec<Piece>>) -> bool {
    match examine(claim, (scope, false), forms, &point) {
        Examined::Split(pieces) => pieces.into_iter().any(|piece| fails_at(claim, scope, forms, piece)),
        step => matches!(step, Examined::Fails(_)),
    }
}

fn search(claim: &impl Claim, scope: &Scope, limits: Limits) -> Proof {
    let is_paired = limits.cells > FIRST_TRY;
    let root = Cell { region: scope.space.ranges.clone(), state: vec![Piece::Any; scope.system.model.inputs.len()] };
    Search::run(
        root,
        limits,
        Forms::default,
        |forms, cell| examine(claim, (scope, is_paired), forms, cell),
        &mut |_| (),
    )
}

fn prove_in(claim: &impl Claim, scope: &Scope, limits: Limits) -> Proof {
    let first = search(claim, scope, limits.at_most(FIRST_TRY));
    // A point that fails stands, whatever a symmetry says of its orbit.
    if !matches!(first.outcome, Outcome::Open(_)) || limits.is_spent() {
        return first;
    }
    let reduced = claim.invariants().and_then(|(terms, states)| scope.reduced(&terms, &states, limits));
    let proof = reduced.map(|scope| search(claim, &scope, limits.share(0.6)));
    proof.filter(Search::is_covered).unwrap_or_else(|| search(claim, scope, limits))
}

/// Tries each scope in turn. It also gives the axes of the one that it ends with.
pub fn prove(claim: &impl Claim, scopes: &[Scope], limits: Limits) -> (Proof, Vec<usize>) {
    let (last, earlier) = scopes.split_last().expect("a claim has a scope");
    let in_scope = |scope: &Scope, limits| (prove_in(claim, scope, limits), scope.axes.clone());
    let mut attempts = earlier.iter().map(|scope| in_scope(scope, limits.share(0.6)));
    attempts.find(|(proof, _)| proof.is_covered()).unwrap_or_else(|| in_scope(last, limits))
}
