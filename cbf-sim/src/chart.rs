//! Line charts as SVG.

use std::ops::Range;

use plotters::coord::Shift;
use plotters::prelude::*;

use cbf_codegen::host::figure;

use crate::contour::negative_set;

const SIZE: (u32, u32) = (540, 380);
const FONT: (&str, u32) = ("sans-serif", 19);
/// Longer lines are thinned to about this many points, keeping each stretch's extremes.
const MOST_POINTS: usize = 1200;

type Drawn = Result<(), Box<dyn std::error::Error>>;
type Field<'a> = Box<dyn Fn(f64, f64) -> f64 + 'a>;
type Canvas<'a> = DrawingArea<SVGBackend<'a>, Shift>;

/// Colours that stay apart for colour-blind readers, in the paper's roles.
#[derive(Clone, Copy, Debug)]
#[allow(missing_docs)]
pub enum Colour {
    Nominal,
    Plain,
    Ours,
    Other,
    Danger,
}

impl Colour {
    fn rgb(self) -> RGBColor {
        [
            RGBColor(0, 158, 115),
            RGBColor(190, 100, 170),
            RGBColor(0, 94, 170),
            RGBColor(230, 159, 0),
            RGBColor(200, 40, 30),
        ][self as usize]
    }
}

/// One curve, in two or three dimensions.
#[derive(Clone, Debug)]
#[allow(missing_docs)]
pub struct Line<P = (f64, f64)> {
    pub label: String,
    pub colour: Colour,
    pub points: Vec<P>,
}

/// A chart. Its view fits the lines from `focus` on, with room for some of the others.
#[derive(Default)]
#[allow(missing_docs)]
pub struct Chart<'a> {
    pub x_label: String,
    pub y_label: String,
    pub lines: Vec<Line>,
    pub focus: usize,
    /// Points of steps that had no certificate.
    pub marks: Vec<(f64, f64)>,
    /// Where this is negative is shaded as unsafe.
    pub safety: Option<Field<'a>>,
    /// Where this is not negative is shaded as the safe set.
    pub kept: Option<Field<'a>>,
    /// Points that the view must hold.
    pub corners: Vec<(f64, f64)>,
}

fn svg(draw: impl FnOnce(&Canvas) -> Drawn) -> String {
    let mut text = String::new();
    let canvas = SVGBackend::with_string(&mut text, SIZE).into_drawing_area();
    canvas.fill(&WHITE).map_err(Into::into).and_then(|()| draw(&canvas)).expect("drawing to a string cannot fail");
    drop(canvas);
    text
}

fn legend<'a>(canvas: &Canvas, entries: impl Iterator<Item = (&'a str, Colour)>) -> Drawn {
    let mut left = 12;
    for (label, colour) in entries.filter(|(label, _)| !label.is_empty()) {
        match colour {
            Colour::Danger => canvas.draw(&Circle::new((left + 10, 14), 3, colour.rgb().filled()))?,
            _ => canvas.draw(&PathElement::new([(left, 14), (left + 16, 14)], colour.rgb().stroke_width(3)))?,
        }
        canvas.draw(&Text::new(label, (left + 21, 8), FONT))?;
        left += 38 + 8 * label.chars().count() as i32;
    }
    Ok(())
}

fn thinned(points: &[(f64, f64)]) -> Vec<(f64, f64)> {
    let extremes = |stretch: &[(f64, f64)]| {
        let by_height = |a: &usize, b: &usize| stretch[*a].1.total_cmp(&stretch[*b].1);
        let mut kept: Vec<usize> = [(0..stretch.len()).min_by(by_height), (0..stretch.len()).max_by(by_height)]
            .into_iter()
            .flatten()
            .collect();
        kept.sort_unstable();
        kept.dedup();
        kept.into_iter().map(|index| stretch[index]).collect::<Vec<_>>()
    };
    points.chunks((2 * points.len()).div_ceil(MOST_POINTS).max(1)).flat_map(extremes).collect()
}

/// The parts of a line inside the view, each cut where it leaves.
fn visible(points: &[(f64, f64)], [across, up]: &[Range<f64>; 2]) -> Vec<Vec<(f64, f64)>> {
    let mut parts: Vec<Vec<(f64, f64)>> = Vec::new();
    let mut joined = false;
    for pair in points.windows(2) {
        let (from, to, mut shares) = (pair[0], pair[1], 0.0_f64..1.0);
        for (from, to, view) in [(from.0, to.0, across), (from.1, to.1, up)] {
            let ends = [view.start, view.end].map(|end| (end - from) / (to - from));
            shares = shares.start.max(ends[0].min(ends[1]))..shares.end.min(ends[0].max(ends[1]));
        }
        let at = |share: f64| (from.0 + share * (to.0 - from.0), from.1 + share * (to.1 - from.1));
        let shows = !shares.is_empty() && (from.0 + from.1 + to.0 + to.1).is_finite();
        match parts.last_mut() {
            Some(part) if shows && joined => part.push(at(shares.end)),
            _ if shows => parts.push(vec![at(shares.start), at(shares.end)]),
            _ => {}
        }
        joined = shows && shares.end == 1.0;
    }
    parts
}

