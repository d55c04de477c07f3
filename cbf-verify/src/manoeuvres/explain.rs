//! The answer for a model with a `horizon`, in words and as data.

use cbf_codegen::host::{Backup, Description, Manoeuvres, figure};
use cbf_runtime::Interval;
use serde_json::{Map, Value, json};

use super::starts::{Fate, Starts};
use crate::forever::explain::span;
use crate::step::explain::{assignments, listed};

/// A test that is true of more than this share of the states is probably a slip.
const MOSTLY_STOPPED: f64 = 0.25;

/// Each fate, with its name in data, what it means and what to try.
const FATES: [(Fate, &str, &str, &str); 6] = [
    (Fate::Admitted, "admitted", "a run may start there", ""),
    (Fate::Hopeless, "backup_breaks", "the backup itself breaks a constraint", "a stronger backup, or a second one"),
    (
        Fate::Narrow,
        "tube_breaks",
        "the backup keeps the constraints as they stand now, and its tube does not",
        "smaller errors, a shorter `period` or `delay`, a wider `stopped`, or a narrower `rest`",
    ),
    (
        Fate::Late,
        "too_short",
        "the `horizon` is too short for the backup to come to its end",
        "a longer `horizon`, a quicker backup, or a wider end",
    ),
    (
        Fate::Diverges,
        "diverges",
        "the tube diverges",
        "a backup that is either plainly saturated or plainly not, such as one that follows a braking curve; gentler gains; smaller errors; or a shorter `horizon`, which has finer steps",
    ),
    (
        Fate::Uncovered,
        "uncovered",
        "a parameter or a latched value is outside what the proof of the end covers",
        "wider ranges",
    ),
];

fn named_state(model: &Description, state: &[f64]) -> String {
    assignments(model.states.iter().zip(state).map(|(own, &value)| (&own.name, figure(value))))
}

fn ends(range: &Interval<f64>) -> [f64; 2] {
    [range.lo(), range.hi()]
}

fn subject(manoeuvres: &Manoeuvres, backup: &Backup) -> String {
    if manoeuvres.backups.len() > 1 { format!("The backup `{}`", backup.name) } else { "The backup".into() }
}

/// One line for each fate. Those that the filter could be spared get an example, and advice.
fn fates(model: &Description, starts: &Starts) -> Vec<String> {
    let line = |(fate, _, meaning, advice): (Fate, &str, &str, &str)| {
        let (share, example) = starts.with(fate)?;
        let broken = example.broken.as_ref().map_or(String::new(), |name| format!(" (most often `{name}`)"));
        let line = format!("  {:>5.1}%  {meaning}{broken}", 100.0 * share);
        Some(match fate {
            Fate::Admitted | Fate::Hopeless => line + ".",
            _ => format!("{line}, as at {}.\n          What to try: {advice}.", named_state(model, &example.state)),
        })
    };
    let title = format!(
        "Of {} states from the ranges that keep the constraints, the filter steers clear of all but the first kind:",
        starts.drawn.len()
    );
    let title = if starts.with(Fate::Admitted).is_some() { title } else { title.replace(" but the first kind", "") };
    [title].into_iter().chain(FATES.into_iter().filter_map(line)).take_while(|_| !starts.drawn.is_empty()).collect()
}

pub fn no_start(model: &Description, manoeuvres: &Manoeuvres, starts: &Starts) -> String {
    let claim = "no admitted start was found in the ranges, so a proof would be about no run at all";
    let advice = match starts.drawn.is_empty() {
        true => "No state that was tried keeps the constraints; look at their signs and the ranges".into(),
        false => format!(
            "{}\nEach constraint needs room for the errors{}",
            fates(model, starts).join("\n"),
            if manoeuvres.is_passive { "" } else { ", and must hold wherever the backup keeps the state at rest" }
        ),
    };
    format!("{claim}. If you know of one, give it as `start`, with any `values`.\n{advice}")
}

