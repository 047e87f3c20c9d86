//! Why a model cannot be used.

use std::fmt;
use std::path::{Path, PathBuf};

/// A fault in the input, with its place and its mend.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Error {
    /// The file.
    pub path: PathBuf,
    /// The line and the column, from 1, unless the whole file is at fault.
    pub position: Option<(usize, usize)>,
    /// The cause.
    pub message: String,
    /// The mend.
    pub help: String,
}

impl Error {
    pub(crate) fn new(path: &Path, message: impl fmt::Display, help: impl fmt::Display) -> Self {
        Self { path: path.to_owned(), position: None, message: message.to_string(), help: help.to_string() }
    }
}

impl fmt::Display for Error {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "{}", self.path.display())?;
        if let Some((line, column)) = self.position {
            write!(out, ":{line}:{column}")?;
        }
        write!(out, ": {}\nhelp: {}", self.message, self.help)
    }
}

impl std::error::Error for Error {}

/// The cause and the mend in the text of a fault, which is all that serde and `FromStr` pass on.
pub(crate) fn cause_and_mend<'a>(fault: &'a str, usual_mend: &'a str) -> (&'a str, &'a str) {
    fault.split_once("\nhelp: ").unwrap_or((fault, usual_mend))
}
