//! A program as the runtime's `Kernels`.

use std::cell::RefCell;
use std::sync::Arc;

use cbf_runtime::Real;

use crate::algebra::{Kind, Precision, Variable};
use crate::kernels::Program;
use crate::listing::Tables;
use crate::runtime::large::{Listing, Term, is_served, serve};
use crate::runtime::{
    Arguments, Ball, Design, Kernels, Paths, Size, Sizes, Values, make_admissible, number, rounded, side,
};
use crate::tape::Tape;

/// A length known at run time.
#[derive(Clone, Copy, Debug)]
pub(super) struct Dynamic(usize);

impl Size for Dynamic {
    type Array<X: Clone> = Vec<X>;

    fn filled<X: Clone>(self, value: X) -> Vec<X> {
        vec![value; self.0]
    }
}

/// A number for each state and parameter.
#[derive(Clone)]
pub(super) struct Numbers<T> {
    pub(super) estimate: Vec<T>,
    pub(super) scalars: Vec<T>,
    pub(super) families: Vec<Vec<T>>,
}

pub(super) struct Machine<T> {
    pub(super) program: Arc<Program>,
    /// The design's pairs and lists of numbers, in this precision.
    pairs: [Vec<[T; 2]>; 3],
    lists: [Vec<T>; 5],
    input_hull: Vec<Ball<T>>,
    sizes: [Dynamic; 10],
    /// The terms, the factors and the disturbances of any listing.
    listed: (Vec<Term<T>>, Vec<T>, Vec<Ball<T>>),
    registers: RefCell<Vec<Ball<T>>>,
    /// The radii of a box that is being certified. They take the place of the arguments' rounding.
    pub(super) radii: RefCell<Option<Numbers<T>>>,
}

pub(super) fn narrow<T: Real>(values: &[f64]) -> Vec<T> {
    values.iter().map(|&value| T::from_f64(value)).collect()
}

pub(super) fn widen<T: Real>(values: &[T]) -> Vec<f64> {
    values.iter().map(|value| value.to_f64()).collect()
}

/// The admissible input nearest `wanted`, if one is found.
pub fn admissible(program: &Arc<Program>, wanted: &[f64]) -> Option<Vec<f64>> {
    fn nearest<T: Real>(machine: &Machine<T>, wanted: &[f64]) -> Option<Vec<f64>> {
        let mut input = narrow(wanted);
        make_admissible(machine, &Arguments::new(Values::NONE), &mut input).then(|| widen(&input))
    }
    match program.precision {
        Precision::F32 => nearest(&Machine::<f32>::new(Arc::clone(program)), wanted),
        Precision::F64 => nearest(&Machine::<f64>::new(Arc::clone(program)), wanted),
    }
}

impl<T: Real> Machine<T> {
    pub(super) fn new(program: Arc<Program>) -> Self {
        let data = &program.data;
        let pairs = |pairs: &Vec<[f64; 2]>| pairs.iter().map(|pair| pair.map(T::from_f64)).collect::<Vec<_>>();
        let balls = |own: &Vec<[f64; 2]>| pairs(own).into_iter().map(|[mid, rad]| Ball::new(mid, rad)).collect();
        Self {
            pairs: [&data.input_box, &data.declared_box, &data.barrier_scales].map(pairs),
            lists: [&data.fallback, &data.cost_scales, &data.range_scales, &data.state_error, &data.input_error]
                .map(|list| narrow(list)),
            input_hull: balls(&data.input_hull),
            sizes: program.sizes().map(|(_, size)| Dynamic(size)),
            listed: program.listing.as_ref().map_or_else(Default::default, |tables| {
                let terms =
                    tables.terms.iter().map(|&Term(shape, factor, a, b)| Term(shape, T::from_f64(factor), a, b));
                (terms.collect(), narrow(&tables.factors), balls(&tables.disturbances))
            }),
            registers: RefCell::default(),
            radii: RefCell::default(),
            program,
        }
    }

    fn play(
        &self,
        tape: &Tape,
        arguments: &Arguments<'_, T>,
        member: [&[T]; 2],
        mut sink: impl FnMut(usize, usize, Ball<T>),
    ) {
        let mut registers = self.registers.borrow_mut();
        registers.clear();
        for step in &tape.steps {
            let ball = step.run(|earlier| registers[earlier], |variable| load(variable, arguments, member));
            registers.push(ball);
        }
        tape.stores.iter().for_each(|store| sink(store.row, store.column, registers[store.step]));
    }

