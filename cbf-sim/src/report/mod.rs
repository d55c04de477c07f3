//! The report: one page that needs no other file. Its script only adds the player.

mod markup;
mod numbers;

use cbf_codegen::host::{CompiledModel, counted, figure};
use cbf_runtime::Status;
use maud::{DOCTYPE, Markup, PreEscaped, html};
use serde_json::json;

use crate::Errors;
use crate::pictures::{Painter, Picture};
use crate::record::Moment;
use crate::study::{Controller, Doubt, Run, Study, Summary};
use crate::verdict::Grade;
use markup::{data, figures, folded, prose, section, verbatim};
use numbers::errors_label;

/// A model's text is folded away past this many bytes, and so is its start.
const LONGEST_TEXT: [usize; 2] = [1200, 160];

/// The prover's answer on safety for all time.
pub struct Forever {
    /// How good it is.
    pub grade: Grade,
    /// The verdict.
    pub headline: String,
    /// A sentence or two on what that means.
    pub reason: String,
    /// All that the prover said, if it was asked.
    pub details: Option<String>,
}

/// A report that lacks only the verdict for all time.
pub struct Page {
    name: String,
    of_runs: Markup,
    body: Markup,
}

impl Summary {
    /// It is greater for a run that fared worse.
    fn harm(&self) -> [bool; 3] {
        [self.has_failed(), !self.is_safe(), !self.is_proved()]
    }
}

impl Study {
    /// The errors under which the filter fared worst. Those are the worst-case ones, unless others did more harm.
    fn gravest(&self) -> Errors {
        let harm = |errors: &Errors| self.run(Controller::Ours, *errors).summary.harm();
        Errors::ALL.into_iter().max_by_key(harm).unwrap_or(Errors::WorstCase)
    }
}

fn verdict(grade: Grade, subject: &str, body: Markup) -> Markup {
    html! { div class={ "verdict " (format!("{grade:?}").to_lowercase()) } { p.subject { (subject) } (body) } }
}

fn runs(study: &Study) -> Markup {
    let (scenario, names) = (&study.scenario, study.plant.state_names());
    let singles = study.plant.parameters.numbers.iter().enumerate();
    let singles = singles.filter(|(place, own)| own.member.is_none() && study.plant.description.clock != Some(*place));
    let start = names.iter().zip(&scenario.start).chain(singles.map(|(_, own)| (&own.declared.name, &own.initial)));
    let start: Vec<String> = start.map(|(name, value)| format!("{name} = {}", figure(*value))).collect();
    let start = start.join(", ");
    let mut facts = format!("Each run lasts {} s", figure(scenario.duration));
    let is_folded = start.len() > LONGEST_TEXT[1];
    if !is_folded {
        facts += &format!(" from {start}");
    }
    facts += &format!(", with seed {} and a jitter of {}%.", scenario.seed, figure(100.0 * scenario.jitter));
    facts += " “No filter” applies the nominal input.";
    if study.controllers().contains(&Controller::Plain) {
        facts += " “Plain CBF” meets the barrier's condition at each estimate, with no margin.";
    }
    if study.summaries().any(|summary| summary.contact.is_some()) {
        facts += " The least h here leaves out contact while `stopped` was true.";
    }
    let is_worse = |summary: &&Summary| summary.harm() > study.run(Controller::Ours, study.gravest()).summary.harm();
    if let Some(worse) = study.ours().filter(is_worse).min_by(|a, b| a.least_h.total_cmp(&b.least_h)) {
        facts += &format!(" A random run fared worse than those drawn here. To see it, add `--seed {}`.", worse.seed);
    }
    let keys: Vec<String> = study.defaults.iter().map(|(key, text)| format!("{key} = {text},")).collect();
    let body = html! {
        (numbers::overview(study))
        @if is_folded { (folded("The start", verbatim(&start))) }
        @if !keys.is_empty() { p { "The model lacks these keys, so the runs use defaults:" } (verbatim(&keys.join("\n"))) }
    };
    section("Runs", &facts, body)
}

/// A step's status in words. `Certified` by itself would say too much once the chain of certificates has broken.
fn standing(run: &Run, moment: &Moment) -> String {
    let is_unbroken = run.summary.admitted
        && run.causes.unforeseen.is_none()
        && run.record.first_gap.is_none_or(|gap| moment.time < gap);
    match moment.status {
        _ if run.summary.doubt == Some(Doubt::Lost(moment.time)) => "Could not be followed".into(),
        _ if moment.is_excused => "In contact, while stopped".into(),
        _ if moment.least_h < 0.0 || moment.least_h.is_nan() => "Unsafe".into(),
        Some(Status::Certified) if !is_unbroken => "Certified, on a broken chain".into(),
        Some(status) if moment.is_backup => format!("{status}, on the backup"),
        status => status.map_or(String::new(), |status| status.to_string()),
    }
}

