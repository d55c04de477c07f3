//! Whether the filter can certify an input at every estimate that a safe state could give.
//!
//! | File | Job |
//! |---|---|
//! | `decide` | From the searches of all subsystems to one verdict |
//! | `cover`, `cell` | Covers one subsystem with cells, each with an input that meets its conditions |
//! | `conditions` | Those conditions on one cell |
//! | `policy` | Chooses that input, as an affine function of the estimate |
//! | `witness`, `hard_states`, `spot_check` | Looks for estimates where the real filter fails |
//! | `subsystem`, `safe_set` | Its formulas at points |
//! | `explain`, `warnings` | Words |

pub mod cell;
mod conditions;
pub mod cover;
pub mod decide;
pub mod explain;
mod hard_states;
mod policy;
mod safe_set;
mod spot_check;
pub mod subsystem;
pub mod warnings;
pub mod witness;
