//! Proving inequalities on boxes. Nothing here knows of barriers or filters.
//!
//! | File | Job | Trusted |
//! |---|---|---|
//! | `forms`, `functions`, `pieces` | Encloses a formula by an affine function and a remainder | Yes |
//! | `rows` | Checks that multiples of the hypotheses add up to a goal | Yes |
//! | `branch` | Covers a region with cells | Yes |
//! | `work` | Shares out the budget | No |
//! | `implication`, `simplex` | Finds those multiples, and points where the goal fails | No |

pub mod branch;
pub mod forms;
mod functions;
pub mod implication;
pub mod pairs;
mod pieces;
pub mod rows;
#[allow(missing_docs, reason = "only `__private` exports it")]
pub mod simplex;
#[cfg(test)]
mod tests;
pub mod work;
