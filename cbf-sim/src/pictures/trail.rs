//! Which samples of a path are joined. The true way between two of them is not a straight line.

use super::canvas::{Pixel, distance};
use crate::record::{Moment, Record};

/// Samples of a thinned run that are more pixels apart than this are not joined.
const LONGEST_JOIN: f64 = 12.0;
/// A line between two samples is tested at points this many pixels apart, and at most at so many.
const STRIDE: f64 = 2.0;
const MOST_TESTS: f64 = 200.0;

impl Record {
    /// Whether to join two samples that follow each other. If both are clear of what is unsafe, the line must be too.
    pub(super) fn joins(&self, from: Pixel, to: Pixel, is_clear: impl Fn(Pixel) -> bool) -> bool {
        let count = (distance(from, to) / STRIDE).ceil().min(MOST_TESTS);
        let mut between = (1..count as u32)
            .map(|step| [0, 1].map(|axis| from[axis] + f64::from(step) / count * (to[axis] - from[axis])));
        (self.is_whole || distance(from, to) <= LONGEST_JOIN)
            && (between.all(&is_clear) || !(is_clear(from) && is_clear(to)))
    }

    /// A tail from `head`, which is the place at `frame`, back through the `place` of each earlier moment.
    /// It ends before it would cross what is unsafe at that frame.
    pub(super) fn tail(
        &self,
        frame: &Moment,
        head: Pixel,
        place: impl Fn(usize) -> Pixel,
        is_clear: impl Fn(Pixel) -> bool,
    ) -> Vec<Pixel> {
        let (earlier, mut tail) = (self.moments.partition_point(|moment| moment.time <= frame.time), vec![head]);
        for next in (0..earlier).rev().take(1 + self.moments.len() / 3).map(place) {
            if !((next[0] + next[1]).is_finite() && is_clear(next) && self.joins(tail[tail.len() - 1], next, &is_clear))
            {
                break;
            }
            tail.push(next);
        }
        tail
    }
}
