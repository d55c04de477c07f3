//! The search of a model with a `horizon`. One tube covers every input, and a QP on its rows finds the nearest that passes.

use cbf_core::affine::manoeuvre::{Claim, Plan, Row as Own, Tubes};
use cbf_core::{Array, Float, Kernels, Size, Work, copy, number, put};

use super::tuning::{LOYALTY, RESTORING, RETREATS};
use crate::qp::{Problem, Row};

struct Finder<'f, 'a, 't, 'p, K: Kernels> {
    kernels: &'f K,
    tubes: &'f mut Tubes<'a, 't, 'p, K::Scalar>,
    nominal: &'f [K::Scalar],
    /// The rows of the QP, with the place of each.
    rows: Array<K::Rows, Row<K::Scalar, K::Width>>,
    places: Array<K::Rows, usize>,
    count: usize,
    /// Whether each row shaped the latest input.
    active: Array<K::Rows, bool>,
    input: Array<K::Inputs, K::Scalar>,
    sides: Array<K::Inputs, [K::Scalar; 2]>,
    /// The cost of the answer, and the least that an input in U can have.
    best: K::Scalar,
    least: K::Scalar,
}

pub(super) fn nearest<K: Kernels>(kernels: &K, tubes: &mut Tubes<'_, '_, '_, K::Scalar>, nominal: &[K::Scalar]) {
    let (sizes, zero) = (kernels.sizes(), K::Scalar::ZERO);
    let mut finder = Finder {
        kernels,
        tubes,
        nominal,
        rows: sizes.rows.filled(Row { value: K::Scalar::INFINITY, slope: sizes.width.filled(zero) }),
        places: sizes.rows.filled(0),
        count: 0,
        active: sizes.rows.filled(false),
        input: sizes.inputs.filled(zero),
        sides: sizes.inputs.filled([zero; 2]),
        best: K::Scalar::INFINITY,
        least: zero,
    };
    finder.search();
}

impl<K: Kernels> Finder<'_, '_, '_, '_, K> {
    fn search(&mut self) {
        let wishes = self.nominal.iter().zip(self.tubes.bounds());
        self.input
            .as_mut()
            .iter_mut()
            .zip(wishes)
            .for_each(|(input, (wish, &[lo, hi]))| *input = wish.at_least(lo).at_most(hi));
        self.least = self.cost();
        // The backup of the last step comes first, and another must be plainly better.
        let backups = self.tubes.backups();
        let last = self
            .tubes
            .following()
            .map(|following| following.backup)
            .filter(|last| backups.clone().any(|own| own == *last));
        let Some(first) = last.or(backups.clone().next()) else { return };
        let mut latest = first;
        for backup in [first].into_iter().chain(backups.filter(|&backup| backup != first)) {
            if self.best > self.least {
                self.try_plan(Plan { backup, keeps_latch: false });
                latest = backup;
            }
        }
        if self.best == K::Scalar::INFINITY {
            self.find_way_out(first, latest);
        }
    }

    fn cost(&self) -> K::Scalar {
        let changes = self.input.as_ref().iter().zip(self.nominal).zip(self.tubes.design().cost_scales);
        changes.fold(K::Scalar::ZERO, |sum, ((&input, &wish), &scale)| {
            let change = ((input - wish) * scale).abs().at_most(K::Scalar::of(1e15));
            sum + change * change
        })
    }

    fn follow_all(&mut self, plan: Plan, claim: Claim) -> bool {
        copy(self.sides.as_mut(), self.tubes.bounds());
        self.tubes.follow(plan, claim, self.sides.as_ref())
    }

    fn try_plan(&mut self, plan: Plan) {
        copy(self.sides.as_mut(), self.tubes.bounds());
        let (passes, tables) = (self.try_tube(plan), self.tubes.tables());
        // A tube's remainders grow with the square of its width.
        if (tables.is_curved && self.best > self.least) || (tables.is_strong && self.best == K::Scalar::INFINITY) {
            self.tubes.narrow(if passes { self.input.as_ref() } else { &[] }, self.sides.as_mut());
            self.try_tube(plan);
        }
    }

