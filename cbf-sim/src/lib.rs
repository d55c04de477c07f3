//! Closed-loop simulation of a model under a filter, with sensor and actuator errors.
//!
//! ```
//! use cbf_sim::{Decision, Errors, Plant};
//!
//! let plant = Plant::new(
//!     "state = [p, v], input = [u in -1..=1], dynamics = [v, u], h = 1 - p, gamma = 2,
//!      period = 0.01, nominal = [0.2], start = [0, 0], duration = 5",
//! )?;
//! let scenario = plant.scenario(Errors::Random)?;
//! // With a run of a generated filter: `|estimate, nominal| run.filter(estimate, nominal).into()`.
//! let trace = plant.simulate::<2, 1>(&scenario, |_estimate, nominal| Decision::unfiltered(nominal));
//! assert!(trace.least_h() < 0.0);
//! # Ok::<(), cbf_sim::Error>(())
//! ```

// What only the study reads is left unread without it.
#![cfg_attr(not(feature = "study"), allow(dead_code))]

#[cfg(feature = "agility")]
mod agility;
#[cfg(feature = "study")]
mod causes;
#[cfg(feature = "study")]
mod defaults;
mod errors;
mod flow;
mod parameters;
mod pictures;
mod plant;
mod record;
#[cfg(feature = "study")]
mod rehearsal;
#[cfg(feature = "study")]
mod report;
mod run;
mod scenario;
#[cfg(feature = "study")]
mod start;
#[cfg(feature = "study")]
mod study;
#[cfg(feature = "study")]
mod tables;
mod trace;
#[cfg(feature = "study")]
mod verdict;

pub use cbf_codegen::Error;
pub use errors::Errors;
pub use parameters::Measured;
pub use plant::Plant;
pub use run::Decision;
pub use scenario::Scenario;
pub use trace::{Step, Trace};

/// What our own command and examples use. It changes without notice.
#[doc(hidden)]
pub mod __private {
    #[cfg(feature = "agility")]
    pub use crate::agility::{Lap, Yardstick};
    pub use crate::pictures::{Colour, Painter, Picture, Shown, box_in_space};
    pub use crate::record::Record;
    #[cfg(feature = "study")]
    pub use crate::{
        flow::{Pace, is_confirmed},
        rehearsal::Rehearsal,
        report::{Forever, Page},
        start::admitted_start,
        study::{Controller, Doubt, Plan, Run, Study, Summary},
        tables::{TraceTable, summary_csv},
        verdict::Grade,
    };
}