fn end_lines(manoeuvres: &Manoeuvres, backup: &Backup) -> Vec<String> {
    let (subject, key) = (subject(manoeuvres, backup), manoeuvres.end_key());
    match &backup.end {
        Ok(end) => {
            let time = format!(
                "Even from rest, the constraints must hold for {} s on each manoeuvre.",
                figure(end.least_time)
            );
            let bounds = end.hull.iter().map(|(name, range)| format!("  {name} stays in {}", span(ends(range))));
            let claim = format!(
                "{subject} is proved to keep `{key}` for ever{}",
                if end.hull.is_empty() { "." } else { ", and then" }
            );
            [claim].into_iter().chain(bounds).chain(manoeuvres.is_passive.then_some(time)).collect()
        }
        Err(reason) if manoeuvres.is_proved() => {
            vec![format!("{subject} is never used, since its end is not proved: {reason}.")]
        }
        Err(reason) => vec![format!("{subject} is not proved to keep `{key}`: {reason}.")],
    }
}

/// All that follows the verdict. There are no `starts` unless an end is proved.
pub fn finding(model: &Description, manoeuvres: &Manoeuvres, starts: Option<&Starts>) -> (String, Value) {
    let names = listed(model.barriers.iter().map(|barrier| &barrier.name));
    let mut lines = vec![match starts {
        None => "Nothing is proved, so the filter certifies no input.".into(),
        Some(starts) if !starts.has_admitted => {
            "The time ran out before an admitted start was found, so there may be no run to prove safe.\nWhat to try: a larger --budget, or a `start`.".into()
        }
        Some(_) => format!(
            "From any admitted start, whatever the nominal input, {names} can {}.",
            if manoeuvres.is_passive { "be negative only while `stopped` is true" } else { "never be negative" }
        ),
    }];
    lines.extend(manoeuvres.backups.iter().flat_map(|backup| end_lines(manoeuvres, backup)));
    let backup = |backup: &Backup| {
        let hull = backup.end.iter().flat_map(|end| &end.hull).map(|(name, range)| (name.clone(), json!(ends(range))));
        json!({"name": backup.name, "proved": backup.end.is_ok(), "reason": backup.end.as_ref().err(), "region": hull.collect::<Map<_, _>>()})
    };
    let mut details =
        json!({"passive": manoeuvres.is_passive, "backups": manoeuvres.backups.iter().map(backup).collect::<Vec<_>>()});
    if let Some(starts) = starts {
        lines.extend((starts.stopped > MOSTLY_STOPPED).then(|| {
            format!(
                "`stopped` is true at {:.0}% of the states in the ranges, so this claim says little. Narrow it.",
                100.0 * starts.stopped
            )
        }));
        lines.extend(fates(model, starts));
        let own = FATES.into_iter().find(|own| Some(own.0) == starts.own && own.0 != Fate::Admitted);
        lines.extend(own.map(|(.., meaning, advice)| {
            format!("The model's own `start` is not admitted: {meaning}. What to try: {advice}.")
        }));
        let share = |(fate, name, ..): (Fate, &str, &str, &str)| {
            (name.into(), json!(starts.with(fate).map_or(0.0, |own| own.0)))
        };
        (details["rests_on"], details["starts"]) =
            (json!("manoeuvre"), Value::Object(FATES.into_iter().map(share).collect()));
    }
    (lines.join("\n"), details)
}

/// What the proof takes for granted, besides what that of any model does.
pub fn assumptions(manoeuvres: &Manoeuvres) -> Vec<String> {
    let through_run = (!manoeuvres.latched.is_empty() || manoeuvres.reads_elapsed || manoeuvres.backups.len() > 1)
        .then(|| "Every sample goes through one run, which holds what the backup needs.".into());
    let ends = manoeuvres.backups.iter().filter_map(|backup| backup.end.as_ref().ok());
    let mut limits: Vec<String> = ends
        .flat_map(|end| &end.largest)
        .map(|(name, most)| {
            format!(
                "The estimate of `{name}` stays within ±{}, as far as the backup's rounding is covered.",
                figure(*most)
            )
        })
        .collect();
    limits.sort();
    limits.dedup();
    through_run.into_iter().chain(limits).collect()
}
