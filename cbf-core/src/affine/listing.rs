//! A large model's formulas, as tables. Every range is a first index and an end.

use super::manoeuvre::{Backup, Manoeuvres};
pub use super::operation::{Node, Shape, Term};
use super::screen::Screen;
use crate::Real;
use crate::arguments::Members;
use crate::number::ball::Ball;

/// The most terms in one sum. The reserves for rounding count on it.
pub const MOST_TERMS: usize = 8;
/// A factor that multiplies a register is at most this in size, and at least its reciprocal.
pub const LARGEST_FACTOR: f64 = 1_048_576.0;
/// Stands for no register.
pub const NOWHERE: u16 = u16::MAX;

/// Nodes that run in order.
#[derive(Clone, Copy, Debug, Default)]
pub struct Routine {
    /// A range of `Listing::nodes`.
    pub nodes: [usize; 2],
    /// A range of `Listing::terms`.
    pub terms: [usize; 2],
    /// The range of `Listing::indices` that has the register of each result.
    pub results: [usize; 2],
}

/// One routine for all barriers that differ only in their factors and in the shared values that they read.
/// Its registers are *slots*: those values, then the fields of a member, then its own.
#[derive(Clone, Copy, Debug)]
pub struct Template {
    /// A term has the factor that all its barriers share, or else NaN.
    pub routine: Routine,
    /// How many barriers it serves.
    pub barriers: usize,
    /// How many shared values each reads.
    pub operands: usize,
    /// Where `Listing::indices` has rows with an entry for each barrier: its first place, then the register of each operand.
    pub rows: usize,
    /// Where `Listing::factors` has a row for each term, with a factor for each barrier.
    pub factors: usize,
    /// The family, if its barriers apply to each member of one.
    pub family: Option<usize>,
    /// The range of `Listing::indices` that has the fields that it reads.
    pub fields: [usize; 2],
}

/// Formulas for each barrier.
#[derive(Clone, Copy, Debug, Default)]
pub struct BarrierRoutines {
    /// What several barriers or members have in common.
    pub shared: Routine,
    /// A range of `Listing::templates`.
    pub templates: [usize; 2],
}

/// Where a family's numbers are kept.
#[derive(Clone, Copy, Debug)]
pub struct Family {
    /// Its size.
    pub members: Members,
    /// Its first number's index among all that are given, which start with the single parameters.
    pub first_given: usize,
    /// Its first field's index in `Listing::symbols`.
    pub first_symbol: usize,
}

/// The counts and the entry points. The first registers are the states, the inputs, the disturbances and the single
/// parameters. The first symbols are the time, and then the states, the inputs and the disturbances.
#[derive(Clone, Copy, Debug, Default)]
pub struct Contents {
    /// How many single parameters there are.
    pub parameters: usize,
    /// How many chunks hold one form's coefficients.
    pub chunks: usize,
    /// The register from which a template's slots are kept.
    pub scratch: usize,
    /// Whether the state error is a 2-norm ball, and whether the input error is.
    pub is_ball: [bool; 2],
    /// The highest relative degree.
    pub degree: usize,
    /// ẋ for each state that a barrier feels, and [`NOWHERE`] for the others.
    pub rates: Routine,
    /// The range of `Listing::indices` that has the registers at the end of a long way through `rates`.
    pub deep: [usize; 2],
    /// ξ and h, each without its constant factor. It goes on from the registers that `rates` leaves.
    pub conditions: BarrierRoutines,
    /// s₀ … sᵣ₋₁, each without its constant factor.
    pub stages: BarrierRoutines,
    /// ẋ for every state.
    pub dynamics: Routine,
    /// The columns of the kernel `CHAIN`, the last of which is ξ.
    pub chains: BarrierRoutines,
    /// What a model with a `horizon` adds.
    pub manoeuvres: Manoeuvres,
}

impl Contents {
    /// Whether the rates are a long computation.
    pub fn has_costly_rates(&self) -> bool {
        self.deep[1] > self.deep[0]
    }
}

/// A large model's formulas.
#[derive(Clone, Copy, Debug)]
pub struct Listing<'a, T> {
    /// What is where.
    pub contents: Contents,
    /// The nodes of every routine.
    pub nodes: &'a [Node],
    /// Their terms.
    pub terms: &'a [Term<T>],
    /// The templates of all barrier routines.
    pub templates: &'a [Template],
    /// The first few again, with no tables to read. They give the same numbers sooner.
    pub unrolled: &'a [fn(&mut Screen<'_>)],
    /// The templates' factors, and a block's lanes to spare.
    pub factors: &'a [T],
    /// Lists of registers, places and fields, and a block's lanes to spare.
    pub indices: &'a [u16],
    /// The families.
    pub families: &'a [Family],
    /// The symbol of each single parameter and then of each field, or 0 if it has none. Families share theirs.
    pub symbols: &'a [u16],
    /// A ball around each disturbance's range.
    pub disturbances: &'a [Ball<T>],
    /// The backups of a model with a `horizon`. Any other has none.
    pub backups: &'a [Backup],
    /// Lists of numbers for those.
    pub numbers: &'a [T],
    /// The variables in each column of the kernel `TAYLOR`: up to three, in order.
    pub monomials: &'a [&'a [usize]],
}

