//! Runs in the plane of two states, or of the point that a barrier watches.

use cbf_codegen::host::figure;
use cbf_runtime::Status;

use super::axes::Axes;
use super::canvas::{Canvas, disc, distance, on_equal_axes, path, side, text};
use super::shading::Shading;
use super::style::{Colour, Style};
use super::tubes::Projection;
use super::{OF_TUBES, Painter, Picture};
use crate::plant::{Point, Present};
use crate::record::{Moment, Record};

const AREA: [f64; 2] = [410.0, 300.0];
/// The pixels in a cell of the grid on which a set is found, and the same for one that is found at each frame.
const CELLS: [f64; 2] = [3.0, 6.0];
/// A view of obstacles reaches this share of its size past the path, so that those beside it show.
const SURROUNDINGS: f64 = 0.12;
/// It also holds the obstacles that move within this many times the size of the path.
const NEAR: f64 = 1.5;

/// One plane, with each run's path in it.
struct Plane<'a> {
    painter: &'a Painter<'a>,
    axes: &'a Axes,
    shading: Shading<'a>,
    canvas: &'a Canvas,
    projection: Projection<'a>,
    paths: Vec<Vec<[f64; 2]>>,
    /// The point at each frame.
    points: Vec<[f64; 2]>,
}

impl Plane<'_> {
    fn svg(&self, shapes: &str) -> String {
        let kept = if self.shading.keeps_all() { "Safe set" } else { "Barriers hold" };
        let legend = [
            self.painter.legend(),
            self.painter.legend_of_tubes(),
            vec![("Unsafe", Style::Unsafe), (kept, Style::Kept)],
        ]
        .concat();
        self.canvas.svg(Some(self.axes.labels.each_ref().map(String::as_str)), &legend, shapes)
    }

    fn fixed_shapes(&self) -> String {
        let (canvas, world) = (&self.canvas, &self.painter.frames[0].world);
        canvas.shade(CELLS[0], Style::Unsafe, |point| self.shading.is_always_unsafe(point))
            + &canvas.shade(CELLS[0], Style::Kept, |point| self.shading.is_kept(world, point))
    }

    fn marker(&self, frame: usize) -> String {
        let style = if self.painter.frames[frame].least_h < 0.0 { Style::Touching } else { Style::Robot };
        let (moment, middle) = (self.painter.frames[frame], self.canvas.place(self.points[frame]));
        let nose = if self.axes.are_lengths { self.projection.nose(moment, middle, 11.0) } else { String::new() };
        self.projection.tubes(moment, 0.0) + &disc(middle, 4.5, style) + &nose
    }

    fn subject(&self) -> String {
        match self.axes.states {
            [Some(_), Some(_)] => format!("The true `{}` and `{}`", self.axes.labels[0], self.axes.labels[1]),
            _ => "The point that the barriers watch".into(),
        }
    }

    /// Every run from its start to its end, over what is unsafe throughout.
    fn whole_runs(&self) -> Picture {
        let (canvas, ours, mut shapes) = (&self.canvas, &self.paths[self.paths.len() - 1], self.fixed_shapes());
        let gaps = ours.iter().zip(&self.painter.ours.moments).filter(|own| own.1.status != Some(Status::Certified));
        shapes += &canvas.dots(gaps.map(|gap| *gap.0), Style::Gaps);
        for (run, points) in self.painter.runs.iter().zip(&self.paths) {
            let is_clear = |place| !self.shading.is_always_unsafe(canvas.point(place));
            shapes += &canvas.line(
                points,
                |from, to| run.record.joins(from, to, is_clear),
                &Style::Run(run.colour).attributes(),
            );
        }
        let [x, y] = canvas.place(ours[0]);
        let halo = r#"text-anchor="middle" stroke="white" stroke-width="3" paint-order="stroke""#;
        shapes += &format!(r#"<circle cx="{x:.1}" cy="{y:.1}" r="3.5"/>"#);
        shapes += &text([x.clamp(18.0, canvas.area[0] - 18.0), (y + 18.0).min(canvas.area[1] - 2.0)], "start", halo);
        let mut caption = format!("{}, over the whole run.", self.subject());
        if !self.shading.is_whole() {
            caption += " Only what is unsafe at every time and for every value of the other states is shaded.";
        }
        if self.shading.has_kept() {
            caption += " Red breaks a constraint in `ensures`. Blue is the part of the ranges where the barriers";
            caption += if self.shading.keeps_all() { " and their stages hold." } else { " of these two states hold." };
        }
        if !self.painter.ours.is_whole {
            caption += " The run is long, so only some of its samples are drawn.";
        }
        let frames: Vec<String> = (0..self.points.len()).map(|frame| self.marker(frame)).collect();
        let shown = self.painter.filter.as_ref().map_or("", |_| &frames[self.painter.closest]);
        caption.extend(self.painter.filter.as_ref().map(|_| OF_TUBES));
        Picture { svg: self.svg(&format!(r#"{shapes}<g class="moment">{shown}</g>"#)), caption, frames }
    }

    /// The last run at one instant, with what is unsafe then.
    fn instants(&self) -> Picture {
        let (painter, canvas, ours) = (self.painter, &self.canvas, &self.paths[self.paths.len() - 1]);
        let frame = |(index, moment): (usize, &&Moment)| {
            let is_unsafe = |point| self.shading.is_unsafe_at(&moment.world, point);
            let is_clear =
                |place| !(is_unsafe(canvas.point(place)) || self.shading.is_always_unsafe(canvas.point(place)));
            let tail = painter.ours.tail(
                moment,
                canvas.place(self.points[index]),
                |earlier| canvas.place(ours[earlier]),
                is_clear,
            );
            canvas.shade(CELLS[1], Style::Unsafe, is_unsafe)
                + &path([&tail[..]], &Style::Run(Colour::Ours).attributes())
                + &self.marker(index)
        };
        let frames: Vec<String> = painter.frames.iter().enumerate().map(frame).collect();
        let shapes = format!(r#"{}<g class="moment">{}</g>"#, self.fixed_shapes(), frames[painter.closest]);
        let time = figure(painter.frames[painter.closest].time);
        let mut caption = format!("{} at t = {{{time}}} s, with what is unsafe at that instant.", self.subject());
        caption.extend(painter.filter.as_ref().map(|_| OF_TUBES));
        Picture { svg: self.svg(&shapes), caption, frames }
    }
}

impl Painter<'_> {
    /// The centres of the obstacles at the closest call, but for those far from `points`.
    fn centres_near(&self, axes: &Axes, points: &[[f64; 2]]) -> Vec<[f64; 2]> {
        let reach = points.iter().map(|&point| distance(point, points[0])).fold(0.0, f64::max);
        let centre = |barrier: &Present| {
            let placement = self.placement(barrier).filter(|own| own.point == axes.point)?;
            let at = Point { state: &self.frames[self.closest].world, ..Point::default() };
            self.plant.evaluate(&self.calculus.formulas(&placement.centre), at, barrier.member).try_into().ok()
        };
        let is_near = |&centre: &[f64; 2]| points.iter().any(|&point| distance(point, centre) < NEAR * reach);
        self.plant.barriers.iter().filter_map(centre).filter(is_near).collect()
    }

    /// Where obstacles move, the paths of a whole run would seem to cross them. So those get instants alone.
    pub(super) fn planes(&self, axes: &Axes) -> Vec<Picture> {
        let (formulas, shading) = (self.calculus.formulas(&axes.point), Shading::new(self, axes));
        let point = |moment: &Moment| {
            let at = Point { state: &moment.world, ..Point::default() };
            let both = self.plant.evaluate(&formulas, at, None);
            [both[0], both[1]]
        };
        let path = |record: &Record| record.moments.iter().map(point).collect::<Vec<_>>();
        let paths: Vec<_> = self.runs.iter().map(|run| path(run.record)).collect();
        let points: Vec<_> = self.frames.iter().map(|frame| point(frame)).collect();
        let passing = if shading.moves() { self.centres_near(axes, &points) } else { Vec::new() };
        let view = [0, 1].map(|axis| {
            let range = axes.states[axis].and_then(|state| self.plant.description.states[state].range);
            let ends = range.filter(|_| shading.has_kept()).into_iter().flat_map(|range| range.ends);
            let ours = paths[paths.len() - 1].iter().chain(&points).chain(&passing).map(|point| point[axis]);
            side(ours.chain(ends), paths.iter().flatten().map(|point| point[axis]).filter(|_| !shading.has_kept()))
        });
        let room = SURROUNDINGS * view.iter().map(|[lo, hi]| hi - lo).fold(0.0, f64::max);
        let (area, view) = match axes.are_lengths {
            true if shading.has_kept() => on_equal_axes(AREA[0], view),
            true => on_equal_axes(AREA[0], view.map(|[lo, hi]| [lo - room, hi + room])),
            false => (AREA, view),
        };
        let canvas = &Canvas { area, view };
        let plane = Plane {
            painter: self,
            axes,
            shading,
            canvas,
            projection: Projection::new(self, canvas, &axes.point),
            paths,
            points,
        };
        let instants = plane.shading.moves().then(|| plane.instants());
        let whole_runs = (instants.is_none() || !axes.are_lengths).then(|| plane.whole_runs());
        instants.into_iter().chain(whole_runs).collect()
    }
}
