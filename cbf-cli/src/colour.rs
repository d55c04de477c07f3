//! Colours for verdicts and errors.

use anstream::stream::RawStream;
use anstream::{AutoStream, ColorChoice};
use anstyle::{AnsiColor, Style};
use cbf_sim::__private::Grade;

const GOOD: Style = AnsiColor::Green.on_default().bold();
const DOUBTFUL: Style = AnsiColor::Yellow.on_default().bold();
const BAD: Style = AnsiColor::Red.on_default().bold();

/// What a verdict follows.
const QUESTIONS: [&str; 2] = ["For one step: ", "For all time: "];

/// The words of the prover, the synthesiser and errors that get a colour at the start of a line, or of an answer.
/// The first that matches counts.
const PHRASES: [(&str, Style); 9] = [
    ("PROVED", GOOD),
    ("Proved safe for all time", GOOD),
    ("REFUTED", BAD),
    ("No state can be kept safe", BAD),
    ("error:", BAD),
    ("stale:", BAD),
    ("UNDECIDED", DOUBTFUL),
    ("FEASIBLE but not proved", DOUBTFUL),
    ("warning:", DOUBTFUL),
];

fn painted_line(line: &str) -> String {
    let rest = QUESTIONS.iter().find_map(|question| line.strip_prefix(question)).unwrap_or(line);
    let is_caret = |letter: char| letter == '^';
    let found = match rest.trim_start().strip_prefix('|').filter(|marks| marks.trim().chars().all(is_caret)) {
        Some(marks) => Some((line.len() - marks.trim_start().len(), marks.trim().len(), BAD)),
        None => {
            PHRASES.iter().find(|own| rest.starts_with(own.0)).map(|own| (line.len() - rest.len(), own.0.len(), own.1))
        }
    };
    match found.filter(|own| own.1 > 0) {
        Some((start, length, style)) => {
            format!("{}{style}{}{style:#}{}", &line[..start], &line[start..][..length], &line[start + length..])
        }
        None => line.into(),
    }
}

/// A terminal has them, unless `NO_COLOR` is set.
fn has_colours(stream: &impl RawStream) -> bool {
    AutoStream::choice(stream) != ColorChoice::Never
}

/// `text` as it is to go to `stream`.
pub fn painted(text: String, stream: &impl RawStream) -> String {
    if has_colours(stream) { text.split('\n').map(painted_line).collect::<Vec<_>>().join("\n") } else { text }
}

/// The same for a verdict whose grade is known.
pub fn graded(words: &str, grade: Grade, stream: &impl RawStream) -> String {
    let style = match grade {
        _ if !has_colours(stream) => Style::new(),
        Grade::Proved => GOOD,
        Grade::Unproved => DOUBTFUL,
        Grade::Failed => BAD,
    };
    format!("{style}{words}{style:#}")
}
