//! Discs and spheres that overlap only where a barrier is negative.

use cbf_codegen::host::{Formulas, Symbol, Term};

use super::Painter;
use crate::plant::{Plant, Point, Present, largest};

/// A ball has one radius along these, to within `ROUNDNESS`.
const DIRECTIONS: [[f64; 3]; 5] =
    [[1.0, 0.0, 0.0], [0.0, -1.0, 0.0], [-0.6, 0.8, 0.0], [0.0, 0.0, 1.0], [0.6, 0.0, -0.8]];
const ROUNDNESS: f64 = 1e-3;

/// A barrier as a function of its point, which may turn out to be negative on a ball.
pub(super) struct Ball<'a> {
    plant: &'a Plant,
    member: Option<usize>,
    centre: Formulas,
    levels: Formulas,
}

impl<'a> Ball<'a> {
    pub(super) fn new(painter: &Painter<'a>, barrier: &Present) -> Option<Self> {
        let placement = painter.placement(barrier)?;
        let [centre, levels] = [&placement.centre, &placement.levels].map(|terms| painter.calculus.formulas(terms));
        Some(Self { plant: painter.plant, member: barrier.member, centre, levels })
    }

    /// h at a distance from the centre along `direction`. With no `world`, all else is zero.
    fn along<'b>(&'b self, world: Option<&'b [f64]>, direction: [f64; 3]) -> impl Fn(f64) -> f64 + 'b {
        let value = move |symbol| {
            world.map_or(0.0, |state| self.plant.value(symbol, Point { state, ..Point::default() }, self.member))
        };
        let centre = self.centre.evaluate(value);
        move |distance| {
            largest(self.levels.evaluate(|symbol| match symbol {
                Symbol::Coordinate(axis) => centre[axis] + distance * direction[axis],
                _ => value(symbol),
            }))
        }
    }

    /// How far along `direction` h is negative, if it is at the centre and is not for ever.
    fn reach(&self, world: Option<&[f64]>, direction: [f64; 3]) -> Option<f64> {
        let h = self.along(world, direction);
        let outside =
            (-10..15).map(|power| 4_f64.powi(power)).find(|&distance| h(distance) >= 0.0).filter(|_| h(0.0) < 0.0)?;
        let halve = |[inside, outside]: [f64; 2], _| match inside.midpoint(outside) {
            middle if h(middle) < 0.0 => [middle, outside],
            middle => [inside, middle],
        };
        Some((0..18).fold([0.0, outside], halve)[0])
    }

    /// Whether it is negative around its centre, and only there.
    pub(super) fn is_obstacle(&self, world: &[f64]) -> bool {
        DIRECTIONS[..3].iter().all(|&direction| self.reach(Some(world), direction).is_some())
    }

    fn is_round(&self, world: &[f64], dimensions: usize) -> bool {
        let reaches = DIRECTIONS[..2 * dimensions - 1].iter().map(|&direction| self.reach(Some(world), direction));
        reaches
            .collect::<Option<Vec<f64>>>()
            .is_some_and(|all| all.iter().all(|own| (own / all[0] - 1.0).abs() < ROUNDNESS))
    }

    fn radius(&self, world: Option<&[f64]>) -> f64 {
        self.reach(world, DIRECTIONS[0]).unwrap_or(0.0)
    }
}

struct Body {
    terms: Vec<Term>,
    member: Option<usize>,
    centre: Formulas,
    is_robot: bool,
}

/// Two bodies that a barrier keeps apart.
struct Pair<'a> {
    ends: [usize; 2],
    ball: Ball<'a>,
}

/// One body at one instant.
#[derive(Clone, Copy)]
pub(super) struct Placed {
    pub(super) centre: [f64; 3],
    pub(super) radius: f64,
    pub(super) is_robot: bool,
    pub(super) is_touching: bool,
}

pub(super) struct Bodies<'a> {
    plant: &'a Plant,
    bodies: Vec<Body>,
    pairs: Vec<Pair<'a>>,
    pub(super) is_flat: bool,
    /// The barriers that they do not stand for.
    pub(super) others: Vec<usize>,
}

pub(super) fn states(symbols: Vec<Symbol>) -> Vec<usize> {
    symbols
        .into_iter()
        .filter_map(|symbol| if let Symbol::State(state) = symbol { Some(state) } else { None })
        .collect()
}

