//! Solutions of a system, and its barriers' stages along them.

use std::collections::BTreeMap;

use super::{Barrier, Case, FIELDS, Response, System};
use crate::series::Series;
use crate::tape::Tape;

impl System {
    /// The environment along the flow from `state`, as series in time.
    pub(super) fn flow<const L: usize>(
        &self,
        state: &[f64],
        input: &[f64],
        disturbance: &[f64],
        case: &Case,
    ) -> Vec<Series<L>> {
        let (state, numbers) = state.split_at(self.states.len());
        let scalars = numbers.get(..case.scalars.len()).unwrap_or(&case.scalars);
        let values = [state, input, disturbance, scalars, &[0.0; FIELDS + 1]];
        let mut flow = Vec::with_capacity(values.iter().map(|value| value.len()).sum());
        values.into_iter().for_each(|own| flow.extend(own.iter().map(|&value| Series::constant(value))));
        for _ in 1..L {
            self.refine(&mut flow, None);
            self.rates.each(&mut flow, |flow, index, rate| flow[index] = rate.integral(state[index]));
        }
        flow
    }

    /// The slot of the first single parameter, or of the first field.
    fn first_slot<const L: usize>(&self, flow: &[Series<L>], family: Option<usize>) -> usize {
        flow.len() - FIELDS - 1 - if family.is_some() { 0 } else { self.parameters.len() }
    }

    /// Fixes one more term of the single parameters, or of a member's fields.
    fn refine<const L: usize>(&self, flow: &mut [Series<L>], family: Option<usize>) {
        for (slot, (rate, _)) in
            (self.first_slot(flow, family)..).zip(&self.given[family.map_or(0, |family| family + 1)])
        {
            flow[slot] = rate.as_ref().map_or(flow[slot], |rate| rate.series(flow).integral(flow[slot].0[0]));
        }
    }

    pub(super) fn enter<const L: usize>(&self, flow: &mut [Series<L>], family: Option<usize>, member: &[f64]) {
        let first = self.first_slot(flow, Some(0));
        flow[first..].iter_mut().zip(member).for_each(|(slot, &value)| *slot = Series::constant(value));
        (1..L).filter(|_| family.is_some() && self.has_motion).for_each(|_| self.refine(flow, family));
    }

    /// The members of each family, from `state` if it has the parameters' numbers.
    fn members<'a>(&self, state: &'a [f64], case: &'a Case, family: usize) -> std::slice::Chunks<'a, f64> {
        let first =
            self.states.len() + case.scalars.len() + case.families[..family].iter().map(Vec::len).sum::<usize>();
        let numbers = state.get(first..first + case.families[family].len()).unwrap_or(&case.families[family]);
        numbers.chunks(self.families[family].0.len())
    }

    /// The rate of each entry of `state`. `point` has the input and the disturbance.
    fn rates_at(&self, state: &[f64], point: &mut [Series<1>], case: &Case, rates: &mut Vec<f64>) {
        let (own, numbers) = state.split_at(self.states.len());
        let scalars = (self.first_slot(point, None)..).zip(numbers.iter().take(case.scalars.len()));
        own.iter().enumerate().chain(scalars).for_each(|(slot, &value)| point[slot] = Series([value]));
        let of =
            |given: &(Option<Tape>, f64), point: &[Series<1>]| given.0.as_ref().map_or(0.0, |rate| rate.value(point));
        rates.clear();
        self.rates.each(&*point, |_, _, rate| rates.push(rate.0[0]));
        if state.len() > self.states.len() {
            rates.extend(self.given[0].iter().map(|given| of(given, point)));
            for (family, member) in (0..self.families.len())
                .flat_map(|family| self.members(state, case, family).map(move |member| (family, member)))
            {
                self.enter(point, Some(family), member);
                rates.extend(self.given[1 + family].iter().map(|given| of(given, point)));
            }
        }
    }