#[inline(always)]
pub(super) fn within<X>(values: &[X], [first, end]: [usize; 2]) -> &[X] {
    values.get(first..end).unwrap_or(&[])
}

/// One barrier of a template, and one member of its family.
#[derive(Clone, Copy)]
pub(super) struct Instance<'a> {
    pub(super) template: &'a Template,
    pub(super) barrier: usize,
    pub(super) member: usize,
}

impl<'a, T: Real> Listing<'a, T> {
    #[inline(always)]
    pub(super) fn code(&self, routine: &Routine) -> (&'a [Node], &'a [Term<T>]) {
        (within(self.nodes, routine.nodes), within(self.terms, routine.terms))
    }

    /// Each node of a routine, with its terms and the index of the first.
    #[inline(always)]
    pub(super) fn steps(&self, routine: &Routine) -> impl Iterator<Item = (Node, &'a [Term<T>], usize)> + use<'a, T> {
        let (terms, mut next) = (within(self.terms, routine.terms), 0);
        within(self.nodes, routine.nodes).iter().map(move |&node| {
            let first = next;
            next += usize::from(node.2);
            (node, within(terms, [first, next]), first)
        })
    }

    pub(super) fn results(&self, routine: &Routine) -> &'a [u16] {
        within(self.indices, routine.results)
    }

    /// The first place of each barrier from this one on, if `row` is 0, and else the register of operand `row` − 1.
    /// After the template's last barrier come numbers that mean nothing.
    #[inline(always)]
    pub(super) fn row(&self, template: &Template, row: usize, barrier: usize) -> &'a [u16] {
        self.indices.get(template.rows + row * template.barriers + barrier..).unwrap_or(&[])
    }

    #[inline(always)]
    pub(super) fn first_place(&self, template: &Template, barrier: usize) -> usize {
        self.row(template, 0, barrier).first().copied().unwrap_or(NOWHERE).into()
    }

    /// The factors of one term, likewise.
    #[inline(always)]
    pub(super) fn factors(&self, template: &Template, term: usize, barrier: usize) -> &'a [T] {
        self.factors.get(template.factors + term * template.barriers + barrier..).unwrap_or(&[])
    }

    /// For each field that an instance reads: its slot, its index among all that is given, and its symbol.
    #[inline(always)]
    pub(super) fn fields(&self, template: &Template, member: usize) -> impl Iterator<Item = [usize; 3]> + use<'a, T> {
        let family = template.family.and_then(|family| self.families.get(family));
        let (given, symbols) = family.map_or((0, &[][..]), |family| {
            let symbols = self.symbols.get(family.first_symbol..).unwrap_or(&[]);
            (family.first_given + member * family.members.fields, symbols)
        });
        (template.operands..).zip(within(self.indices, template.fields)).map(move |(slot, &field)| {
            let field = usize::from(field);
            [slot, given + field, symbols.get(field).copied().unwrap_or(0).into()]
        })
    }

    /// How many of a template's members are present, where `families` has each family's numbers.
    pub(super) fn members(&self, template: &Template, families: &[&[T]]) -> usize {
        template.family.and_then(|family| self.families.get(family)).map_or(1, |&Family { members, .. }| {
            (families.get(members.family).map_or(0, |numbers| numbers.len()) / members.fields.max(1))
                .min(members.capacity)
        })
    }

    /// Calls `visit` with each place that is present.
    #[inline(always)]
    pub(super) fn each_place(
        &self,
        routines: &BarrierRoutines,
        families: &[&[T]],
        mut visit: impl FnMut(usize, Instance<'a>),
    ) {
        for template in within(self.templates, routines.templates) {
            let members = self.members(template, families);
            for barrier in 0..template.barriers {
                let first = self.first_place(template, barrier);
                (0..members).for_each(|member| visit(first + member, Instance { template, barrier, member }));
            }
        }
    }

    /// The register of one of an instance's slots.
    #[inline(always)]
    pub(super) fn register(&self, Instance { template, barrier, .. }: Instance, slot: u16) -> u16 {
        match usize::from(slot) < template.operands {
            true => self.row(template, 1 + usize::from(slot), barrier).first().copied().unwrap_or(NOWHERE),
            false => (self.contents.scratch as u16).saturating_add(slot),
        }
    }

    /// The term of a template with this index, as one instance has it.
    #[inline(always)]
    pub(super) fn resolved(&self, instance: Instance, index: usize, Term(shape, _, first, second): Term<T>) -> Term<T> {
        let factor = self.factors(instance.template, index, instance.barrier).first().copied().unwrap_or(T::NAN);
        Term(shape, factor, self.register(instance, first), self.register(instance, second))
    }
}
