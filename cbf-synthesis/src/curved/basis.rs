//! Monomials in the scaled axes, and in the cosine and sine of each angle.

use crate::draft::{constant_name, number, sum_text};
use crate::numbers::{Matrix, Vector};
use crate::part::{Part, Role};
use crate::problem::Problem;

#[derive(Clone, Copy, PartialEq)]
enum Factor {
    Plain,
    Cosine,
    Sine,
}

/// An earlier monomial times an atom.
#[derive(Clone, Copy)]
struct Monomial {
    parent: usize,
    atom: usize,
    degree: usize,
}

/// The monomials are in order of degree, so a basis of lower degree is the start of this one.
pub struct Basis {
    /// Each with its axis, and the radians in a unit of that.
    atoms: Vec<(Factor, usize, f64)>,
    /// The first is 1.
    monomials: Vec<Monomial>,
}

impl Basis {
    pub fn new(part: &Part, degree: usize) -> Self {
        let varying = part.axes.iter().enumerate().filter(|(_, axis)| axis.range[0] < axis.range[1]);
        let atoms: Vec<_> = varying
            .flat_map(|(place, axis)| {
                let factors: &[Factor] =
                    if axis.role == Role::Periodic { &[Factor::Cosine, Factor::Sine] } else { &[Factor::Plain] };
                factors.iter().map(move |&factor| (factor, place, axis.scale.half))
            })
            .collect();
        let mut monomials = vec![Monomial { parent: 0, atom: 0, degree: 0 }];
        for parent in 0.. {
            let Some(&own) = monomials.get(parent).filter(|monomial| monomial.degree < degree) else { break };
            // sin² is 1 − cos².
            let first = own.atom + usize::from(own.degree > 0 && atoms[own.atom].0 == Factor::Sine);
            monomials.extend((first..atoms.len()).map(|atom| Monomial { parent, atom, degree: own.degree + 1 }));
        }
        Self { atoms, monomials }
    }

    pub fn len(&self) -> usize {
        self.monomials.len()
    }

    pub fn len_up_to(&self, degree: usize) -> usize {
        self.monomials.partition_point(|monomial| monomial.degree <= degree)
    }

    pub fn degrees(&self) -> impl Iterator<Item = usize> {
        self.monomials.iter().map(|monomial| monomial.degree)
    }

    /// Each atom's value and slope.
    fn atoms_at(&self, point: &Vector) -> Vec<(f64, f64)> {
        let at = |&(factor, axis, radians): &(Factor, usize, f64)| {
            let angle = radians * point[axis];
            match factor {
                Factor::Plain => (point[axis], 1.0),
                Factor::Cosine => (angle.cos(), -radians * angle.sin()),
                Factor::Sine => (angle.sin(), radians * angle.cos()),
            }
        };
        self.atoms.iter().map(at).collect()
    }

    /// A column of values, and then one of rates along each of `count` ways, whose entries `way` gives.
    fn with_rates(&self, point: &Vector, count: usize, way: impl Fn(usize, usize) -> f64) -> Matrix {
        let (atoms, mut table) = (self.atoms_at(point), vec![0.0; self.len() * (1 + count)]);
        let (values, rates) = table.split_at_mut(self.len());
        values[0] = 1.0;
        for (index, own) in self.monomials.iter().enumerate().skip(1) {
            values[index] = values[own.parent] * atoms[own.atom].0;
        }
        for (column, rates) in rates.chunks_exact_mut(self.len()).enumerate() {
            for (index, own) in self.monomials.iter().enumerate().skip(1) {
                let (value, slope) = atoms[own.atom];
                rates[index] =
                    rates[own.parent] * value + values[own.parent] * slope * way(column, self.atoms[own.atom].1);
            }
        }
        Matrix::from_vec(self.len(), 1 + count, table)
    }

    pub fn values(&self, point: &Vector) -> Vector {
        self.with_rates(point, 0, |_, _| 0.0).column(0).into()
    }

    /// A column of values, and one of rates along `way`.
    pub fn along(&self, point: &Vector, way: &Vector) -> Matrix {
        self.with_rates(point, 1, |_, axis| way[axis])
    }

    /// A column of values, and one of slopes for each of the first `states` axes.
    pub fn sloped(&self, point: &Vector, states: usize) -> Matrix {
        self.with_rates(point, states, |column, axis| f64::from(column == axis))
    }

    /// Each atom's name and formula.
    fn atom_texts(&self, problem: &Problem, part: &Part) -> Vec<(String, String)> {
        let text = |&(factor, axis, _): &(Factor, usize, f64)| {
            let (name, scale) = (&part.axes[axis].name, part.axes[axis].scale);
            let moved = sum_text([(1.0, name.clone()), (-scale.centre, String::new())]);
            let (suffix, formula) = match factor {
                Factor::Cosine => ("cos", format!("cos({moved})")),
                Factor::Sine => ("sin", format!("sin({moved})")),
                Factor::Plain if scale.half == 1.0 => ("s", moved),
                Factor::Plain if scale.centre == 0.0 => ("s", format!("{moved}/{}", number(scale.half))),
                Factor::Plain => ("s", format!("({moved})/{}", number(scale.half))),
            };
            (if formula == *name { name.clone() } else { constant_name(problem, &format!("{name}_{suffix}")) }, formula)
        };
        self.atoms.iter().map(text).collect()
    }

    /// The constants that name the atoms, and each monomial in those names.
    pub fn texts(&self, problem: &Problem, part: &Part) -> (Vec<String>, Vec<String>) {
        let atoms = self.atom_texts(problem, part);
        let monomial = |mut index: usize| {
            let mut powers = vec![0; atoms.len()];
            while index > 0 {
                powers[self.monomials[index].atom] += 1;
                index = self.monomials[index].parent;
            }
            let factors = atoms.iter().zip(powers).filter(|&(_, power)| power > 0);
            let factors =
                factors.map(|((name, _), power)| if power == 1 { name.clone() } else { format!("{name}^{power}") });
            factors.collect::<Vec<_>>().join("*")
        };
        let named = atoms.iter().filter(|(name, formula)| name != formula);
        (named.map(|(name, formula)| format!("{name} = {formula}")).collect(), (0..self.len()).map(monomial).collect())
    }

    /// The place of an axis's own monomial, or of its sine.
    pub fn linear(&self, axis: usize) -> usize {
        1 + self.atoms.iter().rposition(|atom| atom.1 == axis).expect("a state has an atom")
    }
}
