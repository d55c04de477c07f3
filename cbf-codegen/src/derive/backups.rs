//! Each backup as the filter works it out: its clamps taken off, and each state measured from the point that it is held at.

use std::collections::BTreeSet;

use crate::algebra::{Expr, Graph, Kind, Piece, Variable, Zeroness};
use crate::model::{Backup, Formula, Manoeuvres, Model};

/// What is derived from one backup.
#[derive(Clone, Debug)]
pub struct Law {
    /// Each command before its clamp, with every anchor at zero.
    pub commands: Vec<Formula>,
    /// The ends of each clamp, which may be infinite.
    pub clamps: Vec<[f64; 2]>,
    /// The entries of its end, with every anchor at zero.
    pub entries: Vec<Formula>,
    /// Likewise those that read an input.
    pub direct: Vec<Formula>,
    /// For each state, the parameter that it is measured from. Adding one number to both changes no rate, command or entry.
    pub anchors: Vec<Option<usize>>,
    /// Each state that one input drives, with that input, if its command reads the state and none that the state moves.
    pub braked: Vec<[usize; 2]>,
}

/// `expr` as another that is clamped between two constants.
fn unclamped(graph: &mut Graph, expr: Expr) -> (Expr, [f64; 2]) {
    let whole = (expr, [f64::NEG_INFINITY, f64::INFINITY]);
    let Some((Piece::Max, operands)) = graph.as_piece(expr.node) else { return whole };
    let Some(constant) = operands.iter().position(|&own| graph.variables(&[own]).is_empty()) else { return whole };
    let factor = expr.with_node(Expr::ONE.node);
    let [end, inner] = [constant, 1 - constant].map(|place| graph.multiply(factor, operands[place]));
    let (end, (inner, ends)) = (graph.enclose(end).midpoint(), unclamped(graph, inner));
    match graph.nearest_scale(expr) > 0.0 {
        _ if !end.is_finite() => whole,
        true => (inner, ends.map(|own| own.max(end))),
        false => (inner, ends.map(|own| own.min(end))),
    }
}

/// Every variable that can affect `roots` under a backup. Nothing is followed past the states for which `is_end` holds.
pub fn closure(
    model: &Model,
    commands: &[Formula],
    roots: &[Expr],
    is_end: &dyn Fn(usize) -> bool,
) -> BTreeSet<Variable> {
    let (mut seen, mut pending) = (BTreeSet::new(), model.graph.variables(roots));
    while let Some(variable @ Variable { kind, index }) = pending.pop() {
        pending.extend(model.graph.variables(&match kind {
            _ if !seen.insert(variable) => continue,
            Kind::State if !is_end(index) => [&[model.dynamics[index]], &model.dynamics_guards[index][..]].concat(),
            Kind::Input(_) => commands[index].roots(),
            _ => continue,
        }));
    }
    seen
}

/// Whether `roots` depend on a state and a parameter only through their difference.
fn is_relative(graph: &mut Graph, roots: &[Expr], [state, anchor]: [Variable; 2]) -> bool {
    if graph.is_shift_invariant(roots, &[state, anchor]) {
        return true;
    }
    let [own, other] = [state, anchor].map(|variable| graph.variable(variable));
    let sum = graph.add(own, other);
    let moved = graph.substitute(roots, |_, variable| (variable == state).then_some(sum));
    let at_zero = graph.substitute(roots, |_, variable| (variable == anchor).then_some(Expr::ZERO));
    moved.into_iter().zip(at_zero).all(|(moved, at_zero)| {
        let change = graph.subtract(moved, at_zero);
        graph.zeroness(change) == Zeroness::Zero
    })
}

fn law(model: &mut Model, manoeuvres: &Manoeuvres, backup: &Backup) -> Law {
    let bare = |Formula { expr, guards }: &Formula| {
        let (expr, ends) = unclamped(&mut model.graph, *expr);
        (Formula { expr, guards: guards.clone() }, ends)
    };
    let (mut commands, clamps): (Vec<Formula>, _) = backup.commands.iter().map(bare).unzip();
    let mut entries: Vec<Formula> =
        backup.entries.iter().chain(&backup.direct).map(|&entry| manoeuvres.entries[entry].formula.clone()).collect();
    let roots = |commands: &[Formula], entries: &[Formula]| {
        commands.iter().chain(entries).flat_map(Formula::roots).collect::<Vec<_>>()
    };
    let mut anchors = vec![None; model.dynamics.len()];
    // With `rest`, the proof also bounds the states that only a constraint reads.
    let constraints = model.barriers.iter().filter(|_| !manoeuvres.is_passive).flat_map(|own| own.h.roots());
    let felt =
        closure(model, &commands, &constraints.chain(roots(&commands, &entries)).collect::<Vec<_>>(), &|_| false);
    let rates = felt.iter().filter(|own| own.kind == Kind::State);
    let rates = rates.flat_map(|own| model.dynamics_guards[own.index].iter().chain([&model.dynamics[own.index]]));
    let in_rates = model.graph.variables(&rates.copied().collect::<Vec<_>>());
    let read: Vec<Variable> =
        model.graph.variables(&roots(&commands, &entries)).into_iter().filter(|own| !in_rates.contains(own)).collect();
    let elapsed = manoeuvres.reads_elapsed.then(|| model.variables.parameters.len() - 1);
    let is_exact = |own: &&Variable| {
        own.kind == Kind::Parameter
            && Some(own.index) != elapsed
            && !model.variables.parameters[own.index].is_uncertain()
    };
    for &anchor in read.iter().filter(is_exact) {
        let all = roots(&commands, &entries);
        let mut states = read.iter().filter(|own| own.kind == Kind::State && anchors[own.index].is_none());
        if let Some(state) = states.find(|&&state| is_relative(&mut model.graph, &all, [state, anchor])) {
            anchors[state.index] = Some(anchor.index);
            for formula in commands.iter_mut().chain(&mut entries) {
                *formula = Formula::of(
                    &model.graph.substitute(&formula.roots(), |_, own| (own == anchor).then_some(Expr::ZERO)),
                );
            }
        }
    }
    let reads = |expr: Expr, kind: Kind| {
        model.graph.variables(&[expr]).into_iter().filter(move |own| own.kind == kind).map(|own| own.index)
    };
    let braked = model.dynamics.iter().enumerate().filter_map(|(state, &rate)| {
        let [input] = reads(rate, Kind::INPUT).collect::<Vec<_>>()[..] else { return None };
        let read: Vec<usize> = reads(commands[input].expr, Kind::State).collect();
        let is_moved = |other: &usize| {
            *other != state
                && model.graph.variables(&[model.dynamics[*other]]) == [Kind::State.at(state)]
                && !model.variables.states[*other].is_assumed
        };
        (read.contains(&state) && !read.iter().any(is_moved)).then_some([state, input])
    });
    Law {
        braked: braked.collect(),
        direct: entries.split_off(backup.entries.len()),
        commands,
        clamps,
        entries,
        anchors,
    }
}

/// That of each backup, if the model has a `horizon`.
pub fn laws(model: &mut Model) -> Vec<Law> {
    let manoeuvres = model.manoeuvres.clone();
    manoeuvres
        .iter()
        .flat_map(|all| all.backups.iter().map(move |own| (all, own)))
        .map(|(all, own)| law(model, all, own))
        .collect()
}
