//! The interpreter's answer to each kind of call.

use std::sync::Arc;

use bumpalo::Bump;
use cbf_runtime::{BarrierReport, Real, Status};

use super::call::{Bound, Call, Narrow, Settings};
use super::machine::{Machine, Numbers, admissible};
use super::rounding::{distance, narrow, widen};
use super::run::{Turn, filtered, interrupt, run_length};
use super::tubes::TubeStep;
use super::{Answer, Interpreter, Situation};
use crate::algebra::Precision;
use crate::kernels::Program;
use crate::runtime::affine::manoeuvre::{Ending, trace};
use crate::runtime::{self, Arguments, Kernels, SqpSearch, Values};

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
    fn reach(centre: &Situation, radii: &Situation) -> Self {
        let family =
            |(index, members): (usize, &Vec<f64>)| reach(members, radii.families.get(index).map_or(&[], Vec::as_slice));
        Self {
            estimate: reach(&centre.estimate, &radii.estimate),
            scalars: reach(&centre.scalars, &radii.scalars),
            families: centre.families.iter().enumerate().map(family).collect(),
        }
    }
}

impl<T: Narrow> Machine<T> {
    /// Calls `call` with the arguments, and with whether those have the declared settings and no rounding.
    fn at<R>(
        &self,
        situation: &Situation,
        settings: Option<Settings>,
        call: impl FnOnce(Arguments<'_, T>, bool) -> R,
    ) -> R {
        let families: Vec<&[f64]> = situation.families.iter().map(Vec::as_slice).collect();
        let (values, arena) = (Values { scalars: &situation.scalars, families: &families }, Bump::new());
        // The errors are given for each axis already.
        let (arguments, is_declared) =
            Call { estimate: &situation.estimate, values, settings }.arguments(&self.design(), [false; 2], &arena);
        call(arguments, is_declared)
    }

    fn answer(&self, fill: impl FnOnce(&mut [T], &mut [BarrierReport<T>]) -> (Status, bool, bool)) -> Answer {
        let design = self.design();
        let (mut input, mut reports) =
            (design.fallback.to_vec(), vec![BarrierReport::UNKNOWN; self.loaded.program.data.reported()]);
        let (status, outside, backup) = fill(&mut input, &mut reports);
        let (slacks, active) = reports.iter().map(|report| (report.slack.to_f64(), report.active)).unzip();
        Answer { input: widen(&input), status, outside, backup, slacks, active }
    }

    fn filtered(
        &self,
        situation: &Situation,
        settings: Option<Settings>,
        turn: Option<Turn>,
        nominal: &[f64],
    ) -> Answer {
        self.at(situation, settings, |arguments, is_declared| {
            self.answer(|input, reports| {
                let verdict = filtered(
                    self,
                    (&arguments, is_declared),
                    turn,
                    &Bump::new(),
                    input,
                    |arguments, is_declared, input| {
                        self.declared(is_declared, || {
                            runtime::filter::<_, SqpSearch, false>(self, arguments, &narrow(nominal), input, reports)
                        })
                    },
                );
                (verdict.status, verdict.outside, verdict.backup)
            })
        })
    }
}

impl<T: Narrow> Interpreter for Machine<T> {
    fn filter(&self, situation: &Situation, nominal: &[f64]) -> Answer {
        self.filtered(situation, None, None, nominal)
    }

    fn run(&self) -> Vec<f64> {
        vec![0.0; run_length(&self.design())]
    }

    fn step(&self, run: &mut [f64], elapsed: Option<[f64; 2]>, situation: &Situation, nominal: &[f64]) -> Answer {
        self.filtered(situation, None, Some(Turn { run, elapsed }), nominal)
    }

    fn interrupt(&self, run: &mut [f64], applied: Option<&[f64]>) {
        interrupt(&self.design(), run, applied);
    }

    fn filter_with(
        &self,
        situation: &Situation,
        nominal: &[f64],
        period: f64,
        state_error: &[f64],
        input_error: &[f64],
    ) -> Answer {
        let [state_error, input_error] = [state_error, input_error].map(|widths| Some(Bound::Box(widths)));
        self.filtered(situation, Some(Settings { period: Some(period), state_error, input_error }), None, nominal)
    }

    fn tube(
        &self,
        situation: &Situation,
        backup: usize,
        sides: &[[f64; 2]],
        visit: &mut dyn FnMut(&mut dyn TubeStep),
    ) -> (Ending, Vec<f32>) {
        let sides: Vec<[T; 2]> = sides.iter().map(|side| side.map(T::from_f64)).collect();
        let mut floors = vec![f32::NAN; self.loaded.program.data.barriers() + 1];
        let ending = self.at(situation, None, |arguments, _| {
            trace(self, &arguments, (backup, &sides), &mut floors, &mut |tube| visit(tube))
        });
        (ending, floors)
    }

    fn admits(&self, situation: &Situation) -> bool {
        self.at(situation, None, |arguments, _| runtime::admits(self, &arguments))
    }

    fn phi(&self, situation: &Situation) -> Vec<f64> {
        let mut phi = vec![T::NEG_INFINITY; self.loaded.program.data.reported()];
        self.at(situation, None, |arguments, _| runtime::phi(self, &arguments, &mut phi));
        widen(&phi)
    }

    fn certify_box(&self, centre: &Situation, radii: &Situation) -> Answer {
        self.radii.replace(Some(Numbers::reach(centre, radii)));
        let answer = self.at(centre, None, |arguments, _| {
            self.answer(|input, reports| {
                let certified = runtime::certifiable::<_, SqpSearch>(self, &arguments, input, reports);
                (if certified { Status::Certified } else { Status::Uncertified }, false, false)
            })
        });
        self.radii.take();
        answer
    }

    fn backup(&self, situation: &Situation) -> [Vec<f64>; 2] {
        [true, false].map(|is_declared| {
            let mut input = self.design().fallback.to_vec();
            self.at(situation, None, |arguments, _| {
                self.declared(is_declared, || runtime::backup::<_, SqpSearch, false>(self, &arguments, &mut input))
            });
            widen(&input)
        })
    }

    fn admissible(&self, wanted: &[f64]) -> Option<Vec<f64>> {
        admissible(&self.loaded.program, wanted)
    }
}
