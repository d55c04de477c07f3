//! The numbers that the runtime needs, each rounded to the safe side.

use num_rational::BigRational;
use num_traits::{One, Signed};

use super::builder::Builder;
use super::structure::{GroupPlan, Structure};
use crate::algebra::{Kind, Rounding};
use crate::model::{Duty, ErrorBound, Signal};
use crate::runtime::{Budget, Closure, Cost, Group, Margin, ROWS_PER_BARRIER, Subsystem, Union};

/// The runtime's `Design` and the declared settings, with every number held in an `f64`.
#[derive(Clone, Debug)]
pub struct Data {
    pub margin: Margin,
    pub input_box: Vec<[f64; 2]>,
    /// A centre and a radius.
    pub input_hull: Vec<[f64; 2]>,
    pub declared_box: Vec<[f64; 2]>,
    pub fallback: Vec<f64>,
    pub cost_scales: Vec<f64>,
    pub range_scales: Vec<f64>,
    pub barrier_scales: Vec<[f64; 2]>,
    pub axes: Option<Vec<usize>>,
    pub spans: Vec<[usize; 2]>,
    pub subsystems: Vec<Subsystem>,
    pub groups: Vec<Group>,
    pub tubes: Vec<Closure>,
    pub tube_states: Vec<usize>,
    pub input_subsystems: Vec<usize>,
    pub place_groups: Vec<usize>,
    pub vacant_places: Vec<usize>,
    pub unions: Vec<Union>,
    pub entries: Vec<usize>,
    pub barrier_places: usize,
    pub varying_limits: usize,
    pub limits: usize,
    /// How many rows the QP has for barriers.
    pub barrier_rows: usize,
    /// The slopes in a row.
    pub width: usize,
    pub lyapunov: bool,
    pub delay: f64,
    pub shared_lyapunov: u32,
    pub backup: bool,
    pub has_horizon: bool,
    pub held: usize,
    pub backup_projection: u32,
    pub ensures: usize,
    pub watched: Vec<usize>,
    pub steady_places: Vec<usize>,
    pub singles: usize,
    pub previous: Vec<usize>,
    pub shortest_period: f64,
    /// The most that a whole call can spend.
    pub most_work: u32,
    pub period: f64,
    pub state_error: Vec<f64>,
    pub input_error: Vec<f64>,
}

impl Data {
    pub fn states(&self) -> usize {
        self.state_error.len()
    }

    pub fn inputs(&self) -> usize {
        self.input_error.len()
    }

    pub fn barriers(&self) -> usize {
        self.barrier_scales.len()
    }

    /// The barriers of an outcome.
    pub fn reported(&self) -> usize {
        self.entries.iter().max().map_or(self.barrier_places, |last| last + 1)
    }

    pub fn rows(&self) -> usize {
        self.barrier_rows + self.limits + usize::from(self.lyapunov)
    }
}

fn span(axes: &[usize], input: usize) -> [usize; 2] {
    let first = axes.iter().position(|&axis| axis == input);
    [first.unwrap_or(0), axes.iter().rposition(|&axis| axis == input).map_or(0, |last| last + 1)]
}

/// What one barrier's second-order bounds are like.
#[derive(Clone, Default)]
pub(super) struct Traits {
    pub(super) linear: bool,
    pub(super) can_be_swept: bool,
    pub(super) hold_needs_tube: bool,
}

fn subsystems(structure: &Structure, traits: &[Traits]) -> Vec<Subsystem> {
    let subsystem = |(index, &[condition_tube, barrier_tube]): (usize, &[usize; 2])| {
        let groups = structure.groups.iter().filter(|group| group.subsystem == index);
        let mut traits = groups.flat_map(|group| &group.barriers).map(|&(barrier, _)| &traits[barrier]);
        let linear = traits.clone().all(|traits| traits.linear);
        let swept = !linear && traits.clone().all(|traits| traits.linear || traits.can_be_swept);
        let hold_needs_tube = traits.any(|traits| traits.hold_needs_tube);
        Subsystem { linear, swept, condition_tube, barrier_tube, hold_needs_tube, budget: Budget::default() }
    };
    structure.subsystem_tubes.iter().enumerate().map(subsystem).collect()
}

fn closures(tubes: &[Vec<usize>]) -> Vec<Closure> {
    let mut end = 0;
    let closure = |states: &Vec<usize>| {
        end += states.len();
        Closure { states: [end - states.len(), end], ..Closure::default() }
    };
    tubes.iter().map(closure).collect()
}

