//! One step: the tube, each φ, the QP, and the check of its answer.

mod proposal;

use cbf_codegen::host::{Answer, CompiledModel, Description, Formulas, Situation, Symbol};
use cbf_runtime::Status;

use crate::margin::{Orders, least_change};
use crate::reach::Reach;
use crate::setting::Setting;
use crate::taylor::TaylorModel;
use crate::zonotope::Zonotope;
use crate::{Error, Interval, radius};

/// The QP aims inside each row by these shares of the inputs' ranges, until its answer passes the check.
const CLEARANCES: [f64; 3] = [1e-8, 1e-6, 1e-4];

/// A function that is affine in the input, and a constant to add to it.
struct Constraint<'a> {
    row: &'a Formulas,
    setting: Setting<'a>,
    margin: f64,
}

struct Barrier {
    h: TaylorModel,
    condition: TaylorModel,
    guards: Formulas,
    /// ξ and its gradient in the inputs.
    row: Formulas,
    /// Its family, and how many fields and places that has.
    family: Option<(usize, usize, usize)>,
}

/// The reference filter of a model of any size.
pub struct Pipeline {
    model: Description,
    orders: Orders,
    reach: Reach,
    barriers: Vec<Barrier>,
    /// Like a barrier's `row`.
    limits: Vec<Formulas>,
    lyapunov: Option<Formulas>,
    /// The centre and radius of each disturbance, then of each input.
    centres: Vec<f64>,
    radii: Vec<f64>,
}

impl Pipeline {
    /// Derives what the pipeline needs from a model's text.
    pub fn new(text: &str, orders: Orders) -> Result<Self, Error> {
        if ![orders.taylor, orders.relaxation, orders.zonotope].iter().all(|order| (1..=16).contains(order)) {
            return Err(Error::new(format_args!("each order must be from 1 to 16, but they are {orders:?}")));
        }
        let compiled = CompiledModel::new(text)?;
        let (model, terms, mut calculus) = (compiled.description(), compiled.terms(), compiled.calculus());
        let all: Vec<_> = terms
            .barriers
            .iter()
            .map(|barrier| barrier.h)
            .chain(terms.barriers.iter().map(|barrier| barrier.condition))
            .chain(terms.dynamics.iter().copied())
            .collect();
        let mut given = model.parameters.iter().chain(model.families.iter().flat_map(|family| &family.fields));
        let beyond = [
            (model.manoeuvres.is_some(), "a `horizon`"),
            (
                calculus.has_pieces(&all) || model.barriers.iter().any(|barrier| barrier.union.is_some()),
                "a kink, a jump or a `max` of barriers",
            ),
            (given.any(|own| own.moves || own.error > 0.0), "a parameter that moves or has an error"),
            (!terms.varying_limits.is_empty(), "a limit that varies"),
            (model.inputs.iter().any(|input| input.range.outer.magnitude().is_infinite()), "an input with no bound"),
        ];
        if let Some((_, what)) = beyond.into_iter().find(|own| own.0) {
            return Err(Error::new(format_args!("the published method does not cover {what}")));
        }
        let inputs: Vec<Symbol> = (0..model.inputs.len()).map(Symbol::Input).collect();
        let barriers = model.barriers.iter().zip(&terms.barriers).map(|(barrier, terms)| Barrier {
            h: TaylorModel::new(&mut calculus, model, terms.h, orders.taylor),
            condition: TaylorModel::new(&mut calculus, model, terms.condition, orders.taylor),
            guards: calculus.formulas(&terms.guards),
            row: calculus.with_gradient(terms.condition, &inputs),
            family: barrier.family.map(|family| (family, model.families[family].fields.len(), barrier.places.len())),
        });
        let barriers = barriers.collect();
        let limits = terms.limits.iter().map(|&limit| calculus.with_gradient(limit, &inputs)).collect();
        let lyapunov = terms.lyapunov.map(|room| calculus.with_gradient(room, &inputs));
        let reach = Reach::new(&mut calculus, &compiled);
        calculus.finish().map_err(|limit| Error::new(format_args!("{limit}, or lower the Taylor order")))?;
        let ranges = model.disturbances.iter().chain(&model.inputs).map(|signal| signal.range.outer);
        let (centres, radii) = ranges.map(|range| (range.midpoint(), radius(range))).unzip();
        Ok(Self { orders, reach, barriers, limits, lyapunov, centres, radii, model: model.clone() })
    }

    fn setting<'a>(&'a self, situation: &'a Situation) -> Setting<'a> {
        let (states, centre) = (situation.estimate.len(), [&situation.estimate[..], &self.centres].concat());
        Setting {
            states,
            disturbances: self.centres.len() - self.model.inputs.len(),
            centre,
            radii: &self.radii,
            scalars: &situation.scalars,
            member: &[],
        }
    }