impl Chart<'_> {
    fn view(&self, coordinate: fn(&(f64, f64)) -> f64, include_zero: bool) -> Range<f64> {
        let extent = |lines: &[Line]| {
            let points = lines.iter().flat_map(|line| &line.points).chain(&self.corners);
            (points.map(coordinate).chain(include_zero.then_some(0.0)))
                .filter(|value| value.abs() < 1e100)
                .fold([f64::MAX, f64::MIN], |[lo, hi], value| [lo.min(value), hi.max(value)])
        };
        let ([lo, hi], [least, most]) = (extent(&self.lines[self.focus..]), extent(&self.lines));
        if lo > hi {
            return 0.0..1.0;
        }
        let size = if hi - lo > 1e-9 * hi.abs() + 1e-100 { hi - lo } else { 0.1 * hi.abs() + 0.1 };
        least.max(lo - 0.5 * size) - 0.06 * size..most.min(hi + 0.5 * size) + 0.06 * size
    }

    /// The chart. With `include_zero`, its view reaches y = 0.
    pub fn svg(&self, include_zero: bool) -> String {
        let view = [self.view(|point| point.0, false), self.view(|point| point.1, include_zero)];
        svg(|canvas| {
            let marked = (!self.marks.is_empty()).then_some(("Uncertified", Colour::Danger));
            legend(canvas, self.lines.iter().map(|line| (line.label.as_str(), line.colour)).chain(marked))?;
            let mut builder = ChartBuilder::on(canvas);
            builder.margin_top(32).margin_right(14).x_label_area_size(48).y_label_area_size(72);
            let mut chart = builder.build_cartesian_2d(view[0].clone(), view[1].clone())?;
            let (fills, edges) = self.safety.as_ref().map(|safety| negative_set(safety, &view)).unwrap_or_default();
            let inside = self.kept.as_ref().map(|kept| negative_set(&|x, y| -kept(x, y), &view));
            let (inside, rim) = inside.unwrap_or_default();
            for (fills, colour) in [(fills, RGBColor(252, 231, 228)), (inside, RGBColor(222, 236, 248))] {
                chart.draw_series(fills.into_iter().map(|corners| Rectangle::new(corners, colour.filled())))?;
            }
            let tick = |view: &Range<f64>, value: f64| {
                figure(if value.abs() < 1e-9 * (view.end - view.start) { 0.0 } else { value })
            };
            let (across, up) = (|value: &f64| tick(&view[0], *value), |value: &f64| tick(&view[1], *value));
            let mut mesh = chart.configure_mesh();
            mesh.x_desc(&self.x_label)
                .y_desc(&self.y_label)
                .label_style(FONT)
                .x_labels(7)
                .y_labels(7)
                .max_light_lines(0);
            mesh.bold_line_style(BLACK.mix(0.08)).x_label_formatter(&across).y_label_formatter(&up).draw()?;
            chart.draw_series(edges.into_iter().map(|ends| PathElement::new(ends, Colour::Danger.rgb())))?;
            chart.draw_series(rim.into_iter().map(|ends| PathElement::new(ends, RGBColor(70, 90, 120))))?;
            for line in &self.lines {
                let parts = visible(&thinned(&line.points), &view).into_iter();
                chart.draw_series(parts.map(|part| PathElement::new(part, line.colour.rgb().stroke_width(2))))?;
            }
            let marks = thinned(&self.marks).into_iter().filter(|(x, y)| view[0].contains(x) && view[1].contains(y));
            chart.draw_series(marks.map(|point| Circle::new(point, 3, Colour::Danger.rgb().filled())))?;
            Ok(())
        })
    }
}

/// Paths in space, with the edges of a box that is given by its extent along x, y and z.
pub fn box_in_space(lines: &[Line<[f64; 3]>], sides: [[f64; 2]; 3]) -> String {
    svg(|canvas| {
        legend(canvas, lines.iter().map(|line| (line.label.as_str(), line.colour)))?;
        let [x, y, z] = sides.map(|[lo, hi]| lo - 0.3 * (hi - lo)..hi + 0.3 * (hi - lo));
        let mut chart = ChartBuilder::on(canvas).margin_top(20).build_cartesian_3d(x, z, y)?;
        chart.with_projection(|mut view| {
            (view.yaw, view.pitch, view.scale) = (0.6, 0.3, 0.8);
            view.into_matrix()
        });
        chart
            .configure_axes()
            .max_light_lines(0)
            .bold_grid_style(BLACK.mix(0.08))
            .axis_panel_style(WHITE)
            .x_labels(4)
            .y_labels(4)
            .z_labels(4)
            .draw()?;
        let upright = |[x, y, z]: [f64; 3]| (x, z, y);
        let corner = |bits: usize| upright([0, 1, 2].map(|axis| sides[axis][bits >> axis & 1]));
        let edges = (0..8).flat_map(|from| [1, 2, 4].map(|bit| [from, from | bit])).filter(|[from, to]| from != to);
        chart.draw_series(edges.map(|ends| PathElement::new(ends.map(corner), Colour::Danger.rgb())))?;
        for line in lines {
            chart.draw_series(LineSeries::new(
                line.points.iter().copied().map(upright),
                line.colour.rgb().stroke_width(2),
            ))?;
        }
        Ok(())
    })
}
