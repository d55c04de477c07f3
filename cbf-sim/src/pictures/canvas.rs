//! A picture's axes and legend, and shapes on it as SVG.
//!
//! Plotters draws the axes. The shapes are written here, since it rounds to whole pixels and cannot group or dash them.

use cbf_codegen::host::figure;
use html_escape::encode_text;
use plotters::prelude::*;

pub(super) use super::contour::Pixel;
use super::contour::outline;
use super::style::Style;

const FONT: f64 = 14.0;
/// Plotters divides a font's size by this.
const FONT_SCALE: f64 = 1.24;
/// The widths of a narrow letter and of any other, in a wide font.
const LETTERS: [f64; 2] = [0.36 * FONT, 0.66 * FONT];
const ROW: f64 = 20.0;
/// Left of the area, right of it, and below it.
const MARGINS: [f64; 3] = [66.0, 16.0, 46.0];
/// A path is written to within this many pixels.
const TOLERANCE: f64 = 0.15;

/// The least and the greatest value on each axis.
pub(super) type View = [[f64; 2]; 2];

pub(super) fn distance(first: Pixel, second: Pixel) -> f64 {
    (first[0] - second[0]).hypot(first[1] - second[1])
}

/// A side of a view that holds `focus`, with room for some of `others`.
pub(super) fn side(focus: impl Iterator<Item = f64>, others: impl Iterator<Item = f64>) -> [f64; 2] {
    let hull =
        |[lo, hi]: [f64; 2], value: f64| if value.abs() < 1e100 { [lo.min(value), hi.max(value)] } else { [lo, hi] };
    let [lo, hi] = Some(focus.fold([f64::MAX, f64::MIN], hull)).filter(|[lo, hi]| lo <= hi).unwrap_or([0.0, 1.0]);
    let [least, most] = others.fold([lo, hi], hull);
    // Ticks have four digits.
    let size = if hi - lo > 1e-100 { (hi - lo).max(0.1 * hi.abs()) } else { 0.1 * hi.abs() + 0.1 };
    [least.max(lo - 0.4 * size) - 0.06 * size, most.min(hi + 0.4 * size) + 0.06 * size]
}

/// An area of this width and a view around `view`, in which both axes have one scale.
pub(super) fn on_equal_axes(width: f64, view: View) -> (Pixel, View) {
    let sides = view.map(|[lo, hi]| hi - lo);
    let area = [width, (width * sides[1] / sides[0]).clamp(0.55 * width, 0.9 * width).round()];
    let scale = (sides[0] / area[0]).max(sides[1] / area[1]);
    (area, [0, 1].map(|axis| [-0.5, 0.5].map(|end| view[axis][0].midpoint(view[axis][1]) + end * scale * area[axis])))
}

/// Douglas and Peucker's thinning. It leaves out the first point.
fn thin(points: &[Pixel], kept: &mut Vec<Pixel>) {
    let [from, between @ .., to] = points else { return };
    let way = [to[0] - from[0], to[1] - from[1]];
    let away = |point: &Pixel| {
        let along = (point[0] - from[0]) * way[0] + (point[1] - from[1]) * way[1];
        let share = (along / (way[0] * way[0] + way[1] * way[1] + 1e-30)).clamp(0.0, 1.0);
        distance(*point, [from[0] + share * way[0], from[1] + share * way[1]])
    };
    match between.iter().map(away).zip(1..).max_by(|a, b| a.0.total_cmp(&b.0)).filter(|far| far.0 > TOLERANCE) {
        Some((_, far)) => [&points[..=far], &points[far..]].into_iter().for_each(|part| thin(part, kept)),
        None => kept.push(*to),
    }
}

