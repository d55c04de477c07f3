//! Running the screen over every barrier. A block's lanes are consecutive barriers of a template, or consecutive members of its
//! family, whichever takes fewer blocks. Lanes past the last hold anything, and are not read.

use core::array::from_fn;

use super::flowpipe::Flowpipe;
use super::listing::{BarrierRoutines, Template, within};
use super::screen::{Block, LANES, Lanes, SHORT};
use crate::Real;
use crate::number::ball::Ball;
use crate::size::put;

impl<T: Real> Flowpipe<'_, T> {
    /// Writes `convert` of a ball around one result at each place that is present and has it, once the shared routine has run.
    /// It tells whether the last result is non-negative at all of those.
    #[inline(never)]
    pub(super) fn screen<X: Copy>(
        &mut self,
        routines: &BarrierRoutines,
        result: usize,
        out: &mut [X],
        convert: impl Fn(Ball<f32>) -> X,
    ) -> bool {
        let (listing, mut is_clear) = (self.listing, true);
        for (number, template) in (routines.templates[0]..).zip(within(listing.templates, routines.templates)) {
            let results = listing.results(&template.routine);
            let (Some(&wanted), Some(&last)) = (results.get(result), results.last()) else { continue };
            let (barriers, members) = (template.barriers, listing.members(template, self.arguments.values.families));
            let across_barriers = barriers.div_ceil(LANES) * members <= members.div_ceil(LANES) * barriers;
            let (across, along) = if across_barriers { (barriers, members) } else { (members, barriers) };
            for first in (0..across).step_by(LANES) {
                let (count, mut shortfalls) = (LANES.min(across - first), [0.0; LANES]);
                let places: [usize; LANES] = if across_barriers {
                    self.load_barriers::<true>(template, first);
                    from_fn(|lane| listing.first_place(template, first + lane))
                } else {
                    self.load_members::<true>(template, first);
                    from_fn(|lane| first + lane)
                };
                for index in 0..along {
                    let offset = if across_barriers {
                        self.load_members::<false>(template, index);
                        index
                    } else {
                        self.load_barriers::<false>(template, index);
                        listing.first_place(template, index)
                    };
                    match listing.unrolled.get(number) {
                        Some(unrolled) => unrolled(&mut self.screen),
                        None => self.run_template(template),
                    }
                    add_shortfalls(&mut shortfalls, self.screen.slot(last));
                    let block = self.screen.slot(wanted);
                    let results: [X; LANES] = from_fn(|lane| convert(block.lane(lane)));
                    places.iter().zip(results).take(count).for_each(|(place, result)| put(out, place + offset, result));
                }
                is_clear &= shortfalls.iter().take(count).all(|&shortfall| shortfall == 0.0);
            }
        }
        is_clear
    }

    #[inline(never)]
    fn run_template(&mut self, template: &Template) {
        let is_short = self.listing.code(&template.routine).0.len() <= SHORT;
        self.listing
            .steps(&template.routine)
            .for_each(|(node, terms, first)| self.screen.run(node, terms, first, is_short));
    }

    /// Loads the operands and the factors of the barriers from `first` on if `ACROSS`, and else those of that one in every lane.
    #[inline(never)]
    fn load_barriers<const ACROSS: bool>(&mut self, template: &Template, first: usize) {
        let (listing, forms) = (self.listing, &self.forms);
        for (row, slot) in (1..=template.operands).zip(self.screen.slots.iter_mut()) {
            *slot = listing.row(template, row, first).first_chunk::<LANES>().map_or(Block::UNKNOWN, |registers| {
                let range = |lane: usize| forms.head(registers[lane]).range();
                Block::narrowed::<T, ACROSS>(range)
            });
        }
        let terms = within(listing.terms, template.routine.terms).iter().zip(self.screen.factors.iter_mut());
        for (index, (_, factors)) in terms.enumerate().filter(|(_, (term, _))| term.1.is_nan()) {
            *factors = listing
                .factors(template, index, first)
                .first_chunk::<LANES>()
                .map_or([f32::NAN; LANES], |row| from_fn(|lane| row[if ACROSS { lane } else { 0 }].to_f32()));
        }
    }

    /// The same for the fields of members.
    #[inline(always)]
    fn load_members<const ACROSS: bool>(&mut self, template: &Template, first: usize) {
        let family = template.family.and_then(|family| self.listing.families.get(family));
        let stride = if ACROSS { family.map_or(0, |family| family.members.fields) } else { 0 };
        for [slot, given, _] in self.listing.fields(template, first) {
            let range = |lane: usize| self.givens.get(given + lane * stride).map_or(Ball::UNKNOWN, |given| given.range);
            put(self.screen.slots, slot, if ACROSS { Block::of(range) } else { Block::splat(range(0)) });
        }
    }
}

#[inline(always)]
fn add_shortfalls(sums: &mut Lanes, block: &Block) {
    *sums = from_fn(|lane| sums[lane] + block.lane(lane).shortfall());
}
