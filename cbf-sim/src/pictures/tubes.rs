//! The tubes that a model with a `horizon` checks at each frame, and which way its robot faces.

use std::f64::consts::{FRAC_PI_2, PI};

use cbf_codegen::host::{Ending, Formulas, Symbol, Term, TubeStep};
use cbf_runtime::Interval;

use super::Painter;
use super::canvas::{Canvas, Pixel, path};
use super::style::Style;
use crate::plant::Point;
use crate::record::Moment;

/// A tube is drawn as at most this many polygons, each with two sides across so many directions.
const POLYGONS: usize = 16;
const DIRECTIONS: usize = 6;

/// The range of a set along each direction of the picture.
type Extent = [Interval<f64>; DIRECTIONS];

fn direction(index: usize) -> [f64; 2] {
    let (sin, cos) = (PI * index as f64 / DIRECTIONS as f64).sin_cos();
    [cos, sin]
}

/// The part of a convex polygon in which `excess` is not positive. That is affine.
fn cut(polygon: Vec<Pixel>, excess: impl Fn(Pixel) -> f64) -> Vec<Pixel> {
    let edge = |(&from, &to): (&Pixel, &Pixel)| {
        let [first, last] = [from, to].map(&excess);
        let crossing = [0, 1].map(|axis| from[axis] + first / (first - last) * (to[axis] - from[axis]));
        (first <= 0.0).then_some(from).into_iter().chain((first * last < 0.0).then_some(crossing))
    };
    polygon.iter().zip(polygon.iter().cycle().skip(1)).flat_map(edge).collect()
}

/// A view from which tubes are drawn.
pub(super) struct Projection<'a> {
    painter: &'a Painter<'a>,
    canvas: &'a Canvas,
    point: Formulas,
    /// The states that the point's coordinates are, if both are.
    states: Option<[usize; 2]>,
    /// The state that turns the point's velocity, and the quarter turns from that to the robot's front.
    heading: Option<(usize, f64)>,
}

impl<'a> Projection<'a> {
    pub(super) fn new(painter: &'a Painter<'a>, canvas: &'a Canvas, point: &[Term]) -> Self {
        let state = |term: &Term| painter.state_terms.iter().position(|own| own == term);
        let states = point.iter().map(state).collect::<Option<Vec<_>>>().and_then(|own| own.try_into().ok());
        let point = painter.calculus.formulas(point);
        Self { heading: painter.heading(&point), painter, canvas, point, states }
    }

    /// In pixels from the origin's.
    fn extent(&self, step: &mut dyn TubeStep, moment: &Moment) -> Extent {
        let (Canvas { area, view }, plant) = (self.canvas, self.painter.plant);
        let scales = [area[0] / (view[0][1] - view[0][0]), area[1] / (view[1][0] - view[1][1])];
        let sides = self.point.evaluate(|symbol| match symbol {
            Symbol::State(state) => step.side(state),
            _ => Interval::point(plant.value(symbol, Point { state: &moment.world, ..Point::default() }, None)),
        });
        std::array::from_fn(|index| {
            let (slopes, mut in_states) =
                ([0, 1].map(|axis| direction(index)[axis] * scales[axis]), vec![0.0; plant.description.states.len()]);
            let Some(states) = self.states else {
                return sides[0] * Interval::point(slopes[0]) + sides[1] * Interval::point(slopes[1]);
            };
            states.into_iter().zip(slopes).for_each(|(state, slope)| in_states[state] = slope as f32);
            step.along(&in_states)
        })
    }

    fn polygon(&self, extents: &[Extent], radius: f64) -> Vec<Pixel> {
        let (Canvas { area: [width, height], view }, margin) = (self.canvas, 5.0);
        let origin = [view[0][0] * width / (view[0][0] - view[0][1]), view[1][1] * height / (view[1][1] - view[1][0])];
        let mut polygon = vec![
            [-margin; 2],
            [width + margin, -margin],
            [width + margin, height + margin],
            [-margin, height + margin],
        ];
        for index in 0..DIRECTIONS {
            let (range, [x, y]) =
                (extents.iter().map(|own| own[index]).fold(extents[0][index], Interval::hull), direction(index));
            let along = |place: Pixel| x * (place[0] - origin[0]) + y * (place[1] - origin[1]);
            polygon = cut(cut(polygon, |own| along(own) - range.hi() - radius), |own| range.lo() - radius - along(own));
        }
        polygon
    }

    /// The tube of each backup from a frame's estimate and its input, grown by so many pixels.
    pub(super) fn tubes(&self, moment: &Moment, radius: f64) -> String {
        let (Painter { plant, filter, .. }, states) = (self.painter, self.painter.state_terms.len());
        let Some((filter, manoeuvres)) = filter.as_ref().zip(plant.description.manoeuvres.as_ref()) else {
            return String::new();
        };
        let situation = plant.situation(&moment.seen[..states], &moment.seen[states..]);
        let sides: Vec<[f64; 2]> = moment.input.iter().map(|&input| [input; 2]).collect();
        let tube = |backup: usize| {
            let mut extents = Vec::new();
            let (ending, floors) =
                filter.tube(&situation, backup, &sides, &mut |step| extents.push(self.extent(step, moment)));
            extents.retain(|extent| extent.iter().all(|range| range.magnitude().is_finite()));
            let parts = extents.chunks(extents.len().div_ceil(POLYGONS).max(1));
            let polygons: Vec<_> = parts.map(|part| self.polygon(part, radius)).collect();
            let passes = ending == Ending::Followed && floors.iter().all(|&floor| floor >= 0.0);
            path(polygons.iter().map(Vec::as_slice), &if passes { Style::Tube } else { Style::Refused }.attributes())
        };
        (0..manoeuvres.backups.len()).map(tube).collect()
    }

    /// A line from the robot's middle to its front, if it has a heading.
    pub(super) fn nose(&self, moment: &Moment, middle: Pixel, length: f64) -> String {
        let Some((state, offset)) = self.heading else { return String::new() };
        let (sin, cos) = (moment.world[state] + offset).sin_cos();
        let tip = [middle[0] + length * cos, middle[1] - length * sin];
        path([&[middle, tip][..]], r##"class="heading" stroke="#003a69" stroke-width="2""##)
    }
}

impl Painter<'_> {
    fn heading(&self, point: &Formulas) -> Option<(usize, f64)> {
        let (plant, model) = (self.plant, &self.plant.description);
        let (input, disturbance) = (&vec![0.1; model.inputs.len()], &vec![0.0; model.disturbances.len()]);
        // The direction and the size of the point's velocity, with one state at `angle` and all else slightly positive.
        let velocity = |turning: usize, angle: f64| {
            let state: Vec<f64> = (0..model.states.len()).map(|own| if own == turning { angle } else { 0.1 }).collect();
            let at = Point { state: &state, input, disturbance, time: 0.0 };
            let later: Vec<f64> = state.iter().zip(plant.rates(at)).map(|(own, rate)| own + 1e-6 * rate).collect();
            let [from, to] = [&state, &later].map(|state| plant.evaluate(point, Point { state, ..at }, None));
            ((to[1] - from[1]).atan2(to[0] - from[0]), (to[1] - from[1]).hypot(to[0] - from[0]))
        };
        (0..model.states.len()).find_map(|state| {
            let [(before, size), (after, other)] = [0.0, 1.0].map(|angle| velocity(state, angle));
            let turns = (after - before - 1.0).cos() > 0.999_999 && (other / size - 1.0).abs() < 1e-3;
            turns.then(|| (state, FRAC_PI_2 * (before / FRAC_PI_2).round()))
        })
    }
}
