//! The shape of a set in the plane.

use std::ops::Range;

/// Cells across the grid on which a set is found.
const CELLS: usize = 120;

type Ends = [(f64, f64); 2];

/// Where `field` is negative, as a rectangle for each run of cells in a row, and its edge by marching squares.
pub fn negative_set(field: &dyn Fn(f64, f64) -> f64, [across, up]: &[Range<f64>; 2]) -> (Vec<Ends>, Vec<Ends>) {
    let along = |view: &Range<f64>, cell: f64| {
        view.start + (view.end - view.start) * cell.clamp(0.0, CELLS as f64) / CELLS as f64
    };
    let at = |column: f64, row: f64| (along(across, column), along(up, row));
    let value = |column: usize, row: usize| field(along(across, column as f64), along(up, row as f64));
    let grid: Vec<Vec<f64>> = (0..=CELLS).map(|row| (0..=CELLS).map(|column| value(column, row)).collect()).collect();
    let (mut fills, mut edges) = (Vec::new(), Vec::new());
    for (row, values) in grid.iter().enumerate() {
        let mut column = 0.0;
        for run in values.chunk_by(|a, b| (*a < 0.0) == (*b < 0.0)) {
            let next = column + run.len() as f64;
            fills
                .extend((run[0] < 0.0).then(|| [at(column - 0.5, row as f64 + 0.5), at(next - 0.5, row as f64 - 0.5)]));
            column = next;
        }
    }
    for (column, row) in (0..CELLS).flat_map(|row| (0..CELLS).map(move |column| (column, row))) {
        let corners = [(0, 0), (1, 0), (1, 1), (0, 1), (0, 0)]
            .map(|(right, above)| ((column + right) as f64, (row + above) as f64, grid[row + above][column + right]));
        let crossings = corners.windows(2).filter(|side| (side[0].2 < 0.0) != (side[1].2 < 0.0)).map(|side| {
            let share = Some(side[0].2 / (side[0].2 - side[1].2)).filter(|share| share.is_finite()).unwrap_or(0.5);
            at(side[0].0 + share * (side[1].0 - side[0].0), side[0].1 + share * (side[1].1 - side[0].1))
        });
        edges.extend(crossings.collect::<Vec<_>>().as_chunks::<2>().0);
    }
    (fills, edges)
}
