//! Small dense linear programs, by the dual simplex method. Nothing here is trusted.
//!
//! A proof solves millions of them, with a dozen variables each, and adds rows to some as it goes. A general
//! solver takes longer to set one up than this takes to solve it.

use super::work::spend;

/// A row is met if it is no further below zero than this, as a share of its length.
const FEASIBLE: f64 = 1e-11;
/// A pivot must be at least this, as a share of its edge's length.
const PIVOT: f64 = 1e-10;

/// Rows `constant + slopes·y ≥ 0`, on a box.
#[derive(Clone)]
pub struct Polytope {
    pub sides: Vec<[f64; 2]>,
    /// For each row: its slopes and then its constant, all over its length.
    numbers: Vec<f64>,
    lengths: Vec<f64>,
}

#[derive(Clone, Copy, PartialEq)]
enum Constraint {
    Row(usize),
    Side,
}

/// A point where as many constraints are active as there are variables, and that is best among those.
pub struct Vertex {
    pub point: Vec<f64>,
    active: Vec<Constraint>,
    /// For each active constraint, the step that raises it by 1 and keeps the others, and what that costs.
    edges: Vec<f64>,
    prices: Vec<f64>,
}

/// Multipliers, by row.
pub type Multipliers = Vec<(usize, f64)>;

pub fn dot(first: &[f64], second: &[f64]) -> f64 {
    let (firsts, seconds) = (first.chunks_exact(4), second[..first.len()].chunks_exact(4));
    let rest: f64 = firsts.remainder().iter().zip(seconds.remainder()).map(|(a, b)| a * b).sum();
    let lanes =
        firsts.zip(seconds).fold([0.0; 4], |sums, (a, b)| std::array::from_fn(|lane| sums[lane] + a[lane] * b[lane]));
    rest + (lanes[0] + lanes[1]) + (lanes[2] + lanes[3])
}

impl Polytope {
    pub fn new(sides: Vec<[f64; 2]>) -> Self {
        Self { sides, numbers: Vec::new(), lengths: Vec::new() }
    }

    pub fn add(&mut self, constant: f64, slopes: impl Iterator<Item = f64>) {
        let first = self.numbers.len();
        self.numbers.extend(slopes);
        let length = self.numbers[first..].iter().fold(1e-9 * constant.abs(), |length, slope| length + slope.abs());
        let length = length.max(f64::MIN_POSITIVE);
        self.numbers.push(constant);
        self.numbers[first..].iter_mut().for_each(|number| *number /= length);
        self.lengths.push(length);
    }

    /// The corner of the box where `costs·y` is least.
    pub fn corner(&self, costs: &[f64]) -> Vertex {
        let count = costs.len();
        let mut edges = vec![0.0; count * count];
        edges
            .iter_mut()
            .step_by(count + 1)
            .zip(costs)
            .for_each(|(edge, &cost)| *edge = if cost < 0.0 { -1.0 } else { 1.0 });
        Vertex {
            point: self.sides.iter().zip(costs).map(|(side, &cost)| side[usize::from(cost < 0.0)]).collect(),
            active: vec![Constraint::Side; count],
            edges,
            prices: costs.iter().map(|cost| cost.abs()).collect(),
        }
    }

