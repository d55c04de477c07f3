//! Why a run had no certificate, or why its certificates mean nothing.

use std::sync::OnceLock;

use cbf_codegen::host::{CompiledModel, Domain, Enclosure, Singularity, Symbol};
use cbf_runtime::{Interval, Status};

use crate::plant::Point;
use crate::{Plant, Step};

/// A script may move this share of its greatest speed faster or slower than the rates at a step's two ends allow.
const LEEWAY: f64 = 0.02;

impl Plant {
    /// Around a variable from one step to the next.
    fn between(&self, symbol: Symbol, steps: [&[f64]; 2], member: Option<usize>) -> Interval<f64> {
        match symbol {
            Symbol::Disturbance(index) => self.description.disturbances[index].range.outer,
            _ => {
                let [first, last] =
                    steps.map(|state| Interval::point(self.value(symbol, Point { state, ..Point::default() }, member)));
                first.hull(last)
            }
        }
    }

    /// Whether a singularity lies near the way from one step to the next.
    fn is_near(&self, singularity: &Singularity, worlds: [&[f64]; 2]) -> bool {
        let members = self.parameters.members.iter().enumerate();
        let members =
            members.filter(|(_, member)| Some(member.family) == singularity.family).map(|(index, _)| Some(index));
        members.chain(singularity.family.is_none().then_some(None)).any(|member| {
            let side = |symbol: Symbol| {
                let side = self.between(symbol, worlds, member);
                let error =
                    if let Symbol::State(state) = symbol { self.description.state_error.outer[state] } else { 0.0 };
                // The filter's tube starts from an estimate, and is wider than the motion.
                let reach = 2.0 * error + (side.hi() - side.lo()) * f64::from(matches!(symbol, Symbol::State(_)));
                Enclosure::from(side + Interval::new(-reach, reach))
            };
            singularity.guard.evaluate(side)[0].domain != Domain::Smooth
        })
    }
}

/// What went wrong in a run.
pub(crate) struct Causes {
    /// A singularity near a step that had no certificate.
    pub(crate) singularity: Option<String>,
    /// Whether the nominal input was not finite at some step.
    pub(crate) lacked_nominal: bool,
    /// A parameter that `values` moved as its rate does not allow.
    pub(crate) unforeseen: Option<String>,
}

/// Follows a run of the model's own filter.
pub(crate) struct Diagnosis<'a> {
    plant: &'a Plant,
    compiled: &'a CompiledModel,
    /// They take long to find, and most runs never need them.
    singularities: &'a OnceLock<Vec<Singularity>>,
    previous: Option<Step>,
    singularity: Option<&'a str>,
    lacked_nominal: bool,
    /// For each of the parameters' numbers: its greatest speed, and the most by which its rate did not allow a speed.
    speeds: Vec<[f64; 2]>,
}

impl<'a> Diagnosis<'a> {
    pub(crate) fn new(
        plant: &'a Plant,
        compiled: &'a CompiledModel,
        singularities: &'a OnceLock<Vec<Singularity>>,
    ) -> Self {
        let speeds = vec![[0.0; 2]; plant.parameters.numbers.len()];
        Self { plant, compiled, singularities, previous: None, singularity: None, lacked_nominal: false, speeds }
    }

    fn look_for_singularity(&mut self, step: &Step, worlds: [&[f64]; 2]) {
        if self.singularity.is_none() && step.status != Some(Status::Certified) {
            let mut all = self.singularities.get_or_init(|| self.compiled.singularities()).iter();
            self.singularity = all.find(|own| self.plant.is_near(own, worlds)).map(|own| own.cause.as_str());
        }
    }

    pub(crate) fn push(&mut self, next: Step) {
        self.lacked_nominal |= next.nominal.iter().any(|wish| !wish.is_finite());
        if let Some(step) = self.previous.take() {
            let (plant, worlds) = (self.plant, [step.world(), next.world()]);
            let worlds = worlds.each_ref().map(Vec::as_slice);
            self.look_for_singularity(&step, worlds);
            for (place, number) in plant.parameters.numbers.iter().enumerate().filter(|own| own.1.script.is_some()) {
                let speed = (next.parameters[place] - step.parameters[place]) / (next.time - step.time);
                let side = |symbol| plant.between(symbol, worlds, number.member);
                let allowed = number.rate.as_ref().map_or(Interval::point(0.0), |rate| rate.evaluate(side)[0]);
                let excess =
                    if speed.is_nan() { f64::INFINITY } else { (allowed.lo() - speed).max(speed - allowed.hi()) };
                self.speeds[place] = [self.speeds[place][0].max(speed.abs()), self.speeds[place][1].max(excess)];
            }
        }
        self.previous = Some(next);
    }

    pub(crate) fn finish(mut self) -> Causes {
        if let Some(last) = self.previous.take() {
            self.look_for_singularity(&last, [&last.world(); 2].map(Vec::as_slice));
        }
        let place = self.speeds.iter().position(|[greatest, excess]| *excess > LEEWAY * greatest + 1e-9);
        Causes {
            singularity: self.singularity.map(String::from),
            lacked_nominal: self.lacked_nominal,
            unforeseen: place.map(|place| self.plant.parameters.numbers[place].declared.name.clone()),
        }
    }
}
