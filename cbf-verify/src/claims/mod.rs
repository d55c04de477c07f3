//! What the proofs of one step and of all time share: a model's formulas, enclosed on the cells of a region.
//!
//! | File | Job |
//! |---|---|
//! | `system`, `writer` | The formulas, and their derivation |
//! | `scope` | The axes and hypotheses that one claim needs |
//! | `symmetry` | Fewer axes, where moving along some changes nothing |
//! | `frame` | The formulas on one cell, and its reach tube |
//! | `splitting` | Where to split a cell |
//! | `fixed` | Proves a claim that leaves no input to be chosen |

pub mod fixed;
pub mod frame;
pub mod scope;
pub mod splitting;
mod symmetry;
pub mod system;
mod writer;