    /// Follows the tube of `sides`, and tells whether it gave a better answer.
    fn try_tube(&mut self, plan: Plan) -> bool {
        self.count = 0;
        self.tubes.follow(plan, Claim::Constraints, self.sides.as_ref()) && {
            self.tubes.report_refusal();
            self.take_rows();
            self.solve_and_offer()
        }
    }

    /// Adds the rows of the latest tube. Each keeps its share of the place's margin in hand. One that the pivot leaves short of its
    /// aim pushes back gently, since an early row may hardly feel the input.
    #[inline(never)]
    fn take_rows(&mut self) {
        let (tubes, rows) = (&*self.tubes, self.rows.as_mut().iter_mut().zip(self.places.as_mut()));
        for ((row, place), own) in rows.skip(self.count).zip(tubes.rows()) {
            let reach =
                own.slopes.iter().zip(tubes.sides()).fold(0.0, |sum, (slope, [lo, hi])| sum + slope.abs() * (hi - lo));
            let value = own.aim - (1.0 - tubes.softness(own.place)) * tubes.level(own.place);
            let depth =
                if own.value < 0.5 * Own::AMPLE { (own.aim.min(0.0) / (own.aim - own.value)).min(1.0) } else { 1.0 };
            let value = value.min(own.value).max(-RESTORING * depth * reach);
            // The last term is for the rounding of the step.
            (row.value, *place) = (K::Scalar::of(value - (1e-5 * reach).min(0.5 * value.abs())), own.place);
            row.slope.as_mut().iter_mut().zip(own.slopes).for_each(|(slope, &own)| *slope = K::Scalar::of(own));
            self.count += 1;
        }
    }

    /// Moves to the input nearest the wish that meets the rows, or comes nearest to that.
    #[inline(never)]
    fn solve(&mut self) {
        let (sizes, design, pivot) = (self.kernels.sizes(), self.kernels.design(), self.tubes.pivot());
        let sides = self.tubes.sides().iter().zip(pivot).zip(self.tubes.bounds());
        for (side, ((steps, &pivot), &[lo, hi])) in self.sides.as_mut().iter_mut().zip(sides) {
            let [down, up] = steps.map(K::Scalar::of);
            let inside = |step: K::Scalar| pivot + K::Scalar::of(0.9999) * step;
            *side =
                [if pivot + down <= lo { lo } else { inside(down) }, if pivot + up >= hi { hi } else { inside(up) }];
        }
        let (mut rows, budget) = (self.rows.clone(), design.subsystems.first().copied().unwrap_or_default().budget);
        rows.as_mut().iter_mut().skip(self.count).for_each(|row| row.value = K::Scalar::INFINITY);
        let (mut columns, width) = (sizes.columns.filled(0), pivot.len().max(1));
        columns.as_mut().iter_mut().enumerate().for_each(|(slot, column)| *column = (slot % width) as u16);
        let problem = Problem {
            rows: sizes.rows,
            variables: sizes.variables,
            columns: columns.as_ref(),
            likely: &[],
            origin: pivot,
            target: self.nominal,
            bounds: self.sides.as_ref(),
            scales: design.cost_scales,
            relaxable: self.count,
            axes: None,
            spans: &[],
            iteration_cost: budget.iteration,
            noise: K::Scalar::of(f32::UNIT),
        };
        let active = self.active.as_mut();
        active.fill(false);
        problem.solve::<_, true>(rows.as_mut(), self.input.as_mut(), &mut Work(budget.problem), |row| {
            put(active, row, true)
        });
        // The QP measures from the pivot, and a wish that passes must come back to the last bit.
        for ((input, wish), &[lo, hi]) in self.input.as_mut().iter_mut().zip(self.nominal).zip(self.sides.as_ref()) {
            let wish = wish.at_least(lo).at_most(hi);
            *input = if (*input - wish).abs() <= K::Scalar::units(16.0) * (hi - lo) { wish } else { *input };
        }
    }

