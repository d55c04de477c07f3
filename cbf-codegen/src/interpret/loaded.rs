//! A program with its data in the filter's precision.

use std::sync::Arc;

use cbf_runtime::Real;

use super::rounding::narrow;
use crate::kernels::Program;
use crate::listing::Tables;
use crate::runtime::affine::{Listing, Term};
use crate::runtime::{Ball, Design};
use crate::tape::Tape;

/// The tables of a listing that hold numbers.
type Listed<T> = (Vec<Term<T>>, Vec<T>, Vec<T>, Vec<Ball<T>>);

/// All that an implementation of the runtime's `Kernels` needs, besides a way to run tapes.
pub struct Loaded<T> {
    pub(super) program: Arc<Program>,
    /// The design's pairs and lists of numbers.
    pairs: [Vec<[T; 2]>; 3],
    lists: [Vec<T>; 5],
    input_hull: Vec<Ball<T>>,
    /// The terms, the factors, the other numbers and the disturbances of any listing.
    listed: Listed<T>,
}

impl<T: Real> Loaded<T> {
    pub(crate) fn new(program: Arc<Program>) -> Self {
        let data = &program.data;
        let pairs = |pairs: &Vec<[f64; 2]>| pairs.iter().map(|pair| pair.map(T::from_f64)).collect::<Vec<_>>();
        let balls = |own: &Vec<[f64; 2]>| pairs(own).into_iter().map(|[mid, rad]| Ball::new(mid, rad)).collect();
        Self {
            pairs: [&data.input_box, &data.declared_box, &data.barrier_scales].map(pairs),
            lists: [&data.fallback, &data.cost_scales, &data.range_scales, &data.state_error, &data.input_error]
                .map(|list| narrow(list)),
            input_hull: balls(&data.input_hull),
            listed: program.listing.as_ref().map_or_else(Default::default, |tables| {
                let terms =
                    tables.terms.iter().map(|&Term(shape, factor, a, b)| Term(shape, T::from_f64(factor), a, b));
                (terms.collect(), narrow(&tables.factors), narrow(&tables.numbers), balls(&tables.disturbances))
            }),
            program,
        }
    }

    /// For each kernel, a tape for each part.
    pub fn tapes(&self) -> &[Vec<Tape>] {
        &self.program.tapes
    }

    /// The runtime's `Sizes`, in their order.
    pub fn sizes(&self) -> [usize; 14] {
        self.program.sizes().map(|(_, size)| size)
    }

    /// The formulas of a large model.
    #[inline]
    pub fn listing(&self) -> Option<Listing<'_, T>> {
        let (tables, (terms, factors, numbers, disturbances)) = (self.program.listing.as_ref()?, &self.listed);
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
            backups: &tables.backups,
            numbers,
            monomials: &[],
            unrolled: &[],
        })
    }

    /// The data.
    #[inline(always)]
    pub fn design(&self) -> Design<'_, T> {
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
            vacant_places: &data.vacant_places,
            limits: data.limits,
            unions: &data.unions,
            entries: &data.entries,
            barrier_places: data.barrier_places,
            varying_limits: data.varying_limits,
            lyapunov: data.lyapunov,
            shared_lyapunov: data.shared_lyapunov,
            backup: data.backup,
            has_horizon: data.has_horizon,
            held: data.held,
            backup_projection: data.backup_projection,
            ensures: data.ensures,
            watched: &data.watched,
            steady_places: &data.steady_places,
            singles: data.singles,
            previous: &data.previous,
            shortest_period: T::from_f64(data.shortest_period),
            delay: T::from_f64(data.delay),
            period: T::from_f64(data.period),
            state_error,
            input_error,
        }
    }
}
