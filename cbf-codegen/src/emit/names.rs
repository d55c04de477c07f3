//! The user's names as identifiers. Everywhere else they are only ever text.

const RUST_KEYWORDS: &str = "abstract as async await become box break const continue do dyn else enum extern false final fn for gen \
    if impl in let loop macro match mod move mut override priv pub ref return static struct trait true try type typeof unsafe \
    unsized use virtual where while yield";
const RUST_PATH_KEYWORDS: &str = "self Self super crate";

const GREEK: &str = "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi omicron pi rho sigma sigma tau \
    upsilon phi chi psi omega";

pub(super) fn is_among(words: &str, word: &str) -> bool {
    words.split_whitespace().any(|other| other == word)
}

pub(super) fn is_rust_keyword(word: &str) -> bool {
    is_among(RUST_KEYWORDS, word) || is_among(RUST_PATH_KEYWORDS, word)
}

fn plain_digit(character: char) -> char {
    ('₀'..='₉').zip('0'..='9').find(|&(lowered, _)| lowered == character).map_or(character, |(_, digit)| digit)
}

/// `p[1]` as `p_1`.
pub fn flat(name: &str) -> String {
    name.replace('[', "_").replace(']', "")
}

/// `name` in ASCII letters, digits and underscores.
pub(super) fn ascii(name: &str) -> String {
    let spell = |character: char| {
        let lower = character.to_lowercase().next().unwrap_or(character);
        match GREEK.split_whitespace().zip('α'..='ω').find(|&(_, letter)| letter == lower) {
            Some((word, _)) if lower == character => word.into(),
            Some((word, _)) => capitalised(word),
            None if character.is_ascii_alphanumeric() => character.to_string(),
            None if character.is_alphanumeric() => format!("u{:04x}", character as u32),
            None => "_".into(),
        }
    };
    flat(name).chars().map(plain_digit).map(spell).collect()
}

fn capitalised(word: &str) -> String {
    word.chars().take(1).flat_map(char::to_uppercase).chain(word.chars().skip(1)).collect()
}

/// The names, each with as many `suffix`es as it takes to be neither reserved nor a repeat.
pub(super) fn distinct(
    names: impl IntoIterator<Item = String>,
    suffix: char,
    reserved: impl Fn(&str) -> bool,
) -> Vec<String> {
    let mut taken: Vec<String> = Vec::new();
    for mut name in names {
        while reserved(&name) || taken.contains(&name) {
            name.push(suffix);
        }
        taken.push(name);
    }
    taken
}

/// The fields of the Rust parameters struct.
pub(super) fn rust_fields<'a>(names: impl IntoIterator<Item = &'a str>) -> Vec<String> {
    let spelt = names.into_iter().map(|name| flat(name).chars().map(plain_digit).collect());
    let fields = distinct(spelt, '_', |name| is_among(RUST_PATH_KEYWORDS, name));
    fields.into_iter().map(|field| if is_rust_keyword(&field) { format!("r#{field}") } else { field }).collect()
}

/// A system's name in each spelling that generated code needs.
#[derive(Clone, Debug)]
pub struct SystemName {
    /// For files, where it is safe in a path and an `#include`.
    pub stem: String,
    /// For C symbols, the crate and the Python module.
    pub snake: String,
    /// For the Rust type.
    pub camel: String,
}

impl SystemName {
    /// From the stem of a model file.
    pub fn from_stem(stem: &str) -> Result<Self, String> {
        let spelt = ascii(stem);
        let mut words: Vec<&str> = spelt.split('_').filter(|word| !word.is_empty()).collect();
        match words.first() {
            None => {
                return Err(format!(
                    "the file's name {stem:?} names the system, so it needs a letter or a digit; rename it"
                ));
            }
            Some(first)
                if first.starts_with(|first: char| first.is_ascii_digit())
                    || (words.len() == 1 && first.eq_ignore_ascii_case("self")) =>
            {
                words.insert(0, "model")
            }
            Some(_) => {}
        }
        let snake = words.join("_").to_lowercase();
        let is_plain =
            stem.chars().all(|next| next.is_ascii_alphanumeric() || "_-".contains(next)) && !stem.starts_with('-');
        Ok(Self {
            stem: if is_plain { stem.into() } else { snake.clone() },
            camel: words.into_iter().map(capitalised).collect(),
            snake,
        })
    }

    /// From the name of an annotated struct.
    pub fn from_type(name: &str) -> Result<Self, String> {
        let mut stem = String::new();
        for (previous, character) in [' '].into_iter().chain(name.chars()).zip(name.chars()) {
            stem.extend(
                (character.is_uppercase() && (previous.is_lowercase() || previous.is_numeric())).then_some('_'),
            );
            stem.extend(character.to_lowercase());
        }
        Self::from_stem(&stem)
    }
}
