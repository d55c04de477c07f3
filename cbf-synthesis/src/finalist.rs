//! Whole models, judged by what they keep and by how far they stay out of the way.

use std::sync::OnceLock;

use cbf_codegen::Error;
use cbf_codegen::host::{CompiledModel, Precision};
use cbf_sim::__private::{Lap, Yardstick};

use crate::judge::admitted_share;
use crate::problem::Problem;

/// The states that are drawn for the share, at most and at least, and the bound on work that they may add up to.
pub const SAMPLES: [usize; 2] = [200_000, 2000];
const SAMPLING: f64 = 2e11;
/// A filter that takes 1% longer over its move must keep this many percent more. One that never arrives counts as this slow.
const HASTE: f64 = 0.3;
const NEVER: f64 = 4.0;
/// The usual bound on a call of a small filter in single precision.
const SMALL_WORK: u32 = 49_000;
/// A quicker response chatters more, so it must be this much more agile.
const QUICKER: f64 = 1.008;

pub struct Finalist {
    pub body: String,
    pub compiled: CompiledModel,
    pub share: f64,
    /// Of the plainly safe inputs.
    pub left_alone: Option<f64>,
    pub lap: Option<Lap>,
    /// What else the user should know.
    pub notes: Vec<String>,
}

impl Finalist {
    fn agility(&self) -> f64 {
        let slowness = self.lap.as_ref().map_or(1.0, |lap| lap.taken.map_or(NEVER, |taken| taken / lap.least));
        (0.05 + self.left_alone.unwrap_or(1.0)) * slowness.powf(-HASTE)
    }

    pub fn merit(&self) -> f64 {
        self.share * self.agility()
    }

    pub fn is_more_timid_than(&self, share: f64) -> bool {
        self.left_alone.is_some_and(|own| own < share)
    }
}

pub struct Jury<'a> {
    pub problem: &'a Problem,
    yardstick: OnceLock<Yardstick>,
}

impl<'a> Jury<'a> {
    pub fn new(problem: &'a Problem) -> Self {
        Self { problem, yardstick: OnceLock::new() }
    }

    pub fn yardstick(&self) -> &Yardstick {
        self.yardstick.get_or_init(|| Yardstick::new(&self.problem.specification.carrier))
    }

    /// Of models that differ only in how quickly they respond, from the gentlest on: the first that is about as agile as any.
    pub fn gentlest(&self, bodies: Vec<String>) -> Result<Finalist, Error> {
        let yardstick = self.yardstick();
        let mut models = bodies.into_iter().map(|body| Ok::<_, Error>((CompiledModel::new(&body)?, body)));
        let first = models.next().expect("there is a body")?;
        // Single precision is for a microcontroller, where a quicker response must not lengthen the worst call.
        let is_single = first.0.description().precision == Precision::F32;
        let most_work = if is_single { first.0.operations().most_work.max(SMALL_WORK) } else { u32::MAX };
        let models: Vec<_> = [first]
            .into_iter()
            .chain(models.flatten().filter(|own| own.0.operations().most_work <= most_work))
            .collect();
        let mut quickest = models.into_iter().rev().map(|(compiled, body)| {
            let (left_alone, lap) = (yardstick.left_alone(&compiled), yardstick.lap(&compiled));
            Finalist { body, compiled, share: 0.0, left_alone, lap, notes: Vec::new() }
        });
        let mut chosen = quickest.next().expect("the first is there");
        let mut most = chosen.agility();
        for other in quickest {
            most = most.max(other.agility());
            if QUICKER * other.agility() < most {
                break;
            }
            chosen = other;
        }
        let samples = (SAMPLING / f64::from(chosen.compiled.operations().most_work)) as usize;
        let samples = samples.clamp(SAMPLES[1], SAMPLES[0]);
        Ok(Finalist { share: admitted_share(&chosen.compiled, samples), ..chosen })
    }
}
