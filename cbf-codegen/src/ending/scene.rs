//! One backup's closed loop with every anchor at zero, and what a proof of its end takes for granted.

use std::sync::Arc;

use cbf_runtime::Interval;

use super::{Ending, Proof};
use crate::algebra::{Enclosure, Expr, Kind, Variable, Zeroness};
use crate::derive::{Law, closure, largest_estimate};
use crate::interpret::tubes::{Region, with_commands};
use crate::kernels::Program;
use crate::model::{Barrier, Declared, Duty, Formula, Manoeuvres, Model, Range};

pub(super) struct Scene<'a> {
    pub(super) model: &'a mut Model,
    pub(super) law: &'a Law,
    pub(super) program: Arc<Program>,
    /// The region in which every state is free and unknown.
    pub(super) region: Region,
    /// The measured values of each single parameter that are covered.
    pub(super) covered: Vec<Interval<f64>>,
}

/// What two intervals share.
pub(super) fn meet(first: Interval<f64>, second: Interval<f64>) -> Option<Interval<f64>> {
    let [lo, hi] = [first.lo().max(second.lo()), first.hi().min(second.hi())];
    (lo <= hi).then(|| Interval::new(lo, hi))
}

pub(super) fn symmetric(radius: f64) -> Interval<f64> {
    Interval::new(-radius, radius)
}

fn range_of(own: &Declared) -> Interval<f64> {
    own.range.as_ref().map_or(Interval::ENTIRE, Range::outer)
}

/// Around all later values of a parameter or a field that moves.
pub(super) fn later_values(own: &Declared) -> Option<Interval<f64>> {
    own.motion().map(|_| if own.is_assumed { range_of(own) } else { Interval::ENTIRE })
}

impl<'a> Scene<'a> {
    pub(super) fn new(model: &'a mut Model, law: &'a Law, backup: usize, program: Arc<Program>) -> Self {
        let (states, parameters) = (model.dynamics.len(), model.variables.parameters.len());
        let region = Region {
            backup,
            sides: vec![Interval::ENTIRE; states],
            generators: Vec::new(),
            free: vec![true; states],
            remoteness: vec![0.0; states],
            parameters: vec![Interval::ENTIRE; parameters],
            elapsed: [0.0; 2],
        };
        let mut scene = Self { model, law, program, region, covered: vec![Interval::ENTIRE; parameters] };
        let limits = scene.model.objective.limits.iter().flat_map(|limit| limit.room.roots());
        for variable in scene.closure(&[scene.all_roots(), limits.collect()].concat(), &|_| false) {
            if variable.kind == Kind::Parameter {
                (scene.covered[variable.index], scene.region.parameters[variable.index]) = scene.cover(variable.index);
            }
        }
        for (state, anchor) in law.anchors.iter().enumerate().filter_map(|(state, anchor)| Some((state, (*anchor)?))) {
            let range = scene.model.variables.states[state].range.as_ref();
            let most = largest_estimate(range.map_or(10.0, |own| own.outer().magnitude()), scene.program.precision);
            (scene.covered[anchor], scene.region.parameters[anchor]) = (symmetric(most), Interval::point(0.0));
            scene.region.remoteness[state] = most;
        }
        scene.start_at(0.0);
        scene
    }

    pub(super) fn manoeuvres(&self) -> &Manoeuvres {
        self.model.manoeuvres.as_ref().expect("the model has a horizon")
    }

    pub(super) fn horizon(&self) -> f64 {
        self.manoeuvres().horizon
    }

    fn all_roots(&self) -> Vec<Expr> {
        self.law.commands.iter().chain(&self.law.entries).chain(&self.law.direct).flat_map(Formula::roots).collect()
    }

    pub(super) fn reads_elapsed(&self) -> bool {
        let last = Kind::Parameter.at(self.covered.len().wrapping_sub(1));
        self.manoeuvres().reads_elapsed && self.model.graph.variables(&self.all_roots()).contains(&last)
    }

    /// Covers only the times from `elapsed` on.
    pub(super) fn start_at(&mut self, elapsed: f64) {
        self.region.elapsed = [elapsed as f32, self.horizon() as f32];
        if self.manoeuvres().reads_elapsed {
            let [lo, hi] = self.region.elapsed.map(f64::from);
            self.region.parameters.last_mut().into_iter().for_each(|range| *range = Interval::new(lo, hi));
        }
    }

    pub(super) fn earliest(&self) -> f64 {
        self.region.elapsed[0].into()
    }

    /// The measured values of a parameter that will be covered, and the true ones.
    fn cover(&self, index: usize) -> (Interval<f64>, Interval<f64>) {
        let (variables, own) = (&self.model.variables, &self.model.variables.parameters[index]);
        if let Some(later) = later_values(own) {
            return (Interval::ENTIRE, later);
        }
        let latched = index.checked_sub(variables.singles().len()).and_then(|index| self.manoeuvres().latch.get(index));
        let range = latched.map_or(range_of(own), |(_, formula)| {
            let range = |Variable { kind, index }| {
                range_of(&if kind == Kind::State { &variables.states } else { &variables.parameters }[index])
            };
            self.model.graph.formulas(&[formula.expr]).evaluate(range)[0]
        });
        // The ends are covered as the filter's precision has them, and a value may be rounded on its way in.
        let range = range + symmetric(1e-6 * range.magnitude());
        let error = self.program.precision.round(&own.error, crate::algebra::Rounding::Up);
        (range, range + symmetric(error + 1e-6 * range.magnitude()))
    }

