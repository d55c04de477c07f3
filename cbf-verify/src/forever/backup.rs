//! That the backup, as the filter computes it, keeps each barrier's last stage s non-negative while it acts.
//!
//! Let it start to act at a safe state, and let Q and S be the first two derivatives of s along the flow. After a time
//! t ≤ T, s is at least s + t·Q + ½t²·S, with the least Q at the start and the least S on the tube. As in the tight margin,
//! that is not negative if none of s, s + ½T·Q and s + T·Q + ½T²·S is.

use std::collections::BTreeSet;

use cbf_codegen::host::{CompiledModel, Domain, Registers, Signal, Symbol, Term};
use cbf_runtime::Interval;

use super::law::Law;
use super::region::Enclosed;
use super::{Gap, Lemma};
use crate::bounds::forms::{Form, intersection, is_bounded};
use crate::bounds::work::Limits;
use crate::claims::fixed::{self, Claim, FIRST_TRY, Obligation, Piece};
use crate::claims::frame::{Frame, Values};
use crate::claims::scope::{Placed, Scope};
use crate::claims::system::{Barrier, Guarded, System, states};
use crate::space::{Space, widened};

struct Keeps<'a> {
    system: &'a System,
    law: &'a Law<'a>,
    barrier: &'a Barrier,
    member: usize,
    /// The inputs that can affect it, with any that the backup must keep within limits.
    inputs: Vec<usize>,
    /// All that those read, and the states among that; and the same with all that can affect them.
    read: Vec<usize>,
    behind_read: BTreeSet<Symbol>,
    /// All that can affect it or a limit, and the states among that.
    influences: BTreeSet<Symbol>,
    felt: Vec<usize>,
}

impl<'a> Keeps<'a> {
    fn new(system: &'a System, law: &'a Law<'a>, barrier: &'a Barrier, member: usize) -> Self {
        // If any limit is broken, the QP that mends it may move every input.
        let limited = system.limits.iter().filter(|_| law.constant.is_none()).flat_map(|limit| &limit.symbols);
        let influences = &barrier.influences | &system.limiting();
        let (inputs, _) = system.tied_inputs(&influences.iter().chain(limited).copied().collect());
        let formulas = inputs
            .iter()
            .map(|&input| &law.formulas[input])
            .chain(system.varying_limits.iter().map(|limit| &limit.room));
        let read: BTreeSet<Symbol> = formulas.flat_map(|formula| &formula.symbols).copied().collect();
        let behind_read = if system.model.delay > 0.0 { system.influences(read.clone()) } else { read.clone() };
        Self {
            system,
            law,
            barrier,
            member,
            inputs,
            read: states(&read),
            behind_read,
            felt: states(&influences),
            influences,
        }
    }

    /// The estimate was taken up to a delay ago, while any input acted.
    fn estimate(&self, frame: &mut Frame) -> Values {
        let (delay, mut sample) = (self.system.model.delay, frame.cell.with(|_| ()));
        if delay > 0.0 {
            sample = frame.tube(&sample, &states(&self.behind_read), Interval::new(-delay.next_up(), 0.0));
        }
        frame.with_state_error(&sample, &self.read).0
    }

    /// The input that the filter returns, as far as the box of admissible inputs decides it.
    fn commands(&self, frame: &mut Frame, pieces: &[Piece], obligation: &mut Obligation) -> Vec<Form> {
        if let Some(constant) = &self.law.constant {
            return constant.iter().map(|&input| frame.forms.constant(input)).collect();
        }
        let (model, mut commands, mut estimate) =
            (&self.system.model, frame.cell.inputs[0].clone(), self.estimate(frame));
        let rounding = self.law.rounding(frame, &estimate);
        for &input in &self.inputs {
            let ([lo, hi], wanted) =
                (model.admissible[input], frame.get(&mut estimate, self.law.formulas[input].value, 0));
            if !(frame.forms.is_smooth(wanted) && rounding[input].is_finite()) {
                commands[input] = frame.forms.opaque(&[wanted], model.inputs[input].range.outer, Domain::Smooth);
                continue;
            }
            let wanted = frame.forms.offset(wanted, widened(Interval::point(0.0), rounding[input]));
            let [low, high] = [lo, hi].map(|end| frame.forms.constant(Interval::point(end)));
            let mut at_least =
                |first, second| obligation.premises.push(frame.forms.sum(&[(1.0, first), (-1.0, second)]));
            let command = match pieces[input] {
                Piece::Below => {
                    at_least(low, wanted);
                    low
                }
                Piece::Above => {
                    at_least(wanted, high);
                    high
                }
                Piece::Between => {
                    at_least(wanted, low);
                    at_least(high, wanted);
                    frame.forms.restricted(wanted, Interval::new(lo, hi), Domain::Smooth)
                }
                Piece::Any => {
                    let (command, column) = frame.forms.clamped(wanted, [lo, hi]);
                    obligation.clamps.extend(column.map(|column| (input, column)));
                    command
                }
            };
            // An estimate that was rounded on its way in makes the filter round the box anew, by a few floats.
            let slip = if model.input_error.outer[input] > 0.0 {
                16.0 * self.law.unit
                    * model.inputs[input]
                        .range
                        .outer
                        .magnitude()
                        .min(4.0 * (frame.forms.range(command).magnitude() + model.input_error.outer[input]))
            } else {
                0.0
            };
            commands[input] = frame.forms.offset(command, widened(Interval::point(0.0), slip));
        }
        // The filter holds the limits that vary at the estimate. Only an input that meets them there is left as it is.
        if !self.system.varying_limits.is_empty() {
            let mut at_estimate = estimate.under(&frame.acting(&commands));
            for (limit, &rounding) in self.system.varying_limits.iter().zip(&self.law.limit_rounding) {
                let room = frame.get(&mut at_estimate, limit.room.value, 0);
                obligation.goals.push(frame.forms.offset(room, widened(Interval::point(0.0), rounding)));
            }
        }
        commands
    }

