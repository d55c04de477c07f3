//! Runs a program without compiling it. The tapes and the runtime are the ones that ship,
//! so the answers are the same bit for bit.

use std::cell::RefCell;
use std::sync::Arc;

use cbf_runtime::{BarrierReport, Real, Status};

use crate::algebra::{Kind, Precision, Variable};
use crate::kernels::Program;
use crate::runtime::{self, Arguments, Ball, Design, Kernels, Size, Sizes, Values, number, side};

/// A length known at run time.
#[derive(Clone, Copy, Debug)]
struct Dynamic(usize);

impl Size for Dynamic {
    type Array<X: Clone> = Vec<X>;

    fn filled<X: Clone>(self, value: X) -> Vec<X> {
        vec![value; self.0]
    }
}

/// The estimate and the parameters of one call, or radii around them.
#[derive(Clone, Debug, Default)]
pub struct Situation {
    /// The state estimate.
    pub estimate: Vec<f64>,
    /// The single parameters.
    pub scalars: Vec<f64>,
    /// Each family's members, their numbers one after another.
    pub families: Vec<Vec<f64>>,
}

impl Situation {
    /// For a model with no parameters.
    pub fn at(estimate: &[f64]) -> Self {
        Self { estimate: estimate.into(), ..Self::default() }
    }
}

/// An outcome of any size and precision.
#[derive(Clone, Debug, PartialEq)]
pub struct Answer {
    /// The input to apply.
    pub input: Vec<f64>,
    /// What is proved about it.
    pub status: Status,
    /// A lower bound of the condition at each place.
    pub slacks: Vec<f64>,
    /// Whether each place shaped the input.
    pub active: Vec<bool>,
}

/// A filter of either precision. Numbers are rounded to that precision on the way in.
pub trait Interpreter: Send {
    /// One call, under the declared settings.
    fn filter(&self, situation: &Situation, nominal: &[f64]) -> Answer;

    /// [`Self::filter`] with the period and each axis's error given at run time.
    fn filter_with(
        &self,
        situation: &Situation,
        nominal: &[f64],
        period: f64,
        state_error: &[f64],
        input_error: &[f64],
    ) -> Answer;

    /// Whether a run may start here.
    fn admits(&self, situation: &Situation) -> bool;

    /// The paper's φ for each barrier.
    fn phi(&self, situation: &Situation) -> Vec<f64>;

    /// Looks for one input that meets the condition at every situation within `radii` of `centre`,
    /// starting from `guess`. The status is `Certified` if it finds one.
    fn certify_box(&self, centre: &Situation, radii: &Situation, guess: &[f64]) -> Answer;

    /// The admissible input nearest `wanted`, if one is found.
    fn admissible(&self, wanted: &[f64]) -> Option<Vec<f64>>;
}

pub fn interpreter(program: Arc<Program>) -> Box<dyn Interpreter> {
    match program.precision {
        Precision::F32 => Box::new(Machine::<f32>::new(program)),
        Precision::F64 => Box::new(Machine::<f64>::new(program)),
    }
}

struct Machine<T> {
    program: Arc<Program>,
    input_box: Vec<[T; 2]>,
    input_hull: Vec<Ball<T>>,
    declared_box: Vec<[T; 2]>,
    fallback: Vec<T>,
    cost_scales: Vec<T>,
    barrier_scales: Vec<T>,
    registers: RefCell<Vec<Ball<T>>>,
    /// Empty, unless a box is being certified.
    radii: RefCell<Situation>,
}

fn narrow<T: Real>(values: &[f64]) -> Vec<T> {
    values.iter().map(|&value| T::from_f64(value)).collect()
}

fn widen<T: Real>(values: &[T]) -> Vec<f64> {
    values.iter().map(|value| value.to_f64()).collect()
}

impl<T: Real> Machine<T> {
    fn new(program: Arc<Program>) -> Self {
        let data = &program.data;
        let pairs = |pairs: &[[f64; 2]]| pairs.iter().map(|pair| pair.map(T::from_f64)).collect::<Vec<_>>();
        Self {
            input_box: pairs(&data.input_box),
            input_hull: pairs(&data.input_hull).into_iter().map(|[mid, rad]| Ball::new(mid, rad)).collect(),
            declared_box: pairs(&data.declared_box),
            fallback: narrow(&data.fallback),
            cost_scales: narrow(&data.cost_scales),
            barrier_scales: narrow(&data.barrier_scales),
            registers: RefCell::default(),
            radii: RefCell::default(),
            program,
        }
    }

