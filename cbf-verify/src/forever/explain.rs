//! The answer on safety for all time, in words and as data.

use cbf_codegen::host::{Description, Range, Symbol, counted, figure, flat};
use cbf_runtime::Interval;
use serde_json::{Map, Value, json};

use super::crash::Crash;
use super::law::{largest_estimate, unbounded_arguments};
use super::region::{Enclosed, Face};
use super::{Finding, Forever, Gap, Ground, Lemma};
use crate::bounds::forms::is_bounded;
use crate::claims::system::System;
use crate::step::explain::{MOST_LISTED, assignments, listed, object};

pub fn range_of(model: &Description, state: usize) -> Range {
    model.states[state].range.expect("a check needs every range")
}

pub fn span([lo, hi]: [f64; 2]) -> String {
    format!("{}..={}", figure(lo), figure(hi))
}

/// Where the proof keeps a state.
fn whereabouts(model: &Description, enclosed: &Enclosed, state: usize) -> String {
    let side = enclosed.sides[state];
    match (side.lo().is_finite(), side.hi().is_finite()) {
        _ if !enclosed.felt.contains(&state) => "is felt by no barrier, and may go anywhere".into(),
        _ if enclosed.periodic.contains(&state) => "is an angle, and may go round".into(),
        _ if model.assumed.contains(&state) => format!("is assumed to stay in {}", span(range_of(model, state).ends)),
        (true, true) => format!("stays in {}", span([side.lo(), side.hi()])),
        (true, false) => format!("stays above {}, and may rise without bound", figure(side.lo())),
        (false, true) => format!("stays below {}, and may fall without bound", figure(side.hi())),
        (false, false) => "may go anywhere".into(),
    }
}

fn region_lines(model: &Description, enclosed: &Enclosed) -> Vec<String> {
    let mut groups: Vec<(Vec<&str>, String)> = Vec::new();
    for (state, declared) in model.states.iter().enumerate() {
        let place = whereabouts(model, enclosed, state);
        match groups.iter_mut().find(|(_, other)| *other == place) {
            Some((names, _)) => names.push(&declared.name),
            None => groups.push((vec![&declared.name], place)),
        }
    }
    let line = |(names, place): (Vec<&str>, String)| {
        format!("  {}{} {place}", if names.len() > 1 { "each of " } else { "" }, listed(names))
    };
    groups.into_iter().map(line).collect()
}

fn gap_text(system: &System, Gap { part, point, open }: &Gap) -> String {
    let model = &system.model;
    let place = assignments(point.iter().map(|(_, name, value)| (name, figure(*value))));
    let claim = match *part {
        Lemma::Ensures(index) => format!("`{}` follows from the barriers", model.ensures[index].name),
        Lemma::Backup(barrier) => format!("the backup keeps `{}` safe", model.barriers[barrier].name),
        Lemma::Search(_) => "an input can always be certified".into(),
    };
    match (*part, open) {
        (_, Some(share)) => {
            format!("It could not be decided whether {claim}: {}% was left open, as at {place}.", figure(100.0 * share))
        }
        (Lemma::Search(Some(barrier)), _) => {
            format!(
                "The filter can fail to certify an input for `{}` at the estimate {place}.",
                model.barriers[barrier].name
            )
        }
        _ => format!("It cannot be shown that {claim} at the safe state {place}."),
    }
}

/// The faces that lie between the ranges and a gap.
fn leaks_behind(model: &Description, enclosed: &Enclosed, gaps: &[Gap]) -> Vec<Face> {
    let is_beyond = |face: &&Face| {
        let [lo, hi] = range_of(model, face.state).ends;
        let mut values = gaps.iter().flat_map(|gap| &gap.point).filter(|(axis, ..)| *axis == face.state);
        values.any(|&(.., value)| if face.is_upper { value > hi } else { value < lo })
    };
    enclosed.leaks.iter().filter(is_beyond).copied().collect()
}