    /// For each place in the outcome, its barrier and setting if it is present.
    fn places<'a>(&'a self, situation: &'a Situation) -> Vec<Option<(&'a Barrier, Setting<'a>)>> {
        let places = |barrier: &'a Barrier| match barrier.family {
            None => vec![Some((barrier, self.setting(situation)))],
            Some((family, fields, places)) => {
                let members = situation.families[family]
                    .chunks(fields)
                    .map(|member| Some((barrier, Setting { member, ..self.setting(situation) })));
                members.chain(std::iter::repeat(None)).take(places).collect()
            }
        };
        self.barriers.iter().flat_map(places).collect()
    }

    /// The reach tube.
    pub fn tube(&self, situation: &Situation) -> Option<Zonotope> {
        let estimate: Vec<Interval> = situation.estimate.iter().copied().map(Interval::point).collect();
        Some(
            self.reach
                .tube(&self.setting(situation))?
                .plus(&Zonotope::from_box(&estimate))
                .reduced(self.orders.zonotope),
        )
    }

    fn margins(&self, situation: &Situation, tube: Option<&Zonotope>) -> Vec<f64> {
        let phi = |(barrier, setting): (&Barrier, Setting)| {
            least_change(self.orders, &barrier.condition, &barrier.guards, &setting, tube)
        };
        self.places(situation).into_iter().map(|place| place.map_or(0.0, phi)).collect()
    }

    /// Each barrier's φ.
    pub fn phi(&self, situation: &Situation) -> Vec<f64> {
        self.margins(situation, self.reach.tube(&self.setting(situation)).as_ref())
    }

    /// The USDCBF-QP, which is the SDCBF-QP if the model has no errors.
    pub fn filter(&self, situation: &Situation, nominal: &[f64]) -> Answer {
        let data = &self.model;
        let mut answer = Answer {
            backup: false,
            input: data.fallback.clone(),
            status: Status::InvalidInput,
            outside: false,
            slacks: vec![f64::NEG_INFINITY; data.place_names.len()],
            active: vec![false; data.place_names.len()],
        };
        let mut numbers = [&situation.estimate[..], &situation.scalars, nominal]
            .into_iter()
            .chain(situation.families.iter().map(Vec::as_slice))
            .flatten();
        let fits = self
            .barriers
            .iter()
            .filter_map(|barrier| barrier.family)
            .all(|(family, fields, places)| situation.families[family].len() <= fields * places);
        if !fits || !numbers.all(|number| number.is_finite()) {
            return answer;
        }
        let (tube, places) = (self.reach.tube(&self.setting(situation)), self.places(situation));
        let margins = self.margins(situation, tube.as_ref());
        let constraints: Vec<_> = places
            .iter()
            .zip(margins)
            .map(|(place, margin)| {
                place.clone().map(|(barrier, setting)| Constraint { row: &barrier.row, setting, margin })
            })
            .collect();
        let barriers: Vec<&Constraint> = constraints.iter().flatten().collect();
        let limits: Vec<_> =
            self.limits.iter().map(|row| Constraint { row, setting: self.setting(situation), margin: 0.0 }).collect();

        let nearest: Vec<f64> =
            nominal.iter().zip(&data.admissible).map(|(nominal, &[lo, hi])| nominal.clamp(lo, hi)).collect();
        let is_certified = |input: &[f64]| barriers.iter().all(|barrier| self.slack(barrier, input) >= 0.0);
        let unchanged = (self.lyapunov.is_none() && is_certified(&nearest)).then(|| nearest.clone());
        let proposals =
            CLEARANCES.iter().filter_map(|&clearance| self.propose(&barriers, &limits, situation, nominal, clearance));
        for input in unchanged
            .into_iter()
            .chain(proposals)
            .filter(|input| limits.iter().all(|limit| self.slack(limit, input) >= 0.0))
        {
            answer.input = input;
            if is_certified(&answer.input) {
                break;
            }
        }
        let stays_safe = |(barrier, setting): &(&Barrier, Setting)| {
            let change =
                Interval::point(least_change(self.orders, &barrier.h, &barrier.guards, setting, tube.as_ref()));
            barrier.h.terms(setting).next().is_some_and(|(_, h)| (h + change).lo() >= 0.0)
        };
        answer.status = match is_certified(&answer.input) {
            true => Status::Certified,
            false if places.iter().flatten().all(stays_safe) => Status::SafeForPeriod,
            false => Status::Uncertified,
        };
        for (place, constraint) in constraints.iter().enumerate() {
            answer.slacks[place] =
                constraint.as_ref().map_or(f64::INFINITY, |constraint| self.slack(constraint, &answer.input));
            let moved = constraint
                .as_ref()
                .map_or(0.0, |constraint| (self.slack(constraint, &nearest) - answer.slacks[place]).abs());
            answer.active[place] = answer.slacks[place] < 1e-3 * moved;
        }
        answer
    }
}
