//! Calls in doubles, to a filter of either precision.

use bumpalo::Bump;
use cbf_codegen::host::program::{Call, Narrow, Radii, Tape, Turn, filtered, interrupt, run_length};
use cbf_codegen::host::{CompiledModel, Precision};
use cbf_runtime::{BarrierReport, Real};

use crate::arena::Arena;

use crate::classes::{Any, Class, OneInput, Separable};
use crate::code::Code;
use crate::runner::{Program, Runner};
use crate::runtime::{self, Arguments, Ball, Paths, SqpSearch, Verdict, kernel};

/// Room for the arrays of a call. Each thread needs one.
#[derive(Default)]
pub struct Workspace(Arena);

impl Workspace {
    #[inline(always)]
    fn cleared(&mut self) -> &Arena {
        self.0.clear();
        &self.0
    }
}

/// Where a call writes: an entry for each input, and one for each place in the outcome.
pub struct Answer<'a> {
    /// The input to apply.
    pub input: &'a mut [f64],
    /// A lower bound of each condition.
    pub slack: &'a mut [f64],
    /// Whether each barrier shaped the input.
    pub active: &'a mut [bool],
}

/// A model's filter. Each list must have the length that the model gives it.
pub trait Filter: Send + Sync {
    /// Writes the answer, and tells what is proved of it.
    fn filter(&self, space: &mut Workspace, call: &Call<'_>, nominal: &[f64], answer: Answer<'_>) -> Verdict {
        self.filter_within(space, call, None, None, nominal, answer)
    }

    /// Whether a run may start here.
    fn admits(&self, space: &mut Workspace, call: &Call<'_>) -> bool {
        self.admits_within(space, call, None)
    }

    /// [`Self::filter`], for all numbers within `radii` of the call's, and as a step of a run if there is one.
    fn filter_within(
        &self,
        space: &mut Workspace,
        call: &Call<'_>,
        radii: Option<&Radii<'_>>,
        turn: Option<Turn<'_>>,
        nominal: &[f64],
        answer: Answer<'_>,
    ) -> Verdict;

    /// [`Self::admits`], likewise.
    fn admits_within(&self, space: &mut Workspace, call: &Call<'_>, radii: Option<&Radii<'_>>) -> bool;

    /// How many numbers hold a run. They start as zeros.
    fn run_length(&self) -> usize;

    /// Ends a run's proof. `applied` becomes its last input.
    fn interrupt(&self, run: &mut [f64], applied: Option<&[f64]>);