    /// Calls `call` with the situation and the declared settings.
    fn at<R>(&self, situation: &Situation, call: impl FnOnce(Arguments<'_, T>) -> R) -> R {
        let data = &self.program.data;
        let families: Vec<Vec<T>> = situation.families.iter().map(|members| narrow(members)).collect();
        let values = Values {
            scalars: &narrow(&situation.scalars),
            families: &families.iter().map(Vec::as_slice).collect::<Vec<_>>(),
        };
        call(Arguments {
            estimate: &narrow(&situation.estimate),
            period: T::from_f64(data.period),
            state_error: &narrow(&data.state_error),
            input_error: &narrow(&data.input_error),
            ..Arguments::new(values)
        })
    }

    fn answer(&self, fill: impl FnOnce(&mut [T], &mut [BarrierReport<T>]) -> Status) -> Answer {
        let (mut input, mut reports) = (self.fallback.clone(), vec![BarrierReport::UNKNOWN; self.barrier_scales.len()]);
        let status = fill(&mut input, &mut reports);
        let (slacks, active) = reports.iter().map(|report| (report.slack.to_f64(), report.active)).unzip();
        Answer { input: widen(&input), status, slacks, active }
    }

    fn load(&self, Variable { kind, index }: Variable, group: usize, arguments: &Arguments<'_, T>) -> Ball<T> {
        let radii = self.radii.borrow();
        let within = |centres: &[T], radius: Option<&f64>| match radius {
            // The centre was rounded on its way in.
            Some(&radius) => Ball::new(number(centres, index).mid, T::from_f64(radius)).padded(4.0),
            None => number(centres, index),
        };
        match kind {
            Kind::Estimate => within(arguments.estimate, radii.estimate.get(index)),
            Kind::Parameter => within(arguments.values.scalars, radii.scalars.get(index)),
            Kind::Field => {
                let family = self.program.data.repeated[group - 1].family;
                within(
                    arguments.member,
                    radii.families.get(family).and_then(|radii| radii.get(arguments.member_start + index)),
                )
            }
            Kind::Command => number(arguments.input, index),
            Kind::Period => Ball::exact(arguments.period),
            Kind::StateError => number(arguments.state_error, index),
            Kind::InputError => number(arguments.input_error, index),
            Kind::Region => side(arguments.region, index),
            Kind::InputRegion => side(arguments.input_region, index),
            Kind::Rate => side(arguments.rate, index),
            Kind::State | Kind::Input(_) | Kind::Disturbance(_) | Kind::Time | Kind::Stage => {
                unreachable!("kernels hold no variable of the calculus")
            }
        }
    }
}

impl<T: Real> Kernels for Machine<T> {
    type Scalar = T;
    type States = Dynamic;
    type Inputs = Dynamic;
    type Barriers = Dynamic;
    type Rows = Dynamic;
    type Width = Dynamic;

    fn sizes(&self) -> Sizes<Self> {
        let data = &self.program.data;
        let [states, inputs, barriers, rows, width] =
            [data.states(), data.inputs(), data.barriers(), data.rows(), data.width()].map(Dynamic);
        Sizes { states, inputs, barriers, rows, width }
    }

    fn design(&self) -> Design<'_, T> {
        let data = &self.program.data;
        Design {
            margin: data.margin,
            input_box: &self.input_box,
            input_hull: &self.input_hull,
            declared_box: &self.declared_box,
            fallback: &self.fallback,
            cost_scales: &self.cost_scales,
            barrier_scales: &self.barrier_scales,
            axes: data.axes.as_deref(),
            spans: &data.spans,
            repeated: &data.repeated,
            limits: data.limits,
            lyapunov: data.lyapunov,
            delay: T::from_f64(data.delay),
            affine: data.affine,
            hold_needs_tube: data.hold_needs_tube,
        }
    }

    fn run<const KERNEL: u8>(
        &self,
        group: usize,
        arguments: &Arguments<'_, T>,
        mut sink: impl FnMut(usize, usize, Ball<T>),
    ) {
        let tape = &self.program.tapes[usize::from(KERNEL)][group];
        let mut registers = self.registers.borrow_mut();
        registers.clear();
        for step in &tape.steps {
            let ball = step.run(|earlier| registers[earlier], |variable| self.load(variable, group, arguments));
            registers.push(ball);
        }
        tape.stores.iter().for_each(|store| sink(store.row, store.column, registers[store.step]));
    }
}

impl<T: Real> Interpreter for Machine<T> {
    fn filter(&self, situation: &Situation, nominal: &[f64]) -> Answer {
        self.at(situation, |arguments| {
            self.answer(|input, reports| runtime::filter::<_, true>(self, &arguments, &narrow(nominal), input, reports))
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
        self.at(situation, |declared| {
            let arguments = Arguments {
                period: T::from_f64(period),
                state_error: &narrow(state_error),
                input_error: &narrow(input_error),
                ..declared
            };
            self.answer(|input, reports| {
                runtime::filter::<_, false>(self, &arguments, &narrow(nominal), input, reports)
            })
        })
    }

    fn admits(&self, situation: &Situation) -> bool {
        self.at(situation, |arguments| runtime::admits(self, &arguments))
    }

    fn phi(&self, situation: &Situation) -> Vec<f64> {
        let mut phi = self.barrier_scales.clone();
        self.at(situation, |arguments| runtime::phi(self, &arguments, &mut phi));
        widen(&phi)
    }

    fn certify_box(&self, centre: &Situation, radii: &Situation, guess: &[f64]) -> Answer {
        self.radii.borrow_mut().clone_from(radii);
        let answer = self.at(centre, |arguments| {
            self.answer(|input, reports| {
                let certified =
                    runtime::certifiable(self, &Arguments { input: &narrow(guess), ..arguments }, input, reports);
                if certified { Status::Certified } else { Status::Uncertified }
            })
        });
        self.radii.take();
        answer
    }

    fn admissible(&self, wanted: &[f64]) -> Option<Vec<f64>> {
        let mut input = narrow(wanted);
        self.at(&Situation::default(), |arguments| runtime::make_admissible(self, &arguments, &mut input))
            .then(|| widen(&input))
    }
}
