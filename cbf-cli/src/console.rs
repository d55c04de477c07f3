//! Printing.

use std::io::Write;

/// Prints a line. A closed pipe must not change the exit status, which scripts rely on.
pub fn say(text: impl std::fmt::Display) {
    let _ = writeln!(std::io::stdout(), "{text}");
}