    /// Writes ẋ.
    fn dynamics(&self, space: &mut Workspace, call: &Call<'_>, input: &[f64], rate: &mut [f64]);

    /// Writes each barrier's value, or NaN for an absent member of a family.
    fn barriers(&self, space: &mut Workspace, call: &Call<'_>, h: &mut [f64]);

    /// Whether it runs as machine code. If that is impossible here, it is interpreted, with the same answers.
    fn is_machine_code(&self) -> bool;
}

/// Translates a model's filter.
pub fn translate(model: &CompiledModel) -> Box<dyn Filter> {
    match model.description().precision {
        Precision::F32 => Box::new(Translated::<f32>::new(model, |_| search::<_, Any, false>)),
        Precision::F64 => Box::new(Translated::<f64>::new(model, quickest)),
    }
}

/// The runtime's `filter`, for one class of models.
type Search<T> = fn(&Program<T>, &Arena, (&Arguments<'_, T>, bool), &[T], &mut [T], &mut [BarrierReport<T>]) -> Verdict;

struct Translated<T> {
    program: Program<T>,
    /// For a call with the declared settings and no rounding.
    declared: Search<T>,
    are_balls: [bool; 2],
}

fn search<T: Real, C: Class, const DECLARED: bool>(
    program: &Program<T>,
    arena: &Arena,
    (arguments, is_declared): (&Arguments<'_, T>, bool),
    nominal: &[T],
    input: &mut [T],
    reports: &mut [BarrierReport<T>],
) -> Verdict {
    let mut runner = Runner::<T, C>::new(program, arena);
    runner.is_declared = is_declared;
    runtime::filter::<_, SqpSearch, DECLARED>(&runner, arguments, nominal, input, reports)
}

/// Each class adds to the time of a build, so only `f64` has narrow ones. In `f32` most calls have rounding.
fn quickest(program: &Program<f64>) -> Search<f64> {
    let design = program.loaded.design();
    let (paths, sizes) = (Paths::of(&design, design.delay > 0.0, program.is_listed), program.sizes);
    match () {
        () if Separable::holds(paths, sizes) => search::<_, Separable, true>,
        () if OneInput::holds(paths, sizes) => search::<_, OneInput, true>,
        () => search::<_, Any, false>,
    }
}

fn widen<T: Real>(to: &mut [f64], from: &[T]) {
    to.iter_mut().zip(from).for_each(|(to, from)| *to = from.to_f64());
}

impl<T: Narrow> Translated<T> {
    fn new(model: &CompiledModel, declared: fn(&Program<T>) -> Search<T>) -> Self {
        let (loaded, description) = (model.loaded::<T>(), model.description());
        let is_called = |own: u8| own <= kernel::CHAIN || own == kernel::DYNAMICS;
        let tapes: Vec<&[Tape]> =
            (0..).zip(loaded.tapes()).map(|(own, parts)| if is_called(own) { &parts[..] } else { &[] }).collect();
        let program = Program { code: Code::new(&tapes), sizes: loaded.sizes(), is_listed: model.is_listed(), loaded };
        let are_balls = [description.state_error.is_ball, description.input_error.is_ball];
        Self { declared: declared(&program), program, are_balls }
    }

    fn runner<'a>(&'a self, space: &'a mut Workspace) -> (Runner<'a, T, Any>, &'a Bump) {
        let arena = space.cleared();
        (Runner::new(&self.program, arena), &arena.bump)
    }

    #[inline(always)]
    fn arguments<'a>(&'a self, call: &Call<'a>, radii: Option<&Radii>, arena: &'a Bump) -> (Arguments<'a, T>, bool) {
        let (mut arguments, is_declared) = call.arguments(&self.program.loaded.design(), self.are_balls, arena);
        if let Some(radii) = radii {
            call.cover(radii, &mut arguments, arena);
        }
        (arguments, is_declared && radii.is_none())
    }

    /// Writes what `values` computes at the call's state and this input.
    fn at_point(
        &self,
        space: &mut Workspace,
        call: &Call<'_>,
        input: &[f64],
        out: &mut [f64],
        values: impl FnOnce(&Runner<'_, T, Any>, &Arguments<'_, T>, &mut [T]),
    ) {
        let (runner, arena) = self.runner(space);
        let balls = |own: &[f64]| &*arena.alloc_slice_fill_iter(own.iter().map(|&own| Ball::exact(T::from_f64(own))));
        let (given, results) =
            (self.arguments(call, None, arena).0.values, arena.alloc_slice_fill_copy(out.len(), T::NAN));
        values(
            &runner,
            &Arguments { region: balls(call.estimate), input_region: balls(input), ..Arguments::new(given) },
            results,
        );
        widen(out, results);
    }
}

impl<T: Narrow> Filter for Translated<T> {
    fn filter_within(
        &self,
        space: &mut Workspace,
        call: &Call<'_>,
        radii: Option<&Radii<'_>>,
        turn: Option<Turn<'_>>,
        nominal: &[f64],
        answer: Answer<'_>,
    ) -> Verdict {
        let space = space.cleared();
        let arena = &space.bump;
        let ((arguments, is_declared), nominal) = (self.arguments(call, radii, arena), T::nearest(nominal, arena));
        let input = arena.alloc_slice_fill_copy(answer.input.len(), T::NAN);
        let reports = arena.alloc_slice_fill_copy(answer.slack.len(), BarrierReport::UNKNOWN);
        let runner = Runner::<T, Any>::new(&self.program, space);
        let result =
            filtered(&runner, (&arguments, is_declared), turn, arena, input, |arguments, is_declared, input| {
                let search = if is_declared { self.declared } else { search::<T, Any, false> };
                search(&self.program, space, (arguments, is_declared), nominal, input, reports)
            });
        widen(answer.input, input);
        for ((slack, active), report) in answer.slack.iter_mut().zip(answer.active).zip(reports) {
            (*slack, *active) = (report.slack.to_f64(), report.active);
        }
        result
    }

    fn admits_within(&self, space: &mut Workspace, call: &Call<'_>, radii: Option<&Radii<'_>>) -> bool {
        let (runner, arena) = self.runner(space);
        runtime::admits(&runner, &self.arguments(call, radii, arena).0)
    }

    fn run_length(&self) -> usize {
        run_length(&self.program.loaded.design())
    }

    fn interrupt(&self, run: &mut [f64], applied: Option<&[f64]>) {
        interrupt(&self.program.loaded.design(), run, applied);
    }

    fn dynamics(&self, space: &mut Workspace, call: &Call<'_>, input: &[f64], rate: &mut [f64]) {
        self.at_point(space, call, input, rate, |runner, arguments, rate| runtime::dynamics(runner, arguments, rate));
    }

    fn barriers(&self, space: &mut Workspace, call: &Call<'_>, h: &mut [f64]) {
        self.at_point(space, call, &[], h, |runner, arguments, h| runtime::chain(runner, arguments, 0, h));
    }

    fn is_machine_code(&self) -> bool {
        self.program.code.is_translated()
    }
}