    /// One step of RK4.
    pub fn advance(&self, state: &mut [f64], input: &[f64], disturbance: &[f64], case: &Case, time: f64) {
        let (start, mut probe, mut rates) = (state.to_vec(), state.to_vec(), Vec::with_capacity(state.len()));
        let mut point = self.flow(state, input, disturbance, case);
        for (weight, ahead) in [(1.0, 0.5), (2.0, 0.5), (2.0, 1.0), (1.0, 0.0)] {
            self.rates_at(&probe, &mut point, case, &mut rates);
            for (index, rate) in rates.iter().enumerate() {
                state[index] += time * weight / 6.0 * rate;
                probe[index] = start[index] + time * ahead * rate;
            }
        }
    }

    /// For each entry of [`Self::alternatives`], a number that those of one union share.
    pub(crate) fn unions(&self, case: &Case) -> Vec<(usize, usize)> {
        let count = |barrier: &Barrier| barrier.family.map_or(1, |family| self.members(&[], case, family).count());
        self.barriers.iter().flat_map(|barrier| (0..count(barrier)).map(|member| (barrier.union, member))).collect()
    }

    pub(crate) fn has_unions(&self) -> bool {
        self.barriers.windows(2).any(|pair| pair[0].union == pair[1].union)
    }

    /// For each barrier that is present, [s₀, the least of s₀ … sᵣ₋₁, ξ]. A union has the largest h, and otherwise is
    /// the alternative with the largest least stage.
    pub fn stages(&self, state: &[f64], input: &[f64], disturbance: &[f64], case: &Case) -> Vec<[f64; 3]> {
        let alternatives = self.alternatives(state, input, disturbance, case);
        if !self.has_unions() {
            return alternatives;
        }
        let mut unions: BTreeMap<(usize, usize), [f64; 3]> = BTreeMap::new();
        for (key, own) in self.unions(case).into_iter().zip(alternatives) {
            let best = unions.entry(key).or_insert(own);
            let [_, least, condition] = if own[1] > best[1] { own } else { *best };
            *best = [best[0].max(own[0]), least, condition];
        }
        unions.into_values().collect()
    }

    /// The same for each alternative by itself.
    pub(crate) fn alternatives(&self, state: &[f64], input: &[f64], disturbance: &[f64], case: &Case) -> Vec<[f64; 3]> {
        match self.barriers.iter().map(|barrier| barrier.degree).max() {
            Some(1) => self.stages_of(self.flow::<2>(state, input, disturbance, case), state, case),
            Some(2) => self.stages_of(self.flow::<3>(state, input, disturbance, case), state, case),
            Some(3) => self.stages_of(self.flow::<4>(state, input, disturbance, case), state, case),
            _ => self.stages_of(self.flow::<5>(state, input, disturbance, case), state, case),
        }
    }

    fn stages_of<const L: usize>(&self, mut flow: Vec<Series<L>>, state: &[f64], case: &Case) -> Vec<[f64; 3]> {
        let mut results = Vec::with_capacity(self.barriers.len());
        for barrier in &self.barriers {
            let members = barrier.family.map(|family| self.members(state, case, family));
            for member in members.into_iter().flatten().chain(barrier.family.is_none().then_some(&[][..])) {
                self.enter(&mut flow, barrier.family, member);
                let h = barrier.h.series(&flow);
                let (mut stage, mut factored, mut least, mut spare) = (h, h, h.0[0], 0.0);
                for order in 0..barrier.degree {
                    least = least.min(factored.0[0]);
                    if let Response::Poles(poles) | Response::Gains(_, poles) = &barrier.response {
                        spare = (self.inner_gamma - poles[order % poles.len()]).max(0.0) * factored.0[0].max(0.0);
                    }
                    *flow.last_mut().expect("a slot for the stage") = stage;
                    stage = match &barrier.response {
                        Response::Poles(poles) => stage.derivative().plus(poles[order % poles.len()], stage),
                        Response::Gains(gains, _) => stage.derivative().plus(gains[order], h),
                        Response::Alpha(alpha) => stage.derivative().plus(1.0, alpha.series(&flow)),
                    };
                    // With gains the partial sums are not stages, but they give ξ without the roots' error.
                    factored = match &barrier.response {
                        Response::Gains(_, poles) => factored.derivative().plus(poles[order], factored),
                        _ => stage,
                    };
                }
                results.push([h.0[0], least, stage.0[0] + spare]);
            }
        }
        results
    }
}
