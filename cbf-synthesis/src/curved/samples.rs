//! Points in a shape's safe set: inside it, on its faces, and where faces meet.

use fastrand::Rng;

use super::basis::Basis;
use super::shape::{Level, Shape};
use crate::numbers::{Matrix, Vector, uniform, vector};
use crate::part::{Axis, Part, Role};

/// Draws this near a face are moved onto it, and stand for equal areas of it.
pub const BAND: f64 = 0.04;
/// No point beyond the ranges may be safe, out to this many half-widths past them.
const BEYOND: f64 = 0.12;

#[derive(Clone)]
pub struct Sample {
    pub point: Vector,
    /// The barriers that are zero there.
    pub faces: Vec<usize>,
    /// Whether it stands for an equal share of the volume, or of its face's area.
    pub is_fair: bool,
}

#[derive(Clone, Copy)]
pub struct Sampler<'a> {
    pub part: &'a Part,
    pub basis: &'a Basis,
    pub shape: &'a Shape,
}

/// The box that is searched.
pub fn surroundings(part: &Part) -> Vec<[f64; 2]> {
    let side = |axis: &Axis| {
        let ([lo, hi], beyond) = (axis.side(), if axis.role == Role::Bounded { BEYOND } else { 0.0 });
        [lo - beyond, hi + beyond]
    };
    part.axes.iter().map(side).collect()
}

/// The factors by which the faces' slopes add up nearest to `wanted`.
pub fn combination(slopes: &[Vector], wanted_products: &Vector) -> Option<Vector> {
    let gram = Matrix::from_fn(slopes.len(), slopes.len(), |row, column| {
        slopes[row].dot(&slopes[column]) * if row == column { 1.0 + 1e-6 } else { 1.0 }
    });
    Some(gram.cholesky()?.solve(wanted_products))
}

impl Sampler<'_> {
    pub fn levels(&self, point: &Vector) -> Vec<Level> {
        self.shape.levels(&self.basis.sloped(point, self.part.states))
    }

    /// The slopes of `faces` along the states that are free to move. An assumed one stays at an end of its range.
    pub fn free_slopes(&self, point: &Vector, levels: &[Level], faces: &[usize]) -> Vec<Vector> {
        let is_pinned = |state: usize| {
            let axis = &self.part.axes[state];
            axis.role == Role::Assumed && axis.side().contains(&point[state])
        };
        let free = |&face: &usize| {
            levels[face].slopes.map_with_location(|state, _, slope| if is_pinned(state) { 0.0 } else { slope })
        };
        faces.iter().map(free).collect()
    }

    /// Moves a point onto `faces` by Newton's method, and onto any other that it is outside of.
    pub fn snapped(&self, mut point: Vector, mut faces: Vec<usize>) -> Option<Sample> {
        for _ in 0..10 {
            self.part.confine(&mut point);
            let levels = self.levels(&point);
            if faces.iter().all(|&face| levels[face].depth().abs() < 1e-5) {
                let others = (0..levels.len()).filter(|face| !faces.contains(face) && levels[*face].value < 0.0);
                match others.min_by(|&a, &b| levels[a].depth().total_cmp(&levels[b].depth())) {
                    None => return Some(Sample { point, faces, is_fair: false }),
                    Some(_) if faces.len() == self.part.states => return None,
                    Some(other) => faces.push(other),
                }
            }
            let slopes = self.free_slopes(&point, &levels, &faces);
            let factors = combination(&slopes, &vector(faces.iter().map(|&face| -levels[face].value)))?;
            let step: Vector = slopes.iter().zip(&factors).map(|(slopes, &factor)| slopes * factor).sum();
            point.rows_mut(0, step.len()).axpy(1.0, &step.cap_magnitude(0.15), 1.0);
        }
        None
    }

    /// The samples that one draw from `window` gives.
    pub fn draw(&self, window: &[[f64; 2]], is_fair: bool, rng: &mut Rng, samples: &mut Vec<Sample>) {
        let coordinate = |(&side, axis): (&[f64; 2], &Axis)| match axis.role {
            Role::Assumed | Role::Parameter if !is_fair && rng.u8(..3) > 0 => side[rng.usize(..2)],
            _ => uniform(rng, side),
        };
        let point = vector(window.iter().zip(&self.part.axes).map(coordinate));
        let depths: Vec<f64> = self.levels(&point).iter().map(Level::depth).collect();
        let mut order: Vec<usize> = (0..depths.len()).collect();
        order.sort_by(|&a, &b| depths[a].total_cmp(&depths[b]));
        let depth = depths[order[0]];
        // Each face counts the band around it that lies over the set, whichever is nearest.
        for &face in order.iter().take_while(|&&face| depth > -2.0 * BAND && depths[face] < BAND) {
            let sample = (depths[face] > -BAND).then(|| self.snapped(point.clone(), vec![face])).flatten();
            samples.extend(sample.map(|sample| Sample { is_fair: is_fair && sample.faces.len() == 1, ..sample }));
        }
        let near = order.iter().copied().take_while(|&face| depth > -3.0 * BAND && depths[face] < 2.0 * BAND);
        let near: Vec<usize> = near.take(self.part.states).collect();
        if near.len() > 1 && rng.bool() {
            samples.extend(self.snapped(point.clone(), near));
        }
        if depth >= 0.0 {
            samples.push(Sample { point, faces: Vec::new(), is_fair });
        }
    }
}
