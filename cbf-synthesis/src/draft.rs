//! Barriers and a backup as text, and the model file that holds them.

use cbf_codegen::host::{Description, Key, figure};

use crate::law::Law;
use crate::numbers::{Affine, Vector, rounded};
use crate::part::Demand;
use crate::part::{Axis, Input, Part};
use crate::problem::{Problem, fresh};

const WIDTH: usize = 116;
const BRACKET: usize = 20;
const DIGITS: usize = 5;

/// One entry of `h`.
#[derive(Clone)]
pub struct Entry {
    /// The name of the constraint that it serves.
    pub stem: String,
    /// Whether it is that constraint itself.
    pub is_exact: bool,
    pub formula: String,
    pub poles: Vec<f64>,
}

/// What a method proposes for one part.
#[derive(Clone, Default)]
pub struct Draft {
    /// Each as `name = formula`.
    pub constants: Vec<String>,
    pub barriers: Vec<Entry>,
    /// A formula for each of the part's inputs, by its index in the model.
    pub backup: Vec<(usize, String)>,
    /// Safe states where the conditions are likely to be hardest to meet.
    pub edge: Vec<Vector>,
}

/// The shortest text that reads back as `value`.
pub fn number(value: f64) -> String {
    if value == 0.0 || (1e-6..1e9).contains(&value.abs()) { (value + 0.0).to_string() } else { format!("{value:e}") }
}

/// A sum of multiples. An empty factor stands for 1.
pub fn sum_text(terms: impl IntoIterator<Item = (f64, String)>) -> String {
    let mut text = String::new();
    for (coefficient, factor) in terms.into_iter().filter(|term| term.0 != 0.0) {
        text += match (text.is_empty(), coefficient < 0.0) {
            (true, true) => "-",
            (true, false) => "",
            (false, true) => " - ",
            (false, false) => " + ",
        };
        text += &match () {
            () if factor.is_empty() => number(coefficient.abs()),
            () if coefficient.abs() == 1.0 => factor,
            () => format!("{}*{factor}", number(coefficient.abs())),
        };
    }
    if text.is_empty() { "0".into() } else { text }
}

/// `name` − `centre`.
pub fn distance(name: &str, centre: f64) -> String {
    sum_text([(1.0, name.to_owned()), (-centre, String::new())])
}

/// `text`, as a factor of a product.
pub fn factor(text: &str) -> String {
    if text.contains(' ') { format!("({text})") } else { text.into() }
}

/// A function of the scaled axes, in the model's own variables.
pub fn affine_text(part: &Part, function: &Affine) -> String {
    let size = function.slopes.amax().max(function.constant.abs());
    let slope = |(axis, &slope): (&Axis, &f64)| {
        if slope.abs() > 1e-7 * size { rounded(slope / axis.scale.half, DIGITS) } else { 0.0 }
    };
    let slopes: Vec<f64> = part.axes.iter().zip(&function.slopes).map(slope).collect();
    // The constant makes up for the slopes' rounding at the centre, and keeps the digits that the size there needs.
    let constant =
        function.constant - part.axes.iter().zip(&slopes).map(|(axis, slope)| slope * axis.scale.centre).sum::<f64>();
    let digits = DIGITS as f64 + (constant.abs() / size).log10().ceil();
    let constant = if digits >= 1.0 { rounded(constant, (digits as usize).min(16)) } else { 0.0 };
    let terms = slopes.into_iter().zip(part.axes.iter().map(|axis| axis.name.clone()));
    sum_text([(constant, String::new())].into_iter().chain(terms))
}

/// A law as the backup of each of the part's inputs.
pub fn backup_text(part: &Part, law: &Law) -> Vec<(usize, String)> {
    let text = |(place, input): (usize, &Input)| {
        (input.index, affine_text(part, &law.row(place).scaled(input.scale.half).lowered(-input.scale.centre)))
    };
    part.inputs.iter().enumerate().map(text).collect()
}

/// Breaks a long entry before a `+`, a `-` or its `with`, but not within a short bracket.
fn folded(entry: &str) -> String {
    let (mut text, mut column, mut rest) = (String::from("    "), 4, entry);
    while !rest.is_empty() {
        let is_free =
            |at: usize| at > 0 && rest[at..].chars().take(BRACKET).find(|own| "()".contains(*own)) != Some(')');
        let end = [" + ", " - ", " with "]
            .iter()
            .filter_map(|joint| rest.match_indices(joint).find(|found| is_free(found.0)));
        let (piece, tail) = rest.split_at(end.map(|found| found.0).min().unwrap_or(rest.len()));
        if column > 8 && column + piece.chars().count() > WIDTH {
            (text, column) = (text + "\n       ", 7);
        }
        (text, column, rest) = (text + piece, column + piece.chars().count(), tail);
    }
    text + ",\n"
}

