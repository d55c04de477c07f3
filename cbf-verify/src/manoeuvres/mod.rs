//! Safety for all time of a model with a `horizon`.
//!
//! The compiler has proved each backup's end, or found why it cannot, and the filter proves the rest at each call.
//! What is left is to show that some run can start, and to tell what keeps the filter from the others.

mod explain;
mod starts;

use cbf_codegen::Error;
use cbf_codegen::host::{CompiledModel, Manoeuvres};

use crate::answer::{Answer, Verdict};
use crate::bounds::work::Limits;
use starts::Starts;

const NEVER_MOVING: &str = "`stopped` is true at every state that was drawn from the ranges. No constraint need hold while it is, \
    so a proof would claim nothing. Narrow it to a speed at which a touch does no harm";

/// # Errors
///
/// If no start is admitted, or `stopped` waives every state.
pub fn decide(
    compiled: &CompiledModel,
    manoeuvres: &Manoeuvres,
    limits: Limits,
    progress: &mut dyn FnMut(f64),
) -> Result<Answer, Error> {
    let model = compiled.description();
    let starts = manoeuvres.is_proved().then(|| Starts::find(compiled, manoeuvres, limits, progress));
    let (verdict, headline) = match &starts {
        Some(starts) if starts.stopped == 1.0 && starts.is_whole => return Err(Error::new(NEVER_MOVING)),
        Some(starts) if starts.has_admitted => (Verdict::Proved, format!("PROVED{}", model.proviso())),
        Some(starts) if starts.is_whole => return Err(Error::new(explain::no_start(model, manoeuvres, starts))),
        _ => (Verdict::Undecided, "UNDECIDED".into()),
    };
    let (text, details) = explain::finding(model, manoeuvres, starts.as_ref());
    let (message, assumptions) = (format!("For all time: {headline}.\n{text}"), explain::assumptions(manoeuvres));
    Ok(Answer { key: "forever", verdict, message, details, assumptions })
}