/// How a state leaves its range, and what would close that face.
fn leak(system: &System, face: Face) -> (String, Value) {
    let (model, name) = (&system.model, &system.model.states[face.state].name);
    let (side, end) =
        (if face.is_upper { "upper" } else { "lower" }, range_of(model, face.state).ends[usize::from(face.is_upper)]);
    let room = if face.is_upper {
        format!("{} - {name}", figure(end))
    } else {
        format!("{name} - {}", figure(end)).replace("- -", "+ ")
    };
    let pole = model.barriers.iter().flat_map(|barrier| &barrier.poles).fold(1.0, |fastest, pole| pole.max(fastest));
    let influences = system.influences([Symbol::State(face.state)]);
    let barrier =
        format!("{}_{} = {room} with gamma = {}", flat(name), if face.is_upper { "max" } else { "min" }, figure(pole));
    let (key, entry) = if system.tied_inputs(&influences).0.is_empty() { ("assume", name) } else { ("h", &barrier) };
    let remedy = match key {
        "h" => format!("To close it, add `{entry}` to `h`."),
        _ => format!("No input reaches it. If something outside the model keeps it in, add `assume = [{entry}]`."),
    };
    let text = format!("  `{name}` can leave its range through the {side} face, {name} = {}. {remedy}", figure(end));
    (text, json!({"state": name, "face": side, "at": end, "add": {key: entry}}))
}

/// Parameters that the proof must follow wherever their rates can take them.
fn unbounded_movers(model: &Description) -> Option<String> {
    let singles = model.parameters.iter().enumerate().filter(|&(index, _)| model.clock != Some(index)).map(|own| own.1);
    let all = singles.chain(model.families.iter().flat_map(|family| &family.fields));
    let names: Vec<&String> = all.filter(|own| own.moves && !own.is_assumed).map(|own| &own.name).collect();
    (!names.is_empty()).then(|| {
        format!(
            "Nothing keeps {} in range for all time. If something outside the model does, list them in `assume`.",
            listed(names)
        )
    })
}

fn advice(system: &System, gap: &Gap) -> &'static str {
    match gap {
        Gap { part: Lemma::Ensures(_), .. } => {
            "only this constraint is in the way. Add a barrier that implies it, or leave a little room between the two."
        }
        Gap { open: Some(_), .. } => {
            "a larger --budget, or more input to spare. A `backup` is quicker to prove than the search."
        }
        Gap { part: Lemma::Backup(_), .. } if !(system.limits.is_empty() && system.varying_limits.is_empty()) => {
            "a backup that pushes away harder there, and stays inside `limits` by itself; or a barrier that keeps the state from there."
        }
        Gap { part: Lemma::Backup(_), .. } => {
            "a backup that pushes away harder there, slower poles, or a barrier that keeps the state from there."
        }
        Gap { part: Lemma::Search(_), .. } => {
            "slower poles, a wider input, or a barrier that keeps the state from there. If standing still is safe, say so with `backup`."
        }
    }
}

fn replay(Crash { run, errors, name, least, time, .. }: &Crash, path: &str) -> (String, Value) {
    let start = run.start.iter().map(f64::to_string).collect::<Vec<_>>().join(",");
    let values = run.values.as_ref().map_or(String::new(), |values| format!(" --values '{values}'"));
    let command = format!(
        "cbf simulate {path} --out crash --start={start} --duration {} --nominal '{}'{values}",
        run.duration, run.nominal
    );
    let text = format!(
        "From an admitted start, with {} errors, `{name}` falls below 0 after {} s and reaches {}. To replay that run:\n  {command}",
        if *errors == cbf_sim::Errors::None { "no" } else { "worst-case" },
        figure(*time),
        figure(*least)
    );
    let data = json!({
        "start": run.start, "duration": run.duration, "nominal": run.nominal, "values": run.values,
        "errors": errors.name(), "broken": name, "time": time, "least": least, "command": command,
    });
    (text, data)
}

impl Forever {
    pub fn rests_on_search(&self, system: &System) -> bool {
        self.finding.ground(system) == Some(Ground::Search)
    }