pub fn key_text(key @ Key { name, entries, is_list }: &Key) -> String {
    let line = format!("{key},\n");
    if line.chars().count() <= WIDTH || !is_list {
        return line;
    }
    format!("{name} = [\n{}],\n", entries.iter().map(|entry| folded(entry)).collect::<String>())
}

fn barrier_entries(drafts: &[&Draft]) -> Vec<String> {
    let entries = || drafts.iter().flat_map(|draft| &draft.barriers);
    let mut names: Vec<String> = entries().filter(|entry| entry.is_exact).map(|entry| entry.stem.clone()).collect();
    let mut ordered: Vec<&Entry> = entries().collect();
    ordered.sort_by_cached_key(|entry| (entries().position(|other| other.stem == entry.stem), !entry.is_exact));
    let text = |entry: &Entry| {
        let numbered = (1..).map(|count| format!("{}_{count}", entry.stem)).find(|name| !names.contains(name));
        let name = numbered.filter(|_| !entry.is_exact).unwrap_or(entry.stem.clone());
        names.push(name.clone());
        let poles: Vec<String> = entry.poles.iter().map(|&pole| number(pole)).collect();
        let response = match &poles[..] {
            [gamma] => format!("gamma = {gamma}"),
            _ => format!("poles = [{}]", poles.join(", ")),
        };
        format!("{name} = {} with {response}", entry.formula)
    };
    ordered.into_iter().map(text).collect()
}

/// A name for a new constant, which the model does not use.
pub fn constant_name(problem: &Problem, wanted: &str) -> String {
    let words = || {
        let entries = problem.specification.keys.iter().flat_map(|key| &key.entries);
        entries.flat_map(|entry| entry.split(|letter: char| !letter.is_alphanumeric() && letter != '_'))
    };
    fresh(wanted, |name| words().any(|word| word == name))
}

pub fn list(name: &str, entries: Vec<String>) -> Key {
    Key { name: name.into(), entries, is_list: true }
}

/// The user's model with more constants, and with new keys that each have a comment.
pub fn file_text<'a>(problem: &Problem, more: &[String], new: impl Iterator<Item = (&'a str, Key)>) -> String {
    let mut keys = problem.specification.keys.clone();
    let own = keys.extract_if(.., |key| key.name == "constants").flat_map(|key| key.entries);
    let mut constants: Vec<String> = own.collect();
    for constant in more {
        constants.extend((!constants.contains(constant)).then(|| constant.clone()));
    }
    if !constants.is_empty() {
        let place = keys.iter().position(|key| ["dynamics", "f", "g"].contains(&key.name.as_str()));
        keys.insert(place.unwrap_or(0), list("constants", constants));
    }
    keys.iter().map(key_text).chain(new.map(|(comment, key)| format!("\n// {comment}\n{}", key_text(&key)))).collect()
}

/// A key with one number, to two digits.
pub fn setting(name: &str, value: f64) -> Key {
    Key { name: name.into(), entries: vec![number(rounded(value, 2))], is_list: false }
}

/// A backup that is the fallback throughout.
pub fn idle_backup(model: &Description) -> Vec<String> {
    model.fallback.iter().map(|&value| number(rounded(value, 9))).collect()
}

/// The user's model with the drafts in it, and the demands that `is_kept` picks as its `ensures`.
pub fn model_text(
    problem: &Problem,
    drafts: &[&Draft],
    inner_gamma: Option<f64>,
    is_kept: impl Fn(&Demand) -> bool,
) -> String {
    let (constants, mut backup): (Vec<String>, _) =
        (drafts.iter().flat_map(|draft| draft.constants.clone()).collect(), idle_backup(problem.model()));
    drafts.iter().flat_map(|draft| &draft.backup).for_each(|(input, formula)| backup[*input] = formula.clone());
    let ensures = problem.demands.iter().filter(|demand| is_kept(demand));
    let ensures = ensures.map(|constraint| format!("{} = {}", constraint.name, constraint.formula)).collect();
    let new = [
        ("What is proved to hold for all time.", list("ensures", ensures)),
        (
            "The barriers that keep it. Each is named for the constraint that it serves.",
            list("h", barrier_entries(drafts)),
        ),
        ("The input to fall back on, which the proof rests on.", list("backup", backup)),
    ];
    let inner = inner_gamma.map(|own| {
        (
            "The pole away from the edge. Lower it if the input chatters. No claim rests on it.",
            setting("inner_gamma", own),
        )
    });
    file_text(problem, &constants, new.into_iter().chain(inner))
}

/// A share as a percentage, to three digits.
pub fn percent(share: f64) -> String {
    format!("{}%", figure(rounded(100.0 * share, 3)))
}
