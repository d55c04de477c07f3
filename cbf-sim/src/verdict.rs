//! What a study's runs show, in words.

use cbf_codegen::host::{Declared, figure};

use crate::Errors;
use crate::plant::Present;
use crate::study::{Controller, Doubt, Study, Summary};
use crate::trace::least;

/// How good a verdict is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[allow(missing_docs)]
pub enum Grade {
    Proved,
    Unproved,
    Failed,
}

impl Study {
    pub(crate) fn ours(&self) -> impl Iterator<Item = &Summary> {
        self.summaries().filter(|summary| summary.controller == Controller::Ours)
    }

    /// Whether every run of the model's own filter stayed in the safe set.
    pub fn is_safe(&self) -> bool {
        self.ours().all(Summary::is_safe)
    }

    /// Whether one of them is known to have left it. A run that cannot be trusted is neither.
    pub fn has_failed(&self) -> bool {
        self.ours().any(Summary::has_failed)
    }

    /// Whether every such run was also proved to.
    pub fn is_proved(&self) -> bool {
        self.is_safe() && self.unforeseen().is_none() && self.ours().all(Summary::is_proved)
    }

    /// How good its verdict is.
    pub fn grade(&self) -> Grade {
        match (self.is_proved(), self.has_failed()) {
            (true, _) => Grade::Proved,
            (_, false) => Grade::Unproved,
            _ => Grade::Failed,
        }
    }

    /// Why a step had no certificate, if that is known.
    fn cause(&self) -> Option<&str> {
        if self.runs.iter().any(|run| run.causes.lacked_nominal) {
            return Some("the nominal input was not finite");
        }
        self.runs.iter().find_map(|run| run.causes.singularity.as_deref())
    }

    // Each of the next four gives a clause that names an assumption, if a run broke it.

    fn unforeseen(&self) -> Option<String> {
        let model = &self.plant.description;
        if model.relies_on_shortest_period() && model.period * (1.0 - self.scenario.jitter) < model.shortest_period {
            return Some("the jitter brings samples closer together than `shortest_period`".into());
        }
        let name = self.runs.iter().find_map(|run| run.causes.unforeseen.as_ref())?;
        Some(format!("`values` moves `{name}` in a way that `rates` does not allow for"))
    }

    fn unadmitted(&self) -> Option<String> {
        self.ours().any(|summary| !summary.admitted).then(|| "the start is not admitted".into())
    }

    fn strayed(&self) -> Option<String> {
        let name = self.ours().find_map(|summary| summary.broken_assumption.as_ref())?;
        Some(format!("`{name}` left its range, against `assume`"))
    }

    fn out_of_range(&self) -> Option<String> {
        let numbers = self.plant.parameters.numbers.iter().map(|number| (&number.declared, number.initial));
        let mut start = self.plant.description.states.iter().zip(self.scenario.start.iter().copied()).chain(numbers);
        let is_outside = |(own, value): &(&Declared, f64)| own.range.is_some_and(|range| !range.outer.contains(*value));
        start.find(is_outside).map(|own| format!("`{}` starts outside its range", own.0.name))
    }

    /// Why a proof for all time would not cover these runs.
    pub fn beyond_proof(&self) -> Option<String> {
        let out_of_range = self.out_of_range().filter(|_| self.plant.description.manoeuvres.is_none());
        out_of_range.or(self.unadmitted()).or(self.strayed()).or(self.unforeseen())
    }

    /// A headline, and a sentence that backs it.
    pub fn verdict(&self) -> (&'static str, String) {
        let (runs, least_h) = (self.ours().count(), figure(least(self.ours().map(|summary| summary.least_h))));
        let contact = self.ours().filter_map(|summary| summary.contact).reduce(f64::min);
        let least_h = least_h
            + &contact.map_or(String::new(), |h| {
                format!(", but for contact while `stopped` was true, where it fell to {}", figure(h))
            });
        let uncertified: usize = self.ours().map(|summary| summary.steps - summary.statuses[0]).sum();
        let steps: usize = self.ours().map(|summary| summary.steps).sum();
        let uncertified = (uncertified > 0).then(|| format!("{uncertified} of {steps} steps had no certificate"));
        let gaps: Vec<String> = [self.unadmitted(), uncertified, self.unforeseen()].into_iter().flatten().collect();
        let cause = self.cause().map_or(String::new(), |cause| format!(" At a step with no certificate, {cause}."));
        let why = if gaps.is_empty() {
            String::new()
        } else {
            format!(" Nothing is promised for these runs, because {}.{cause}", gaps.join(" and "))
        };
        let strayed = self
            .strayed()
            .map_or(String::new(), |clause| format!(" {clause}, so no proof for all time covers that run."));
        let unsafe_runs = self.ours().filter(|summary| summary.has_failed()).count();
        let at_start = self.plant.h(&self.scenario.start).into_iter().zip(&self.plant.barriers).find(|(h, _)| {
            (*h < 0.0 || h.is_nan()) && !self.plant.has_stopped(&self.scenario.start, &self.plant.description.fallback)
        });
        if let Some((h, Present { name, .. })) = at_start {
            let value = if h.is_nan() { "has no value".into() } else { format!("is {}", figure(h)) };
            let is_back = |errors: &&Errors| self.run(Controller::Ours, **errors).summary.ends_safe;
            let (kept, back) = (Errors::ALL.len(), Errors::ALL.iter().filter(is_back).count());
            (
                "Started outside the safe set",
                format!(
                    "`{name}` {value} at the start, so nothing is promised. The filter ended inside the safe set in {back} of {kept} runs.{cause}"
                ),
            )
        } else if unsafe_runs > 0 {
            let depth = if least_h.starts_with("NaN") {
                "The state or h stopped being finite".into()
            } else if self.ours().all(|summary| summary.least_h >= 0.0) {
                format!("It broke a barrier, though no constraint: their least h was {least_h}")
            } else {
                format!("The least h was {least_h}")
            };
            (
                "Left the safe set",
                format!("The filter left the safe set in {unsafe_runs} of {runs} runs. {depth}.{why}{strayed}"),
            )
        } else if let Some(doubt) = self.ours().find_map(|summary| summary.doubt) {
            let cause = match doubt {
                Doubt::Lost(time) => format!(
                    "After {} s the dynamics were too fast to follow, or had no value. If a state settles far within a period, write its steady value in its place",
                    figure(time)
                ),
                Doubt::Overshoot => {
                    "A barrier was just below 0 at a jump or a steep slope of the dynamics, but not with shorter steps"
                        .into()
                }
            };
            ("The simulation could not be trusted", format!("{cause}. These runs show nothing about safety."))
        } else if gaps.is_empty() {
            (
                if contact.is_some() {
                    "Touched only while stopped, and certified throughout"
                } else {
                    "Safe, and certified throughout"
                },
                format!(
                    "In all {runs} runs the start was admitted and every step was certified. The least h was {least_h}.{strayed}"
                ),
            )
        } else {
            (
                "Safe, but not certified throughout",
                format!("All {runs} runs stayed in the safe set, with a least h of {least_h}.{why}{strayed}"),
            )
        }
    }
}