    pub(super) fn closure(
        &self,
        roots: &[Expr],
        is_end: &dyn Fn(usize) -> bool,
    ) -> impl Iterator<Item = Variable> + use<> {
        closure(self.model, &self.law.commands, roots, is_end).into_iter()
    }

    pub(super) fn entry_roots(&self, entries: &[usize]) -> Vec<Expr> {
        entries.iter().flat_map(|&entry| self.law.entries[entry].roots()).collect()
    }

    pub(super) fn states_of(&self, roots: &[Expr]) -> Vec<usize> {
        self.model
            .graph
            .variables(roots)
            .into_iter()
            .filter(|own| own.kind == Kind::State)
            .map(|own| own.index)
            .collect()
    }

    /// Whether each state must be followed to tell what `roots` do. With `frees_assumed`, one in `assume` need not unless they read it.
    pub(super) fn moving_states(&self, roots: &[Expr], frees_assumed: bool) -> Vec<bool> {
        let (read, hull) = (self.states_of(roots), self.assumed_hull());
        let is_free = |state: usize| frees_assumed && hull[state].magnitude().is_finite() && !read.contains(&state);
        let mut moving = vec![false; hull.len()];
        self.closure(roots, &is_free)
            .filter(|own| own.kind == Kind::State)
            .for_each(|own| moving[own.index] = !is_free(own.index));
        moving
    }

    /// What `assume` says of each state that is not measured from an anchor.
    pub(super) fn assumed_hull(&self) -> Vec<Interval<f64>> {
        let states = self.model.variables.states.iter().zip(&self.law.anchors);
        states
            .map(|(own, anchor)| if own.is_assumed && anchor.is_none() { range_of(own) } else { Interval::ENTIRE })
            .collect()
    }

    /// The range of a variable, where the states are in `sides` and the inputs in `inputs`.
    pub(super) fn range(
        &self,
        Variable { kind, index }: Variable,
        sides: &[Interval<f64>],
        inputs: &[Interval<f64>],
    ) -> Interval<f64> {
        match kind {
            Kind::State => sides[index],
            Kind::Input(_) => inputs[index],
            Kind::Disturbance(_) => self.model.variables.disturbances[index].range.outer(),
            Kind::Parameter => self.region.parameters[index],
            _ => Interval::ENTIRE,
        }
    }

    /// Around each input that can act, if the backup is sampled in `sides`.
    pub(super) fn commands(&self, sides: &[Interval<f64>]) -> Vec<Interval<f64>> {
        let (region, mut inputs) = (Region { sides: sides.into(), ..self.region.clone() }, Vec::new());
        with_commands(&self.program, &mut |commands| inputs = commands(&region));
        inputs
    }

    pub(super) fn shown_entry(&mut self, entry: usize) -> String {
        let manoeuvres = self.manoeuvres();
        let expr = manoeuvres.entries[manoeuvres.backups[self.region.backup].entries[entry]].formula.expr;
        self.model.show(expr, None)
    }

    /// Fails if something that can affect the end has no bound.
    pub(super) fn check_parameters(&self) -> Result<(), String> {
        let entries: Vec<usize> = (0..self.law.entries.len()).collect();
        let mut read = self.closure(&self.entry_roots(&entries), &|_| false).filter(|own| own.kind == Kind::Parameter);
        let Some(variable) = read.find(|own| !self.region.parameters[own.index].magnitude().is_finite()) else {
            return Ok(());
        };
        let own = &self.model.variables.parameters[variable.index];
        let name = &own.name;
        Err(match () {
            () if self.model.variables.clock == Some(variable.index) => {
                "the time `t` can affect the end, and has no bound. Make what it moves a disturbance".into()
            }
            () if own.motion().is_some() => {
                format!(
                    "`{name}` moves and can affect the end. Give it a range and list it in `assume`, or make it a state"
                )
            }
            () if self.model.variables.is_remembered(variable) => format!(
                "the latched `{name}` has no bound. Use it only in a difference with a state that no rate reads, as in `p - {name}`, \
                 or give a range to each state in its formula"
            ),
            () => format!("`{name}` can affect the end, and has no bound. Declare it as `{name} in lo..=hi`"),
        })
    }

