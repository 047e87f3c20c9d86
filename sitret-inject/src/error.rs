//! Input that cannot be used.

use std::fmt;
use std::path::{Path, PathBuf};

/// What is wrong, where, and how to mend it.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Error {
    pub file: PathBuf,
    /// The line and column, counted from 1, in a text file.
    pub position: Option<(usize, usize)>,
    pub cause: String,
    pub mend: String,
}

impl Error {
    pub fn new(file: &Path, cause: impl fmt::Display, mend: impl fmt::Display) -> Self {
        Self { file: file.to_owned(), position: None, cause: cause.to_string(), mend: mend.to_string() }
    }
}

impl fmt::Display for Error {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "{}", self.file.display())?;
        if let Some((line, column)) = self.position {
            write!(formatter, ":{line}:{column}")?;
        }
        write!(formatter, ": {}\nhelp: {}", self.cause, self.mend)
    }
}

impl std::error::Error for Error {}
