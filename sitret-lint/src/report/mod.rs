//! What a check finds, and the forms it is printed in.

mod human;
mod machine;

use std::path::{Path, PathBuf};

use crate::{Diagnostic, Error, Level, Rule};

/// The most characters of a line that are kept.
pub(crate) const MOST_CODE: usize = 500;

/// The result of a check.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Report {
    /// By file and place.
    pub findings: Vec<Finding>,
    /// The files that could not be read or parsed. All others were checked.
    pub errors: Vec<Diagnostic>,
    /// The files that were read.
    pub files: Vec<PathBuf>,
    /// How many findings the baseline let off.
    pub in_baseline: usize,
    /// The settings and the baseline.
    pub(crate) other_inputs: Vec<PathBuf>,
}

/// A place where a rule is broken. Lines and columns count from 1, columns in characters.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Finding {
    /// The rule.
    pub rule: &'static Rule,
    /// Its level in this check.
    pub level: Level,
    /// The file.
    pub file: PathBuf,
    /// The line where it starts.
    pub line: usize,
    /// The column where it starts.
    pub column: usize,
    /// The line where it ends.
    pub end_line: usize,
    /// The column just past its end.
    pub end_column: usize,
    /// The problem.
    pub message: String,
    /// The mend.
    pub help: String,
    /// The calls that lead here from a block or cycle, outermost first.
    pub chain: Vec<Call>,
    /// The function or static that it is in, and the text of its line.
    pub(crate) item: String,
    pub(crate) code: String,
}

/// One call on the way to a finding.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Call {
    /// The file of the call.
    pub file: PathBuf,
    /// Its line.
    pub line: usize,
    /// Its column.
    pub column: usize,
    /// The function that makes it.
    pub caller: String,
    /// The function that it runs.
    pub callee: String,
}

impl Report {
    /// Whether a finding is denied.
    pub fn is_denied(&self) -> bool {
        self.findings.iter().any(|finding: &Finding| finding.level == Level::Deny)
    }

    /// Writes the findings as a baseline, whole or not at all.
    ///
    /// # Errors
    ///
    /// If the file cannot be written, or exists and is no baseline.
    pub fn write_baseline(&self, path: impl AsRef<Path>) -> Result<(), Error> {
        crate::baseline::write(path.as_ref(), &self.findings)
    }
}

/// A path with `/`, on any system.
fn slashed(path: &Path) -> String {
    path.to_string_lossy().replace(std::path::MAIN_SEPARATOR, "/")
}
