//! The report: one page that needs no other file. Its script only adds the player.

mod markup;
mod numbers;

use cbf_codegen::host::{CompiledModel, counted, figure};
use cbf_runtime::Status;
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
    of_runs: String,
    body: String,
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

fn verdict(grade: Grade, subject: &str, heading: &str, rest: &str) -> String {
    let class = format!("{grade:?}").to_lowercase();
    format!("<div class=\"verdict {class}\"><p class=\"subject\">{subject}</p>\n{heading}\n{rest}</div>\n")
}

fn runs(study: &Study) -> String {
    let (scenario, names) = (&study.scenario, study.plant.state_names());
    let singles = study.plant.parameters.numbers.iter().enumerate();
    let singles = singles.filter(|(place, own)| own.member.is_none() && study.plant.description.clock != Some(*place));
    let start = names.iter().zip(&scenario.start).chain(singles.map(|(_, own)| (&own.declared.name, &own.initial)));
    let start: Vec<String> = start.map(|(name, value)| format!("{name} = {}", figure(*value))).collect();
    let (start, mut body) = (start.join(", "), numbers::overview(study));
    let mut facts = format!("Each run lasts {} s", figure(scenario.duration));
    match start.len() > LONGEST_TEXT[1] {
        true => body += &folded("The start", &verbatim(&start)),
        false => facts += &format!(" from {start}"),
    }
    facts += &format!(", with seed {} and a jitter of {}%.", scenario.seed, figure(100.0 * scenario.jitter));
    facts += " “No filter” applies the nominal input. “Plain CBF” meets the barrier's condition at each estimate, with no margin.";
    let is_worse = |own: &&Summary| own.harm() > study.run(Controller::Ours, study.gravest()).summary.harm();
    if let Some(worse) = study.ours().filter(is_worse).min_by(|a, b| a.least_h.total_cmp(&b.least_h)) {
        facts += &format!(" A random run fared worse than those drawn here. To see it, add `--seed {}`.", worse.seed);
    }
    if !study.defaults.is_empty() {
        let keys: Vec<String> = study.defaults.iter().map(|(key, text)| format!("{key} = {text},")).collect();
        body +=
            &format!("<p>The model lacks these keys, so the runs use defaults:</p>\n{}", verbatim(&keys.join("\n")));
    }
    section("Runs", &facts, &body)
}

/// A step's status in words. `Certified` by itself would say too much once the chain of certificates has broken.
fn standing(run: &Run, moment: &Moment) -> String {
    let is_unbroken = run.summary.admitted
        && run.causes.unforeseen.is_none()
        && run.record.first_gap.is_none_or(|gap| moment.time < gap);
    match moment.status {
        _ if run.summary.doubt == Some(Doubt::Lost(moment.time)) => "Could not be followed".into(),
        _ if moment.least_h < 0.0 || moment.least_h.is_nan() => "Unsafe".into(),
        Some(Status::Certified) if !is_unbroken => "Certified, on a broken chain".into(),
        status => status.map_or(String::new(), |status| status.to_string()),
    }
}

fn player(study: &Study, painter: &Painter) -> String {
    let run = study.run(Controller::Ours, study.gravest());
    let end = run.record.end;
    let frame = |own: &&Moment| {
        let facts =
            format!("{}; {} = {}", standing(run, own), study.plant.barriers[own.barrier].name, figure(own.least_h));
        json!({"share": own.time / end.max(f64::MIN_POSITIVE), "time": figure(own.time), "facts": facts})
    };
    let frames: Vec<_> = painter.frames.iter().map(frame).collect();
    let run = json!({"frames": frames, "first": painter.closest, "duration": end});
    format!(include_str!("player.html"), last = frames.len() - 1, run = data(&run))
}

fn pictures(study: &Study, compiled: &CompiledModel) -> Option<String> {
    let (errors, shown) = (study.gravest(), study.shown(study.gravest()));
    let (painter, under) = (Painter::new(compiled, &study.plant, &shown)?, errors_label(errors).to_lowercase());
    let maps = Some(painter.maps()).filter(|maps| !maps.is_empty()).map_or(String::new(), |maps| {
        let introduction = format!("Under {under}. A picture of one instant opens at the closest call.");
        section("Where it went", &introduction, &figures("maps", maps))
    });

    let barriers = figures("charts", painter.barriers())
        + &folded("A table of each one's least value", &numbers::barriers(study, errors));
    let least_h = |errors: Errors| Picture {
        svg: painter.least_h(&study.shown(errors)).replace(r#"class="cursor""#, ""),
        caption: format!("{}.", errors_label(errors)),
        frames: Vec::new(),
    };
    let played = [
        player(study, &painter),
        maps,
        section("Barriers", &format!("The least value in each period, between samples too, under {under}."), &barriers),
        section(
            "States",
            &format!(
                "The true states under {under}. Grey is beyond a state's range, and red is unsafe whatever the other \
                 states are. A range is a constraint only if a barrier or `ensures` makes it one."
            ),
            &figures("charts", painter.states()),
        ),
        section(
            "Inputs",
            &format!("What was wanted and what this filter sent, under {under}. Grey is beyond an input's range."),
            &figures("charts", painter.inputs()),
        ),
    ];
    let all = figures("charts", Errors::ALL.into_iter().rev().map(least_h).collect());
    Some(format!(
        "<div>{}</div>\n{}",
        played.concat(),
        section("Each kind of error", "The least of all constraints.", &all)
    ))
}

fn model(compiled: &CompiledModel) -> String {
    let model = compiled.description();
    let text = verbatim(&model.source);
    let text = if model.source.len() > LONGEST_TEXT[0] { folded("The model's text", &text) } else { text };
    let derived = model.barriers.iter().zip(compiled.shown_barriers()).map(|(barrier, formulas)| {
        let formulas: Vec<String> =
            formulas.into_iter().map(|(label, formula)| format!("{label} = {formula}")).collect();
        let summary = format!("`{}`, of relative degree {}", barrier.name, barrier.relative_degree);
        folded(&summary, &verbatim(&formulas.join("\n")))
    });
    let derived = folded(
        &format!("The derivatives and the condition ξ of {}", counted(model.barriers.len(), "barrier")),
        &derived.collect::<String>(),
    );
    section("Model", "As the generator understood it, with what it derived.", &(text + &derived))
}

impl Page {
    /// Draws the runs.
    pub fn new(study: &Study, compiled: &CompiledModel) -> Self {
        let (headline, reason) = study.verdict();
        Self {
            name: prose(&compiled.name().stem),
            of_runs: verdict(
                study.grade(),
                "In these runs",
                &format!("<h2>{headline}</h2>"),
                &format!("<p>{}</p>", prose(&reason)),
            ),
            body: [runs(study), pictures(study, compiled).unwrap_or_default(), model(compiled)].concat(),
        }
    }

    /// The page.
    pub fn finish(self, Forever { grade, headline, reason, details }: &Forever) -> String {
        let details = details
            .as_ref()
            .map_or(String::new(), |text| folded("The prover's answer and its assumptions", &verbatim(text)));
        format!(
            include_str!("page.html"),
            name = self.name,
            style = include_str!("style.css"),
            forever = verdict(
                *grade,
                "For all time",
                &format!("<h1>{}</h1>", prose(headline)),
                &format!("<p>{}</p>{details}", prose(reason))
            ),
            of_runs = self.of_runs,
            body = self.body,
            script = include_str!("player.js"),
            version = env!("CARGO_PKG_VERSION"),
        )
    }
}