    /// A constraint that is violated, with its value. Its slopes go to `normal`. It is the worst of `suspects`, and
    /// only if none of those is violated are all rows read, and the worst few made the new suspects.
    fn most_violated(
        &self,
        point: &[f64],
        suspects: &mut Vec<(f64, usize)>,
        normal: &mut [f64],
    ) -> Option<(Constraint, f64)> {
        let (count, tolerance) = (point.len(), -FEASIBLE * point.iter().fold(1.0, |size, y| y.abs().max(size)));
        let value =
            |row: usize| self.numbers[row * (count + 1) + count] + dot(point, &self.numbers[row * (count + 1)..]);
        suspects.iter_mut().for_each(|suspect| suspect.0 = value(suspect.1));
        if suspects.iter().all(|suspect| suspect.0 >= tolerance) {
            suspects.clear();
            suspects
                .extend((0..self.lengths.len()).map(|row| (value(row), row)).filter(|suspect| suspect.0 < tolerance));
            if suspects.len() > count {
                suspects.select_nth_unstable_by(count, |a, b| a.0.total_cmp(&b.0));
                suspects.truncate(count + 1);
            }
        }
        let worst = suspects.iter().filter(|suspect| suspect.0 < tolerance).min_by(|a, b| a.0.total_cmp(&b.0));
        let (mut worst, row, mut side) = (worst.map_or(tolerance, |worst| worst.0), worst.map(|worst| worst.1), None);
        for (variable, (y, [lo, hi])) in point.iter().zip(&self.sides).enumerate() {
            for (value, sign) in [(y - lo, 1.0), (hi - y, -1.0)] {
                if value < worst {
                    (worst, side) = (value, Some((variable, sign)));
                }
            }
        }
        if let Some((variable, sign)) = side {
            normal.fill(0.0);
            normal[variable] = sign;
            return Some((Constraint::Side, worst));
        }
        normal.copy_from_slice(&self.numbers[row? * (count + 1)..][..count]);
        Some((Constraint::Row(row?), worst))
    }

    fn by_row(&self, constraints: impl Iterator<Item = (Constraint, f64)>) -> Multipliers {
        let of_row = |(constraint, multiplier): (Constraint, f64)| match constraint {
            Constraint::Row(row) if multiplier > 0.0 => Some((row, multiplier / self.lengths[row])),
            _ => None,
        };
        constraints.filter_map(of_row).collect()
    }

    pub fn multipliers(&self, vertex: &Vertex) -> Multipliers {
        self.by_row(vertex.active.iter().copied().zip(vertex.prices.iter().copied()))
    }

    /// Moves `vertex` to the optimum, or towards it while `goes_on` holds. The cost only rises on the way.
    ///
    /// # Errors
    ///
    /// If the polytope is empty: multipliers under which the rows add up to something negative on the whole box.
    pub fn optimise(&self, vertex: &mut Vertex, mut goes_on: impl FnMut(&[f64]) -> bool) -> Result<(), Multipliers> {
        let count = vertex.point.len();
        let (mut normal, mut rates, mut leaving_edge) = (vec![0.0; count], vec![0.0; count], vec![0.0; count]);
        let mut suspects = Vec::new();
        for _ in 0..50 + 60 * count {
            spend(100 + count * (2 * count + self.lengths.len() / 2));
            let Vertex { point, active, edges, prices } = vertex;
            let Some((entering, value)) =
                goes_on(point).then(|| self.most_violated(point, &mut suspects, &mut normal)).flatten()
            else {
                break;
            };
            let mut leaving: Option<(usize, f64)> = None;
            for (index, edge) in edges.chunks_exact(count.max(1)).enumerate() {
                rates[index] = dot(&normal, edge);
                // Of equal ratios, this prefers the larger pivot.
                let ratio = (prices[index] + 1e-14) / rates[index];
                let is_least = rates[index] > 0.0 && leaving.is_none_or(|(_, least)| ratio < least);
                if is_least && rates[index] > PIVOT * edge.iter().fold(0.0, |size, part| part.abs().max(size)) {
                    leaving = Some((index, ratio));
                }
            }
            let Some((leaving, _)) = leaving else {
                return Err(
                    self.by_row(active.iter().copied().zip(rates.iter().map(|rate| -rate)).chain([(entering, 1.0)]))
                );
            };
            let price = prices[leaving] / rates[leaving];
            leaving_edge.iter_mut().zip(&edges[leaving * count..]).for_each(|(new, old)| *new = old / rates[leaving]);
            point.iter_mut().zip(&leaving_edge).for_each(|(y, step)| *y -= value * step);
            for ((edge, own_price), &rate) in edges.chunks_exact_mut(count).zip(prices.iter_mut()).zip(&rates) {
                if rate != 0.0 {
                    edge.iter_mut().zip(&leaving_edge).for_each(|(part, step)| *part -= rate * step);
                    *own_price = (*own_price - rate * price).max(0.0);
                }
            }
            edges[leaving * count..][..count].copy_from_slice(&leaving_edge);
            (active[leaving], prices[leaving]) = (entering, price);
        }
        Ok(())
    }
}
