//! The outline of a set in the plane, by marching squares.

use std::collections::BTreeMap;

pub(super) type Pixel = [f64; 2];

/// Each crossing is found to within a cell over two to this power.
const HALVINGS: usize = 6;

type Node = [usize; 2];

/// Closed loops around the part of a rectangle of `size` where `is_inside` holds. They close just beyond its edges.
pub(super) fn outline(size: Pixel, cell: f64, is_inside: &dyn Fn(Pixel) -> bool) -> Vec<Vec<Pixel>> {
    let last = size.map(|side| (side / cell).ceil() as usize + 4);
    let at = |node: Node| node.map(|index| (index as f64 - 2.0) * cell);
    let is_rim = |node: Node| node.contains(&0) || node[0] == last[0] || node[1] == last[1];
    let row = |y: usize| (0..=last[0]).map(|x| !is_rim([x, y]) && is_inside(at([x, y]))).collect();
    let grid: Vec<Vec<bool>> = (0..=last[1]).map(row).collect();
    let holds = |[x, y]: Node| grid[y][x];

    // A crossing is the node inside and its neighbour outside. Each leads to the next one round the set.
    let mut next = BTreeMap::new();
    for (x, y) in (0..last[1]).flat_map(|y| (0..last[0]).map(move |x| (x, y))) {
        let corners = [[x, y], [x + 1, y], [x + 1, y + 1], [x, y + 1]];
        let corner = |index: usize| corners[index % 4];
        for first in (0..4).filter(|&index| !holds(corner(index)) && holds(corner(index + 1))) {
            let end = (first + 1..first + 4).find(|&index| !holds(corner(index + 1))).unwrap_or(first + 3);
            next.insert([corner(first + 1), corner(first)], [corner(end), corner(end + 1)]);
        }
    }
    let crossing = |ends: [Node; 2]| {
        let halve = |[inside, outside]: [Pixel; 2], _| {
            let middle = [0, 1].map(|axis| inside[axis].midpoint(outside[axis]));
            if is_inside(middle) { [middle, outside] } else { [inside, middle] }
        };
        (0..if is_rim(ends[1]) { 0 } else { HALVINGS }).fold(ends.map(at), halve)[0]
    };
    let mut loops = Vec::new();
    while let Some((first, second)) = next.pop_first() {
        let rest = std::iter::successors(Some(second), |ends| next.remove(ends));
        loops.push([first].into_iter().chain(rest).map(crossing).collect());
    }
    loops
}
