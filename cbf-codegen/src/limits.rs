//! Limits that keep a mistaken or hostile model from exhausting the compiler.

/// Bytes of text.
pub const TEXT: usize = 1 << 20;
/// Bytes of a file, which may hold the text as UTF-16 with CRLF, or amid Rust source.
pub const FILE: u64 = 4 << 20;
/// Names, numbers and operators in the text.
pub const TOKENS: usize = 50_000;
/// Characters in a name.
pub const NAME: usize = 100;
/// Brackets, operators and named constants inside one another.
pub const NESTING: usize = 100;
/// The degree of an expression as written, and so any exponent.
pub const DEGREE: u32 = 64;
/// Bits in the numerator or the denominator of any number, written or derived.
pub const NUMBER_BITS: u64 = 4096;
/// States, inputs, disturbances or parameters.
pub const VARIABLES: usize = 256;
/// Barriers as formulas, and members of a family.
pub const BARRIERS: usize = 1024;
/// Barriers, with every family full.
pub const PLACES: usize = 8192;
/// Terms visited in all the calculus for one model.
pub const WORK: usize = 3_000_000;
/// A model with many barriers may take this much for each instead, up to the greatest.
pub const WORK_PER_BARRIER: usize = 80_000;
pub const GREATEST_WORK: usize = 30_000_000;
/// Terms formed in deciding whether one expression is identically zero.
pub const EXPANSION: usize = 20_000;
/// The order of the Taylor model.
pub const TAYLOR_ORDER: usize = 6;
/// Entries of one vector or matrix.
pub const ENTRIES: usize = 4096;
/// Operations that the text stands for, with its comprehensions and matrices written out.
pub const OPERATIONS: usize = 400_000;
/// Rows of a matrix whose determinant or inverse is taken.
pub const INVERTED: usize = 12;
/// Values that the filter of a large model keeps at once, and their coefficients, which are 4 bytes of stack each.
pub const REGISTERS: usize = 30_000;
pub const COEFFICIENTS: usize = 1 << 20;
/// The backups of a model with a `horizon`, the entries of their ends, and the periods in that.
pub const BACKUPS: usize = 16;
pub const END_ENTRIES: usize = 256;
pub const PERIODS: f64 = 50_000.0;
/// The steps of a tube.
pub const STEPS: f64 = 4000.0;