    /// The room that each limit must have at `start`, for the filter to see that it is met.
    fn limits(&self, frame: &mut Frame, start: &mut Values) -> Vec<Form> {
        let limits = self.system.limits.iter().filter(|_| self.law.constant.is_none());
        let room = |limit: &Guarded| {
            // Over inputs of either sign, a limit's size is the sum of its terms' sizes. Each term is rounded a few times.
            let either_sign =
                |input: &Signal| frame.forms.constant(widened(Interval::point(0.0), input.range.outer.magnitude()));
            let inputs: Vec<Form> = self.system.model.inputs.iter().map(either_sign).collect();
            let (value, size) =
                (frame.get(start, limit.value, 0), frame.get(&mut frame.cell.under(&inputs), limit.value, 0));
            let rounding =
                64.0 * self.law.unit * (1 + limit.symbols.len()) as f64 * frame.forms.range(size).magnitude();
            frame.forms.offset(value, Interval::point(-rounding))
        };
        limits.map(room).collect()
    }

    /// The other alternatives of its union, if it has one.
    fn others(&self) -> impl Iterator<Item = usize> {
        self.barrier
            .union
            .clone()
            .into_iter()
            .flatten()
            .filter(|&other| !std::ptr::eq(&self.system.barriers[other], self.barrier))
    }

    /// Whether the state stays inside another alternative whatever the input, so that this one may be left.
    fn is_in_another(&self, frame: &mut Frame, cell: &Values) -> bool {
        self.others().any(|barrier| {
            let (placed, other) = (Placed { barrier, member: self.member }, &self.system.barriers[barrier]);
            frame.is_inside(&mut cell.with(|_| ()), placed) && {
                let felt = states(&other.influences);
                let mut tube = frame.tube(cell, &felt, Interval::new(0.0, self.system.model.horizon));
                let guards = frame.guards(&mut tube, &[], &felt, self.member);
                frame.is_inside(&mut tube, placed) && guards.iter().all(|&guard| frame.forms.is_smooth(guard))
            }
        })
    }

    /// The tube from `start`, and what must be smooth on it.
    fn tube(&self, frame: &mut Frame, start: &Values) -> (Values, Vec<Form>) {
        let mut tube = frame.tube(start, &self.felt, Interval::new(0.0, self.system.model.horizon));
        let guards = frame.guards(&mut tube, &self.barrier.guards, &self.felt, self.member);
        (tube, guards)
    }
}