/// Separate pieces as one path. A piece of one point is a dot.
pub(super) fn path<'a>(pieces: impl IntoIterator<Item = &'a [Pixel]>, attributes: &str) -> String {
    let piece = |points: &[Pixel]| {
        let mut kept = points[..1].to_vec();
        thin(points, &mut kept);
        let numbers: Vec<String> = kept.iter().map(|[x, y]| format!("{x:.1} {y:.1}")).collect();
        format!("M{}{}", numbers.join(" "), if kept.len() == 1 { "h0" } else { "" })
    };
    let steps: String = pieces.into_iter().filter(|points| !points.is_empty()).map(piece).collect();
    if steps.is_empty() { steps } else { format!(r#"<path {attributes} d="{steps}"/>"#) }
}

pub(super) fn disc([x, y]: Pixel, radius: f64, style: Style) -> String {
    format!(r#"<circle {} cx="{x:.1}" cy="{y:.1}" r="{radius:.1}"/>"#, style.attributes())
}

pub(super) fn text([x, y]: Pixel, words: &str, attributes: &str) -> String {
    format!(r#"<text x="{x:.0}" y="{y:.0}" {attributes}>{}</text>"#, encode_text(words))
}

/// The legend across `width`, and its height.
pub(super) fn legend(entries: &[(&str, Style)], width: f64) -> (String, f64) {
    let (mut drawn, mut left, mut top) = (String::new(), f64::INFINITY, 0.0);
    for (label, style) in entries {
        let length = 24.0 + label.chars().map(|letter| LETTERS[usize::from(!" ifjlrt".contains(letter))]).sum::<f64>();
        if left + length > width {
            (left, top) = (4.0, top + ROW);
        }
        drawn += &format!(r#"<path {} d="M{left:.0} {:.0}{}"/>"#, style.attributes(), top - 9.0, style.sample());
        drawn += &text([left + 23.0, top - 4.0], label, "");
        left += length + 12.0;
    }
    (drawn, top)
}

/// A document of this size in which `draw` has drawn, with `more` on top.
pub(super) fn document(
    size: Pixel,
    more: &str,
    draw: impl FnOnce(&DrawingArea<SVGBackend, plotters::coord::Shift>) -> Result<(), Box<dyn std::error::Error>>,
) -> String {
    let mut svg = String::new();
    let root = SVGBackend::with_string(&mut svg, (size[0] as u32, size[1] as u32)).into_drawing_area();
    root.fill(&WHITE).map_err(Into::into).and_then(|()| draw(&root)).expect("drawing to a string cannot fail");
    drop(root);
    let shared = r#"font-family="sans-serif" stroke-linecap="round" stroke-linejoin="round" fill-rule="evenodd""#;
    let start = svg.trim_end().trim_end_matches("</svg>");
    format!("{start}<g font-size=\"{FONT}\" {shared}>{more}</g></svg>\n")
}

/// Where the shapes go.
pub(super) struct Canvas {
    pub(super) area: Pixel,
    pub(super) view: View,
}

impl Canvas {
    /// A point's pixel. One that is very far away is brought in along its direction, since browsers lose such lines.
    pub(super) fn place(&self, point: [f64; 2]) -> Pixel {
        let [x, y] = [0, 1].map(|axis| (point[axis] - self.view[axis][0]) / (self.view[axis][1] - self.view[axis][0]));
        let shrink = (100.0 / x.abs().max(y.abs())).min(1.0);
        [shrink * x * self.area[0], (1.0 - shrink * y) * self.area[1]]
    }

    /// The point at a pixel.
    pub(super) fn point(&self, [x, y]: Pixel) -> [f64; 2] {
        let shares = [x / self.area[0], 1.0 - y / self.area[1]];
        [0, 1].map(|axis| self.view[axis][0] + shares[axis] * (self.view[axis][1] - self.view[axis][0]))
    }

    pub(super) fn places(&self, points: impl IntoIterator<Item = [f64; 2]>) -> Vec<Pixel> {
        points.into_iter().map(|point| self.place(point)).filter(|[x, y]| (x + y).is_finite()).collect()
    }

    /// A line through `points`, with a gap between two pixels unless `is_joined` holds of them.
    pub(super) fn line(
        &self,
        points: &[[f64; 2]],
        is_joined: impl Fn(Pixel, Pixel) -> bool,
        attributes: &str,
    ) -> String {
        path(self.places(points.iter().copied()).chunk_by(|&from, &to| is_joined(from, to)), attributes)
    }

    pub(super) fn dots(&self, points: impl IntoIterator<Item = [f64; 2]>, style: Style) -> String {
        let mut places = self.places(points);
        places.dedup_by(|next, last| distance(*next, *last) < 2.0);
        path(places.chunks(1), &style.attributes())
    }

    /// The set where `is_inside` holds, from a grid with cells of so many pixels.
    pub(super) fn shade(&self, cell: f64, style: Style, is_inside: impl Fn([f64; 2]) -> bool) -> String {
        let loops = outline(self.area, cell, &|pixel| is_inside(self.point(pixel)));
        path(loops.iter().map(Vec::as_slice), &style.attributes())
    }

    /// The picture. It has axes if they have `labels`. An entry of the legend is left out unless `shapes` has its style, or another frame may.
    pub(super) fn svg(&self, labels: Option<[&str; 2]>, entries: &[(&str, Style)], shapes: &str) -> String {
        let ([width, height], [left, right, below]) = (self.area, if labels.is_some() { MARGINS } else { [4.0; 3] });
        let is_used =
            |style: Style| [Style::Tube, Style::Refused].contains(&style) || shapes.contains(&style.attributes());
        let used: Vec<_> = entries.iter().copied().filter(|entry| is_used(entry.1)).collect();
        let (mut more, mut top) = legend(&used, left + width + right);
        top += 8.0;
        if let Some([_, up]) = labels {
            more += &text([4.0, top + 12.0], up, r#"font-weight="bold""#);
            top += ROW + 4.0;
        }
        more += &format!(r#"<svg class="area" x="{left}" y="{top}" width="{width}" height="{height}">{shapes}</svg>"#);
        document([left + width + right, top + height + below], &more, |root| {
            let Some([across, _]) = labels else { return Ok(()) };
            let mut builder = ChartBuilder::on(root);
            builder.margin_top(top).margin_right(right).x_label_area_size(below).y_label_area_size(left);
            let [x, y] = self.view.map(|[lo, hi]| lo..hi);
            let ticks = self
                .view
                .map(|[lo, hi]| move |value: &f64| figure(if value.abs() < 1e-9 * (hi - lo) { 0.0 } else { *value }));
            let mut chart = builder.build_cartesian_2d(x, y)?;
            let mut mesh = chart.configure_mesh();
            mesh.x_desc(across).label_style(("sans-serif", FONT * FONT_SCALE)).x_labels(7).y_labels(7);
            mesh.max_light_lines(0).bold_line_style(BLACK.mix(0.08));
            Ok(mesh.x_label_formatter(&ticks[0]).y_label_formatter(&ticks[1]).draw()?)
        })
    }
}
