//! Paths in space, with the edges of a box.

use plotters::prelude::*;

use super::Shown;
use super::canvas::{document, legend};
use super::style::Style;

const SIZE: [f64; 2] = [540.0, 380.0];

/// The first three states of each run. The box is given by its extent along those.
pub fn box_in_space(runs: &[Shown], sides: [[f64; 2]; 3]) -> String {
    let entries: Vec<_> = runs.iter().map(|run| (run.label, Style::Run(run.colour))).collect();
    document(SIZE, &legend(&entries, SIZE[0]).0, |canvas| {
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
        chart.draw_series(edges.map(|ends| PathElement::new(ends.map(corner), RGBColor(200, 40, 30))))?;

        for run in runs {
            let [red, green, blue] = run.colour.rgb();
            let points = run.record.moments.iter().map(|moment| upright([0, 1, 2].map(|axis| moment.world[axis])));
            chart.draw_series(LineSeries::new(points, RGBColor(red, green, blue).stroke_width(2)))?;
        }
        Ok(())
    })
}