    /// A sentence on a latched value that makes a proof hard, if there is one.
    pub(super) fn loose_latch(&self) -> String {
        let (variables, read) = (&self.model.variables, self.model.graph.variables(&self.all_roots()));
        let latched = (variables.singles().len()..).take(self.manoeuvres().latch.len());
        let mut loose =
            latched.filter(|&own| read.contains(&Kind::Parameter.at(own)) && !self.law.anchors.contains(&Some(own)));
        loose.next().map_or(String::new(), |own| {
            format!(
                ". The cause may be the latched `{}`. A proof must cover all its values at once, unless it stands only in a \
                 difference with a state that no rate reads. For a heading, hold a constant one",
                variables.parameters[own].name
            )
        })
    }

    /// The barriers that hold wherever a proof leaves the state, whatever is latched.
    pub(super) fn settled(&mut self, proof: &Proof) -> Vec<usize> {
        let anchors = self.law.anchors.iter();
        let sides: Vec<_> =
            proof.hull.iter().zip(anchors).map(|(&side, anchor)| anchor.map_or(side, |_| Interval::ENTIRE)).collect();
        let manoeuvres = self.manoeuvres();
        let entries: Vec<Expr> = manoeuvres.backups[self.region.backup]
            .entries
            .iter()
            .map(|&entry| manoeuvres.entries[entry].formula.expr)
            .collect();
        let barriers = self.model.barriers.clone();
        let mut is_settled = |barrier: &Barrier| {
            let variables = &self.model.variables;
            let range = |variable: Variable| match variables.given(variable, barrier.family) {
                Some(_) if self.law.anchors.contains(&Some(variable.index)) && variable.kind == Kind::Parameter => {
                    Interval::ENTIRE
                }
                Some(own) if own.motion().is_some() => later_values(own).unwrap_or(Interval::ENTIRE),
                _ => self.range(variable, &sides, &proof.inputs),
            };
            let values = self.model.graph.formulas(&barrier.h.roots()).evaluate(|own| Enclosure::from(range(own)));
            let is_defined = values.iter().all(|value| value.domain == crate::algebra::Domain::Smooth);
            let graph = &mut self.model.graph;
            let mut follows = entries.iter().map(|&entry| {
                let [own, entry] = [barrier.h.expr, entry].map(|own| graph.split_size(own).1);
                let excess = graph.subtract(own, entry);
                graph.zeroness(excess) == Zeroness::Zero || graph.constant_sign(excess) == Some(true)
            });
            is_defined && (values[0].range.lo() >= 0.0 || follows.any(|follows| follows))
        };
        (0..barriers.len()).filter(|&index| is_settled(&barriers[index])).collect()
    }

    /// The constraints that a call must bound on the proof's hull.
    fn open_constraints<'s>(&'s self, proof: &'s Proof) -> impl Iterator<Item = &'s Barrier> {
        let barriers = self.model.barriers.iter().enumerate().filter(|_| !self.manoeuvres().is_passive);
        barriers.filter(|(index, own)| own.duty != Duty::Limit && !proof.settled.contains(index)).map(|own| own.1)
    }

    /// The states that those read, and that have no bound there.
    pub(super) fn loose_states(&self, proof: &Proof) -> Vec<usize> {
        let roots: Vec<Expr> = self.open_constraints(proof).flat_map(|own| own.h.roots()).collect();
        self.states_of(&roots).into_iter().filter(|&state| !proof.hull[state].magnitude().is_finite()).collect()
    }

    /// Fails if a limit or an entry that reads an input may be broken after the end, or if no call could show that a constraint holds for ever.
    pub(super) fn check_constraints(&mut self, proof: Proof) -> Ending {
        let holds = |entry: &Formula| {
            let range = |own| Enclosure::from(self.range(own, &proof.hull, &proof.inputs));
            let values = self.model.graph.formulas(&entry.roots()).evaluate(range);
            values.iter().all(|value| value.domain == crate::algebra::Domain::Smooth) && values[0].range.lo() >= 0.0
        };
        if let Some(entry) = self.law.direct.iter().find(|entry| !holds(entry)) {
            return Err(format!(
                "the backup's input, with its error, was not shown to keep `{}` at or above 0. Leave more room in `stopped`",
                self.model.show(entry.expr, None)
            ));
        }
        for barrier in self.open_constraints(&proof) {
            let read = self.model.graph.variables(&barrier.h.roots()).into_iter();
            let mut moving = read.filter_map(|own| self.model.variables.given(own, barrier.family));
            if let Some(own) = moving.find(|own| later_values(own).is_some_and(|later| !later.magnitude().is_finite()))
            {
                return Err(format!(
                    "`{}` reads `{}`, which moves and could reach a robot at rest. Write `stopped` in place of `rest`; \
                     or give it a range and list it in `assume`",
                    barrier.name, own.name
                ));
            }
        }
        let mut barriers = self.model.barriers.iter().enumerate();
        match barriers
            .find(|(index, own)| own.duty == Duty::Limit && !proof.settled.contains(index))
            .map(|own| own.1.h.expr)
        {
            None => Ok(proof),
            Some(room) => Err(format!(
                "after its end the backup was not shown to keep the limit `{}` ≥ 0, with the input error. \
                 Clamp the backup to within the limits, and bound each state that they read",
                self.model.show(room, None)
            )),
        }
    }
}