fn player(study: &Study, painter: &Painter) -> Markup {
    let run = study.run(Controller::Ours, study.gravest());
    let end = run.record.end;
    let frame = |moment: &&Moment| {
        let facts = format!(
            "{}; {} = {}",
            standing(run, moment),
            study.plant.barriers[moment.barrier].name,
            figure(moment.least_h)
        );
        json!({"share": moment.time / end.max(f64::MIN_POSITIVE), "time": figure(moment.time), "facts": facts})
    };
    let frames: Vec<_> = painter.frames.iter().map(frame).collect();
    let run = json!({"frames": frames, "first": painter.closest, "duration": end});
    html! {
        div.player hidden {
            button type="button" { "Play" }
            input type="range" min="0" max=(frames.len() - 1) aria-label="Time";
            output {}
            (data(&run))
        }
    }
}

fn pictures(study: &Study, compiled: &CompiledModel) -> Option<Markup> {
    let (errors, shown) = (study.gravest(), study.shown(study.gravest()));
    let (painter, under) = (Painter::new(compiled, &study.plant, &shown)?, errors_label(errors).to_lowercase());
    let least_h = |errors: Errors| Picture {
        svg: painter.least_h(&study.shown(errors)).replace(r#"class="cursor""#, ""),
        caption: format!("{}.", errors_label(errors)),
        frames: Vec::new(),
    };
    let barriers = html! {
        (figures("charts", painter.barriers()))
        (folded("A table of each one's least value", numbers::barriers(study, errors)))
    };
    let of_states = format!(
        "The true states under {under}. Grey is beyond a state's range, and red is unsafe whatever the other \
         states are. A range is a constraint only if a barrier or `ensures` makes it one."
    );
    let of_inputs =
        format!("What was wanted and what this filter sent, under {under}. Grey is beyond an input's range.");
    let (maps, of_maps) =
        (painter.maps(), format!("Under {under}. A picture of one instant opens at the closest call."));
    let each_kind = figures("charts", Errors::ALL.into_iter().rev().map(least_h).collect());
    Some(html! {
        div {
            (player(study, &painter))
            @if !maps.is_empty() { (section("Where it went", &of_maps, figures("maps", maps))) }
            (section("Barriers", &format!("The least value in each period, between samples too, under {under}."), barriers))
            (section("States", &of_states, figures("charts", painter.states())))
            (section("Inputs", &of_inputs, figures("charts", painter.inputs())))
        }
        (section("Each kind of error", "The least of all constraints.", each_kind))
    })
}

fn model(compiled: &CompiledModel) -> Markup {
    let model = compiled.description();
    let derived = html! {
        @for (barrier, formulas) in model.barriers.iter().zip(compiled.shown_barriers()) {
            @let lines: Vec<String> = formulas.iter().map(|(label, formula)| format!("{label} = {formula}")).collect();
            (folded(&format!("`{}`, of relative degree {}", barrier.name, barrier.relative_degree), verbatim(&lines.join("\n"))))
        }
    };
    let summary = format!("The derivatives and the condition ξ of {}", counted(model.barriers.len(), "barrier"));
    let (text, is_folded) = (verbatim(&model.source), model.source.len() > LONGEST_TEXT[0]);
    let body = html! { @if is_folded { (folded("The model's text", text)) } @else { (text) } @if model.manoeuvres.is_none() { (folded(&summary, derived)) } };
    section("Model", "As the generator understood it, with what it derived.", body)
}

impl Page {
    /// Draws the runs.
    pub fn new(study: &Study, compiled: &CompiledModel) -> Self {
        let (headline, reason) = study.verdict();
        Self {
            name: compiled.name().stem.clone(),
            of_runs: verdict(study.grade(), "In these runs", html! { h2 { (headline) } p { (prose(&reason)) } }),
            body: html! { (runs(study)) (pictures(study, compiled).unwrap_or_default()) (model(compiled)) },
        }
    }

    /// The page.
    pub fn finish(self, Forever { grade, headline, reason, details }: &Forever) -> String {
        let forever = html! {
            h1 { (prose(headline)) }
            p { (prose(reason)) }
            @if let Some(text) = details { (folded("The prover's answer and its assumptions", verbatim(text))) }
        };
        let page = html! {
            (DOCTYPE)
            html lang="en" {
                head {
                    meta charset="utf-8";
                    meta name="viewport" content="width=device-width, initial-scale=1";
                    title { (self.name) ": safety filter simulation" }
                    style { (PreEscaped(include_str!("style.css"))) }
                }
                body {
                    header {
                        p.title { "The safety filter of " b { (self.name) } }
                        (verdict(*grade, "For all time", forever))
                        (self.of_runs)
                    }
                    (self.body)
                    footer {
                        "A simulation shows these runs only, and a proof is about the model as written. Worst-case errors are aimed "
                        "at one barrier at a time, so worse ones may exist. Made by cbf " (env!("CARGO_PKG_VERSION")) "."
                    }
                    script { (PreEscaped(include_str!("player.js"))) }
                }
            }
        };
        page.into_string()
    }
}