    fn run_tape(&self, tape: &Tape, arguments: &Arguments<'_, T>, sink: &mut dyn FnMut(usize, usize, Ball<T>)) {
        let radii = self.radii.borrow();
        let families: Vec<&[T]> = radii.iter().flat_map(|radii| &radii.families).map(Vec::as_slice).collect();
        let mut arguments = *arguments;
        if let Some(radii) = &*radii {
            arguments.estimate_rounding = &radii.estimate;
            (arguments.value_rounding.scalars, arguments.value_rounding.families) = (&radii.scalars, &families);
        }
        match tape.members {
            None => self.play(tape, &arguments, [&[]; 2], sink),
            Some((members, stride)) => arguments.each_member(members, |place, member, rounding| {
                self.play(tape, &arguments, [member, rounding], |row, column, ball| {
                    sink(stride * place + row, column, ball)
                });
            }),
        }
    }
}

fn load<T: Real>(
    Variable { kind, index }: Variable,
    arguments: &Arguments<'_, T>,
    [member, rounding]: [&[T]; 2],
) -> Ball<T> {
    match kind {
        Kind::Estimate => rounded(arguments.estimate, arguments.estimate_rounding, index),
        Kind::Parameter | Kind::Given => rounded(arguments.values.scalars, arguments.value_rounding.scalars, index),
        Kind::Field | Kind::GivenField => rounded(member, rounding, index),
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

impl<T: Real> Kernels for Machine<T> {
    type Scalar = T;
    type States = Dynamic;
    type Inputs = Dynamic;
    type Barriers = Dynamic;
    type Rows = Dynamic;
    type Width = Dynamic;
    type Registers = Dynamic;
    type Chunks = Dynamic;
    type Slots = Dynamic;
    type Givens = Dynamic;
    type Trail = Dynamic;
    const PATHS: Paths = Paths::ALL;

    fn sizes(&self) -> Sizes<Self> {
        let [states, inputs, barriers, rows, width, registers, chunks, slots, givens, trail] = self.sizes;
        Sizes { states, inputs, barriers, rows, width, registers, chunks, slots, givens, trail }
    }

    fn listing(&self) -> Option<Listing<'_, T>> {
        let (tables, (terms, factors, disturbances)) = (self.program.listing.as_ref()?, &self.listed);
        let Tables { contents, nodes, templates, indices, families, symbols, .. } = tables;
        Some(Listing {
            contents: *contents,
            nodes,
            terms,
            templates,
            factors,
            indices,
            families,
            symbols,
            disturbances,
            monomials: &[],
            unrolled: &[],
        })
    }

    #[inline]
    fn design(&self) -> Design<'_, T> {
        let data = &self.program.data;
        let (
            [input_box, declared_box, barrier_scales],
            [fallback, cost_scales, range_scales, state_error, input_error],
        ) = (&self.pairs, &self.lists);
        Design {
            margin: data.margin,
            input_box,
            input_hull: &self.input_hull,
            declared_box,
            fallback,
            cost_scales,
            range_scales,
            barrier_scales,
            axes: data.axes.as_deref(),
            spans: &data.spans,
            subsystems: &data.subsystems,
            groups: &data.groups,
            tubes: &data.tubes,
            tube_states: &data.tube_states,
            input_subsystems: &data.input_subsystems,
            place_groups: &data.place_groups,
            limits: data.limits,
            unions: &data.unions,
            entries: &data.entries,
            barrier_places: data.barrier_places,
            varying_limits: data.varying_limits,
            lyapunov: data.lyapunov,
            shared_lyapunov: data.shared_lyapunov,
            backup: data.backup,
            backup_projection: data.backup_projection,
            delay: T::from_f64(data.delay),
            period: T::from_f64(data.period),
            state_error,
            input_error,
        }
    }

    fn run<const KERNEL: u8>(
        &self,
        part: usize,
        arguments: &Arguments<'_, T>,
        mut sink: impl FnMut(usize, usize, Ball<T>),
    ) {
        if const { is_served(KERNEL) } && self.program.listing.is_some() {
            return serve::<_, KERNEL>(self, part, arguments, &mut sink);
        }
        self.run_tape(&self.program.tapes[usize::from(KERNEL)][part], arguments, &mut sink);
    }
}
