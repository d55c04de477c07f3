//! Numbers among the arguments.

pub fn number(text: &str, wanted: &str, is_valid: impl Fn(f64) -> bool) -> Result<f64, String> {
    text.parse().ok().filter(|&value| is_valid(value)).ok_or(format!("expected a number that is {wanted}"))
}

pub fn positive(text: &str) -> Result<f64, String> {
    number(text, "positive", |value| value > 0.0 && value.is_finite())
}
