//! Backup manoeuvres: an input is accepted if it, and then the backup as that really runs, are safe until they come to an end.
//!
//! One *tube* covers a whole box of inputs. It leaves linear rows, and every input that meets those is accepted.
//! docs/manoeuvre-proof.md has the proof.
//!
//! | File | Job |
//! |---|---|
//! | `tables` | What the compiler worked out |
//! | `tube` | The state of a tube, and its steps from the sample to the end |
//! | `history` | The latest steps, in which the backup may have been sampled |
//! | `command` | What the backup can command during one step |
//! | `step` | The closed loop during one step, validated |
//! | `faces` | Closer bounds for a state that its own command brakes |
//! | `constraints`, `end` | From a step to rows |
//! | `berths` | Rows that only steer |
//! | `stride` | Longer steps, far from danger |
//! | `rows` | The inputs that pass |
//! | `tubes` | What a search may ask for, and its answer |
//! | `decide` | From the arguments to the verdict |
//! | `survey` | Tubes for the compiler's proof of the end, and for pictures |

mod berths;
mod command;
mod constraints;
mod decide;
mod end;
mod faces;
mod history;
mod mixing;
mod rows;
mod step;
mod stride;
mod survey;
mod tables;
mod tube;
mod tubes;

pub use decide::{Following, Plan};
pub(crate) use decide::{admits, decide, latch};
pub use rows::Row;
pub use survey::{Region, commands, survey, trace};
pub use tables::{Backup, End, MOST_STATES, Manoeuvres};
pub use tube::{Ending, ROUNDS, Tube, workspace_length};
pub use tubes::{Claim, Tubes};
