//! Far from danger and from its end, a tube takes several steps as one. A step of any length is valid, so no claim rests on this.

use super::tube::Tube;
use crate::affine::listing::within;
use crate::number::real::Real;

/// A step may change a constraint by this share of its value, and an entry of the end by this share of what it lacks.
const OF_DANGER: f32 = 0.3;
const OF_END: f32 = 0.5;

impl<T: Real> Tube<'_, '_, T> {
    /// The least value over its radius, of the screened constraints that are as low in this step as they have been.
    pub(super) fn nearest_danger(&self) -> f32 {
        let balls = self.balls.iter().enumerate().take(if self.tables.stride > 1 { self.rows.end() } else { 0 });
        let falling = balls.filter(|&(place, ball)| ball.lower() <= self.rows.floor(place));
        falling.fold(f32::INFINITY, |least, (_, ball)| least.min(ball.mid / ball.rad))
    }

    /// How many steps the next should stand for.
    pub(super) fn next_stride(&mut self, danger: f32) -> usize {
        let stride = self.stride as f32;
        if OF_DANGER * danger * stride < 2.0 {
            return 1;
        }
        self.screen(&self.tables.entries);
        let levels = within(self.pipe.listing.numbers, self.backup.end.levels);
        let lacks = self.balls.iter().zip(levels).map(|(ball, level)| (level.to_f32() - ball.mid) / ball.rad);
        let share = (OF_DANGER * danger).min(OF_END * lacks.fold(0.0, f32::max));
        ((share * stride) as usize).min(self.tables.stride)
    }
}