impl<'a> Bodies<'a> {
    /// There are none unless the robot is in space, is more than one point, or has tubes to show. A plane shows one point better.
    pub(super) fn new(painter: &Painter<'a>) -> Option<Self> {
        let (plant, world) = (painter.plant, &painter.frames[painter.closest].world);
        let round = |(index, barrier): (usize, &'a Present)| {
            let (placement, ball) = painter.placement(barrier).zip(Ball::new(painter, barrier))?;
            ball.is_round(world, placement.point.len()).then_some((placement, ball, index))
        };
        let mut round: Vec<_> = plant.barriers.iter().enumerate().filter_map(round).collect();
        let dimensions = round.iter().map(|own| own.0.point.len()).max()?;
        round.retain(|own| own.0.point.len() == dimensions);
        let points: Vec<&Vec<Term>> = round.iter().map(|own| &own.0.point).collect();
        let others = (0..plant.barriers.len()).filter(|index| round.binary_search_by_key(index, |own| own.2).is_err());
        let mut all =
            Self { plant, bodies: Vec::new(), pairs: Vec::new(), is_flat: dimensions == 2, others: others.collect() };
        let calculus = &painter.calculus;
        let own_states: Vec<usize> =
            states(calculus.symbols(&points.iter().copied().flatten().copied().collect::<Vec<_>>()));
        for (placement, ball, _) in round {
            let ends = [&placement.point, &placement.centre].map(|terms| {
                let symbols = calculus.symbols(terms);
                let member = ball.member.filter(|_| symbols.iter().any(|symbol| matches!(symbol, Symbol::Field(_))));
                all.bodies.iter().position(|body| body.terms == *terms && body.member == member).unwrap_or_else(|| {
                    let is_driven = |state: &usize| own_states.contains(state) || plant.reads_input[*state];
                    let is_robot = points.contains(&terms) || states(symbols).iter().any(is_driven);
                    all.bodies.push(Body { terms: terms.clone(), member, centre: calculus.formulas(terms), is_robot });
                    all.bodies.len() - 1
                })
            });
            all.pairs.push(Pair { ends, ball });
        }
        (!all.is_flat || painter.filter.is_some() || all.bodies.iter().filter(|body| body.is_robot).count() > 1)
            .then_some(all)
    }

    pub(super) fn terms(&self, body: usize) -> &[Term] {
        &self.bodies[body].terms
    }

    pub(super) fn centre(&self, body: usize, world: &[f64]) -> [f64; 3] {
        let Body { centre, member, .. } = &self.bodies[body];
        let parts = self.plant.evaluate(centre, Point { state: world, ..Point::default() }, *member);
        [0, 1, 2].map(|axis| parts.get(axis).copied().unwrap_or(0.0))
    }

    /// A barrier gives only the sum of two radii. What is left of that with no parameter is taken for the robot's own.
    fn radii(&self, sums: &[f64]) -> Vec<f64> {
        let (pairs, is_robot) = (|| self.pairs.iter().zip(sums), |body: usize| self.bodies[body].is_robot);
        let mut radii = vec![f64::NAN; self.bodies.len()];
        for (Pair { ends, ball }, &sum) in pairs() {
            let own =
                if is_robot(ends[1]) { Some(sum / 2.0) } else { Some(ball.radius(None)).filter(|&own| own < sum) };
            ends.iter()
                .filter(|&&end| is_robot(end))
                .for_each(|&end| radii[end] = radii[end].min(own.unwrap_or(f64::NAN)));
        }
        radii.iter_mut().for_each(|radius| *radius = radius.max(0.0));
        // Each in turn takes all the room that the others leave, the obstacles first.
        let mut order = Vec::from_iter(0..radii.len());
        order.sort_by_key(|&body| is_robot(body));
        for body in order {
            let room = |(Pair { ends, .. }, sum): (&Pair, &f64)| {
                ends.iter().position(|&end| end == body).map(|own| sum - radii[ends[1 - own]])
            };
            radii[body] = pairs().filter_map(room).fold(f64::INFINITY, f64::min).max(0.0);
        }
        radii
    }

    pub(super) fn at(&self, world: &[f64]) -> Vec<Placed> {
        let sums: Vec<f64> = self.pairs.iter().map(|pair| pair.ball.radius(Some(world))).collect();
        let place = |((index, body), radius): ((usize, &Body), f64)| Placed {
            centre: self.centre(index, world),
            radius,
            is_robot: body.is_robot,
            is_touching: false,
        };
        let mut placed: Vec<Placed> = self.bodies.iter().enumerate().zip(self.radii(&sums)).map(place).collect();
        for (Pair { ends, .. }, sum) in self.pairs.iter().zip(sums) {
            let [first, second] = ends.map(|end| placed[end].centre);
            let is_touching = (0..3).fold(0.0, |length: f64, axis| length.hypot(first[axis] - second[axis])) < sum;
            ends.iter().for_each(|&end| placed[end].is_touching |= is_touching);
        }
        placed
    }
}