impl Claim for Keeps<'_> {
    fn columns(&self) -> usize {
        self.read.len() + 2 * self.inputs.len() + self.system.model.disturbances.len() + 2
    }

    fn obligation(&self, frame: &mut Frame, pieces: &[Piece]) -> Obligation {
        let (model, flow, cell) = (&self.system.model, &self.barrier.last, frame.cell.with(|_| ()));
        let stage = frame.get(&mut cell.with(|_| ()), flow.value, self.member);
        if frame.forms.range(stage).lo() > 0.0 {
            // Far from the edge no input can reach it.
            let (mut tube, guards) = self.tube(frame, &cell);
            if frame.stays_positive(&mut tube, self.barrier, &guards, self.member) {
                return Obligation::default();
            }
        }
        if self.is_in_another(frame, &cell) {
            return Obligation::default();
        }
        let mut obligation = Obligation::default();
        let commands = self.commands(frame, pieces, &mut obligation);
        let mut acting = cell.under(&frame.acting(&commands));
        let mut start = acting.with(|values| values.inputs[1] = commands);
        frame.add_errors(&mut start.inputs[1], &self.inputs, &model.input_error.outer, model.input_error.is_ball);
        frame.vary(&mut start.disturbances[1], &model.disturbances, |index| {
            self.barrier.influences.contains(&Symbol::Disturbance(index))
        });
        obligation.goals.extend(self.limits(frame, &mut start.under(&start.inputs[1])));
        if !self.system.varying_limits.is_empty() {
            // The plant can deliver only what meets them at the true state.
            let mut tube = self.tube(frame, &acting).0;
            obligation
                .goals
                .extend(self.system.varying_limits.iter().map(|limit| frame.get(&mut tube, limit.room.value, 0)));
        }

        // Rates that are exactly 0 have bounded slopes at a safe state, so a solution that starts at rest stays there.
        let rates: Vec<Form> = frame
            .moving(&self.felt)
            .into_iter()
            .map(|(_, rate, member)| frame.get(&mut acting, rate.value, member))
            .collect();
        if rates.iter().all(|&rate| frame.forms.range(rate).magnitude() == 0.0) {
            return obligation;
        }
        let (mut tube, guards) = self.tube(frame, &acting);
        if frame.stays_positive(&mut tube, self.barrier, &guards, self.member) {
            return obligation;
        }
        obligation.guards = guards;
        let mut start = start.with(|values| values.anywhere.clone_from(&tube.axes));
        if self.felt.iter().all(|&state| is_bounded(frame.forms.range(tube.axes[state]))) {
            tube = frame.timed(&acting, &mut tube, &self.felt, model.horizon);
        }

        // In a column of its own, s does not bring its remainder, which over T would dwarf that of Q.
        let (range, horizon) = (frame.forms.range(stage), model.horizon);
        let (level, _) = frame.forms.variable(intersection(range, Interval::new(0.0, f64::INFINITY)), 1.0);
        obligation.premises.push(frame.forms.sum(&[(1.0, level), (-1.0, stage)]));
        let (rate, bend) =
            (frame.get(&mut start, flow.rate, self.member), frame.get(&mut tube, flow.bend, self.member));
        obligation.goals.push(frame.forms.sum(&[(1.0 / horizon, level), (1.0, rate), (0.5 * horizon, bend)]));
        obligation.goals.push(frame.forms.sum(&[(2.0 / horizon, level), (1.0, rate)]));
        obligation
    }

    fn invariants(&self) -> Option<(Vec<Term>, Vec<usize>)> {
        if self.barrier.union.is_some() || !self.system.varying_limits.is_empty() {
            return None;
        }
        let formulas = self
            .inputs
            .iter()
            .map(|&input| &self.law.formulas[input])
            .flat_map(|own| own.guards.iter().chain([&own.value]));
        let moving = if self.system.model.delay > 0.0 {
            &self.barrier.influences | &self.behind_read
        } else {
            self.barrier.influences.clone()
        };
        Some((formulas.map(|formula| formula.term).collect(), states(&moving)))
    }
}

/// The number of boxes. The backup reads no family, so what holds for one member holds for each.
pub fn prove(
    compiled: &CompiledModel,
    system: &System,
    space: &Space,
    enclosed: &Enclosed,
    limits: Limits,
    progress: &mut dyn FnMut(f64),
) -> Result<usize, Gap> {
    let law = Law::new(compiled, system, space, enclosed);
    let prove_one = |&(index, barrier): &(usize, &Barrier), limits: Limits| {
        let claim = Keeps::new(system, &law, barrier, space.members(barrier.family)[0]);
        let others = claim.others().flat_map(|other| &system.barriers[other].influences);
        let symbols = claim.influences.iter().chain(&claim.behind_read).chain(others).copied().collect();
        let mut scopes = Scope::widening(system, space, &symbols, barrier.family);
        // The claim is about the states inside this alternative.
        scopes
            .iter_mut()
            .for_each(|scope| scope.premises.retain(|premise| claim.others().all(|other| other != premise.barrier)));
        // Along an unbounded edge the other barriers can only spoil a symmetry.
        let mut alone = scopes[0].clone();
        alone.premises.retain(|premise| premise.barrier == index);
        let is_unbounded = alone.axes.iter().any(|&axis| !is_bounded(space.ranges[axis]));
        let first = is_unbounded.then(|| fixed::prove(&claim, &[alone], limits.share(0.3).at_most(FIRST_TRY)));
        let (proof, axes) =
            first.filter(|(proof, _)| proof.is_covered()).unwrap_or_else(|| fixed::prove(&claim, &scopes, limits));
        Gap::check(proof, space, &axes, |point| (Lemma::Backup(index), point))
    };
    let barriers: Vec<_> = system.barriers.iter().enumerate().collect();
    let proofs = limits.each(&barriers, prove_one, Result::is_ok).enumerate();
    proofs.inspect(|(done, _)| progress(*done as f64 / barriers.len() as f64)).map(|(_, proof)| proof).sum()
}