impl Builder<'_> {
    /// The unions, and the entry in the outcome of each place of a barrier.
    fn entries(&self) -> (Vec<Union>, Vec<usize>) {
        let (mut unions, mut entries, mut end) = (Vec::new(), Vec::new(), 0);
        for barrier in self.model.barriers.iter().filter(|barrier| barrier.duty != Duty::Limit) {
            let capacity = self.model.variables.places(barrier);
            if let Duty::Alternative { index: 0, count } = barrier.duty {
                unions.push(Union { first: entries.len(), alternatives: count, capacity });
            }
            end += if barrier.leads() { capacity } else { 0 };
            entries.extend(end - capacity..end);
        }
        (unions, entries)
    }

    /// The fallback and the prices are still zero here: they take the finished tapes.
    pub(super) fn data(&self, structure: &Structure, axes: Option<Vec<usize>>, traits: &[Traits]) -> Data {
        let (settings, objective, variables) = (self.model.settings, self.model.objective, self.model.variables);
        let precision = settings.precision;
        let up = |value: &BigRational| precision.round(value, Rounding::Up);
        let widths = |bound: &ErrorBound| bound.widths.iter().map(up).collect();
        let (mut barrier_scales, mut steady_places) = (Vec::new(), Vec::new());
        for (barrier, chain) in self.model.barriers.iter().zip(self.chains) {
            let scale =
                if chain.condition.is_zero() { BigRational::one() } else { self.graph.scale(chain.condition).abs() };
            let rounded = [Rounding::Down, Rounding::Up].map(|rounding| precision.round(&scale, rounding));
            if barrier.duty == Duty::Whole
                && barrier.family.is_none()
                && chain.influences.iter().all(|variable| variable.kind != Kind::Parameter)
            {
                steady_places.push(barrier_scales.len());
            }
            barrier_scales.extend(vec![rounded; variables.places(barrier)]);
        }
        let mut place_groups = vec![0; barrier_scales.len()];
        for (index, group) in structure.groups.iter().enumerate() {
            for &(barrier, first) in &group.barriers {
                place_groups[first..][..variables.places(&self.model.barriers[barrier])].fill(index);
            }
        }
        let range_scale = |input: &Signal| {
            let [lo, hi] = input.range.nearest();
            Some(precision.narrow(1.0 / (hi - lo)))
                .filter(|&scale| precision.is_normal(scale) && input.is_unbounded == [false; 2])
                .unwrap_or(1.0)
        };
        let group = |group: &GroupPlan| Group {
            subsystem: group.subsystem,
            members: group.members,
            second_order: Cost::default(),
            hold: Cost::default(),
        };
        let weights = objective.weights.iter().chain(objective.lyapunov.iter().map(|lyapunov| &lyapunov.weight));
        let ((unions, entries), is_plain) =
            (self.entries(), self.model.barriers.iter().all(|barrier| barrier.duty == Duty::Whole));
        Data {
            unions,
            barrier_places: entries.len(),
            entries: if is_plain { Vec::new() } else { entries },
            varying_limits: objective.limits.iter().filter(|limit| limit.varies).count(),
            margin: settings.margin,
            input_box: variables
                .inputs
                .iter()
                .map(|input| input.inner_box(&BigRational::default(), precision))
                .collect(),
            input_hull: variables.inputs.iter().map(|input| input.hull(precision)).collect(),
            declared_box: variables
                .inputs
                .iter()
                .zip(&settings.input_error.widths)
                .map(|(input, error)| input.inner_box(error, precision))
                .collect(),
            fallback: vec![0.0; variables.inputs.len()],
            cost_scales: weights.map(|weight| precision.narrow(weight.sqrt())).collect(),
            range_scales: variables
                .inputs
                .iter()
                .map(range_scale)
                .chain(objective.lyapunov.iter().map(|_| 1.0))
                .collect(),
            barrier_rows: ROWS_PER_BARRIER * barrier_scales.len(),
            width: if axes.is_some() { 1 } else { variables.inputs.len() + usize::from(objective.lyapunov.is_some()) },
            barrier_scales,
            spans: axes.iter().flat_map(|axes| (0..variables.inputs.len()).map(|input| span(axes, input))).collect(),
            axes,
            subsystems: subsystems(structure, traits),
            groups: structure.groups.iter().map(group).collect(),
            tubes: closures(&structure.tubes),
            tube_states: structure.tubes.concat(),
            input_subsystems: structure.input_subsystems.clone(),
            place_groups,
            vacant_places: Vec::new(),
            limits: objective.limits.len(),
            lyapunov: objective.lyapunov.is_some(),
            delay: up(&settings.delay),
            shared_lyapunov: 0,
            backup: self.model.invariance.backup.is_some(),
            has_horizon: false,
            held: 0,
            backup_projection: 0,
            ensures: 0,
            watched: Vec::new(),
            steady_places,
            singles: variables.singles().len(),
            previous: variables.previous.clone(),
            shortest_period: precision.round(&settings.shortest_period, Rounding::Down),
            most_work: 0,
            period: up(&settings.period),
            state_error: widths(&settings.state_error),
            input_error: widths(&settings.input_error),
        }
    }
}