    /// Offers the QP's answer if it would be the best so far, and else inputs ever nearer the pivot.
    fn solve_and_offer(&mut self) -> bool {
        self.solve();
        let mut passes = false;
        for share in RETREATS {
            for (input, &pivot) in self.input.as_mut().iter_mut().zip(self.tubes.pivot()).filter(|_| share < 1.0) {
                *input = pivot + K::Scalar::of(share) * (*input - pivot);
            }
            let cost = self.cost();
            if cost - self.least >= K::Scalar::of(LOYALTY) * (self.best - self.least) {
                break;
            }
            if self.tubes.offer(self.input.as_ref()) {
                (self.best, passes) = (cost, true);
                let active = self.places.as_ref().iter().zip(self.active.as_ref()).filter(|own| *own.1);
                active.for_each(|(&place, _)| self.tubes.mark_active(place));
                break;
            }
        }
        passes
    }

    /// No manoeuvre passes. A robot that is too near something may still move away from it, which is when the wish
    /// raises every row that fails.
    fn find_way_out(&mut self, backup: usize, latest: usize) {
        let (mut is_away, mut fails) = (true, false);
        for row in self.tubes.rows().filter(|row| row.aim < 0.0) {
            let steps = self.nominal.iter().zip(self.tubes.bounds()).enumerate();
            let steps = steps.map(|(index, (wish, &[lo, hi]))| {
                wish.at_least(lo).at_most(hi) - number(self.tubes.pivot(), index).mid
            });
            let rise = row.slopes.iter().zip(steps).fold(0.0, |sum, (slope, step)| sum + slope * step.to_f32());
            (is_away, fails) = (is_away && rise >= 0.0, fails || rise > 0.0);
        }
        // Nothing is known of a place that fails with no row, nor of a manoeuvre that may not end.
        let end = self.tubes.places() - 1;
        let has_row = |place: usize| place != end && self.tubes.rows().any(|row| row.place == place && row.aim < 0.0);
        let has_rows = self.count > 0 && (0..=end).all(|place| self.tubes.floor(place) >= 0.0 || has_row(place));
        let is_away = is_away && fails && has_rows;
        let following = self.tubes.following().map(|following| (following.is_proved, following.held.is_some()));
        let (is_proved, is_held) = following.unwrap_or_default();
        if self.tubes.tables().is_passive {
            // One that has only crept too near is steered back, whatever the wish.
            let is_near = |row: Own| row.value >= row.aim - row.value;
            let steers = is_away || (has_rows && self.tubes.rows().all(is_near));
            self.rows
                .as_mut()
                .iter_mut()
                .filter(|_| is_away)
                .for_each(|row| row.value = row.value.at_least(K::Scalar::ZERO));
            if (steers || !is_proved) && self.follow_all(Plan { backup: latest, keeps_latch: false }, Claim::Stopped) {
                self.take_rows();
                if steers {
                    self.solve_and_offer();
                } else {
                    copy(self.input.as_mut(), self.tubes.pivot());
                    self.tubes.offer(self.input.as_ref());
                }
            }
        } else if is_away {
            self.rows.as_mut().iter_mut().for_each(|row| row.value = row.value.at_least(K::Scalar::ZERO));
            self.solve();
            self.tubes.escape(self.input.as_ref());
            // The backup may have parked it where no new point to rest at will do.
            if is_held
                && self.tubes.design().held > 0
                && self.follow_all(Plan { backup, keeps_latch: true }, Claim::Constraints)
            {
                self.count = 0;
                self.take_rows();
                self.solve_and_offer();
            }
        }
    }
}
