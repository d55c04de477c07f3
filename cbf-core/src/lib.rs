//! All that a filter's claim rests on. Users reach it through `cbf-runtime`, and it may change in any release.
//!
//! A call starts in [`filter`]. That hands a [`Judge`] to a [`Search`], which proposes inputs and is not trusted. The judge bounds
//! each barrier's condition at each input, and holds the answer. `filter` then names what was proved.
//!
//! | Module | Job |
//! |---|---|
//! | `number` | Balls and intervals, with their rounding |
//! | `function` | The table of smooth functions |
//! | `arguments`, `design`, `kernels`, `paths`, `size`, `work`, `call` | A compiled model, and one call of it |
//! | `flow`, `tube` | Where the state can go |
//! | `unions`, `places` | Barriers of which any one will do |
//! | `judge` | Accepts an input or not |
//! | `unrolled`, `affine` | The two ways to bound a condition |
//! | `admissible`, `backup` | The inputs that may be returned, and the last resort |
//! | `membership` | Whether the state is inside the safe set |
//! | `filter`, `outcome` | From the arguments to the verdict |
//! | `run` | From one call to the next, and the proof that spans them |

#![no_std]
#![forbid(unsafe_code)]

mod admissible;
pub mod affine;
mod arguments;
mod backup;
mod call;
mod design;
mod environment;
mod filter;
pub mod flow;
mod function;
mod judge;
mod kernels;
mod membership;
mod number;
mod outcome;
mod paths;
mod places;
pub mod run;
mod search;
mod settings;
mod size;
#[cfg(feature = "sources")]
mod sources;
mod tube;
mod unions;
pub mod unrolled;
mod values;
#[cfg(feature = "nalgebra")]
mod vectors;
mod work;

pub use admissible::make_admissible;
pub use arguments::{Arguments, Members, Values, number, rounded, side};
pub use backup::backup;
pub use call::{Call, Role, Subproblem, apart};
pub use design::{Closure, Design, Group, Margin, Subsystem, Union};
pub use environment::is_ieee;
pub use filter::{admits, certifiable, filter, phi};
pub use function::{Differentiable, Function, Smooth};
pub use judge::{Acceptance, Judge};
pub use kernels::{Kernels, ROWS_PER_BARRIER, Sink, Sizes, Watched, kernel};
pub use number::ball::{Ball, reserve};
pub use number::interval::Interval;
pub use number::real::{Float, Real};
pub use outcome::{BarrierReport, Monitor, Outcome, Status, Verdict, monitor, outcome};
pub use paths::Paths;
pub use places::run_by_entries;
pub use search::Search;
pub use settings::{ErrorBound, Settings, radius_around};
pub use size::{Array, Fixed, Size, copy, put};
#[cfg(feature = "sources")]
pub use sources::SOURCES;
pub use unions::best;
pub use values::{chain, dynamics};
pub use work::{Budget, Cost, Work};
