//! Printing.

use std::io::{self, ErrorKind, Write};

use cbf_codegen::Error;
use cbf_sim::__private::Grade;

use crate::colour::{graded, painted};

/// Prints a line.
pub fn say(text: impl std::fmt::Display) -> Result<(), Error> {
    delivered(writeln!(io::stdout(), "{}", painted(text.to_string(), &io::stdout())))
}

/// Prints a line with a verdict, whose `words` have the colour of its grade.
pub fn announce(question: &str, grade: Grade, words: &str, reason: &str) -> Result<(), Error> {
    delivered(writeln!(io::stdout(), "{question}{}. {reason}", graded(words, grade, &io::stdout())))
}

/// A write that failed is an error, unless the reader left: `| head` must not change the exit status, which scripts rely on.
pub fn delivered(written: io::Result<()>) -> Result<(), Error> {
    match written.and_then(|()| io::stdout().flush()) {
        Err(cause) if cause.kind() != ErrorKind::BrokenPipe => {
            Err(Error::new(format_args!("cannot write to standard output: {cause}")))
        }
        _ => Ok(()),
    }
}

/// Prints a line to standard error. If that fails there is nowhere left to say so.
pub fn complain(text: impl std::fmt::Display) {
    let _ = writeln!(io::stderr(), "{}", painted(text.to_string(), &io::stderr()));
}
