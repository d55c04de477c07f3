//! Splits tidy model text into keys and lists. It trusts its input, and panics on anything else.

/// The parts of `text` between separators that are outside all brackets.
pub(crate) fn split<'a>(text: &'a str, separator: &str) -> Vec<&'a str> {
    let (mut parts, mut start, mut depth) = (Vec::new(), 0, 0);
    for (at, character) in text.char_indices() {
        depth += i32::from("[(".contains(character)) - i32::from("])".contains(character));
        if depth == 0 && at >= start && text[at..].starts_with(separator) {
            parts.push(text[start..at].trim());
            start = at + separator.len();
        }
    }
    parts.push(text[start..].trim());
    parts.retain(|part| !part.is_empty());
    parts
}

/// The entries of a list, or a lone value.
pub(crate) fn list(text: &str) -> Vec<&str> {
    text.strip_prefix('[').and_then(|rest| rest.strip_suffix(']')).map_or(vec![text], |inner| split(inner, ","))
}

/// The arguments, if all of `text` is a call of `function`. Otherwise the text itself.
pub(crate) fn arguments<'a>(text: &'a str, function: &str) -> Vec<&'a str> {
    let inner = text.strip_prefix(function).and_then(|rest| rest.strip_prefix('(')?.strip_suffix(')'));
    inner.filter(|_| split(text, " ").len() == 1).map_or(vec![text], |inner| split(inner, ","))
}

/// `name = value`, or just a value.
pub(crate) fn named(text: &str) -> (Option<&str>, &str) {
    match text.split_once(" = ") {
        Some((name, value)) if name.chars().all(|next| next.is_alphanumeric() || next == '_') => {
            (Some(name), value.trim())
        }
        _ => (None, text),
    }
}

/// `subject in lo..=hi`, or just a subject.
pub(crate) fn ranged(text: &str) -> (&str, Option<(&str, &str)>) {
    text.split_once(" in ").map_or((text, None), |(subject, range)| (subject, range.split_once("..=")))
}

pub(crate) fn without_comments(text: &str) -> String {
    text.lines()
        .map(|line| line.split('#').next().and_then(|code| code.split("//").next()).unwrap_or(""))
        .collect::<Vec<_>>()
        .join(" ")
}
