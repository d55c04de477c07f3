//! Calls in doubles, to a filter of either precision.

use std::sync::Arc;

use cbf_runtime::{BarrierReport, Real, Status};

use super::machine::{Machine, Numbers, admissible};
use super::rounding::{distance, narrow, rounded_up, widen};
use super::{Answer, Interpreter, Situation};
use crate::algebra::Precision;
use crate::kernels::Program;
use crate::runtime::{self, Arguments, Design, Kernels, Values};

pub fn interpreter(program: Arc<Program>) -> Box<dyn Interpreter> {
    match program.precision {
        Precision::F32 => Box::new(Machine::<f32>::new(program)),
        Precision::F64 => Box::new(Machine::<f64>::new(program)),
    }
}

fn reach<T: Real>(values: &[f64], radii: &[f64]) -> Vec<T> {
    let radii = radii.iter().copied().chain(std::iter::repeat(0.0));
    values.iter().zip(radii).map(|(&value, radius)| distance(value, radius)).collect()
}

impl<T: Real> Numbers<T> {
    fn nearest(Situation { estimate, scalars, families }: &Situation) -> Self {
        Self {
            estimate: narrow(estimate),
            scalars: narrow(scalars),
            families: families.iter().map(|members| narrow(members)).collect(),
        }
    }

    fn reach(centre: &Situation, radii: &Situation) -> Self {
        let family =
            |(index, members): (usize, &Vec<f64>)| reach(members, radii.families.get(index).map_or(&[], Vec::as_slice));
        Self {
            estimate: reach(&centre.estimate, &radii.estimate),
            scalars: reach(&centre.scalars, &radii.scalars),
            families: centre.families.iter().enumerate().map(family).collect(),
        }
    }

    fn is_zero(&self) -> bool {
        self.estimate.iter().chain(&self.scalars).chain(self.families.iter().flatten()).all(|&number| number == T::ZERO)
    }

    fn with_values<R>(&self, call: impl FnOnce(Values<'_, T>) -> R) -> R {
        call(Values { scalars: &self.scalars, families: &self.families.iter().map(Vec::as_slice).collect::<Vec<_>>() })
    }
}

impl<T: Real> Machine<T> {
    /// Calls `call` with the situation and the declared settings, and with whether nothing had to be rounded.
    fn at<R>(&self, situation: &Situation, call: impl FnOnce(Arguments<'_, T>, bool) -> R) -> R {
        let Design { period, state_error, input_error, .. } = self.design();
        let (nearest, rounding) = (Numbers::nearest(situation), Numbers::reach(situation, &Situation::default()));
        nearest.with_values(|values| {
            let exact =
                Arguments { estimate: &nearest.estimate, period, state_error, input_error, ..Arguments::new(values) };
            if rounding.is_zero() {
                return call(exact, true);
            }
            rounding.with_values(|value_rounding| {
                call(Arguments { estimate_rounding: &rounding.estimate, value_rounding, ..exact }, false)
            })
        })
    }

    fn answer(&self, fill: impl FnOnce(&mut [T], &mut [BarrierReport<T>]) -> (Status, bool)) -> Answer {
        let design = self.design();
        let (mut input, mut reports) =
            (design.fallback.to_vec(), vec![BarrierReport::UNKNOWN; self.loaded.program.data.reported()]);
        let (status, outside) = fill(&mut input, &mut reports);
        let (slacks, active) = reports.iter().map(|report| (report.slack.to_f64(), report.active)).unzip();
        Answer { input: widen(&input), status, outside, slacks, active }
    }

    fn adjusted(&self, arguments: &Arguments<'_, T>, nominal: &[f64]) -> Answer {
        self.answer(|input, reports| runtime::filter::<_, false>(self, arguments, &narrow(nominal), input, reports))
    }
}

impl<T: Real> Interpreter for Machine<T> {
    fn filter(&self, situation: &Situation, nominal: &[f64]) -> Answer {
        self.at(situation, |arguments, is_exact| match is_exact {
            true => self.answer(|input, reports| {
                runtime::filter::<_, true>(self, &arguments, &narrow(nominal), input, reports)
            }),
            false => self.adjusted(&arguments, nominal),
        })
    }

    fn filter_with(
        &self,
        situation: &Situation,
        nominal: &[f64],
        period: f64,
        state_error: &[f64],
        input_error: &[f64],
    ) -> Answer {
        let [state_error, input_error] =
            &[state_error, input_error].map(|widths| widths.iter().copied().map(rounded_up).collect::<Vec<T>>());
        self.at(situation, |declared, _| {
            self.adjusted(&Arguments { period: rounded_up(period), state_error, input_error, ..declared }, nominal)
        })
    }

    fn admits(&self, situation: &Situation) -> bool {
        self.at(situation, |arguments, _| runtime::admits(self, &arguments))
    }

    fn phi(&self, situation: &Situation) -> Vec<f64> {
        let mut phi = vec![T::NEG_INFINITY; self.loaded.program.data.reported()];
        self.at(situation, |arguments, _| runtime::phi(self, &arguments, &mut phi));
        widen(&phi)
    }

    fn certify_box(&self, centre: &Situation, radii: &Situation) -> Answer {
        self.radii.replace(Some(Numbers::reach(centre, radii)));
        let answer = self.at(centre, |arguments, _| {
            self.answer(|input, reports| {
                let certified = runtime::certifiable(self, &arguments, input, reports);
                (if certified { Status::Certified } else { Status::Uncertified }, false)
            })
        });
        self.radii.take();
        answer
    }

    fn backup(&self, situation: &Situation) -> [Vec<f64>; 2] {
        [runtime::backup::<_, true>, runtime::backup::<_, false>].map(|backup| {
            let mut input = self.design().fallback.to_vec();
            self.at(situation, |arguments, _| backup(self, &arguments, &mut input));
            widen(&input)
        })
    }

    fn admissible(&self, wanted: &[f64]) -> Option<Vec<f64>> {
        admissible(&self.loaded.program, wanted)
    }
}
