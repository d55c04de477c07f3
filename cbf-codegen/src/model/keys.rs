//! The keys of the language.

use super::checker::Checker;
use crate::error::{Span, nearest};
use crate::syntax::ast::Item;

const KEYS: &[&str] = &[
    "state",
    "input",
    "disturbance",
    "parameters",
    "constants",
    "f",
    "g",
    "dynamics",
    "h",
    "gamma",
    "poles",
    "gains",
    "alpha",
    "inner_gamma",
    "period",
    "shortest_period",
    "delay",
    "state_error",
    "input_error",
    "margin",
    "precision",
    "bounding",
    "taylor_order",
    "weights",
    "limits",
    "lyapunov",
    "lyapunov_rate",
    "lyapunov_weight",
    "fallback",
    "backup",
    "horizon",
    "tube_step",
    "latch",
    "rest",
    "stopped",
    "ensures",
    "assume",
    "sphere",
    "rates",
    "parameter_error",
    "nominal",
    "start",
    "duration",
    "values",
];

/// What other tools and papers call a key.
const SYNONYMS: &[(&str, &str)] = &[
    ("dt", "period"),
    ("barrier", "h"),
    ("barriers", "h"),
    ("control", "input"),
    ("u", "input"),
    ("x", "state"),
    ("x0", "start"),
    ("params", "parameters"),
    ("γ", "gamma"),
    ("α", "alpha"),
    ("F", "f"),
    ("G", "g"),
    ("H", "h"),
];

/// What people look for as a key, and how the language says it.
const OTHER_WAYS: &[(&[&str], &str)] = &[
    (&["slew", "slew_rate", "rate_limit"], "write it as `limits = [u - previous(u) in -0.5..=0.5]`, for each step"),
    (&["jitter"], "`period` is the longest time between samples, and `shortest_period` the least"),
];

pub(super) fn key_span(item: &Item) -> Span {
    item.name.as_ref().map_or(item.span, |name| name.span)
}

impl<'a> Checker<'a> {
    pub(super) fn register_key(&mut self, entry: &'a Item) {
        let Some(name) = &entry.name else { return };
        let text = name.text.as_str();
        if let Some(&key) = KEYS.iter().find(|&&key| key == text) {
            if !std::ptr::eq(*self.keys.entry(key).or_insert(entry), entry) {
                self.fail::<()>(
                    name.span,
                    format!("`{key}` is given twice; keep one, with a list if it has several entries"),
                );
            }
            return;
        }
        let synonym = SYNONYMS.iter().find(|(other, _)| *other == text).map(|&(_, key)| key);
        if let Some((_, way)) = OTHER_WAYS.iter().find(|(names, _)| names.contains(&text)) {
            self.fail::<()>(name.span, format!("unknown key `{text}`; {way}"));
            return;
        }
        let meant = synonym.or_else(|| nearest(text, KEYS.iter().copied()));
        self.misspelt.extend(meant);
        let advice = match meant {
            Some(key) => format!("did you mean `{key}`?"),
            None => format!("a named number goes in `constants = [{text} = ..]`, and the keys are {}", KEYS.join(", ")),
        };
        self.fail::<()>(name.span, format!("unknown key `{text}`; {advice}"));
    }

    pub(super) fn key(&self, key: &str) -> Option<&'a Item> {
        self.keys.get(key).copied()
    }

    pub(super) fn required(&mut self, key: &'static str, example: &str) -> Option<&'a Item> {
        if self.misspelt.contains(&key) {
            return self.key(key);
        }
        self.key(key).or_else(|| {
            self.fail(Span::default(), format!("the model has no `{key}`; add it, as in `{key} = {example}`"))
        })
    }

    /// Reads a key if it is there.
    pub(super) fn optional<T>(
        &mut self,
        key: &str,
        read: impl FnOnce(&mut Self, &'a Item) -> Option<T>,
    ) -> Option<Option<T>> {
        self.key(key).map_or(Some(None), |item| read(self, item).map(Some))
    }

    /// Reads a key that takes one of a few words. The first is the default.
    pub(super) fn choice<T: Copy>(&mut self, key: &str, choices: &[(&str, T)]) -> Option<T> {
        let Some(item) = self.key(key) else { return Some(choices[0].1) };
        self.only(item, "")?;
        let words: Vec<String> = choices.iter().map(|(word, _)| format!("`{word}`")).collect();
        let expected = format!("{} for `{key}`", words.join(" or "));
        let word = self.word(&item.value, &expected)?;
        let chosen = choices.iter().find(|(text, _)| *text == word.text).map(|&(_, value)| value);
        chosen.or_else(|| self.fail(word.span, format!("expected {expected}, found `{}`", word.text)))
    }
}
