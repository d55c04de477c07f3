//! The tubes of a model with a `horizon`, in doubles whatever its precision.

use std::sync::Arc;

use cbf_runtime::{Interval, Real};

use super::machine::Machine;
use super::rounding::{distance, rounded_up};
use crate::algebra::Precision;
use crate::kernels::Program;
use crate::runtime::affine::manoeuvre::{self, Tube};
use crate::runtime::{Arguments, Ball, Kernels, Values};

/// One step of a tube. A bound that is not known is every number.
pub trait TubeStep {
    /// The times between which it lies.
    fn times(&self) -> [f64; 2];
    /// Whether the backup alone acts in it.
    fn is_backing_up(&self) -> bool;
    /// Around a state through the step.
    fn side(&self, state: usize) -> Interval<f64>;
    /// Around `direction` times the state.
    fn along(&mut self, direction: &[f32]) -> Interval<f64>;
    /// Around an input as it acts.
    fn acting(&self, input: usize) -> Interval<f64>;
    /// The middle of a state at the step's end, and its radius there.
    fn at_end(&self, state: usize) -> [f64; 2];
    /// One entry of a matrix that tells the set's shape there.
    fn moment(&mut self, place: [usize; 2]) -> f64;
    /// Writes a lower bound of each entry of `rest` or `stopped`, or NaN.
    fn bound_entries(&mut self, floors: &mut [f32]);
}

fn widened<T: Real>(ball: Ball<T>) -> Interval<f64> {
    if ball.is_finite() { Interval::new(ball.lower().to_f64(), ball.upper().to_f64()) } else { Interval::ENTIRE }
}

fn around<T: Real>(range: &Interval<f64>) -> Ball<T> {
    let ball = Ball::from(*range);
    if ball.is_finite() { Ball::new(T::from_f64(ball.mid), distance(ball.mid, ball.rad)) } else { Ball::UNKNOWN }
}

impl<T: Real> TubeStep for Tube<'_, '_, T> {
    fn times(&self) -> [f64; 2] {
        self.times().map(f64::from)
    }

    fn is_backing_up(&self) -> bool {
        self.is_backing_up()
    }

    fn side(&self, state: usize) -> Interval<f64> {
        widened(self.side(state))
    }

    fn along(&mut self, direction: &[f32]) -> Interval<f64> {
        widened(self.along(direction))
    }

    fn acting(&self, input: usize) -> Interval<f64> {
        widened(self.acting(input))
    }

    fn at_end(&self, state: usize) -> [f64; 2] {
        self.at_end(state).map(T::to_f64)
    }

    fn moment(&mut self, place: [usize; 2]) -> f64 {
        self.moment(place).into()
    }

    fn bound_entries(&mut self, floors: &mut [f32]) {
        self.bound_entries(floors);
    }
}

/// The runtime's `Region`.
#[derive(Clone, Debug)]
pub struct Region {
    pub backup: usize,
    pub sides: Vec<Interval<f64>>,
    pub generators: Vec<f32>,
    pub free: Vec<bool>,
    pub remoteness: Vec<f64>,
    pub parameters: Vec<Interval<f64>>,
    pub elapsed: [f32; 2],
}

impl Region {
    fn narrowed<T: Real, R>(&self, call: impl FnOnce(&manoeuvre::Region<'_, T>) -> R) -> R {
        let [sides, parameters] = [&self.sides, &self.parameters].map(|own| own.iter().map(around).collect::<Vec<_>>());
        let remoteness: Vec<T> = self.remoteness.iter().map(|&size| rounded_up(size)).collect();
        let Self { backup, generators, free, elapsed, .. } = self;
        call(&manoeuvre::Region {
            backup: *backup,
            sides: &sides,
            generators,
            free,
            remoteness: &remoteness,
            parameters: &parameters,
            elapsed: *elapsed,
        })
    }
}

/// Calls `work` with arguments that have no estimate, and this much more state error than is declared.
fn with_machine<T: Real, R>(
    program: &Arc<Program>,
    more_error: &[f64],
    work: impl FnOnce(&Machine<T>, &Arguments<'_, T>) -> R,
) -> R {
    let machine = Machine::<T>::new(Arc::clone(program));
    let (design, data) = (machine.design(), &program.data);
    let more = more_error.iter().chain(std::iter::repeat(&0.0));
    let errors: Vec<T> = data.state_error.iter().zip(more).map(|(error, more)| rounded_up(error + more)).collect();
    let zeros = vec![T::ZERO; data.states().max(data.singles)];
    let values = Values { scalars: &zeros[..data.singles], families: &[] };
    let (estimate, period, input_error) = (&zeros[..data.states()], design.period, design.input_error);
    work(&machine, &Arguments { estimate, period, state_error: &errors, input_error, ..Arguments::new(values) })
}

type Visit<'a> = &'a mut dyn FnMut(&mut dyn TubeStep) -> bool;

/// Follows a backup from a region while `visit` says so, and tells whether every step was validated.
pub fn survey(program: &Arc<Program>, region: &Region, more_error: &[f64], visit: Visit) -> bool {
    fn at<T: Real>(program: &Arc<Program>, region: &Region, more_error: &[f64], visit: Visit) -> bool {
        with_machine::<T, _>(program, more_error, |machine, arguments| {
            region.narrowed(|region| manoeuvre::survey(machine, arguments, region, &mut |tube| visit(tube)))
        })
    }
    match program.precision {
        Precision::F32 => at::<f32>(program, region, more_error, visit),
        Precision::F64 => at::<f64>(program, region, more_error, visit),
    }
}

/// Gives a range around each input that can act, if the backup is sampled in a region.
pub type Commands<'a> = &'a mut dyn FnMut(&Region) -> Vec<Interval<f64>>;

pub fn with_commands(program: &Arc<Program>, work: &mut dyn FnMut(Commands)) {
    fn at<T: Real>(program: &Arc<Program>, work: &mut dyn FnMut(Commands)) {
        with_machine::<T, _>(program, &[], |machine, arguments| {
            manoeuvre::commands(machine, arguments, &mut |commands| {
                work(&mut |region| {
                    let mut acting = vec![Ball::UNKNOWN; program.data.inputs()];
                    region.narrowed(|region| commands(region, &mut acting));
                    acting.into_iter().map(widened).collect()
                });
            });
        });
    }
    match program.precision {
        Precision::F32 => at::<f32>(program, work),
        Precision::F64 => at::<f64>(program, work),
    }
}
