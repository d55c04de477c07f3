//! Why a run had no certificate, or why its certificates mean nothing.

use cbf_codegen::host::{Domain, Enclosure, Singularity, Symbol};
use cbf_runtime::{Interval, Status};

use crate::plant::Point;
use crate::{Plant, Step, Trace};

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

    /// A singularity near a step that had no certificate.
    pub(crate) fn singularity<'a>(&self, singularities: &'a [Singularity], trace: &Trace) -> Option<&'a str> {
        let is_near = |own: &&Singularity, step: &Step, next: &Step| {
            let (worlds, members) = ([step.world(), next.world()], self.parameters.members.iter().enumerate());
            let members = members.filter(|(_, member)| Some(member.family) == own.family).map(|(index, _)| Some(index));
            members.chain(own.family.is_none().then_some(None)).any(|member| {
                let side = |symbol: Symbol| {
                    let side = self.between(symbol, [&worlds[0], &worlds[1]], member);
                    let error =
                        if let Symbol::State(state) = symbol { self.description.state_error.outer[state] } else { 0.0 };
                    // The filter's tube starts from an estimate, and is wider than the motion.
                    let reach = 2.0 * error + (side.hi() - side.lo()) * f64::from(matches!(symbol, Symbol::State(_)));
                    Enclosure::from(side + Interval::new(-reach, reach))
                };
                own.guard.evaluate(side)[0].domain != Domain::Smooth
            })
        };
        let mut uncertified = trace.steps.iter().enumerate().filter(|(_, step)| step.status != Some(Status::Certified));
        uncertified.find_map(|(index, step)| {
            let next = trace.steps.get(index + 1).unwrap_or(step);
            singularities.iter().find(|own| is_near(own, step, next)).map(|own| own.cause.as_str())
        })
    }

    /// The first parameter that `values` moves in a way that its rate does not allow.
    pub(crate) fn unforeseen_motion(&self, trace: &Trace) -> Option<&str> {
        let numbers = self.parameters.numbers.iter().enumerate();
        let mut scripted = numbers.filter(|(_, number)| number.script.is_some());
        let found = scripted.find(|&(place, number)| {
            let speed =
                |pair: &[Step]| (pair[1].parameters[place] - pair[0].parameters[place]) / (pair[1].time - pair[0].time);
            let leeway = LEEWAY * trace.steps.windows(2).map(|pair| speed(pair).abs()).fold(0.0, f64::max) + 1e-9;
            trace.steps.windows(2).any(|pair| {
                let worlds = [pair[0].world(), pair[1].world()];
                let side = |symbol| self.between(symbol, [&worlds[0], &worlds[1]], number.member);
                let allowed = number.rate.as_ref().map_or(Interval::point(0.0), |rate| rate.evaluate(side)[0]);
                !(allowed + Interval::new(-leeway, leeway)).contains(speed(pair))
            })
        });
        found.map(|(_, number)| number.declared.name.as_str())
    }
}