    /// All that follows the verdict. `path` is how a command names the model.
    pub fn explained(&self, system: &System, path: &str) -> (String, Value) {
        let (model, enclosed) = (&system.model, &self.enclosed);
        let bounds = |side: Interval<f64>| json!([side.lo(), side.hi()]);
        let region = model.states.iter().enumerate().map(|(state, declared)| {
            let is_known = !enclosed.periodic.contains(&state)
                && (is_bounded(enclosed.sides[state]) || enclosed.felt.contains(&state));
            (declared.name.clone(), if is_known { bounds(enclosed.sides[state]) } else { json!([null, null]) })
        });
        let (mut lines, mut details) = (Vec::new(), json!({"region": region.collect::<Map<_, _>>()}));
        match &self.finding {
            Finding::Proved { boxes, backup_gap } => {
                let names = model
                    .barriers
                    .iter()
                    .map(|barrier| &barrier.name)
                    .chain(model.ensures.iter().map(|constraint| &constraint.name));
                lines.push(format!(
                    "From any admitted start in the ranges, whatever the nominal input, {} can never be negative{}.",
                    listed(names),
                    if self.rests_on_search(system) { ",\nif the filter's search finds each input" } else { "" }
                ));
                lines.extend(region_lines(model, enclosed));
                let boxes_text = counted(*boxes, "box");
                lines.push(match self.rests_on_search(system) {
                    true => format!("Wherever a barrier is within reach, an input meets the condition ({boxes_text}). That the filter finds and certifies one\nis tested, but not proved."),
                    false => format!("Wherever the filter certifies nothing, the backup keeps every stage non-negative ({boxes_text})."),
                });
                lines.extend(
                    backup_gap.iter().map(|gap| format!("The model's backup is not proved. {}", gap_text(system, gap))),
                );
                lines.extend(self.rests_on_search(system).then(|| match backup_gap {
                    Some(gap) => format!("What to try: {}", advice(system, gap)),
                    None => "What to try: a `backup`, whose proof needs no such condition. `cbf synthesize --keep-barriers` looks for one.".into(),
                }));
                (details["boxes"], details["rests_on"]) =
                    (json!(boxes), json!(if self.rests_on_search(system) { "search" } else { "backup" }));
            }
            Finding::Unproved { gaps, .. } if gaps.is_empty() => lines.push(
                "The time ran out before an admitted start was found, so there may be no run to prove safe.\nWhat to try: a larger --budget, or a `start`.".into(),
            ),
            Finding::Unproved { gaps, crash } => {
                let (text, run) = crash
                    .as_ref()
                    .map_or(("No run that fails was found, and nothing is proved.".into(), Value::Null), |crash| {
                        replay(crash, path)
                    });
                let (leaks, data): (Vec<String>, Vec<Value>) =
                    leaks_behind(model, enclosed, gaps).into_iter().map(|face| leak(system, face)).unzip();
                lines.extend([text].into_iter().chain(gaps.iter().map(|gap| gap_text(system, gap))));
                let has_advice = leaks.is_empty() || !matches!(gaps[0].part, Lemma::Search(Some(_)));
                lines.extend((!leaks.is_empty()).then(|| "That is outside the ranges:".into()));
                lines.extend(leaks.into_iter().take(MOST_LISTED));
                lines.extend(unbounded_movers(model));
                lines.extend(has_advice.then(|| format!("What to try: {}", advice(system, &gaps[0]))));
                let gap = |gap: &Gap| json!({"message": gap_text(system, gap), "at": object(gap.point.iter().map(|(_, name, value)| (name, value))), "share_left": gap.open});
                (details["run"], details["leaks"], details["gaps"]) =
                    (run, json!(data), gaps.iter().map(gap).collect());
            }
        }
        (lines.join("\n"), details)
    }

    /// What its proof takes for granted, besides what either answer does.
    pub fn assumptions(&self, system: &System) -> Vec<String> {
        let (model, mut all) = (&system.model, Vec::new());
        if self.rests_on_search(system) {
            let is_bounded = self.enclosed.felt.iter().all(|&state| is_bounded(self.enclosed.sides[state]));
            let caveat = if is_bounded { "" } else { " Rounding can prevent that at very large states." };
            all.push(format!(
                "The filter's search finds an input wherever one exists, and each nominal input is finite.{caveat}"
            ));
        } else if matches!(self.finding, Finding::Proved { .. }) {
            all.extend(unbounded_arguments(system, &self.enclosed).into_iter().map(|state| {
                let (name, most) = (&model.states[state].name, figure(largest_estimate(system, state)));
                format!("The estimate of `{name}` stays within ±{most}, as far as the backup's rounding is covered.")
            }));
        }
        all
    }
}
